"""A planned trajectory, and the choice of the green that it aims for."""

from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats


@dataclass(frozen=True)
class Window:
    """One green, in simulation time."""

    start_s: float
    end_s: float
    red_s: float


@dataclass(frozen=True, eq=False)
class Plan:
    """A CAV's position at every step from now on. The stop line is at 0."""

    time_s: Floats
    position_m: Floats
    window: Window
    followers: int
    clear_s: float
    """When the vehicle ahead was expected to leave the stop line free."""

    def path_m(self, time_s: Floats) -> Floats:
        """The positions at these times; NaN after the plan's end."""
        return np.interp(time_s, self.time_s, self.position_m, right=np.nan)


def arrival_in(
    window: Window, now_s: float, distance_m: float, speeds_m_s: tuple[float, float]
) -> float | None:
    """The earliest arrival on this green at a mean speed within the range: (35) and (37)."""
    slowest, fastest = speeds_m_s
    arrival_s = max(now_s + distance_m / fastest, window.start_s)
    is_possible = arrival_s <= window.end_s and slowest * (arrival_s - now_s) <= distance_m
    return arrival_s if is_possible else None
