"""Finds the vehicles that a change of stage would catch inside the junction."""

import functools
from collections import defaultdict
from collections.abc import Sequence

from sumo_mixed.models.car_following import braking_distance
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.movements import Movement, crossing_of
from sumo_mixed.simulation.sumo.connection import Sumo

_WHOLE_STEPS_M = 0.6
"""The most that braking in whole steps adds to a stopping distance."""
_FURTHEST_M = 100.0
"""Nobody needs more than this to stop for a signal."""


class Turners:
    """One serves all of a network's signals."""

    def __init__(self, sumo: Sumo, lanes: Lanes, is_ballistic: bool, yellow_m_s2: float) -> None:
        """SUMO has even a gentle driver brake at `yellow_m_s2` for a yellow."""
        self._yellow_m_s2 = yellow_m_s2
        self._lane, self._vehicle, self._lanes = sumo.lane, sumo.vehicle, lanes
        self._early_s: float = 0.0 if is_ballistic else sumo.simulation.getDeltaT()
        self._approaches: dict[Movement, list[str]] = {}

    def are_caught(
        self, signal: str, movements: Sequence[Movement], letters: Sequence[int]
    ) -> bool:
        """Whether a vehicle of these letters is inside the junction, or too near to stop."""
        vehicles_on = self._lane.getLastStepVehicleNumber
        if any(vehicles_on(lane) for letter in letters for lane in movements[letter].inner_lanes):
            return True
        lanes = {lane for letter in letters for lane in self._approach(movements[letter])}
        near = (name for lane in lanes for name in self._lane.getLastStepVehicleIDs(lane))
        return any(self._cannot_stop(name, signal, letters) for name in near)

    def _cannot_stop(self, name: str, signal: str, letters: Sequence[int]) -> bool:
        vehicle = self._vehicle
        decel_m_s2 = max(vehicle.getDecel(name), self._yellow_m_s2)
        braking_m = braking_distance(vehicle.getSpeed(name), decel_m_s2, self._early_s)
        return braking_m > 0 and any(
            tls == signal and letter in letters and to_m < braking_m + _WHOLE_STEPS_M
            for tls, letter, to_m, _ in vehicle.getNextTLS(name)
        )

    @functools.cached_property
    def _feeders(self) -> dict[str, list[str]]:
        feeders = defaultdict(list)
        for name in self._lanes.names:
            for link in self._lane.getLinks(name):
                feeders[link[4] or link[0]].append(name)
        return feeders

    def _approach(self, movement: Movement) -> list[str]:
        """Its stop lanes and, where they are short, the lanes that lead into them."""
        if movement not in self._approaches:
            end_m: dict[str, float] = {}
            left = [(link.start, 0.0) for link in movement.links if not crossing_of(link)]
            while left:
                lane, away_m = left.pop()
                if away_m < end_m.get(lane, _FURTHEST_M):
                    end_m[lane] = away_m
                    away_m += self._lanes.length_m[self._lanes.index[lane]]
                    left += [(feeder, away_m) for feeder in self._feeders[lane]]
            self._approaches[movement] = list(end_m)
        return self._approaches[movement]
