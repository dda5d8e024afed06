"""Helbing and Tilch's optimal velocity model: Chen et al.'s (5), (6) and Table 2."""

from typing import Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.compilation import jitable
from sumo_mixed.models.car_following import Number, Ovm, safe_speed, stopping_speed
from sumo_mixed.settings import NonNegative, Positive

TanhLaw = tuple[float, float, float, float, float, float]
_MIN_GAP_M, _STOP_LINE_GAP_M, _DECEL_M_S2 = 2.0, 1.0, 4.5
"""Where a driver halts behind a vehicle and before a line, and how hard it plans to brake."""
_MAX_DECEL_M_S2 = 6.0


@jitable
def tanh_accel(gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number, law: TanhLaw) -> Number:
    """The acceleration, given `TanhOvm.law`."""
    sensitivity, damping, middle, swing, steepness, shift = law
    optimal = middle + swing * np.tanh(steepness * gap_m - shift)
    accel: Number = sensitivity * (optimal - speed_m_s) + damping * (leader_speed_m_s - speed_m_s)
    return accel


@jitable
def signal_speed(
    own: tuple[float, float, float],
    signal: tuple[float, bool],
    law: TanhLaw,
    limits: tuple[float, float],
) -> float:
    """The next speed of a driver who keeps able to stop, and treats a line as a standing car.

    `own` is the speed, the gap and the leader's speed. `signal` is the distance to a light that is
    not green, and whether it is only yellow: a driver who cannot stop for that drives on. `limits`
    is the highest acceleration and the step.
    """
    speed, gap_m, leader_speed = own
    line_m, is_yellow = signal[0] - _STOP_LINE_GAP_M, signal[1]
    max_accel, step_s = limits
    wanted = speed + min(tanh_accel(gap_m, speed, leader_speed, law), max_accel) * step_s
    wanted = min(wanted, safe_speed(gap_m - _MIN_GAP_M, leader_speed, _DECEL_M_S2, step_s))
    braking_m = speed * (speed / _DECEL_M_S2 - step_s) / 2
    # The slack keeps a driver who has begun to stop from changing its mind.
    if not is_yellow or braking_m <= line_m + _STOP_LINE_GAP_M / 2:
        standstill_m = (np.arctanh(-law[2] / law[3]) + law[5]) / law[4]
        easing = speed + tanh_accel(line_m + standstill_m, speed, 0.0, law) * step_s
        wanted = min(wanted, easing, stopping_speed(line_m, _DECEL_M_S2, step_s))
    return max(wanted, speed - _MAX_DECEL_M_S2 * step_s, 0.0)


class TanhOvm(Ovm):
    """V(gap) = middle speed + swing * tanh(steepness * gap - shift).

    The model alone runs into a standing vehicle, which `signal_speed` prevents.
    """

    sensitivity_per_s: Positive = 0.85
    damping_per_s: NonNegative = 0.0
    middle_speed_m_s: Positive = 6.75
    speed_swing_m_s: Positive = 7.91
    steepness_per_m: Positive = 0.13
    shift: Positive = 1.57

    @model_validator(mode="after")
    def _stops(self) -> Self:
        if self.optimal_speed(0.0) >= 0:
            raise ValueError(
                "these drivers would not stop even at a gap of 0; "
                "lower middle_speed_m_s or raise shift"
            )
        return self

    @property
    def top_speed_m_s(self) -> float:
        """The speed on an empty road."""
        return self.middle_speed_m_s + self.speed_swing_m_s

    def law(self) -> TanhLaw:
        """The parameters in the order of their fields, for `tanh_accel`."""
        gains = self.sensitivity_per_s, self.damping_per_s
        speeds = self.middle_speed_m_s, self.speed_swing_m_s
        return *gains, *speeds, self.steepness_per_m, self.shift

    def optimal_speed(self, gap_m: Number) -> Number:
        rise = np.tanh(self.steepness_per_m * gap_m - self.shift)
        speed: Number = self.middle_speed_m_s + self.speed_swing_m_s * rise
        return speed

    def equilibrium_gap(self, speed_m_s: Number) -> Number:
        """Equation (25), with artanh where the paper prints arctan."""
        rise = (speed_m_s - self.middle_speed_m_s) / self.speed_swing_m_s
        gap: Number = (np.arctanh(rise) + self.shift) / self.steepness_per_m
        return gap

    def with_top_speed(self, speed_m_s: float) -> "TanhOvm":
        """The same drivers on a faster or slower road: standstill gap and time gaps are kept."""
        scale = speed_m_s / self.top_speed_m_s
        steepness = self.steepness_per_m / scale
        shift = self.shift + (steepness - self.steepness_per_m) * self.equilibrium_gap(0.0)
        return self.model_copy(
            update={
                "middle_speed_m_s": self.middle_speed_m_s * scale,
                "speed_swing_m_s": self.speed_swing_m_s * scale,
                "steepness_per_m": steepness,
                "shift": float(shift),
            }
        )
