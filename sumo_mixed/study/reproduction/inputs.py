"""Finds a recipe's inputs on this machine."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

from sumo_mixed.errors import InputError
from sumo_mixed.study.reads import checksum


def as_written(name: str) -> PurePath:
    """A path of the machine that wrote the recipe, whichever system that had."""
    return PurePosixPath(name) if name.startswith("/") else PureWindowsPath(name)


def _moved(path: PurePath, old: PurePath, new: Path) -> Path | None:
    """Where `path` is if it moved along with the folder `old`, which is now `new`."""
    for ups, above in enumerate([old, *old.parents]):
        if path.is_relative_to(above):
            return Path(os.path.normpath(new.joinpath(*[".."] * ups, path.relative_to(above))))
    return None


def _candidates(name: str, old: PurePath, new: Path, given: Path | None) -> Iterator[Path]:
    path = as_written(name)
    if given is not None:
        yield from (given.joinpath(*path.parts[start:]) for start in range(1, len(path.parts)))
    yield from filter(None, [_moved(path, old, new), Path(name)])


def locate(
    inputs: Mapping[str, str], old_folder: str, folder: Path, given: Path | None
) -> dict[str, Path]:
    """Looks in `given`, then at the same place beside the moved folder, then at the old place.

    Raises an `InputError` that names every input which is in none of those.
    """
    names, found = [name for name in inputs if not name.startswith("--")], dict[str, Path]()
    configs = [name for name in names if name.lower().endswith(".sumocfg")]
    for name in dict.fromkeys([*configs, *names]):
        path = as_written(name)
        # A scenario names its own files, so those that were in its folder must be there still.
        owner = next(
            (k for k in configs if k in found and as_written(k).parent in path.parents), ""
        )
        places = (
            [found[owner].parent / path.relative_to(as_written(owner).parent)]
            if owner
            else _candidates(name, as_written(old_folder), folder, given)
        )
        if place := next((each for each in places if each.exists()), None):
            found[name] = place.resolve()
    if missing := [name for name in names if name not in found]:
        raise InputError(
            f"these inputs are missing: {', '.join(missing)}; put them in a folder, and give that "
            "as --inputs"
        )
    return found


def changed(inputs: Mapping[str, str], found: Mapping[str, Path]) -> list[str]:
    """Those whose contents are not what the recipe says."""
    return [str(path) for name, path in found.items() if checksum(path) != inputs[name]]
