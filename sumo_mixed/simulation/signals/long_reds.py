"""Counts the callers who wait beyond `signals.max_red_s`.

It goes by the states that SUMO has shown and by SUMO's own waiting times, and so shares nothing
with the sensors or the sequencer.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from sumo_mixed.simulation.lanes import road_of
from sumo_mixed.simulation.signals.gap_out import CALLING_M
from sumo_mixed.simulation.signals.movements import Movement, crossing_of
from sumo_mixed.simulation.signals.states import EPSILON_S, fitted, lights
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.traffic import RED

_AT_LINE_M = 15.0
"""A vehicle this near the line calls from any lane: its stop lane may be shorter than itself."""


class LongReds:
    """Watches all of a network's movements."""

    def __init__(
        self,
        sumo: Sumo,
        max_red_s: float,
        movements: Sequence[Movement],
        first_movement: Mapping[str, int],
    ) -> None:
        self._sumo, self._max_red_s = sumo, max_red_s
        self._movements, self._first_movement = movements, first_movement
        self._red_since_s = np.full(len(movements), np.inf)
        self._is_counted = np.zeros(len(movements), dtype=bool)
        self._states: dict[int, str] = {}
        self._next_look_s = -np.inf

    def show(self, rows: slice, state: str, time_s: float) -> None:
        """Note what a method's signal shows from `time_s` on."""
        if state != self._states.get(rows.start):
            self._states[rows.start] = state
            is_red = lights(fitted(state, rows.stop - rows.start)) == RED
            since_s = np.minimum(self._red_since_s[rows], time_s)
            self._red_since_s[rows] = np.where(is_red, since_s, np.inf)
            self._is_counted[rows] &= is_red

    def count(self, now_s: float) -> int:
        """How many reds have just passed the limit for someone. Each counts once."""
        if now_s <= self._next_look_s:
            return 0
        waited_s = np.zeros(len(self._movements))
        for row, stood_s in (*self._vehicles(), *self._walkers()):
            waited_s[row] = max(waited_s[row], min(stood_s, now_s - self._red_since_s[row]))
        waited_s[self._is_counted] = 0.0
        is_over = waited_s > self._max_red_s + EPSILON_S
        self._is_counted |= is_over
        # Nobody can pass the limit before the one who has waited longest.
        self._next_look_s = now_s + self._max_red_s - waited_s[~is_over].max(initial=0.0)
        return int(is_over.sum())

    def _vehicles(self) -> Iterator[tuple[int, float]]:
        vehicle = self._sumo.vehicle
        for name in vehicle.getIDList():
            if (stood_s := vehicle.getWaitingTime(name)) and (ahead := vehicle.getNextTLS(name)):
                tls, letter, to_m, _ = ahead[0]
                row, lane = self._first_movement[tls] + letter, vehicle.getLaneID(name)
                is_in_lane = any(link.start == lane for link in self._movements[row].links)
                if to_m <= (CALLING_M if is_in_lane else _AT_LINE_M):
                    yield row, stood_s

    def _walkers(self) -> Iterator[tuple[int, float]]:
        person, people_on = self._sumo.person, self._sumo.edge.getLastStepPersonIDs
        for row in np.isfinite(self._red_since_s).nonzero()[0].tolist():
            for link in self._movements[row].links:
                if crossing := crossing_of(link):
                    kerb = link.end if link.start == crossing else link.start
                    for name in people_on(road_of(kerb)):
                        if person.getNextEdge(name) == road_of(crossing):
                            yield row, person.getWaitingTime(name)
