"""Checks style, the layers and types."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
INSTALLED = PROJECT / "build" / "lint"
CONFIG = PROJECT / "pyproject.toml"


def run(folder: Path, program: str, *words: str | Path) -> None:
    path = Path(sysconfig.get_path("scripts"), program)
    if status := subprocess.run([path, *words], cwd=folder).returncode:
        sys.exit(status)


def copy_as_installed() -> None:
    """import-linter and mypy must see the packages where they install: inside sumo_mixed."""
    shutil.rmtree(INSTALLED, ignore_errors=True)
    for name in ("sumo_mixed", "bench", "examples"):
        shutil.copytree(PROJECT / name, INSTALLED / name)
    for name in ("controllers", "networks", "experiments"):
        shutil.copytree(PROJECT / name, INSTALLED / "sumo_mixed" / name)


run(PROJECT, "ruff", "check", ".")
run(PROJECT, "ruff", "format", "--check", ".")
copy_as_installed()
run(INSTALLED, "lint-imports", CONFIG, "--no-cache", "--no-logo")
options = ("--config-file", CONFIG, "--cache-dir", PROJECT / ".mypy_cache")
run(INSTALLED, "mypy", *options, "sumo_mixed", "bench", "examples")
