"""What the baselines share that score the stages at intervals, and give green to the best."""

from abc import ABC, abstractmethod
from typing import Annotated

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.settings import Positive, Range, Settings
from sumo_mixed.traffic import GREEN, Traffic

SLOW_M_S = 2.0
"""A slower vehicle weighs in a stage's score as one that is held up."""
AT_LINE_M = 5.0
RUN_UP_M = 15.0
"""A CAV that heads its lane may wait this far back, to cross the line at speed."""


class PeriodicSettings(Settings):
    """How often, and from how far, the stages are scored."""

    interval_s: Annotated[Positive, Range(1, 30, whole=True)] = 15.0
    """The green given by one decision."""
    range_m: Annotated[Positive, Range(20, 300, whole=True)] = 200.0
    """Vehicles count up to this far from the stop line."""
    max_wait_s: Positive = 120.0
    """A vehicle at the line that has waited longer comes first: counts starve side roads."""


def by_movement(junction: Junction, traffic: Traffic, which: Bools) -> Floats:
    """How many of these vehicles, which must be bound for the junction, take each movement."""
    movements = traffic.movement[which] - junction.first_movement
    return np.bincount(movements, minlength=len(junction.stop_lane)).astype(float)


def queued_beyond(junction: Junction, traffic: Traffic, range_m: float) -> Floats:
    """For each movement, its share of the queue on the road that it leads to."""
    count, left_by = len(junction.stop_lane), traffic.last_movement - junction.first_movement
    stuck = (traffic.past_stop_m <= range_m) & (traffic.speed_m_s < SLOW_M_S)
    stuck &= traffic.connected & (left_by >= 0) & (left_by < count)
    same_exit = junction.exit_road[:, None] == junction.exit_road
    queued = same_exit @ np.bincount(left_by[stuck], minlength=count)
    return np.asarray(queued / same_exit.sum(axis=1))


class Periodic(ABC):
    """A subclass weighs the movements."""

    ignores_leaders = True

    def __init__(self, settings: PeriodicSettings) -> None:
        self._settings = settings
        self._next_decision_s: dict[int, float] = {}

    @abstractmethod
    def _weights(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        """For each movement. `coming` are the vehicles within range of this junction."""

    def _scores(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        weights = self._weights(junction, traffic, coming)
        waited_long = traffic.waiting_s > self._settings.max_wait_s
        at_line = coming & (traffic.stop_distance_m < AT_LINE_M)
        hangs_back = coming & traffic.is_cav & (traffic.stop_distance_m < RUN_UP_M)
        hangs_back &= ~np.isin(traffic.lane, traffic.lane[at_line])
        overdue = (at_line | hangs_back) & waited_long & (traffic.light != GREEN)
        np.add.at(
            weights, traffic.movement[overdue] - junction.first_movement, traffic.waiting_s[overdue]
        )
        for call in junction.calls:
            weights[call.movement] += call.people
        # A permissive green serves less than a protected one.
        return np.array([weights @ (0.5 * s.serves + 0.5 * s.protects) for s in junction.stages])

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        if len(junction.stages) == 1:  # there is nothing to choose
            return None
        now, interval_s = traffic.time_s + 1e-6, self._settings.interval_s
        current = junction.stages[junction.stage]
        shown_s = traffic.time_s - junction.green_start_s
        if now < self._next_decision_s.get(junction.index, -np.inf) or shown_s < 0:
            return None
        near = traffic.stop_distance_m <= self._settings.range_m
        scores = self._scores(junction, traffic, near & (traffic.junction == junction.index))
        if shown_s >= current.max_green_s:
            scores[junction.stage] = 0.0
        best = int(scores.argmax())
        if scores[best] <= scores[junction.stage]:
            # Where stages cannot be skipped, someone may be waiting for a green between two.
            moves_on = shown_s >= current.max_green_s and not junction.can_skip
            best = (junction.stage + moves_on) % len(junction.stages)
        if best == junction.stage or shown_s + 1e-6 < current.min_green_s:
            green_s = max(shown_s + interval_s, current.min_green_s)
            self._next_decision_s[junction.index] = junction.green_start_s + green_s
            return Timing([(junction.stage, green_s)])
        if not junction.can_skip:
            best = (junction.stage + 1) % len(junction.stages)
        green_s = max(interval_s, junction.stages[best].min_green_s)
        change_s = junction.change_s[junction.stage, best]
        self._next_decision_s[junction.index] = traffic.time_s + change_s + green_s
        return Timing([(best, green_s)])
