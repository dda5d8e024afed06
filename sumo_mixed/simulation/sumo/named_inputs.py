"""The files that SUMO reads because another file names them."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from sumo_mixed.simulation.sumo.installation import own_emission_data
from sumo_mixed.simulation.sumo.references import Role, referenced_path, references

_PHEMLIGHT_VEHICLE = ".PHEMLight.veh"
_PHEMLIGHT_CORRECTIONS = ("Deterioration.det", "Mileage.vma", "NOxCor.tno")


def _phemlight_tables(folders: Sequence[Path]) -> Iterator[Path]:
    """From each folder of the user's in which SUMO looks for them."""
    for folder in filter(None, [*folders, os.environ.get("PHEMLIGHT_PATH"), own_emission_data()]):
        # Not every CSV file: the folder may be the scenario's, with results in it.
        for vehicle in sorted(Path(folder).absolute().rglob(f"*{_PHEMLIGHT_VEHICLE}")):
            name = vehicle.name.removesuffix(_PHEMLIGHT_VEHICLE)
            tables = (vehicle.name, f"{name}.csv", f"{name}_FC.csv", *_PHEMLIGHT_CORRECTIONS)
            yield from map(vehicle.with_name, tables)


def named_inputs(xml_files: Sequence[Path], phemlight_folders: Sequence[Path]) -> list[Path]:
    """`xml_files` and all that they lead to, whether it exists or not."""
    visited, others, uses_phemlight = list(xml_files), [], False
    for file in visited:  # grows as it is walked
        for reference in references(file):
            if reference.role in (Role.INCLUDE, Role.SCHEDULE):
                if (path := referenced_path(reference, file)) not in visited:
                    visited.append(path)
            elif reference.role is Role.EDGE_LIST:
                others.append(referenced_path(reference, file))
            uses_phemlight |= reference.role is Role.PHEMLIGHT_CLASS
    return [*visited, *others, *(_phemlight_tables(phemlight_folders) if uses_phemlight else ())]
