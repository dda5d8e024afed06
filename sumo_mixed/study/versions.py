"""The versions of the libraries and of the toolkit's own code, which are part of each run's key."""

import functools
import hashlib
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = ("sumo-mixed", "libsumo", "numpy", "scipy", "numba", "piqp", "casadi", "pymoo")
_HASHED_APART = ("controllers", "networks", "experiments")
_CANNOT_MOVE_A_RESULT = ("report/", "study/analysis/", "result.py", "cli")
_code_at_imports: dict[int, str] = {}


def _code() -> str:
    code = hashlib.sha256()
    for package in ("", *(f".{name}" for name in _HASHED_APART)):
        root = Path(import_module(f"sumo_mixed{package}").__file__ or "").parent
        for path in sorted(root.rglob("*.py")):
            name = path.relative_to(root).as_posix()
            if package or not name.startswith(_HASHED_APART + _CANNOT_MOVE_A_RESULT):
                code.update(path.read_bytes())
    return code.hexdigest()[:20]


@functools.cache
def versions() -> dict[str, str]:
    """The libraries that results depend on, and a hash of the toolkit's code."""
    return {name: version(name) for name in _LIBRARIES} | {"code": _code()}


def imported_code() -> set[str]:
    """The hashes that the toolkit had at each call that followed an import of a part of it."""
    modules = sum(name.startswith("sumo_mixed.") for name in list(sys.modules))
    if modules not in _code_at_imports:
        _code_at_imports[modules] = _code()
    return {versions()["code"], *_code_at_imports.values()}
