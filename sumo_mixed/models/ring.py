"""Stability, controllability and reachability of mixed traffic on a ring road.

After Zheng, Wang and Li, "Smoothing Traffic Flow via Control of Autonomous Vehicles". Their
vehicles have no length, so their spacing is the gap here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.models.linear import LinearDriver, controllability_rank, linearise, ring_system


def steady_speed(model: Idm | Ovm, gap_m: float) -> float:
    """The speed that a driver holds at this gap: equation (2)."""
    if isinstance(model, Ovm):
        return max(float(model.optimal_speed(gap_m)), 0.0)
    low, high = 0.0, model.desired_speed_m_s
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if model.accel(gap_m, middle, middle) > 0 else (low, middle)
    return low


@dataclass(frozen=True)
class FinalState:
    """Where a controlled ring comes to rest."""

    speed_m_s: float
    human_gap_m: float
    av_gaps_m: tuple[float, ...]


@dataclass(frozen=True)
class RingModel:
    """Equal human drivers and some automated vehicles (AVs), linearised at a target speed.

    The defaults are the paper's ring. A target that cannot be reached raises `InputError`.
    """

    human: Idm | Ovm = field(default_factory=CosineOvm)
    vehicles: int = 20
    mean_gap_m: float = 20.0
    avs: Sequence[int] = (1,)
    """Vehicles are numbered from 1, and each follows the one before it. Kept in rising order."""
    target_speed_m_s: float | None = None
    """None keeps the speed of evenly spaced humans."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "avs", tuple(sorted(self.avs)))
        if self.vehicles < 2:
            raise InputError(f"vehicles = {self.vehicles}: a ring needs at least 2")
        if not 0 < len(self.avs) == self.is_av.sum():
            raise InputError(
                f"avs = {self.avs}: list at least one vehicle from 1 to {self.vehicles}, each once"
            )
        if not self.mean_gap_m > 0 or self.max_speed_m_s <= 0:
            raise InputError(f"mean_gap_m = {self.mean_gap_m:g}: nobody can move; raise it")
        if not 0 < self.speed_m_s < self.max_speed_m_s:
            raise InputError(
                f"a speed of {self.speed_m_s:g} m/s cannot be steered to with {len(self.avs)} of "
                f"{self.vehicles} vehicles automated; set target_speed_m_s above 0 and below "
                f"{math.floor(self.max_speed_m_s * 1000) / 1000:g}"
            )

    @property
    def is_av(self) -> Bools:
        """A mask over the vehicles."""
        return np.isin(np.arange(1, self.vehicles + 1), self.avs)

    @cached_property
    def uniform_speed_m_s(self) -> float:
        """The speed of evenly spaced humans."""
        return steady_speed(self.human, self.mean_gap_m)

    @property
    def speed_m_s(self) -> float:
        """The speed at which the ring is linearised."""
        return self.uniform_speed_m_s if self.target_speed_m_s is None else self.target_speed_m_s

    @cached_property
    def max_speed_m_s(self) -> float:
        """The bound of Corollaries 1 and 2, at which the AVs have given all their gap away."""
        humans = self.vehicles - len(self.avs)
        free_m = self.vehicles * self.mean_gap_m
        return steady_speed(self.human, free_m / humans if humans else math.inf)

    @property
    def human_gap_m(self) -> float:
        """The gap at which humans hold the target speed."""
        return float(self.human.equilibrium_gap(self.speed_m_s))

    @property
    def av_gap_m(self) -> float:
        """An equal share of what the humans leave: equations (31) and (41)."""
        surplus_m = self.vehicles * (self.mean_gap_m - self.human_gap_m)
        return self.human_gap_m + surplus_m / len(self.avs)

    @cached_property
    def driver(self) -> LinearDriver:
        """The humans at the target speed."""
        return linearise(self.human, self.speed_m_s)

    def system(self) -> tuple[Floats, Floats]:
        """A and B of (38), for the state (gap error 1, speed error 1, gap error 2, ...)."""
        return ring_system([None if is_av else self.driver for is_av in self.is_av])

    def human_only_poles(self) -> NDArray[np.complex128]:
        """The poles (48) of evenly spaced humans with no AV, without the one that is always 0."""
        driver = linearise(self.human, self.uniform_speed_m_s)
        shift = np.exp(2j * np.pi * np.arange(1, self.vehicles) / self.vehicles)
        half = (driver.speed_gain_per_s - driver.leader_gain_per_s * shift) / 2
        root = np.sqrt(half**2 - driver.gap_gain_per_s2 * (1 - shift))
        together = driver.leader_gain_per_s - driver.speed_gain_per_s
        return np.concatenate([-half + root, -half - root, [together]])

    @property
    def human_only_growth_per_s(self) -> float:
        """How fast the worst wave grows with no AV. The ring is stable if it is negative."""
        return float(self.human_only_poles().real.max())

    @cached_property
    def controllability_rank(self) -> int:
        """Out of twice the number of vehicles. It is computed, so it tests (20)."""
        return controllability_rank(*self.system())

    @property
    def uncontrollable_mode(self) -> Floats:
        """The unit vector of (19): no input changes the sum of the gaps."""
        return np.tile([1 / math.sqrt(self.vehicles), 0.0], self.vehicles)

    @property
    def uncontrollable_poles(self) -> Floats:
        """0 for the sum of the gaps, then any pole that a driver's own zero cancels."""
        cancelled = 2 * self.vehicles - 1 - self.controllability_rank
        gap_gain, leader_gain = self.driver.gap_gain_per_s2, self.driver.leader_gain_per_s
        return np.array([0.0, *(-gap_gain / leader_gain for _ in range(cancelled))])

    @property
    def is_stabilisable(self) -> bool:
        """Whether every mode, apart from the constant sum of the gaps, is steerable or decays."""
        return bool((self.uncontrollable_poles[1:] < 0).all())

    def final_state(self, gain: Floats, av_gap_m: float) -> FinalState:
        """Where a stabilising u = -gain @ x ends if each AV aims for this gap: (33) and (42).

        It is exact for the linear model. Only `self.av_gap_m` leads to the target state.
        """
        is_av, count, time_gap_s = self.is_av, len(self.avs), self.driver.time_gap_s
        # A steady state for each unknown: the common speed error, then each AV's gap error.
        steady = np.zeros((self.vehicles, 2, 1 + count))
        steady[:, 1, 0], steady[~is_av, 0, 0], steady[is_av, 0, 1:] = 1.0, time_gap_s, np.eye(count)
        equations = np.vstack([gain @ steady.reshape(-1, 1 + count), steady[:, 0].sum(axis=0)])
        unclaimed_m = count * (self.av_gap_m - av_gap_m)
        speed_error, *gap_errors = np.linalg.solve(
            equations, [0.0] * count + [unclaimed_m]
        ).tolist()
        return FinalState(
            self.speed_m_s + speed_error,
            self.human_gap_m + time_gap_s * speed_error,
            tuple(av_gap_m + error for error in gap_errors),
        )
