"""The scenarios of a command, each under the shortest name that tells it from the others."""

import os
from collections.abc import Sequence
from pathlib import Path

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import built_in_networks
from sumo_mixed.study.experiment.axes import CLOSED, Level
from sumo_mixed.study.experiment.header import as_list


def _level(source: str | Path) -> Level:
    """A file wins over a network of the same name."""
    file, name = Path(source).expanduser(), str(source).strip().lower()
    if file.is_file():
        return Level(file.name, {"network.file": str(file)})
    if name in built_in_networks():
        return Level(name, {"network.kind": name})
    raise InputError(
        f"there is no file {file}; give the path of a .sumocfg, or a built-in network such as town"
    )


def _told_apart(levels: list[Level]) -> list[Level]:
    """Files of one name go by their folders, and by the name too where those are the same."""
    if len({level.cell for level in levels}) == len(levels):
        return levels
    paths = [Path(os.path.abspath(k.settings.get("network.file", k.cell))) for k in levels]
    if twice := [level.cell for level, k in zip(levels, paths, strict=True) if paths.count(k) > 1]:
        raise InputError(f"the scenario {twice[0]} is given twice; give each only once")
    root = os.path.commonpath([path.parent for path in paths])
    names = [path.parent.name for path in paths]
    if len(set(names)) < len(names):
        names = [path.relative_to(root).as_posix() for path in paths]
    return [level._replace(cell=name) for level, name in zip(levels, names, strict=True)]


def scenario_levels(
    sources: Sequence[str | Path], close: Sequence[str | Sequence[str]] | str
) -> list[Level]:
    """Each of `close` is one more: the first, with those edges or lanes shut."""
    if not sources:
        raise InputError("there is no scenario; give the path of a .sumocfg")
    levels = _told_apart(list(map(_level, sources)))
    for closure in [close] if isinstance(close, str) else close:
        if not (names := [str(each) for each in as_list(closure) if each != ""]):
            raise InputError("close names nothing; give an edge or a lane")
        level = Level(f"{' '.join(names)} closed", {**levels[0].settings, CLOSED: names})
        levels += [level] * (level not in levels)
    return levels
