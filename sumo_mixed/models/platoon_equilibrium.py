"""The steady platoon that takes the most vehicles through a green, and its linear dynamics.

Equations and theorems are numbered as by Chen et al., "Mixed platoon control".
"""

import functools
from dataclasses import dataclass

import numpy as np

from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.models.linear import LinearDriver, chain_system, controllability_rank


@dataclass(frozen=True)
class Equilibrium:
    """The paper's v* and d*."""

    speed_m_s: float
    spacing_m: float
    """Front to front."""

    @property
    def headway_s(self) -> float:
        """The time between two vehicles."""
        return self.spacing_m / self.speed_m_s

    def followers(self, green_s: float) -> float:
        """How many follow a leader through a green, (24)."""
        return green_s / self.headway_s


@functools.lru_cache(maxsize=256)
def best_equilibrium(model: Idm | Ovm, vehicle_length_m: float = 5.0) -> Equilibrium:
    """The equilibrium of the highest flow, (24) to (27), which is the same for any green."""
    low, high = 0.0, model.desired_speed_m_s if isinstance(model, Idm) else model.optimal_speed(1e6)
    for _ in range(4):
        speeds = np.linspace(low, high, 101)
        spacings = model.equilibrium_gap(speeds[1:-1]) + vehicle_length_m
        best = int(np.argmax(speeds[1:-1] / spacings))
        low, high = speeds[best], speeds[best + 2]
    return Equilibrium(float(speeds[best + 1]), float(spacings[best]))


def is_stable(driver: LinearDriver) -> bool:
    """Theorem 1: whether followers settle behind a steady leader, however many they are."""
    return driver.gap_gain_per_s2 > 0 and driver.speed_gain_per_s > 0


def is_controllable(driver: LinearDriver, followers: int) -> bool:
    """Whether the leader's acceleration can take (10) to any state, by the rank test itself.

    Theorem 2 says that it can wherever `driver.controllability_margin_per_s2` is not zero.
    """
    return controllability_rank(*chain_system([driver] * followers)) == 2 * followers + 2
