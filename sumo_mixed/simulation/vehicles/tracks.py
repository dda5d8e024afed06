"""The engine's record of each vehicle on the road, and the vehicles' comings and goings."""

from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Ints
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.vehicles.assignment import Assignment
from sumo_mixed.simulation.vehicles.kinds import Kinds

Records = NDArray[Any]
UNREAD = -2
"""The lane of a vehicle that has just appeared. -1 is off the road, in a car park."""

# Each field's value for a vehicle that has just appeared, which also gives its type.
_FRESH: dict[str, Any] = {
    "id": 0,
    "powertrain": 0,
    "lane": UNREAD,
    "movement": -1,
    "last_movement": -1,
    "leader": -1,
    "speed_mode": 31,  # as SUMO has them, until a command changes these two
    "set_speed_m_s": -1.0,
    "length_m": 0.0,
    "width_m": 0.0,
    "min_gap_m": 0.0,
    "decel_m_s2": 0.0,
    "limit_m_s": 0.0,
    "speed_m_s": 0.0,
    "accel_m_s2": 0.0,
    "gap_m": np.inf,
    "waiting_s": 0.0,
    # Along the route: where the odometer, the lane, the next stop line and the last one are.
    "origin_m": 0.0,
    "lane_start_m": 0.0,
    "next_line_m": np.inf,
    "last_line_m": -np.inf,
    "along_m": np.inf,  # from the start of the lane
    "is_cav": False,
    "is_counted": True,  # not due within the warm-up
    "must_change_lane": False,
    "has_stops": False,
    "stops_before_line": False,
    "is_dwelling": False,
}
TRACK = np.dtype([(name, type(value)) for name, value in _FRESH.items()], align=True)
_NEW = np.array([tuple(_FRESH.values())], TRACK)


class Tracks:
    """A `TRACK` for each vehicle, in the order in which SUMO lists them."""

    def __init__(
        self, sumo: Sumo, lanes: Lanes, assignment: Assignment, counts_from_s: float
    ) -> None:
        """Vehicles that are due before `counts_from_s` are in no mean."""
        self._sumo, self._lanes, self._assignment = sumo, lanes, assignment
        self._counts_from_s = counts_from_s
        self.kinds = Kinds(sumo)
        self.rows: Records = _NEW[:0]
        self.names: tuple[str, ...] = ()
        self.row_of: dict[str, int] = {}
        self.ids_of: dict[str, list[int]] = {}
        """A scenario may use a name again once its vehicle has left."""
        self.people_aboard: list[int] = []
        """By id: the occupants that the scenario gives as a number."""
        self._teleporting: dict[str, Any] = {}
        events = sumo.simulation
        self._comings_and_goings = (
            *(events.getDepartedNumber, events.getArrivedNumber),
            *(events.getStartingTeleportNumber, events.getEndingTeleportNumber),
        )

    def update(self, may_skip: bool) -> list[int]:
        """Drop the vehicles that have gone and add those that have come. Returns the new rows.

        With `may_skip`, nothing but the counted events takes a vehicle off the road or onto it.
        """
        if may_skip and self.names and not any(count() for count in self._comings_and_goings):
            return []
        listed = self._sumo.vehicle.getIDList()
        if listed == self.names:
            return []
        old_rows: Ints = np.fromiter(map(self.row_of.get, listed, repeat(-1)), int, len(listed))
        for name in self._sumo.simulation.getStartingTeleportIDList():
            if name in self.row_of:
                self._teleporting[name] = self.rows[self.row_of[name]].copy()
        # Row -1 is then a fresh record.
        self.rows = np.concatenate([self.rows.view("V"), _NEW.view("V")]).take(old_rows).view(TRACK)
        self.names, self.row_of = listed, dict(zip(listed, range(len(listed)), strict=True))
        new_rows: list[int] = (old_rows < 0).nonzero()[0].tolist()
        departed = set(self._sumo.simulation.getDepartedIDList()) if new_rows else ()
        for row in new_rows:
            self._add(self.rows[row], listed[row], listed[row] in departed)
        return new_rows

    def _add(self, track: Any, name: str, has_departed: bool) -> None:
        vehicle = self._sumo.vehicle
        kind = self.kinds[vehicle.getTypeID(name)]
        if has_departed or name not in self.ids_of:
            self.ids_of.setdefault(name, []).append(len(self.people_aboard))
            simulated = len(vehicle.getPersonIDList(name))
            self.people_aboard.append(vehicle.getPersonNumber(name) - simulated)
            self._teleporting.pop(name, None)
        if name in self._teleporting:
            before = self._teleporting.pop(name)
            for field in ("origin_m", "speed_mode", "set_speed_m_s"):
                track[field] = before[field]
        else:
            track["origin_m"] = self._origin_m(name)
        if self._counts_from_s > -np.inf:
            due_s = vehicle.getDeparture(name) - vehicle.getDepartDelay(name)
            track["is_counted"] = due_s >= self._counts_from_s
        track["id"], track["powertrain"] = self.ids_of[name][-1], kind.powertrain
        track["is_cav"] = self._assignment.is_cav(name, kind.vehicle_class)
        track["length_m"], track["width_m"] = kind.length_m, kind.width_m
        track["min_gap_m"], track["decel_m_s2"] = kind.min_gap_m, kind.decel_m_s2
        track["speed_m_s"] = vehicle.getSpeed(name)
        track["has_stops"] = bool(vehicle.getStops(name, 1)) or kind.vehicle_class == "taxi"

    def _origin_m(self, name: str) -> float:
        vehicle, lanes = self._sumo.vehicle, self._lanes
        passed = vehicle.getRouteIndex(name)
        behind = vehicle.getRoute(name)[:passed] if passed > 0 else ()
        behind_m = sum(lanes.length_m[lanes.index[f"{edge}_0"]] for edge in behind)
        return float(behind_m + vehicle.getLanePosition(name) - vehicle.getDistance(name))
