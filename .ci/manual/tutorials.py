"""Runs the code of the tutorials and guides, and renews the output and pictures that they show.

Every `sh` and `python` block of a page runs, in order. A block with a file's name as its title is
saved under that name, and one with the title "Output" shows what the block before it printed.
"""

import base64
import contextlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from blocks import DOCS, PROJECT

_STEP = re.compile(
    r'^```(?P<language>\w+)(?: title="(?P<title>.+?)")?\n(?P<code>(?s:.*?))^```$'
    r"|^<!-- picture: (?P<source>\S+) -->\n\n!\[.*\]\((?P<image>.+)\)$",
    re.MULTILINE,
)
_OF_THE_CLONE = (".venv", "Makefile", "pyproject.toml", "constraints.txt", "examples")
_SMALL_TOWN = {"blocks_m": "[260]", "cross_blocks_m": "[]", "duration_s": "240"}


def pages() -> list[Path]:
    found = [*DOCS.glob("tutorials/*"), *DOCS.glob("guides/*")]
    written = (p for p in found if p.suffix == ".md" and not p.with_suffix(".ipynb").exists())
    return sorted([*written, *DOCS.glob("tutorials/*.ipynb")])


def _run(words: list[str], folder: Path) -> str:
    if re.search(r"--gui|make gui", words[-1]) and shutil.which("xvfb-run"):
        words = ["xvfb-run", "-a", *words]
    done = subprocess.run(
        words, cwd=folder, env=_environment(), capture_output=True, encoding="utf-8"
    )
    if done.returncode:
        raise RuntimeError(f"{words[-1]}\n{done.stdout}\n{done.stderr}")
    return _tidied(done.stdout, folder)


def _environment() -> dict[str, str]:
    own = {
        key: value for key, value in os.environ.items() if not key.startswith(("MAKE", "MFLAGS"))
    }
    own.pop("ARGS", None)  # make hands its variables on, and the pages run make too
    return own | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}


def _tidied(printed: str, folder: Path) -> str:
    lines = printed.replace(f"{folder}{os.sep}", "").splitlines()
    # Sentences are wrapped as a terminal would, and tables are not.
    lines = [k if re.search(r"  \S|─|\||\\", k) else textwrap.fill(k, 100) for k in lines]
    return "".join(f"{line.rstrip()}\n" for line in lines)


@contextlib.contextmanager
def _workplace(page: Path) -> Iterator[Path]:
    """It stands for the reader's clone. A guide's reader also has a scenario of their own."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch).resolve()
        for name in _OF_THE_CLONE:
            (folder / name).symlink_to(PROJECT / name)
        if "my/my.sumocfg" in page.read_text("utf-8"):
            settings = " ".join(f"--set network.{k}={v}" for k, v in _SMALL_TOWN.items())
            _run(["bash", "-c", f"set -f; sumo-mixed export town my {settings}"], folder)
            (folder / "my" / "town.sumocfg").rename(folder / "my" / "my.sumocfg")
        yield folder


def _picture(source: Path, image: Path) -> None:
    if source.suffix != ".html":
        shutil.copyfile(source, image)
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        window = browser.new_page(viewport={"width": 1100, "height": 760})
        window.goto(source.as_uri())
        window.wait_for_selector("body.ready")
        window.screenshot(path=image)


def _run_page(page: Path, folder: Path, draws: bool) -> str:
    printed = ""

    def step(found: re.Match[str]) -> str:
        nonlocal printed
        if found["source"]:
            (source,) = folder.glob(found["source"])
            if draws:
                _picture(source, page.parent / found["image"])
        elif found["title"] == "Output":
            return f'```text title="Output"\n{printed}```'
        elif found["title"]:
            (folder / found["title"]).write_text(found["code"], "utf-8")
        else:
            shell = ["bash", "-e", "-o", "pipefail", "-c"]
            program = {"sh": shell, "python": [sys.executable, "-c"]}[found["language"]]
            printed = _run([*program, found["code"]], folder)
        return found[0]

    return _STEP.sub(step, page.read_text("utf-8"))


def _run_notebook(page: Path, folder: Path) -> Any:
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(page, 4)
    options = {"record_timing": False, "coalesce_streams": True, "timeout": 600}
    NotebookClient(notebook, **options).execute(cwd=folder, env=_environment())
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
        for each in cell.get("outputs", ()):
            if "text" in each:
                each.text = _tidied(each.text, folder)
    return notebook


def notebook_page(notebook: Any, name: str, images: dict[str, bytes]) -> str:
    """The notebook as Markdown. Its pictures are added to `images`."""
    parts = [f"<!-- `make tutorials` writes this page from {name}.ipynb. -->"]
    for cell in notebook.cells:
        is_text = cell.cell_type == "markdown"
        parts.append(cell.source if is_text else f"```python\n{cell.source}\n```")
        for each in cell.get("outputs", ()):
            if picture := each.get("data", {}).get("image/png"):
                images[file := f"{name}-{len(images) + 1}.png"] = base64.b64decode(picture)
                parts.append(f"![The figure that this code draws](../images/{file})")
            else:
                text = each.get("text") or each["data"]["text/plain"]
                parts.append(f'```text title="Output"\n{text.rstrip()}\n```')
    return "\n\n".join(parts) + "\n"


def check(page: Path) -> None:
    """Raises if any of its code fails."""
    with _workplace(page) as folder:
        _run_notebook(page, folder) if page.suffix == ".ipynb" else _run_page(page, folder, False)


def renew(names: list[str]) -> None:
    """Of the pages with these names, or of all."""
    import nbformat

    for page in (each for each in pages() if each.stem in names or not names):
        print(page.relative_to(PROJECT), flush=True)
        with _workplace(page) as folder:
            if page.suffix != ".ipynb":
                page.write_bytes(_run_page(page, folder, True).encode())
                continue
            notebook, images = _run_notebook(page, folder), dict[str, bytes]()
        nbformat.write(notebook, page)
        page.with_suffix(".md").write_bytes(notebook_page(notebook, page.stem, images).encode())
        for name, content in images.items():
            (DOCS / "images" / name).write_bytes(content)
