"""Gives every vehicle that was due one fate, and charges it accordingly."""

import re
import xml.etree.ElementTree as ET
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.columns import TRIPS
from sumo_mixed.errors import InputError
from sumo_mixed.simulation.measures.backlog import Due
from sumo_mixed.simulation.sumo.vehicle_types import declared_name
from sumo_mixed.simulation.vehicles.assignment import Assignment
from sumo_mixed.simulation.vehicles.kinds import Kind


class Fate(StrEnum):
    """What became of a vehicle. docs/reference/measuring.md says how each is charged."""

    ARRIVED = "arrived"
    DRIVING = "driving"
    NEVER_ENTERED = "never_entered"
    DROPPED = "dropped"
    LOST = "lost"
    REMOVED = "removed"
    UNUSED = "unused"
    NO_ROUTE = "no_route"


# SUMO's words for why a vehicle left early. The scenario itself is behind any other.
_FATES = {"": Fate.ARRIVED, "end": Fate.DRIVING, "collision": Fate.LOST, "teleport": Fate.LOST}
_STRANDED_AFTER_S = 600.0


class Trip(NamedTuple):
    """A row of the trips table, before the columns that follow from its type."""

    vehicle: str
    type: str
    fate: Fate
    due_s: float
    travel_time_s: float
    depart_delay_s: float
    delay_s: float
    waiting_time_s: float
    depart_s: float = np.nan
    arrival_s: float = np.nan
    stops: int = 0
    stop_time_s: float = 0.0
    distance_m: float = 0.0
    fuel_g: float = 0.0
    co2_g: float = 0.0
    electricity_wh: float = 0.0
    id: int = -1
    left_s: float = np.nan
    """When it was last on the road. This and the next two are not in the table."""
    road_loss_s: float = 0.0
    last_lane: str = ""


@dataclass(frozen=True)
class Observations:
    """What the engine saw of the vehicles, beyond SUMO's records."""

    end_s: float
    step_s: float
    is_ballistic: bool
    max_depart_delay_s: float
    """Negative for no limit."""
    ids_of: Mapping[str, Sequence[int]]
    hidden_loss_s: Mapping[int, float]
    seen_loss_s: Floats
    waiting: Iterable[str]
    discarded: Sequence[tuple[Due, float]]
    kinds: Mapping[str, Kind]
    calibrators: Sequence[str]

    def kind(self, type_name: str) -> Kind:
        """SUMO names the type of a vehicle with changes of its own `type@vehicle`."""
        return self.kinds.get(type_name) or self.kinds[type_name.partition("@")[0]]

    def is_added(self, name: str) -> bool:
        """Whether a calibrator made this vehicle, and so named it `calibrator.interval.number`."""
        return any(
            name.startswith(maker) and re.fullmatch(r"\.[\d.]+\.\d+", name[len(maker) :])
            for maker in self.calibrators
        )


def _outside(due: Due, fate: Fate, until_s: float) -> Trip:
    late_s = until_s - due.due_s
    return Trip(due.name, due.type, fate, due.due_s, late_s, late_s, late_s, late_s)


def _on_road(record: ET.Element, number: int, seen: Observations) -> Trip:
    trip, emissions = record.attrib, record.find("emissions")
    if emissions is None:
        raise InputError(f"SUMO measured no emissions for the type '{trip['vType']}'; let it")
    depart_s, late_s, on_road_s = (float(trip[k]) for k in ("depart", "departDelay", "duration"))
    fate = _FATES.get(trip.get("vaporized", ""), Fate.REMOVED)
    fate = Fate.DRIVING if float(trip["arrival"]) < 0 else fate
    # One that a crash or a jam took off the road has not got there: it is charged to the end.
    outside_s = late_s + (seen.end_s - depart_s - on_road_s if fate is Fate.LOST else 0.0)
    loss_s = float(trip["timeLoss"]) + seen.hidden_loss_s.get(number, 0.0)
    # Under ballistic integration SUMO counts a sudden halt as driving backwards, at any speed.
    if seen.is_ballistic and not -on_road_s <= loss_s <= seen.seen_loss_s[number] + seen.step_s + 1:
        loss_s = seen.seen_loss_s[number]
    return Trip(
        trip["id"],
        declared_name(trip["vType"], trip["id"]),
        fate,
        due_s=depart_s - late_s,
        travel_time_s=on_road_s + outside_s,
        depart_delay_s=late_s,
        delay_s=loss_s + outside_s,
        waiting_time_s=float(trip["waitingTime"]) + late_s,
        depart_s=depart_s,
        arrival_s=float(trip["arrival"]) if fate is Fate.ARRIVED else np.nan,
        stops=int(trip["waitingCount"]),
        stop_time_s=float(trip["stopTime"]),
        distance_m=max(float(trip["routeLength"]), 0.0),
        fuel_g=float(emissions.attrib["fuel_abs"]) / 1000,
        co2_g=float(emissions.attrib["CO2_abs"]) / 1000,
        electricity_wh=float(emissions.attrib["electricity_abs"]),
        id=number,
        left_s=depart_s + on_road_s,
        road_loss_s=loss_s,
        last_lane=trip.get("arrivalLane", ""),
    )


