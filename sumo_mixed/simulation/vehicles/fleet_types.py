"""Copies of a scenario's vehicle types, without the human traits that a running SUMO keeps."""

from pathlib import Path

from sumo_mixed.errors import warn
from sumo_mixed.simulation.settings import FleetSettings
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.vehicle_types import (
    COPY_MARK,
    Declared,
    read_vehicle_types,
    under_model,
    with_types,
)
from sumo_mixed.simulation.vehicles.assignment import Assignment

_ZEROED_IF_GIVEN = ("startupDelay", "jmSigmaMinor")
_WITHOUT_TRAITS = {
    "EIDM": {"sigmaerror": "0", "sigmagap": "0", "sigmaleader": "0", "treaction": "0.001"},
    "IDMM": {"adaptFactor": "1"},  # it lengthens the gap after a time in slow traffic
    "KraussX": {"tmp1": "0", "tmp2": "0"},  # a slow start, and braking more than is needed
}
_HAS_ERRORS = ("has.driverstate.device", "device.driverstate.probability")


def _changes(declared: Declared) -> dict[str, str]:
    given = {name: "0" for name in _ZEROED_IF_GIVEN if name in declared.attributes}
    return given | _WITHOUT_TRAITS.get(declared.following_model, {})


def _has_driver_state(declared: Declared, configuration: Configuration) -> bool:
    return (
        configuration.number("device.driverstate.probability") > 0
        or bool(configuration.value("device.driverstate.explicit"))
        or any(declared.parameters.get(key, "0") not in ("0", "false") for key in _HAS_ERRORS)
    )


def with_fleet_types(
    configuration: Configuration, assignment: Assignment, fleet: FleetSettings, folder: Path
) -> Configuration:
    """With a copy of each type that a CAV may have and that needs one. Warns of what is left."""
    found, copies = read_vehicle_types(configuration), {}
    selected = found.selected_types()
    for name, declared in found.in_use().items():
        if not assignment.can_be_cav(declared.vehicle_class, name):
            continue
        if _has_driver_state(declared, configuration):
            warn(
                f"CAVs of the type '{name}' keep the errors of SUMO's driverstate device, which a "
                "fleet cannot remove. Give CAVs a type without it, and name that in fleet.types."
            )
        if (changes := _changes(declared)) and name in selected:
            warn(
                f"CAVs of the {declared.following_model} type '{name}' keep its "
                f"{', '.join(changes)}, since the scenario picks vehicles by that type in a vTypes "
                "attribute. Give CAVs a type without them, and name that in fleet.types."
            )
        elif fleet.kind == "commercial-acc" and name not in selected:
            # Its own law follows, and Krauss's safe speed is the least that avoids a collision.
            copies[name + COPY_MARK] = under_model(declared, "Krauss")
        elif changes:
            copies[name + COPY_MARK] = declared._replace(attributes=declared.attributes | changes)
    return with_types(configuration, copies, folder / "fleet.add.xml", "fleet.kind")
