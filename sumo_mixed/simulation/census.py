"""Lists a scenario's vehicles before a run, by a dry run in which none of them may enter."""

import re
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sumo_mixed.simulation.child_process import in_child_process
from sumo_mixed.simulation.measures.backlog import Due, read_due
from sumo_mixed.simulation.stepping import steps
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Backend, Sumo
from sumo_mixed.simulation.sumo.launch import launched
from sumo_mixed.simulation.sumo.outputs import TRIPS_FILE

_NOBODY_ENTERS = {
    "max-num-vehicles": 0,
    "max-depart-delay": -1,
    "no-warnings": True,
    "device.rerouting.pre-period": 0,  # so that a route is still the one that was drawn
    "pedestrian.model": "nonInteracting",
}


class Listed(NamedTuple):
    """A vehicle, with what SUMO drew for it."""

    due: Due
    vehicle_class: str
    route_name: str
    speed_factor: float
    is_dispatched: bool
    """A taxi that serves the scenario's people."""
    stop_times_s: tuple[tuple[float, float], ...]
    """The `until` and the `arrival` of each stop; negative where it has none."""
    devices: tuple[tuple[str, str], ...]
    """The `has.*.device` parameter of each device that goes to a share of the vehicles."""
    stop_lanes: tuple[str, ...]


class Person(NamedTuple):
    """A person, with what SUMO drew for them."""

    name: str
    type: str
    due_s: float
    speed_factor: float


def _shared_devices(configuration: Configuration, keys: Sequence[str]) -> list[str]:
    found = (re.fullmatch(r"device\.(\w+)\.probability", k) for k in (*configuration.given, *keys))
    names = {each[1] for each in found if each} - {"tripinfo", "emissions"}  # everyone has these
    return [f"has.{name}.device" for name in sorted(names)]


def _read(sumo: Sumo, name: str, devices: Sequence[str]) -> Listed:
    vehicle = sumo.vehicle
    return Listed(
        read_due(sumo, name),
        vehicle.getVehicleClass(name),
        vehicle.getRouteID(name),
        vehicle.getSpeedFactor(name),
        vehicle.getParameter(name, "has.taxi.device") == "true",
        tuple((stop.until, stop.intendedArrival) for stop in vehicle.getStops(name)),
        tuple((key, vehicle.getParameter(name, key)) for key in devices),
        tuple(stop.lane for stop in vehicle.getStops(name)),
    )


def _vehicles(sumo: Sumo, devices: Sequence[str]) -> list[Listed]:
    found = []

    def note(name: str) -> None:
        found.append(_read(sumo, name, devices))

    for name in sumo.vehicle.getIDList():  # from a saved state
        note(name)
    for _ in steps(sumo):
        sumo.simulationStep()
        if added := sumo.simulation.getDepartedIDList():  # a calibrator ignores the limit
            for name in sorted(set(added) & set(sumo.vehicle.getIDList())):
                note(name)
        for name in sumo.simulation.getPendingVehicles():
            note(name)
            sumo.vehicle.remove(name)
    for name in sorted(set(sumo.vehicle.getLoadedIDList()) - set(sumo.vehicle.getIDList())):
        note(name)  # it may wait for someone who is riding another
    return found


def _list(
    configuration: Configuration, seed: int, backend: Backend, keys: Sequence[str]
) -> tuple[list[Listed], list[Person]]:
    with tempfile.TemporaryDirectory(prefix="sumo-mixed-") as scratch:
        with launched(configuration, seed, Path(scratch), _NOBODY_ENTERS, backend) as sumo:
            vehicles = _vehicles(sumo, _shared_devices(configuration, keys))
        records = [each.attrib for each in ET.parse(Path(scratch, TRIPS_FILE)).iter("personinfo")]
    people = (
        Person(r["id"], r["type"], float(r["depart"]), float(r["speedFactor"])) for r in records
    )
    return vehicles, [each for each in people if each.due_s >= 0]


def full_census(
    configuration: Configuration, seed: int, backend: Backend, keys: Sequence[str] = ()
) -> tuple[list[Listed], list[Person]]:
    """The seed's vehicles, in the order of their first tries, and its people.

    `keys` are those of the `param` elements in the scenario's files.
    """
    return in_child_process(_list, configuration, seed, backend, keys)


def census(configuration: Configuration, seed: int, backend: Backend) -> list[Listed]:
    """The seed's vehicles."""
    return full_census(configuration, seed, backend)[0]
