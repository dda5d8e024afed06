"""Every option that the installed SUMO takes, from the template that its program writes."""

import contextlib
import difflib
import functools
import json
import os
import xml.etree.ElementTree as ET
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.errors import InputError
from sumo_mixed.simulation.sumo.installation import program, run_program


class Option(NamedTuple):
    """One of SUMO's options."""

    name: str
    """Its main long name."""
    section: str
    kind: str
    """SUMO's name for its type: BOOL, INT, FLOAT, TIME, STR, STR[] or FILE."""
    default: str
    synonyms: str
    """Separated by spaces."""


def read_template(name: str) -> list[Option]:
    """The options of the program `name`, asked of the program itself."""
    root = ET.fromstring(run_program(name, "--save-template", "stdout"))
    return [
        Option(
            each.tag, section.tag, *(each.get(key, "") for key in ("type", "value", "synonymes"))
        )
        for section in root
        for each in section
    ]


def _cached_template() -> list[Option]:
    """Starting the program takes longer than starting a run, so its answer is kept on disk."""
    binary = os.stat(program("sumo"))
    name = f"sumo-options-{binary.st_size}-{binary.st_mtime_ns}.json"
    cache = Path(__file__).with_name("__pycache__") / name
    with contextlib.suppress(OSError, ValueError, TypeError):
        return [Option(*row) for row in json.loads(cache.read_bytes())]
    options = read_template("sumo")
    with contextlib.suppress(OSError):
        cache.parent.mkdir(exist_ok=True)
        partial = cache.with_suffix(f".{os.getpid()}")
        partial.write_text(json.dumps(options), encoding="ascii")
        partial.replace(cache)
    return options


@functools.cache
def _by_any_name() -> Mapping[str, Option]:
    options = _cached_template()
    return {name: each for each in options for name in (each.name, *each.synonyms.split())}


def option_named(name: str) -> Option:
    """The option that has `name` as its long name, a synonym or its short form."""
    options = _by_any_name()
    if name not in options:
        close = difflib.get_close_matches(name, options, n=1)
        hint = f"did you mean '{close[0]}'?" if close else "`sumo --help` lists them"
        raise InputError(f"unknown SUMO option '{name}'; {hint}")
    return options[name]
