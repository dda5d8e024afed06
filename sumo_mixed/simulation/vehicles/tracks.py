"""The engine's record of each vehicle on the road, and the vehicles' comings and goings."""

from bisect import bisect_left
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.assignment import Assignment
from sumo_mixed.simulation.vehicles.occupancy import Occupancy
from sumo_mixed.simulation.vehicles.register import Register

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
    "fleet_headway_s": np.nan,  # the time gap that its fleet asks of a CAV
    "set_headway_s": np.nan,  # the one that SUMO has, on the way there
    "occupants": 0.0,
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
    "usable_m": np.inf,  # from there to where one that must change lanes could go no further
    "change_room_m": 0.0,  # what it needs before that; 0 on a lane that ends
    "fuel_mg_s": np.nan,  # while it stands
    "is_cav": False,
    "heads_platoon": True,
    "is_counted": True,  # not due within the warm-up
    "must_change_lane": False,
    "moves_as_foreseen": False,  # on this lane, by its speed
    "has_stops": False,
    "stops_before_line": False,
    "is_dwelling": False,
}
TRACK = np.dtype([(name, type(value)) for name, value in _FRESH.items()], align=True)
_NEW = np.array([tuple(_FRESH.values())], TRACK)


@compiled
def _rearrange(store: Records, old_rows: Ints, new: Records) -> None:
    """A row of -1 becomes a new record."""
    before = store[: old_rows.max() + 1].copy()
    for row, old in enumerate(old_rows):
        store[row] = before[old] if old >= 0 else new[0]


@jitable
def earlier_rows(tracks: Records, ids: Ints) -> Ints:
    """For each track, its vehicle's place among the `ids` of a step ago; -1 for a new one."""
    order = ids.argsort()
    ranked, rows = ids[order], np.full(len(tracks), -1)
    for row, own in enumerate(tracks):
        rank = np.searchsorted(ranked, own["id"])
        if rank < len(ids) and ranked[rank] == own["id"]:
            rows[row] = order[rank]
    return rows


