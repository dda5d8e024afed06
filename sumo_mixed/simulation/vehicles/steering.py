"""Carries out lane commands, where they are safe and cost no vehicle its route."""

import numpy as np

from sumo_mixed.arrays import PerVehicle
from sumo_mixed.columns import LIMITS
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.sumo.connection import bare
from sumo_mixed.simulation.vehicles.actuation import Actuator
from sumo_mixed.simulation.vehicles.observation import has_sublanes
from sumo_mixed.simulation.vehicles.routes import change_room_m
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.simulation.world import TrackedWorld

CHANGE_TAKES_S = 3.0
"""SUMO changes lanes in one step, so a vehicle could otherwise cross a road in a few."""
_STEERED_MODE, _SUBLANE_MODE = 0b01_11_00_00_00_01, 0b01_10_00_00_00_01
"""SUMO's lane change modes: it changes by itself only for its route, and keeps every safe gap.

Its sublane model acts only under the second, in which drivers also adapt their speeds to a request.
"""
_NO_LANE, _ROUTE, _JUST_CHANGED, _NO_GAP = map(
    LIMITS.index, ("no-lane", "route", "just-changed", "no-gap")
)
_COLUMNS = "lane_commands", "refused_lane_commands", "commanded_lane_changes"
_MOST_ACCEL_M_S2 = 5.0


class Steering(Measure):
    """SUMO judges each gap by both drivers' own models. As a measure, it sees what came of that."""

    def __init__(self, world: TrackedWorld, actuator: Actuator) -> None:
        self._world, self._tracks, self._lanes = world, world.tracks, world.lanes
        self._vehicle, self._actuator = bare(world.sumo, "vehicle"), actuator
        self._has_sublanes = has_sublanes(world.configuration)
        self._own_modes: dict[str, int] = {}
        """Of the vehicles that are steered."""
        self._asked: list[tuple[int, str, int, int]] = []
        """In this step: each one's row, name, lane and side."""
        self._underway: dict[str, int] = {}
        """The lane to which each is moving, where a change takes several steps."""
        self._changed_at_s, self._counts = PerVehicle(-np.inf), [0, 0, 0]

    def apply(self, commands: Records) -> None:
        """Ask SUMO for the changes that are allowed, and note the `refusal` of the others."""
        rows = commands["is_steered"].nonzero()[0].tolist()
        if not (rows or self._own_modes):
            return
        names, lanes = self._tracks.names, self._tracks.cells.lane
        self._hand_over({names[row] for row in rows})
        for row, side in zip(rows, commands["lane_change"][rows].tolist(), strict=True):
            self._counts[0] += 1
            if side and (refusal := self._objection(row, side)):
                commands["refusal"][row] = refusal
                self._counts[1] += 1
                continue
            self._asked.append((row, names[row], lanes[row], side))
            if side:  # between sublanes, SUMO gives a change up as soon as its request has lapsed
                index = self._vehicle.getLaneIndex(names[row]) + side
                self._vehicle.changeLane(names[row], index, CHANGE_TAKES_S * self._has_sublanes)

    def _hand_over(self, steered: set[str]) -> None:
        vehicle, modes = self._vehicle, self._own_modes
        for name in steered - modes.keys():
            modes[name] = vehicle.getLaneChangeMode(name)
            vehicle.setLaneChangeMode(name, _SUBLANE_MODE if self._has_sublanes else _STEERED_MODE)
            self._actuator.decide_each_step(name)
        for name in modes.keys() - steered:
            if self._tracks.row_of(name) >= 0:
                vehicle.setLaneChangeMode(name, modes.pop(name))

    def _objection(self, row: int, side: int) -> int:
        world, lanes, cells = self._world, self._lanes, self._tracks.cells
        name, lane, along_m = self._tracks.names[row], cells.lane[row], cells.along_m[row]
        target = lanes.beside(lane, side)
        # SUMO changes lanes after it has moved, and beyond a junction nothing here would hold.
        step_m = (cells.speed_m_s[row] + _MOST_ACCEL_M_S2 * world.step_s) * world.step_s
        leaves = lanes.leads_on[lane] and along_m + step_m >= lanes.length_m[lane]
        if target < 0 or leaves or not self._is_open(name, lane, side, target):
            return _NO_LANE
        if world.now_s < self._changed_at_s[self._tracks.rows["id"][row]] + CHANGE_TAKES_S - 1e-6:
            return _JUST_CHANGED
        best = {each[0]: each for each in self._vehicle.getBestLanes(name)}
        _, usable_m, _, changes, *_ = best[lanes.names[target]]
        is_nearer = not changes or abs(changes) < abs(best[lanes.names[lane]][3])
        has_room = usable_m - along_m > change_room_m(changes, cells.limit_m_s[row])
        return 0 if is_nearer or has_room else _ROUTE

    def _is_open(self, name: str, lane: int, side: int, target: int) -> bool:
        kind, names = self._vehicle.getVehicleClass(name), self._lanes.names
        may_cross = kind in self._world.sumo.lane.getChangePermissions(names[lane], side)
        return may_cross and kind not in self._world.sumo.lane.getDisallowed(names[target])

    def observe(self, step: Step) -> None:
        if not (self._own_modes or self._underway):
            return
        tracks, road, vehicle = self._tracks, self._lanes.road, self._vehicle
        for earlier, name, lane, side in self._asked:
            if (row := tracks.row_of(name)) < 0:
                continue
            now_on, target = tracks.cells.lane[row], self._lanes.beside(lane, side)
            if side and (now_on == target or vehicle.getLateralSpeed(name) * side > 0):
                self._underway[name] = target
            elif now_on != lane and road[now_on] == road[lane] and name not in self._underway:
                self._refuse(step.applied, earlier, _ROUTE)
            elif side:
                self._refuse(step.applied, earlier, _NO_GAP)
        self._asked.clear()
        for name, target in list(self._underway.items()):
            if (row := tracks.row_of(name)) >= 0 and tracks.cells.lane[row] == target:
                self._changed_at_s[tracks.rows["id"][row]] = self._world.now_s
                self._counts[2] += 1
            elif row >= 0 and vehicle.getLateralSpeed(name):
                continue
            del self._underway[name]
        for name in self._world.sumo.simulation.getArrivedIDList():
            self._own_modes.pop(name, None)

    def _refuse(self, commands: Records, row: int, reason: int) -> None:
        commands["refusal"][row] = reason
        self._counts[1] += 1

    def close(self, outcome: Outcome) -> None:
        if self._counts[0]:
            outcome.metrics |= dict(zip(_COLUMNS, self._counts, strict=True))
