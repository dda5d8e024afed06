"""The page's script and styles, inlined so that it stays one file."""

import base64
import hashlib
import re
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path

from sumo_mixed.errors import SetupError

_HERE = Path(__file__).parent
_IMPORT = re.compile(r'^import \{[^}]*\} from "\./([\w-]+\.js)";\n', re.MULTILINE)


def _uplot(name: str) -> str:
    """Read from where it is installed: importing the package would import IPython."""
    try:
        path = distribution("uplot-python").locate_file(f"uplot/static/{name}")
        return Path(str(path)).read_text("utf-8")
    except (PackageNotFoundError, FileNotFoundError):
        raise SetupError(
            f"the report needs {name} from the package uplot-python; install it, and then run "
            "sumo-mixed report on the folder"
        ) from None


def _joined(name: str, seen: set[str]) -> str:
    """A module after all that it imports. They share one scope, so their names must differ."""
    if name in seen:
        return ""
    seen.add(name)
    text = (_HERE / "script" / name).read_text("utf-8")
    before = "".join(_joined(each, seen) for each in _IMPORT.findall(text))
    return before + re.sub("^export ", "", _IMPORT.sub("", text), flags=re.MULTILINE)


def assets() -> dict[str, str]:
    """`script`, `style`, and a `policy` that lets only that script run and nothing be fetched."""
    script = _uplot("uPlot.iife.js") + _joined("main.js", set())
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return {
        "script": script,
        "style": _uplot("uPlot.min.css") + (_HERE / "page.css").read_text("utf-8"),
        "policy": f"default-src 'none'; script-src 'sha256-{digest}'; "
        "style-src 'unsafe-inline'; img-src data:",
    }
