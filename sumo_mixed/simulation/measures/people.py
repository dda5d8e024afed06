"""The delay of people: those whom SUMO simulates, and the vehicles' other occupants."""

import xml.etree.ElementTree as ET
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from sumo_mixed.columns import PEOPLE
from sumo_mixed.simulation.measures.trips import Trip
from sumo_mixed.simulation.vehicles.occupancy import TRANSIT_CLASSES, USUAL_OCCUPANCY

_IMPOSSIBLE_S = 1e7


class Rides:
    """Works out each ride's share of its vehicle's delay.

    SUMO's own figure is missing for a ride that has not ended, and is hidden by speed advice.
    """

    def __init__(
        self, trips: Iterable[Trip], stop_losses: Mapping[int, Sequence[tuple[float, float]]]
    ) -> None:
        self._stop_losses = stop_losses
        self._trips_of: dict[str, list[Trip]] = defaultdict(list)
        for trip in trips:
            if trip.id >= 0:
                self._trips_of[trip.vehicle].append(trip)
        self.carriers: set[int] = set()
        """The ids of the vehicles that anyone rode."""

    def delay_s(self, ride: Mapping[str, str]) -> float:
        """Of one of SUMO's `ride` records. The wait for a timetabled vehicle is no delay."""
        boarded_s, left_s = float(ride["depart"]), float(ride["arrival"])
        trips = self._trips_of.get(ride["vehicle"])
        if boarded_s < 0 or not trips:
            return 0.0
        trip = next((each for each in trips if each.left_s >= boarded_s), trips[-1])
        self.carriers.add(trip.id)
        stops = self._stop_losses.get(trip.id, ())
        marks = [
            (trip.due_s, 0.0),
            (trip.depart_s, trip.depart_delay_s),
            *((at_s, trip.depart_delay_s + s) for at_s, s in stops if abs(s) < _IMPOSSIBLE_S),
            (trip.left_s, trip.depart_delay_s + trip.road_loss_s),
        ]
        ends_s = [boarded_s, trip.left_s if left_s < 0 else left_s]
        times_s, losses_s = zip(*marks, strict=True)
        return float(np.diff(np.interp(ends_s, times_s, losses_s))[0])


def _walk_delay_s(walk: Mapping[str, str]) -> float:
    # SUMO gives no time loss for a walk that has not ended; the time stood is the least it can be.
    return float(walk["timeLoss" if float(walk["arrival"]) >= 0 else "waitingTime"])


def people_table(
    records: Iterable[ET.Element],
    rides: Rides,
    longest_wait_s: Mapping[str, float],
    counts_from_s: float,
) -> pd.DataFrame:
    """A row for each person who set out."""
    rows = []
    for record in records:
        name, depart_s = record.attrib["id"], float(record.attrib["depart"])
        if depart_s < 0:
            continue
        walks = [walk.attrib for walk in record.iter("walk")]
        walk_s = sum(map(_walk_delay_s, walks))
        ride_s = sum(rides.delay_s(ride.attrib) for ride in record.iter("ride"))
        finished, counted = float(record.attrib["duration"]) >= 0, depart_s >= counts_from_s
        delays_s = walk_s, ride_s, walk_s + ride_s, longest_wait_s.get(name, 0.0)
        rows.append((name, depart_s, finished, counted, bool(walks), *delays_s))
    table = pd.DataFrame(rows, columns=list(PEOPLE.kinds)).astype(PEOPLE.kinds)
    return table.sort_values(["depart_s", "person"], ignore_index=True)


def occupants(
    trips: pd.DataFrame, carriers: set[int], aboard: Sequence[int], given: Mapping[str, float]
) -> list[float]:
    """For each trip, the people in its vehicle besides those whom SUMO simulates.

    Nobody counts twice: a car that a person rides has no others, and where people ride a class of
    public transport, its vehicles have only their drivers unless the user says otherwise.
    """
    ridden = set(trips["vehicle_class"][trips["id"].isin(carriers)]) & TRANSIT_CLASSES
    occupancy = USUAL_OCCUPANCY | dict.fromkeys(ridden, 1.0) | dict(given)

    def count(number: int, vehicle_class: str) -> float:
        if number >= 0 and aboard[number]:
            return float(aboard[number])
        is_private = number in carriers and vehicle_class not in TRANSIT_CLASSES
        return 0.0 if is_private else occupancy.get(vehicle_class, 1.0)

    return list(map(count, trips["id"].tolist(), trips["vehicle_class"].tolist()))
