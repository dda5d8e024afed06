"""Writes a built-in network as a plain SUMO scenario."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.plugins import built_in_networks
from sumo_mixed.scenario import Scenario
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.reading import flatten
from sumo_mixed.study.run import configure


class Exported(NamedTuple):
    """The .sumocfg that was written, and a sentence for each thing that SUMO's files cannot say."""

    config: Path
    notes: list[str]


def _notes(scenario: Scenario) -> list[str]:
    notes = []
    if scenario.humans is not None:
        notes.append("The toolkit drives this network's humans; in the export SUMO's model does.")
    if scenario.script is not None:
        notes.append("The staged disturbance is not part of the export.")
    if scenario.cavs is not None:
        notes.append(
            "As your own scenario it has other CAVs, lacks the network's own measures and may "
            "have another authority, so its figures will differ."
        )
    return notes


def _write_all(files: Mapping[Path, bytes], folder: Path) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file; name a folder to export into")
    if taken := [path for path in files if path.exists() or path.is_symlink()]:
        raise InputError(f"{taken[0]} exists, and nothing was written; name another folder")
    try:
        for path, content in files.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from error


def export(name: str, folder: Path, settings: Mapping[str, Any], seed: int = 1) -> Exported:
    """Write the network `name` into `folder`, replacing nothing. `settings` has dotted keys."""
    name, folder, settings = name.strip().lower(), folder.expanduser(), flatten(settings)
    if name not in built_in_networks():
        raise unknown("network", name, built_in_networks())
    for key in settings:
        if not key.startswith("network.") or key == "network.kind":
            raise InputError(f"{key} is not a setting of {name}; write, say, network.duration_s")
    network = configure(parse_method("none"), {**settings, "network.kind": name}, Path()).network
    config = folder / f"{name}.sumocfg"
    with tempfile.TemporaryDirectory(prefix="sumo-mixed-") as scratch:
        scenario = network.build(Path(scratch), seed, 0.0)
        if scenario.demand_scale != 1:
            raise InputError(
                "network.demand_scale is applied as a run starts, and is not in the files; "
                "export without it, and give --demand to compare"
            )
        files = {
            config
            if path == scenario.config
            else folder / path.relative_to(scratch): path.read_bytes()
            for path in sorted(Path(scratch).rglob("*"))
            if path.is_file()
        }
    _write_all(files, folder)
    return Exported(config, _notes(scenario))
