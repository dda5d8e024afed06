"""Car following near a steady speed, as linear systems.

A state lists each vehicle's gap error and speed error in turn, and a vehicle follows the one
before it. Equation numbers are those of Zheng, Wang and Li, "Smoothing Traffic Flow via Control of
Autonomous Vehicles".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm, Ovm

_PRIME = 2**31 - 1
"""Small enough that the product of two residues fits in 64 bits."""


@dataclass(frozen=True)
class LinearDriver:
    """Equation (3): the acceleration per error in the gap, the speed and the leader's speed.

    The speed gain enters with a minus sign, so all three are positive for a sane driver.
    """

    gap_gain_per_s2: float
    speed_gain_per_s: float
    leader_gain_per_s: float

    @property
    def string_margin_per_s2(self) -> float:
        """The left side of (12). Where it is negative, slow waves grow from driver to driver."""
        return self.speed_gain_per_s**2 - self.leader_gain_per_s**2 - 2 * self.gap_gain_per_s2

    @property
    def controllability_margin_per_s2(self) -> float:
        """The expression in (20). Where it is zero, a leader cannot set gap and speed apart."""
        damping = self.speed_gain_per_s - self.leader_gain_per_s
        return self.gap_gain_per_s2 - self.leader_gain_per_s * damping

    @property
    def time_gap_s(self) -> float:
        """How much the steady gap grows with the steady speed."""
        return (self.speed_gain_per_s - self.leader_gain_per_s) / self.gap_gain_per_s2

    def amplification(self, frequency_rad_s: Floats) -> Floats:
        """The ratio of a driver's speed oscillation to its leader's: the size of H in (49)."""
        s = 1j * frequency_rad_s
        response = self.gap_gain_per_s2 + self.leader_gain_per_s * s
        ratio: Floats = np.abs(response / (self.gap_gain_per_s2 + (self.speed_gain_per_s + s) * s))
        return ratio


def linearise(model: Idm | Ovm, speed_m_s: float) -> LinearDriver:
    """The driver's sensitivities while following steadily at this speed."""
    with np.errstate(all="ignore"):
        gap_m = float(model.equilibrium_gap(np.float64(speed_m_s)))
    if speed_m_s <= 0 or not np.isfinite(gap_m):
        raise InputError(
            f"these drivers cannot follow steadily at {speed_m_s:g} m/s; "
            "choose a speed above 0 and below their top speed"
        )
    # Central differences serve any law, and at this step they are good to about 1e-10.
    steady, step = np.array([[gap_m], [speed_m_s], [speed_m_s]]), 1e-5 * np.eye(3)
    slopes = (model.accel(*(steady + step)) - model.accel(*(steady - step))) / 2e-5
    return LinearDriver(float(slopes[0]), float(-slopes[1]), float(slopes[2]))


def ring_system(drivers: Sequence[LinearDriver | None]) -> tuple[Floats, Floats]:
    """A and B of (38), where the first vehicle follows the last.

    None stands for an automated vehicle, whose acceleration is an input.
    """
    size = 2 * len(drivers)
    dynamics = np.zeros((size, size))
    for gap, driver in zip(range(0, size, 2), drivers, strict=True):
        speed, leader_speed = gap + 1, gap - 1
        dynamics[gap, speed] -= 1.0
        dynamics[gap, leader_speed] += 1.0
        if driver is not None:
            dynamics[speed, gap] = driver.gap_gain_per_s2
            dynamics[speed, speed] -= driver.speed_gain_per_s
            dynamics[speed, leader_speed] += driver.leader_gain_per_s
    driven = [2 * i + 1 for i, driver in enumerate(drivers) if driver is None]
    return dynamics, np.eye(size)[:, driven]


def chain_system(followers: Sequence[LinearDriver | None]) -> tuple[Floats, Floats]:
    """A and B for an automated leader and its followers on an open road: Chen et al.'s (10).

    The leader has no gap, so the first state is its position.
    """
    dynamics, inputs = ring_system([None, *followers])
    dynamics[0] = 0.0
    dynamics[0, 1] = 1.0
    return dynamics, inputs


def controllability_rank(dynamics: Floats, inputs: Floats) -> int:
    """The rank of [B, AB, A²B, ...], without rounding error.

    In floating point that matrix loses rank from about a dozen vehicles on. Here the entries are
    read as decimals of nine digits, and the arithmetic is exact, modulo a large prime.
    """
    matrix = _residues(dynamics)
    basis = np.zeros((0, len(matrix)), dtype=np.int64)
    pivots: list[int] = []
    for vector in _residues(inputs).T:
        while (vector := (vector - _combine(vector[pivots], basis)) % _PRIME).any():
            pivots.append(int(vector.argmax()))
            vector = vector * pow(int(vector[pivots[-1]]), -1, _PRIME) % _PRIME
            basis = np.vstack([(basis - np.outer(basis[:, pivots[-1]], vector)) % _PRIME, vector])
            vector = _combine(vector, matrix.T)
    return len(pivots)


def _residues(matrix: Floats) -> Ints:
    values, places = np.unique(matrix, return_inverse=True)
    decimals = (Fraction(f"{value:.9g}") for value in values)
    residues = [each.numerator * pow(each.denominator, -1, _PRIME) % _PRIME for each in decimals]
    return np.array(residues, dtype=np.int64)[places].reshape(matrix.shape)


def _combine(weights: Ints, rows: Ints) -> Ints:
    total: Ints = (weights[:, None] * rows % _PRIME).sum(axis=0) % _PRIME
    return total
