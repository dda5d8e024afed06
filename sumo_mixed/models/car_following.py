"""Car-following laws. Gaps are bumper to bumper; every function takes floats or arrays."""

from typing import NamedTuple, TypeVar

import numpy as np

from sumo_mixed.arrays import Floats, gather
from sumo_mixed.compilation import jitable
from sumo_mixed.settings import NonNegative, Positive, Settings

Number = TypeVar("Number", float, Floats)


class IdmLaw(NamedTuple):
    """`Idm` for compiled code."""

    desired_speed_m_s: float
    headway_s: float
    min_gap_m: float
    accel_m_s2: float
    decel_m_s2: float
    exponent: float


class CruiseLaw(NamedTuple):
    """One of the two laws of `Cruise`, for compiled code."""

    min_gap_m: float
    headway_s: float
    gap_gain_per_s2: float
    speed_gain_per_s: float


@jitable
def idm_accel(gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number, law: IdmLaw) -> Number:
    """The IDM's acceleration, given `Idm.law`."""
    wanted_gap = idm_gap(speed_m_s, leader_speed_m_s, law)
    free = 1 - (speed_m_s / law.desired_speed_m_s) ** law.exponent
    accel: Number = law.accel_m_s2 * (free - (wanted_gap / np.maximum(gap_m, 1e-3)) ** 2)
    return accel


@jitable
def idm_gap(speed_m_s: Number, leader_speed_m_s: Number, law: IdmLaw) -> Number:
    """The gap that the IDM desires."""
    mean_m_s2 = (law.accel_m_s2 * law.decel_m_s2) ** 0.5
    braking_m = speed_m_s * (speed_m_s - leader_speed_m_s) / (2 * mean_m_s2)
    gap: Number = law.min_gap_m + np.maximum(speed_m_s * law.headway_s + braking_m, 0.0)
    return gap


class Idm(Settings):
    """The Intelligent Driver Model (Treiber, Hennecke and Helbing), as SUMO implements it."""

    desired_speed_m_s: Positive = 16.0
    headway_s: Positive = 1.6
    """The desired time gap."""
    min_gap_m: NonNegative = 2.0
    """The gap at a standstill."""
    accel_m_s2: Positive = 0.73
    decel_m_s2: Positive = 1.67
    """Comfortable braking."""
    exponent: Positive = 4.0
    """How late the acceleration fades as the desired speed nears."""

    def accel(self, gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number) -> Number:
        """The acceleration behind a leader; an infinite gap gives the free-road law."""
        return idm_accel(gap_m, speed_m_s, leader_speed_m_s, self.law())

    def law(self) -> IdmLaw:
        """The parameters in the order of their fields, for `idm_accel`."""
        return gather(IdmLaw, self)

    def equilibrium_gap(self, speed_m_s: Number) -> Number:
        """The gap at which a speed below the desired one is held."""
        free = 1 - (speed_m_s / self.desired_speed_m_s) ** self.exponent
        gap: Number = (self.min_gap_m + speed_m_s * self.headway_s) / np.sqrt(free)
        return gap


class Ovm(Settings):
    """An optimal velocity model: a = sensitivity * (V(gap) - v) + damping * (leader's v - v).

    A subclass gives V and its inverse.
    """

    sensitivity_per_s: Positive
    damping_per_s: NonNegative

    def optimal_speed(self, gap_m: Number) -> Number:
        """V: the speed that the driver wants at this gap."""
        raise NotImplementedError

    def equilibrium_gap(self, speed_m_s: Number) -> Number:
        """The inverse of V."""
        raise NotImplementedError

    def accel(self, gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number) -> Number:
        """The acceleration behind a leader."""
        shortfall = self.optimal_speed(gap_m) - speed_m_s
        return self.sensitivity_per_s * shortfall + self.damping_per_s * (
            leader_speed_m_s - speed_m_s
        )


class Cruise(Settings):
    """PATH's ACC and CACC laws (Milanes and Shladover), in the form of Du et al.'s (3) and (4)."""

    min_gap_m: NonNegative = 2.0
    acc_headway_s: Positive = 1.1
    acc_gap_gain_per_s2: Positive = 0.23
    acc_speed_gain_per_s: NonNegative = 0.07
    cacc_headway_s: Positive = 0.6
    cacc_gap_gain_per_s: Positive = 0.45
    cacc_speed_gain: NonNegative = 0.25
    cacc_interval_s: Positive = 0.01
    """The control interval in (3), which scales both CACC gains."""

    def acc_law(self) -> CruiseLaw:
        """Equation (4), for use behind a human: standstill gap, headway, gap and speed gains."""
        gains = self.acc_gap_gain_per_s2, self.acc_speed_gain_per_s
        return CruiseLaw(self.min_gap_m, self.acc_headway_s, *gains)

    def cacc_law(self, step_s: float) -> CruiseLaw:
        """Equation (3), for use behind a CAV, in the same form."""
        # The printed gains are string-stable up to a 0.1 s step; a longer one must soften them.
        interval_s = self.cacc_interval_s if step_s <= 0.1 else step_s
        scale_s = self.cacc_speed_gain * self.cacc_headway_s + interval_s
        gains = self.cacc_gap_gain_per_s / scale_s, self.cacc_speed_gain / scale_s
        return CruiseLaw(self.min_gap_m, self.cacc_headway_s, *gains)


@jitable
def cruise_accel(
    gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number, law: CruiseLaw
) -> Number:
    """ACC or CACC, given `Cruise.acc_law` or `Cruise.cacc_law`."""
    error_m = gap_m - law.min_gap_m - law.headway_s * speed_m_s
    return law.gap_gain_per_s2 * error_m + law.speed_gain_per_s * (leader_speed_m_s - speed_m_s)


@jitable
def braking_distance(speed_m_s: float, decel_m_s2: float, step_s: float) -> float:
    """SUMO's Euler step brakes a whole step early. A `step_s` of 0 gives the ballistic distance."""
    return max(speed_m_s * (speed_m_s / decel_m_s2 - step_s) / 2, 0.0)


@jitable
def stopping_speed(distance_m: Number, decel_m_s2: float, step_s: float) -> Number:
    """The highest speed for the coming step from which braking stops within `distance_m`."""
    room = np.maximum(distance_m, 0.0)
    half_step = decel_m_s2 * step_s / 2
    speed: Number = np.minimum(
        np.sqrt(half_step * half_step + 2 * decel_m_s2 * room) - half_step, room / step_s
    )
    return speed


@jitable
def safe_speed(gap_m: Number, leader_speed_m_s: Number, decel_m_s2: float, step_s: float) -> Number:
    """The highest speed that stops within `gap_m` of a leader who brakes just as hard, now."""
    leader_stop_m = leader_speed_m_s * (leader_speed_m_s - decel_m_s2 * step_s) / (2 * decel_m_s2)
    speed: Number = stopping_speed(gap_m + np.maximum(leader_stop_m, 0.0), decel_m_s2, step_s)
    return speed
