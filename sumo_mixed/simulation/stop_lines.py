"""The roads that lead to signals, and every link across their stop lines.

A signal's letters are no guide to these: one letter may control several lanes, and a turn may have
no letter. So the numbering here follows the network alone.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.simulation.lanes import Lanes, road_of
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Sumo

_MOTOR_TRAFFIC = frozenset({
    "passenger", "private", "hov", "taxi", "evehicle", "motorcycle", "bus", "coach", "delivery",
    "truck", "trailer", "custom1", "custom2",
})  # fmt: skip
"""A lane that is open to none of these is a footway, a cycle lane or a track."""


class Approach(NamedTuple):
    """An edge that ends at a signal."""

    junction: int
    edge: str
    street: str
    node: int
    """A joined signal has several."""


class Way(NamedTuple):
    """One link across a stop line."""

    approach: int
    movement: int
    """-1 where no letter controls it."""
    lane: int
    exit_lane: int
    inner_lanes: tuple[int, ...]
    barred: frozenset[str]
    """The vehicle classes that may not take it."""
    is_motor_lane: bool


class StopLines:
    """The lists `approaches` and `ways`, and the way that a vehicle takes."""

    def __init__(self, sumo: Sumo, lanes: Lanes, signals: Signals) -> None:
        self._sumo, self._lanes = sumo, lanes
        self.approaches: list[Approach] = []
        self.ways: list[Way] = []
        self.of_turn: dict[tuple[int, int], list[int]] = {}
        """The ways from one road to the next."""
        self._found: dict[tuple[str, str, str], Sequence[str]] = {}
        self._expected: dict[tuple[tuple[int, int], str, int], int] = {}
        movement_of = {
            (link.start, link.end): row
            for row, movement in enumerate(signals.movements)
            for link in movement.links
            if not link.start.startswith(":")
        }
        of_lane = {lanes.index[k]: signals.junction_of[row] for (k, _), row in movement_of.items()}
        of_node = {lanes.node[lane]: junction for lane, junction in of_lane.items()}
        of_road = {lanes.road[lane]: junction for lane, junction in of_lane.items()}
        by_road: dict[tuple[int, int], list[int]] = defaultdict(list)
        for lane, node in enumerate(lanes.node):
            if node in of_node and not lanes.is_internal[lane]:
                road = lanes.road[lane]
                by_road[int(of_road.get(road, of_node[node])), road].append(lane)
        for (junction, _), own in sorted(by_road.items()):
            edge = road_of(lanes.names[own[0]])
            for lane in own:
                self._add_ways(lane, movement_of)
            street = sumo.edge.getStreetName(edge)
            self.approaches.append(Approach(junction, edge, street, lanes.node[own[0]]))
        junctions = [self.approaches[way.approach].junction for way in self.ways]
        self.junction_of = np.array([*junctions, -1], np.int64)
        """By way, with a last entry for none, as are the next four."""
        self.approach_of = np.array([*(way.approach for way in self.ways), -1], np.int64)
        self.movement_of = np.array([*(way.movement for way in self.ways), -1], np.int64)
        self.lane_of = np.array([*(way.lane for way in self.ways), -1], np.int64)
        self.is_motor_lane = np.array([*(way.is_motor_lane for way in self.ways), False])
        self._of_movement: list[list[int]] = [[] for _ in signals.movements]
        for number in np.argsort(~self.is_motor_lane, kind="stable").tolist():
            if self.movement_of[number] >= 0:
                self._of_movement[self.movement_of[number]].append(number)
        self._first_way = np.array([*(ways[0] if ways else -1 for ways in self._of_movement), -1])
        self._is_shared = np.array([*(len(ways) > 1 for ways in self._of_movement), False])
        self._heading: dict[tuple[int, int], int] = {}

    def _add_ways(self, lane: int, movement_of: dict[tuple[str, str], int]) -> None:
        lanes, barred_from = self._lanes, self._sumo.lane.getDisallowed
        start = lanes.names[lane]
        is_motor_lane = not _MOTOR_TRAFFIC.issubset(barred_from(start))
        for end, _, _, _, via, *_ in self._sumo.lane.getLinks(start):
            if end.startswith(":"):  # a walking area
                continue
            inner, exit_lane = lanes.through(via), lanes.index[end]
            turn = lanes.road[lane], lanes.road[exit_lane]
            self.of_turn.setdefault(turn, []).append(len(self.ways))
            way = Way(
                len(self.approaches),
                movement_of.get((start, end), -1),
                lane,
                exit_lane,
                tuple(lanes.index[name] for name in inner),
                frozenset().union(*map(barred_from, (start, *inner, end))),
                is_motor_lane,
            )
            self.ways.append(way)

    def _nearest(self, ways: Sequence[int], lane: int) -> int:
        """The first of these ways to which `lane` leads, or else the first of all."""
        if len(ways) == 1:
            return ways[0]
        links_to = self._lanes.reach(lane)
        return min(ways, key=lambda way: links_to.get(self.ways[way].lane, math.inf))

    def heading(self, movements: Ints, lanes: Ints) -> Ints:
        """The way of each vehicle that has this movement ahead and is on this lane; -1 for none."""
        ways: Ints = self._first_way[movements]
        for row in self._is_shared[movements].nonzero()[0].tolist():
            if (key := (movements.item(row), lanes.item(row))) not in self._heading:
                self._heading[key] = self._nearest(self._of_movement[key[0]], key[1])
            ways[row] = self._heading[key]
        return ways

    def signalled_lanes(self, junction: int | None = None) -> list[int]:
        """The lanes with a light at their end, of one signal or all, in the letters' order."""
        ways = (self.ways[way] for own in self._of_movement for way in sorted(own))
        own = (way for way in ways if junction in (None, self.approaches[way.approach].junction))
        return list(dict.fromkeys(way.lane for way in own))

    def incoming_lanes(self, junction: int) -> list[int]:
        """Each lane that crosses one of this signal's stop lines, with a light or without.

        They are in the order of the letters, or road by road where the letters give them none.
        """
        ways = [way for way in self.ways if self.approaches[way.approach].junction == junction]
        lanes = list(dict.fromkeys([*self.signalled_lanes(junction), *(way.lane for way in ways)]))
        letters = {(way.movement, way.lane) for way in ways if way.movement >= 0}
        if len(dict(letters)) == len(letters) and len(lanes) == len({k for _, k in letters}):
            return lanes
        roads = list(dict.fromkeys(self._lanes.road[lane] for lane in lanes))
        return sorted(lanes, key=lambda lane: (roads.index(self._lanes.road[lane]), lane))

    def expected(self, turn: tuple[int, int], vehicle_class: str, lane: int = -1) -> int:
        """The way by which a vehicle on this lane would make a turn, if it kept to its lane."""
        if (key := (turn, vehicle_class, lane)) not in self._expected:
            ways = self.of_turn[turn]
            allowed = [way for way in ways if vehicle_class not in self.ways[way].barred]
            self._expected[key] = self._nearest(allowed or ways, lane)
        return self._expected[key]

    def taken(self, turn: tuple[int, int], vehicle_class: str, before: int, after: int) -> int:
        """The way of a vehicle that was on these lanes a step apart, and made the turn between."""
        ways = self.of_turn[turn]
        if len(ways) == 1:
            return ways[0]
        expected = self.expected(turn, vehicle_class, before)

        def evidence(number: int) -> tuple[bool, ...]:
            way = self.ways[number]
            is_after = after == way.exit_lane or after in way.inner_lanes
            is_allowed = vehicle_class not in way.barred
            return way.lane == before, is_allowed, is_after, number == expected

        return max(ways, key=evidence)

    def ways_along(self, route: Sequence[str], type_name: str) -> Iterator[tuple[int, float]]:
        """The stop lines on a route, each with the time to it from the route's start."""
        free_s, vehicle_class = 0.0, self._sumo.vehicletype.getVehicleClass(type_name)
        for ends in pairwise(route):
            if (key := (*ends, type_name)) not in self._found:
                self._found[key] = self._between(*key)
            edges = self._found[key]
            for edge, turn in zip(edges, pairwise(self._lanes.roads_of(edges)), strict=False):
                free_s += self.free_s(edge)
                if turn in self.of_turn:
                    yield self.expected(turn, vehicle_class), free_s

    def free_s(self, edge: str) -> float:
        """The time that an edge takes at its limit."""
        lane = self._lanes.index.get(f"{edge}_0")  # a zone's connector has no lane
        if lane is None:
            return 0.0
        return float(self._lanes.length_m[lane] / max(self._sumo.lane.getMaxSpeed(f"{edge}_0"), 1))

    def _between(self, edge: str, onward: str, type_name: str) -> Sequence[str]:
        """A trip that waits to enter may have no route yet."""
        lanes = self._lanes
        start, end = lanes.index.get(f"{edge}_0"), lanes.index.get(f"{onward}_0")
        if start is not None and end is not None and lanes.node[start] == lanes.from_node[end]:
            return edge, onward
        return tuple(self._sumo.simulation.findRoute(edge, onward, type_name).edges)

    def foes(self) -> list[list[int]]:
        """By way: those from other approaches whose paths it meets."""
        lanes, foes_of = self._lanes, self._sumo.lane.getInternalFoes
        owner = {lanes.names[k]: n for n, way in enumerate(self.ways) for k in way.inner_lanes}
        foes = []
        for way in self.ways:
            met = {owner.get(foe, -1) for k in way.inner_lanes for foe in foes_of(lanes.names[k])}
            foes.append(sorted(n for n in met - {-1} if self.approach_of[n] != way.approach))
        return foes