class Tracks:
    """A `TRACK` for each vehicle, in the order in which SUMO lists them, which is by name."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        register: Register,
        assignment: Assignment,
        counts_from_s: float,
        occupancy: Occupancy,
    ) -> None:
        """Vehicles that are due before `counts_from_s` are in no mean."""
        self._vehicle = bare(sumo, "vehicle")
        self._lanes, self._assignment, self._counts_from_s = lanes, assignment, counts_from_s
        self._departed = bare(sumo, "simulation").getDepartedIDList
        self._arrived = bare(sumo, "simulation").getArrivedIDList
        self._teleported = bare(sumo, "simulation").getStartingTeleportIDList
        self._register, self.kinds, self._occupancy = register, register.kinds, occupancy
        self._allocate(_NEW[:0], 256)
        self.rows: Records = self._store[:0]
        self.names: list[str] = []
        self._away: dict[str, Any] = {}
        """The vehicles that are off the road for a while, in a teleport or a jump."""
        self._may_jump: set[str] = set()
        self._is_listed = False

    def _allocate(self, rows: Records, size: int) -> None:
        self._store = np.concatenate([rows, np.repeat(_NEW, size - len(rows))], dtype=TRACK)
        self.cells = SimpleNamespace(**{name: self._store[name].data for name in _FRESH})
        """Each field by row, for single values: several times quicker than numpy."""

    def row_of(self, name: str) -> int:
        """-1 for a vehicle that is not on the road."""
        row = bisect_left(self.names, name)
        return row if row < len(self.names) and self.names[row] == name else -1

    def update(self) -> list[int]:
        """Drop the vehicles that have gone and add those that have come. Returns the new rows."""
        departed, arrived = self._departed(), self._arrived()
        if not self._is_listed or self._away or self._may_jump or self._teleported():
            old_rows = self._list_anew(arrived)
        elif departed or arrived:
            old_rows = self._list_changes(departed, arrived)
        else:
            return []
        if len(old_rows) > len(self._store):
            self._allocate(self.rows, 2 * len(old_rows))
        if old_rows:
            _rearrange(self._store, np.array(old_rows), _NEW)
        self.rows = self._store[: len(old_rows)]
        new_rows = [-1]
        for _ in range(old_rows.count(-1)):
            new_rows.append(old_rows.index(-1, new_rows[-1] + 1))
            self._add(new_rows[-1], self.names[new_rows[-1]])
        return new_rows[1:]

    def _list_changes(self, departed: tuple[str, ...], arrived: tuple[str, ...]) -> list[int]:
        names, old_rows = self.names, list(range(len(self.names)))
        for name in departed:
            row = bisect_left(names, name)
            names.insert(row, name)
            old_rows.insert(row, -1)
        for name in arrived:
            if (row := self.row_of(name)) >= 0:
                del names[row], old_rows[row]
        return old_rows

    def _list_anew(self, arrived: tuple[str, ...]) -> list[int]:
        """Ask SUMO, when departures and arrivals may not be all that happened."""
        row_of = {name: row for row, name in enumerate(self.names)}
        self.names, self._is_listed = sorted(self._vehicle.getIDList()), True
        self._away |= {name: self.rows[row_of[name]].copy() for name in row_of.keys() - self.names}
        for name in arrived:
            self._away.pop(name, None)
            self._may_jump.discard(name)
        return [row_of.get(name, -1) for name in self.names]

    def note_stops(self, row: int) -> None:
        """This vehicle has planned stops, from which it may park, or jump ahead."""
        self.cells.has_stops[row] = True
        self._may_jump.add(self.names[row])

    def count_occupants(self, row: int) -> None:
        """After anyone may have got on or off."""
        self._count_occupants(
            row, self.kinds[self._vehicle.getTypeID(self.names[row])].vehicle_class
        )

    def _count_occupants(self, row: int, vehicle_class: str) -> None:
        stated = self._register.people_aboard[self.cells.id[row]]
        riders = self._vehicle.getPersonNumber(self.names[row]) - stated
        self.cells.occupants[row] = self._occupancy.count(vehicle_class, stated, riders)

    def _add(self, row: int, name: str) -> None:
        vehicle, cells = self._vehicle, self.cells
        kind = self.kinds[type_name := vehicle.getTypeID(name)]
        if (before := self._away.pop(name, None)) is not None:
            for field in ("id", "origin_m", "is_counted", "speed_mode", "set_speed_m_s"):
                self.rows[field][row] = before[field]
        else:
            cells.id[row], cells.origin_m[row] = self._register.enter(name), self._origin_m(name)
            if self._counts_from_s > -np.inf:
                due_s = vehicle.getDeparture(name) - vehicle.getDepartDelay(name)
                cells.is_counted[row] = due_s >= self._counts_from_s
        cells.is_cav[row] = self._assignment.is_cav(name, kind.vehicle_class, type_name)
        cells.powertrain[row], cells.speed_m_s[row] = kind.powertrain, vehicle.getSpeed(name)
        cells.length_m[row], cells.width_m[row] = kind.length_m, kind.width_m
        cells.min_gap_m[row], cells.decel_m_s2[row] = kind.min_gap_m, kind.decel_m_s2
        self._count_occupants(row, kind.vehicle_class)
        if vehicle.getStops(name, 1) or kind.vehicle_class == "taxi":
            self.note_stops(row)

    def _origin_m(self, name: str) -> float:
        vehicle, lanes = self._vehicle, self._lanes
        behind_m = 0.0
        if (passed := vehicle.getRouteIndex(name)) > 0:
            behind = vehicle.getRoute(name)[:passed]
            behind_m = sum(lanes.length_m[lanes.index[f"{edge}_0"]] for edge in behind)
        return float(behind_m + vehicle.getLanePosition(name) - vehicle.getDistance(name))
