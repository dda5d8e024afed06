"""Reads a file of settings, such as the tuned.toml that `tune` writes."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, warn
from sumo_mixed.study.method import Method
from sumo_mixed.study.reading import flatten, read_toml
from sumo_mixed.study.run import ENGINE_SECTIONS


def settings_for(path: Path, methods: Sequence[Method], given: Collection[str]) -> dict[str, Any]:
    """Its dotted keys, less those of methods that are not run, and any that are `given`."""
    settings = flatten(read_toml(path))
    if bare := [key for key in settings if "." not in key]:
        raise InputError(f"{path} has '{bare[0]}' outside a table; put it under one, as [actuated]")
    tables = list(dict.fromkeys(key.partition(".")[0] for key in settings))
    used = {"network", *ENGINE_SECTIONS, *(method.table for method in methods)}
    used |= {each.name for method in methods for each in method.controllers}
    if len(unused := [name for name in tables if name not in used]) == len(tables):
        has = f"it has them for {', '.join(tables)}" if tables else "it is empty"
        raise InputError(f"{path} has no settings for these methods; {has}")
    if unused:
        warn(f"{path} also has settings for {', '.join(unused)}, which no method here uses.")
    beaten = {key.removeprefix("sweep.") for key in given}
    beaten |= {f"{method.table}.{key}" for method in methods for key in beaten}
    return {k: v for k, v in settings.items() if k.partition(".")[0] in used and k not in beaten}
