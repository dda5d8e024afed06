"""Problem (23)-(24) for one stream of vehicles, as every solver receives it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Bools, Floats

from .settings import MpcSettings

STOP_MARGIN_M = 1.0
PASS_MARGIN_M = 2.5
"""The guard credits no acceleration to a vehicle that is clearing the line; this covers it."""
SIGNAL_SLACK_PER_M = 1000.0
"""Times the normalised w2. A hard (24c) has no solution once a vehicle cannot stop in time."""
LOWEST_MEAN_SPEED_M_S = 1.0
"""The printed w1 divides by zero at a standstill."""
FINE_STEPS = 4
STEP_GROWTH = 1.4
LONGEST_STEP = 12


@dataclass(frozen=True, eq=False)
class Stream:
    """Vehicles in one lane from front to back, led by a CAV."""

    is_cav: Bools
    speed_m_s: Floats
    max_speed_m_s: Floats
    gap_m: Floats
    """Bumper to bumper. The first is to the leader outside the stream, or infinite."""
    headway_s: Floats
    line_m: Floats
    """The distance to the stop line."""

    def __len__(self) -> int:
        return len(self.is_cav)

    def __getitem__(self, part: slice) -> "Stream":
        return Stream(*(array[part] for array in vars(self).values()))


@dataclass(frozen=True, eq=False)
class Problem:
    """Times count from now, and each vehicle's travel from where it is now."""

    stream: Stream
    knots_s: Floats
    """Accelerations are constant between these times, which run from 0 to the horizon."""
    reds: tuple[tuple[int, int], ...]
    """The knots at which each red starts and ends."""
    leader_travel_m: Floats
    """Of the leader outside the stream, at each knot."""
    accel_m_s2: float
    decel_m_s2: float
    settings: MpcSettings

    @property
    def distance_reward(self) -> float:
        """w1 over the normalised w2, by which every cost here is divided."""
        mean_speed = max(float(self.stream.speed_m_s.mean()), LOWEST_MEAN_SPEED_M_S)
        return self.settings.distance_weight / mean_speed

    @property
    def stop_within_m(self) -> Floats:
        """The most that a vehicle which waits may travel by the end of a red."""
        return np.maximum(self.stream.line_m - STOP_MARGIN_M, 0.0)

    @property
    def pass_beyond_m(self) -> Floats:
        """The least that a vehicle which passes must travel by the start of a red."""
        return self.stream.line_m + PASS_MARGIN_M

    def speed_ceiling_m_s(self) -> Floats:
        """(7a) at every knot but the first. A vehicle above its limit gets time to brake."""
        braked = self.stream.speed_m_s[:, None] - self.decel_m_s2 / 2 * self.knots_s[1:]
        return np.maximum(self.stream.max_speed_m_s[:, None], braked)

    def cut_range(self, red: int) -> range:
        """How many vehicles can pass before a red: no CAV that cannot stop is left behind."""
        stream, (start, end) = self.stream, self.reds[red]
        start_s = self.knots_s[start]
        behind_leader_m = self.leader_travel_m[start] + stream.gap_m.cumsum()
        reach = np.minimum(reach_m(stream, self.accel_m_s2, start_s), behind_leader_m)
        most = int(np.logical_and.accumulate(reach > stream.line_m).sum())
        braking_s = np.minimum(stream.speed_m_s / self.decel_m_s2, self.knots_s[end])
        braking_m = braking_s * (stream.speed_m_s - self.decel_m_s2 * braking_s / 2)
        committed = (stream.is_cav & (braking_m > stream.line_m))[:most].nonzero()[0]
        return range(int(committed.max(initial=-1)) + 1, most + 1)


@dataclass(frozen=True, eq=False)
class Plan:
    """A solution, with a row for each vehicle."""

    cost: float
    """(23) over the normalised w2, with distance counted from the present positions."""
    accel_m_s2: Floats
    """In each step."""
    travel_m: Floats
    """At each knot."""


def reach_m(stream: Stream, accel_m_s2: float, time_s: float) -> Floats:
    """How far each vehicle could travel on an empty road."""
    rising_s = np.clip((stream.max_speed_m_s - stream.speed_m_s) / accel_m_s2, 0.0, time_s)
    return stream.speed_m_s * time_s + accel_m_s2 * rising_s * (time_s - rising_s / 2)


def growing_knots(horizon: int, switches: Iterable[int]) -> list[int]:
    """Knots, counted in updates: fine at first, then ever coarser, and one at every switch."""
    knots, step = [0], 1.0
    for stop in sorted({*switches, horizon}):
        while knots[-1] < stop:
            if len(knots) > FINE_STEPS:
                step = min(step * STEP_GROWTH, LONGEST_STEP)
            left = stop - knots[-1]
            # Equal shares of what is left, so that no sliver remains before a switch.
            knots.append(knots[-1] + round(left / max(round(left / step), 1)))
    return knots


def ghr_blend(steps_s: Floats, update_s: float) -> Floats:
    """The share of a step's final speed difference in (4). It is 0 on the paper's equal steps.

    A long step stands for several of the paper's, so it takes the mean of their starts.
    """
    return (steps_s - update_s) / (2 * steps_s)
