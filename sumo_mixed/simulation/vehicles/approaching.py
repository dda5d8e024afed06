"""Follows each vehicle from stop line to stop line, by its route and its lanes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.simulation.lanes import Lanes, road_of
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

_NO_LINES = np.array(
    [(-1, math.inf, -1, -math.inf)],
    [("way", int), ("next_line_m", float), ("last_way", int), ("last_line_m", float)],
)


@dataclass(slots=True)
class _Journey:
    vehicle_class: str
    route_name: str = ""
    roads: tuple[int, ...] = ()
    place: int = 0
    """Among `roads`: the one that it is on, or inside a junction the next."""
    line: int = -1
    """The place of the road that ends at its next stop line; past the last one for none."""
    lane: int = -1


class Approaching:
    """A track knows only the lines at which its vehicle has a letter; this knows all."""

    def __init__(self, sumo: Sumo, lanes: Lanes, lines: StopLines, tracks: Tracks) -> None:
        self._vehicle, self._lanes, self._tracks = bare(sumo, "vehicle"), lanes, tracks
        self._lines = lines
        self._journeys: dict[int, _Journey] = {}
        self.by_id: Records = _NO_LINES.repeat(1024)
        """The `way` that a vehicle is heading for and its `last_way`, and where their lines are."""
        self.crossed: list[tuple[int, int, float]] = []
        """The vehicle, way and line of each passage, until someone takes them."""

    def enter(self, row: int) -> None:
        """This vehicle's track has just been put on a new lane, or off the road."""
        cells, name = self._tracks.cells, self._tracks.names[row]
        number, lane = cells.id[row], cells.lane[row]
        while number >= len(self.by_id):
            self.by_id = np.concatenate([self.by_id, _NO_LINES.repeat(len(self.by_id))])
        if lane < 0 or not self._lines.ways:
            return
        if (own := self._journeys.get(number)) is None:
            own = self._journeys[number] = _Journey(self._vehicle.getVehicleClass(name))
        way, line_m, last_way, last_line_m = self.by_id[number].item()
        driven, turns = self._advance(own, name, lane), self._lines.of_turn
        for turn in pairwise(driven):
            if turn in turns:
                last_way = self._lines.taken(turn, own.vehicle_class, own.lane, lane)
                # A line that it was not heading for lay on a short edge, or within a teleport.
                was_next = self._lines.approach_of[way] == self._lines.approach_of[last_way]
                last_line_m = line_m if was_next else cells.lane_start_m[row]
                self.crossed.append((number, last_way, last_line_m))
        own.lane, roads = lane, own.roads
        if own.line < own.place:
            places = range(own.place, len(roads) - 1)
            own.line = next((at for at in places if roads[at : at + 2] in turns), len(roads))
        way, line_m = -1, math.inf
        if own.line < len(roads):
            turn = roads[own.line], roads[own.line + 1]
            way = self._lines.expected(turn, own.vehicle_class, lane)
            line_m = self._line_m(row, turn)
        self.by_id[number] = way, line_m, last_way, last_line_m

    def _advance(self, own: _Journey, name: str, lane: int) -> tuple[int, ...]:
        """Returns the roads from its last place to its new one."""
        before, start = own.roads, own.place
        own.place = place = self._vehicle.getRouteIndex(name) + self._lanes.is_internal[lane]
        if (route_name := self._vehicle.getRouteID(name)) == own.route_name:
            return before[start : place + 1]
        own.route_name, own.line = route_name, -1
        own.roads = self._lanes.roads_of(self._vehicle.getRoute(name))
        # A new route may or may not begin with the roads that the vehicle has behind it.
        behind, rest = own.roads[: place + 1], before[start:]
        if rest and rest[0] in behind:
            return behind[len(behind) - 1 - behind[::-1].index(rest[0]) :]
        return rest[: rest.index(behind[-1]) + 1] if behind[-1] in rest else ()

    def _line_m(self, row: int, turn: tuple[int, int]) -> float:
        cells, lanes, lines = self._tracks.cells, self._lanes, self._lines
        lane, ways = cells.lane[row], [lines.ways[way] for way in lines.of_turn[turn]]
        if lanes.road[lane] == turn[0]:
            return float(cells.lane_start_m[row] + lanes.length_m[lane])
        if cells.movement[row] >= 0 and all(way.movement >= 0 for way in ways):
            return float(cells.next_line_m[row])
        edge, end_m = road_of(lanes.names[ways[0].lane]), lanes.length_m[ways[0].lane]
        to_m = self._vehicle.getDrivingDistance(self._tracks.names[row], edge, end_m)
        return float(cells.lane_start_m[row] + cells.along_m[row] + to_m) if to_m >= 0 else math.inf

    def ways_ahead(self) -> Ints:
        """By row; -1 for a vehicle that is off the road, or has a planned stop to make first."""
        rows = self._tracks.rows
        is_heading = (rows["lane"] >= 0) & ~rows["stops_before_line"]
        return np.where(is_heading, self.by_id["way"][rows["id"]], -1)

    def unseen_ways(self, number: int, last_lane: str) -> Iterator[int]:
        """Those that a vehicle took in the step in which it left the network from this lane."""
        own, lanes = self._journeys.get(number), self._lanes
        if own is None or (lane := lanes.index.get(last_lane, -1)) < 0:
            return
        rest, road = own.roads[own.place :], lanes.road[lanes.origin[lane]]
        driven = rest[: rest.index(road) + 1 + lanes.is_internal[lane]] if road in rest else ()
        for turn in pairwise(driven):
            if turn in self._lines.of_turn:
                yield self._lines.taken(turn, own.vehicle_class, own.lane, lane)
