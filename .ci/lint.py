"""Checks style, the layers and types."""

import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
INSTALLED = PROJECT / "build" / "lint"
CONFIG = PROJECT / "pyproject.toml"
CHECKED = ("sumo_mixed", "bench", "league", "examples")


def run(folder: Path, program: str, *words: str | Path) -> None:
    path = Path(sysconfig.get_path("scripts"), program)
    if status := subprocess.run([path, *words], cwd=folder).returncode:
        sys.exit(status)


def copy_as_installed() -> None:
    """import-linter and mypy must see the packages where they install: inside sumo_mixed."""
    shutil.rmtree(INSTALLED, ignore_errors=True)
    for name in CHECKED:
        shutil.copytree(PROJECT / name, INSTALLED / name)
    for name in ("controllers", "networks", "experiments"):
        shutil.copytree(PROJECT / name, INSTALLED / "sumo_mixed" / name)


def check_script() -> None:
    """The report's JavaScript: style by Biome, and its JSDoc types by TypeScript."""
    if (npm := shutil.which("npm")) is None:
        sys.exit("make lint needs npm for the report's script; install Node.js")
    tools = PROJECT / ".ci"
    for words in (
        ("install", "--no-package-lock", "--no-audit", "--no-fund", "--loglevel=error"),
        ("run", "--silent", "lint"),
    ):
        if status := subprocess.run([npm, *words], cwd=tools).returncode:
            sys.exit(status)


run(PROJECT, "ruff", "check", ".")
run(PROJECT, "ruff", "format", "--check", ".")
check_script()
copy_as_installed()
run(INSTALLED, "lint-imports", CONFIG, "--no-cache", "--no-logo")
options = ("--config-file", CONFIG, "--cache-dir", PROJECT / ".mypy_cache")
run(INSTALLED, "mypy", *options, *CHECKED)
