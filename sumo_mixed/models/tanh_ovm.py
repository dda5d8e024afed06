"""Helbing and Tilch's optimal velocity model: Chen et al.'s (5), (6) and Table 2."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.arrays import gather
from sumo_mixed.compilation import jitable
from sumo_mixed.models.car_following import Number, Ovm, safe_speed, stopping_speed
from sumo_mixed.settings import NonNegative, Positive

_MIN_GAP_M, _STOP_LINE_GAP_M, _DECEL_M_S2 = 2.0, 1.0, 4.5
"""Where a driver halts behind a vehicle and before a line, and how hard it plans to brake."""
_MAX_DECEL_M_S2 = 6.0


class TanhLaw(NamedTuple):
    """`TanhOvm` for compiled code."""

    sensitivity_per_s: float
    damping_per_s: float
    middle_speed_m_s: float
    speed_swing_m_s: float
    steepness_per_m: float
    shift: float


class View(NamedTuple):
    """What a driver sees."""

    speed_m_s: float
    gap_m: float
    leader_speed_m_s: float
    line_m: float
    """The distance to a light that is not green."""
    is_yellow: bool
    """A driver who cannot stop for a yellow drives on."""


@jitable
def tanh_accel(gap_m: Number, speed_m_s: Number, leader_speed_m_s: Number, law: TanhLaw) -> Number:
    """The acceleration, given `TanhOvm.law`."""
    swing = law.speed_swing_m_s * np.tanh(law.steepness_per_m * gap_m - law.shift)
    shortfall, opening = law.middle_speed_m_s + swing - speed_m_s, leader_speed_m_s - speed_m_s
    accel: Number = law.sensitivity_per_s * shortfall + law.damping_per_s * opening
    return accel


@jitable
def signal_speed(view: View, law: TanhLaw, max_accel_m_s2: float, step_s: float) -> float:
    """The next speed of a driver who keeps able to stop, and treats a line as a standing car."""
    speed, gap_m, leader_speed = view.speed_m_s, view.gap_m, view.leader_speed_m_s
    line_m = view.line_m - _STOP_LINE_GAP_M
    wanted = speed + min(tanh_accel(gap_m, speed, leader_speed, law), max_accel_m_s2) * step_s
    wanted = min(wanted, safe_speed(gap_m - _MIN_GAP_M, leader_speed, _DECEL_M_S2, step_s))
    braking_m = speed * (speed / _DECEL_M_S2 - step_s) / 2
    # The slack keeps a driver who has begun to stop from changing its mind.
    if not view.is_yellow or braking_m <= line_m + _STOP_LINE_GAP_M / 2:
        at_rest = np.arctanh(-law.middle_speed_m_s / law.speed_swing_m_s)
        standstill_m = (at_rest + law.shift) / law.steepness_per_m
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
        return gather(TanhLaw, self)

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
