"""Follows the CAVs that SUMO has loaded but not yet let in, and finds whom each will follow."""

import heapq
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.sumo.vehicle_types import read_demand
from sumo_mixed.simulation.world import TrackedWorld

_NUMBER = re.compile(r"[-+.\d][-+.\deE]*")


class Departure(NamedTuple):
    """A vehicle's `departLane`, `departPos` and `departSpeed`."""

    lane: str
    position: str
    speed: str


class _Entry(NamedTuple):
    lanes: tuple[int, ...]
    """Those among which SUMO chooses."""
    along_m: float
    """NaN where SUMO chooses that too."""


class Entries:
    """The CAVs outside the network."""

    def __init__(self, world: TrackedWorld) -> None:
        self._world, self._tracks = world, world.tracks
        self._vehicle = bare(world.sumo, "vehicle")
        self._simulation = bare(world.sumo, "simulation")
        lane, speed = (world.configuration.value(f"default.depart{k}") for k in ("lane", "speed"))
        self._usual = Departure(lane, "base", speed)
        self._departures: dict[str, Departure] = {}
        read_demand(world.configuration, self._note)
        self._entry_of: dict[str, _Entry] = {}
        self._due: list[tuple[float, str]] = []
        self._latest: dict[int, str] = {}
        """By lane: the vehicle that was last seen nearest to its start."""
        self._has_begun = False

    def _note(self, tag: str, given: dict[str, str]) -> None:
        if tag in ("vehicle", "trip", "flow"):
            keys = ("departLane", "departPos", "departSpeed")
            own = Departure(*map(given.get, keys, self._usual))
            self._departures[given.get("id", "")] = own

    def _departure(self, name: str) -> Departure:
        known = self._departures
        return known.get(name) or known.get(name.rpartition(".")[0], self._usual)

    def has_set_speed(self, name: str) -> bool:
        """Whether the scenario gives its speed at entry as a number."""
        return bool(_NUMBER.fullmatch(self._departure(name).speed))

    def newly_loaded(self) -> list[str]:
        """Those that SUMO has loaded since the last call, which comes after every step."""
        vehicle, tracks = self._vehicle, self._tracks
        names = self._simulation.getLoadedIDList() if self._has_begun else vehicle.getLoadedIDList()
        self._has_begun = True
        if not (names := [name for name in names if tracks.row_of(name) < 0]):
            return []
        cavs, exist = [], set(vehicle.getLoadedIDList())  # SUMO's `scale` discards some at once
        for name in filter(exist.__contains__, names):
            kind = tracks.kinds[type_name := vehicle.getTypeID(name)]
            if self._world.assignment.is_cav(name, kind.vehicle_class, type_name):
                cavs.append(name)
        return cavs

    def expect(self, name: str) -> None:
        """Have `next_in_turn` list this vehicle when its time comes."""
        vehicle, index, own = self._vehicle, self._world.lanes.index, self._departure(name)
        edge, kind = vehicle.getRoute(name)[0], vehicle.getVehicleClass(name)
        lanes = self._world.sumo.lane
        names = [f"{edge}_{own.lane}"]
        if names[0] not in index:
            every = (f"{edge}_{i}" for i in range(self._world.sumo.edge.getLaneNumber(edge)))
            names = [each for each in every if kind not in lanes.getDisallowed(each)]
            names = names[:1] if own.lane == "first" else names
        along_m = 0.0 if own.position in ("base", "last") else np.nan
        if names and _NUMBER.fullmatch(own.position):
            along_m = float(own.position)
            along_m += self._world.lanes.length_m[index[names[0]]] * (along_m < 0)
        self._entry_of[name] = _Entry(tuple(index[each] for each in names), along_m)
        heapq.heappush(self._due, (self._world.now_s - vehicle.getDepartDelay(name), name))

    def next_in_turn(self, range_m: float) -> Iterator[tuple[str, int]]:
        """Each expected CAV that may enter in the coming step, and the row of its leader, or -1."""
        names = list(self._simulation.getPendingVehicles())
        while self._due and self._due[0][0] <= self._world.now_s + 1e-6:
            due_s, name = heapq.heappop(self._due)
            # One that was due earlier is among the pending, unless it waits for someone.
            names += [name] * (due_s > self._world.now_s - self._world.step_s + 1e-6)
        turns, leaders = Counter[_Entry](), dict[_Entry, list[int]]()
        for name in names:
            if (entry := self._entry_of.get(name)) and turns[entry] < len(entry.lanes):
                if entry not in leaders:
                    leaders[entry] = self._leaders(entry, range_m)
                yield name, leaders[entry][turns[entry]]
                turns[entry] += 1

    def forget(self, name: str) -> None:
        """This vehicle has entered."""
        self._entry_of.pop(name, None)

    def _leaders(self, entry: _Entry, range_m: float) -> list[int]:
        """For each lane, starting with the one that has most room, which SUMO prefers."""
        found = sorted((self._ahead(lane, entry.along_m) for lane in entry.lanes), reverse=True)
        return [row if room_m <= range_m else -1 for room_m, row in found]

    def _ahead(self, lane: int, along_m: float) -> tuple[float, int]:
        tracks, rows = self._tracks, self._tracks.rows
        if len(ahead := ((rows["lane"] == lane) & (rows["along_m"] > along_m)).nonzero()[0]):
            row = int(ahead[rows["along_m"][ahead].argmin()])
            self._latest[lane] = tracks.names[row]
            return tracks.cells.along_m[row] - along_m, row
        row, cells = tracks.row_of(self._latest.get(lane, "")), tracks.cells
        if along_m >= 0 and row >= 0 and cells.lane_start_m[row] > 0:  # it is past a short edge
            return cells.lane_start_m[row] + cells.along_m[row] - along_m, row
        return np.inf, -1
