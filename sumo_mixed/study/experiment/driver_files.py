"""Finds the files of drivers that an experiment names.

A fit's file is turned into the settings that it holds, so that no run depends on it.
"""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.settings import validate
from sumo_mixed.study.experiment.axes import FLEET, HUMANS
from sumo_mixed.study.reading import flatten, nest, read_toml, section
from sumo_mixed.study.run import ENGINE_SECTIONS

_MADE_BY = {HUMANS: "--model idm", FLEET: "--model acc"}
_LEADER = "network.leader"
_REPLACES = {
    "humans.saturation_flow_veh_h": "humans.headway_s",
    "humans.headway_s": "humans.saturation_flow_veh_h",
}


def _read(key: str, path: Path) -> dict[str, Any]:
    table = key.partition(".")[0]
    own = section(flatten(read_toml(path)), table)
    if key.partition(".")[2] not in own:
        raise InputError(
            f"{path} has no {key}; for that, make one with sumo-mixed fit {_MADE_BY[key]}"
        )
    try:
        validate(ENGINE_SECTIONS[table], nest(own), table)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return {f"{table}.{name}": value for name, value in own.items()}


def with_driver_files(
    settings: Mapping[str, Any], given: Collection[str], typed: Collection[str], base: Path
) -> dict[str, Any]:
    """The `given` keys beat a file's. A `typed` key's file counts from the working folder."""
    found, beaten = dict(settings), {*given, *map(_REPLACES.get, given)} - _MADE_BY.keys()
    for key in {*_MADE_BY, _LEADER} & settings.keys():
        folder = Path() if {key, f"sweep.{key}"}.intersection(typed) else base
        path = folder / Path(str(settings[key]).strip()).expanduser()
        if key == _LEADER:
            found |= {key: str(path.resolve())} if path.suffix and path.is_file() else {}
        elif path.suffix.lower() == ".toml":
            own = _read(key, path).items()
            found |= {k: value for k, value in own if not {k, k.rpartition(".")[0]} & beaten}
    return found