def recorded_trips(records: Iterable[ET.Element], seen: Observations) -> Iterator[Trip]:
    """The vehicles of SUMO's trip records, which come in the order in which they left."""
    unmatched, waiting = {name: list(ids) for name, ids in seen.ids_of.items()}, set(seen.waiting)
    for record in records:
        name, late_s = record.attrib["id"], float(record.attrib["departDelay"])
        if float(record.attrib["depart"]) >= 0:
            yield _on_road(record, (unmatched.get(name) or [-1]).pop(0), seen)
        elif late_s > 0:
            due = Due(name, declared_name(record.attrib["vType"], name), seen.end_s - late_s)
            if name in waiting or late_s < seen.step_s:
                yield _outside(due, Fate.NEVER_ENTERED, seen.end_s)
            else:  # it stood ready for a person or a container that did not come
                yield _outside(due, Fate.UNUSED, np.nan)
    if name := next((name for name, ids in unmatched.items() if ids), ""):
        raise InputError(f"SUMO kept no trip record of the vehicle '{name}'; give it that device")


def discarded_trips(seen: Observations) -> Iterator[Trip]:
    """The vehicles that SUMO discarded while they waited to enter."""
    for due, left_s in seen.discarded:
        if 0 <= seen.max_depart_delay_s < left_s - due.due_s - 1e-6:
            yield _outside(due, Fate.DROPPED, seen.end_s)
        else:
            yield _outside(due, Fate.REMOVED, left_s)


def stranded_trips(stranded: Sequence[Due], end_s: float, has_end: bool) -> Iterator[Trip]:
    """A run with no set end stops early for the lack of them, which must not make them cheap."""
    if stranded and not has_end:
        end_s = max(end_s, max(due.due_s for due in stranded) + _STRANDED_AFTER_S)
    return (_outside(due, Fate.NO_ROUTE, max(end_s, due.due_s)) for due in stranded)


def trips_table(
    trips: Sequence[Trip], seen: Observations, assignment: Assignment, counts_from_s: float
) -> pd.DataFrame:
    """A row for each vehicle, in the order in which they were due."""
    values = zip(*trips, strict=True) if trips else [()] * len(Trip._fields)
    column = dict(zip(Trip._fields, values, strict=True))
    classes = [seen.kind(name).vehicle_class for name in column["type"]]
    derived = {
        "is_cav": list(map(assignment.is_cav, column["vehicle"], classes, column["type"])),
        "finished": [fate is Fate.ARRIVED for fate in column["fate"]],
        "fate": [fate.value for fate in column["fate"]],
        "vehicle_class": classes,
        "can_be_cav": list(map(assignment.can_be_cav, classes, column["type"])),
        "counted": [due_s >= counts_from_s for due_s in column["due_s"]],
        "added": list(map(seen.is_added, column["vehicle"])),
        "length_m": [seen.kind(name).length_m for name in column["type"]],
    }
    cells = column | derived
    table = pd.DataFrame(
        {
            name: pd.Series(cells[name], dtype=kind)
            for name, kind in TRIPS.kinds.items()
            if name in cells
        }
    )
    return table.sort_values(["due_s", "vehicle"], ignore_index=True)
