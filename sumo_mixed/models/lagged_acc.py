"""Commercial adaptive cruise control: a linear law that acts through a first-order lag."""

import math
from typing import NamedTuple, Self, TypeVar

from pydantic import model_validator

from sumo_mixed.arrays import Floats, gather
from sumo_mixed.compilation import jitable
from sumo_mixed.models.spread import DRIVERS, Spread, by_parameter, factors
from sumo_mixed.settings import NonNegative, Positive, Settings

ACC_BRAKING_M_S2 = 3.5
"""ISO 15622 lets cruise control brake no harder. Beyond that, collision avoidance takes over."""
_VARIED = ("gap_gain_per_s2", "speed_gain_per_s", "headway_s", "lag_s", "accel_m_s2")
_Level = TypeVar("_Level", float, Floats)


class AccLaw(NamedTuple):
    """One car's `LaggedAcc`, for compiled code."""

    gap_gain_per_s2: float
    speed_gain_per_s: float
    headway_s: float
    min_gap_m: float
    lag_s: float
    accel_m_s2: float


@jitable
def lagged(present: _Level, wanted: _Level, lag_s: float, step_s: float) -> _Level:
    """A first-order lag's output after one step."""
    return wanted if lag_s <= 0 else wanted + (present - wanted) * math.exp(-step_s / lag_s)


@jitable
def acc_accel(
    gap_m: float, speed: float, leader_speed: float, accel: float, law: AccLaw, step_s: float
) -> float:
    """The acceleration over the coming step, after `accel` over the last."""
    error_m = gap_m - law.min_gap_m - law.headway_s * speed
    wanted = law.gap_gain_per_s2 * error_m + law.speed_gain_per_s * (leader_speed - speed)
    return lagged(accel, min(max(wanted, -ACC_BRAKING_M_S2), law.accel_m_s2), law.lag_s, step_s)


class LaggedAcc(Settings):
    """By default as `sumo-mixed fit` finds it for four production cars.

    Those are platoon 7 at AstaZero in Makridis, Mattas, Anesiadou and Ciuffo, "OpenACC. An open
    database of car-following experiments to study the properties of commercial ACC systems".
    """

    gap_gain_per_s2: Positive = 0.121
    """Acceleration for each metre beyond the desired gap."""
    speed_gain_per_s: NonNegative = 0.323
    """Acceleration for each m/s by which the leader is faster."""
    headway_s: Positive = 1.011
    """The time gap, on top of the standstill gap."""
    min_gap_m: Positive = 3.0
    """The gap at a standstill."""
    lag_s: NonNegative = 0.871
    """The time constant with which the car follows the law."""
    accel_m_s2: Positive = 2.273
    """The most that the law asks for."""
    spread: Spread = dict(zip(_VARIED, (0.15, 0.1, 0.08, 0.12, 0.07), strict=True))
    """Between cars, as a share of each value but the standstill gap, or as a table of shares."""

    @model_validator(mode="after")
    def _has_known_spread(self) -> Self:
        by_parameter(self.spread, _VARIED)
        return self

    def cars(self) -> list[AccLaw]:
        """The population."""
        mean, drawn = gather(AccLaw, self), factors(by_parameter(self.spread, _VARIED))
        return [
            mean._replace(**{name: getattr(mean, name) * drawn[name][k] for name in _VARIED})
            for k in range(DRIVERS)
        ]
