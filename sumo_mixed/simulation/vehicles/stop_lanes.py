"""Reads only the vehicles on the lanes before the stop lines, and only when someone looks."""

from collections.abc import Sequence
from functools import cached_property
from typing import cast

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.traffic import Timetable, Traffic


class StopLanes:
    """Keeps what it has to remember from one look to the next."""

    def __init__(self, sumo: Sumo, lanes: Lanes, lines: StopLines) -> None:
        self.vehicle, self._on_lane = (
            bare(sumo, "vehicle"),
            bare(sumo, "lane").getLastStepVehicleIDs,
        )
        self._numbers = np.array(sorted({way.lane for way in lines.ways}), np.int64)
        self._names, self._road = [lanes.names[lane] for lane in self._numbers], lanes.road
        self._waited_before_s: dict[str, float] = {}
        self._roads: dict[str, int] = {}

    def vehicles(self) -> tuple[list[str], Ints]:
        """Their names and their lanes."""
        by_lane = list(map(self._on_lane, self._names))
        return [name for names in by_lane for name in names], self._numbers.repeat(
            list(map(len, by_lane))
        )

    def waiting_s(self, names: Sequence[str], lanes: Ints) -> Floats:
        """The time that each has halted since it was last seen to have left a stop line behind."""
        vehicle, before_s = self.vehicle, self._waited_before_s
        roads = dict(zip(names, map(self._road.__getitem__, lanes.tolist()), strict=True))
        if through := [name for name, road in self._roads.items() if roads.get(name) != road]:
            for name in set(through).intersection(vehicle.getIDList()):
                before_s[name] = self._waited_s(name) - vehicle.getWaitingTime(name)
        self._roads = roads
        waits_s = np.array([self._waited_s(name) - before_s.get(name, 0.0) for name in names])
        return waits_s.clip(0)  # a later vehicle may have the name of one that has left

    def _waited_s(self, name: str) -> float:
        return float(self.vehicle.getParameter(name, "device.tripinfo.waitingTime"))

    def traffic(self, time_s: float, step_s: float, timetable: Timetable) -> Traffic:
        """It has only the arrays that `Needs.every_vehicle` names, and lasts for this step."""
        return cast(Traffic, _Look(self, time_s, step_s, timetable))


class _Look:
    def __init__(
        self, lanes: StopLanes, time_s: float, step_s: float, timetable: Timetable
    ) -> None:
        self._lanes, self.time_s, self.step_s, self.timetable = lanes, time_s, step_s, timetable

    @cached_property
    def _vehicles(self) -> tuple[list[str], Ints]:
        return self._lanes.vehicles()

    @property
    def lane(self) -> Ints:
        return self._vehicles[1]

    @property
    def connected(self) -> Bools:
        return self.lane >= 0

    @cached_property
    def length_m(self) -> Floats:
        return np.fromiter(map(self._lanes.vehicle.getLength, self._vehicles[0]), float)

    @cached_property
    def speed_m_s(self) -> Floats:
        return np.fromiter(map(self._lanes.vehicle.getSpeed, self._vehicles[0]), float)

    @cached_property
    def waiting_s(self) -> Floats:
        return self._lanes.waiting_s(*self._vehicles)
