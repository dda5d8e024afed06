"""The `trig-eco` driver: Wan et al.'s trigonometric eco-driving on a rolling horizon."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.speed_profile import (
    cruise_speed,
    fit_profile,
    keep_profile,
    kept_profile,
    speed_at,
)
from sumo_mixed.settings import Positive

from ..following import STOP_LINE_GAP_M
from .approach import ApproachDriver
from .fleet import Record, Records
from .passage import ApproachSettings, Rules, is_certain

# Every profile starts at zero acceleration, so one that is replaced at each short step never acts.
REPLAN_SHIFT_S = 0.5
REPLAN_ERROR_M_S = 0.2


class ProfileLimits(NamedTuple):
    """What `TrigEcoSettings` adds, for compiled code."""

    max_decel_m_s2: float
    max_jerk_m_s3: float
    max_rate_per_s: float


class TrigEcoSettings(ApproachSettings):
    """The limits of the profile, (13) to (17)."""

    max_decel_m_s2: Positive = 4.0
    max_jerk_m_s3: Positive = 10.0
    max_rate_per_s: Positive = 1.0
    """The highest angular frequency of the profile's first part."""

    def limits(self) -> ProfileLimits:
        """These three, for `eco_accel`."""
        return gather(ProfileLimits, self)


@jitable
def eco_accel(
    car: Record, signal: Record, rules: Rules, limits: ProfileLimits, now_s: float, step_s: float
) -> float:
    """The acceleration over this step that passes the line at `passage_s`; NaN for no plan."""
    had_plan, car["has_plan"] = car["has_plan"], False
    if not (car["is_held"] and is_certain(car, signal)):
        return np.nan
    speed: float = car["speed_m_s"]
    if had_plan and abs(car["passage_s"] - car["plan_passage_s"]) <= REPLAN_SHIFT_S:
        profile, elapsed_s = kept_profile(car), now_s - car["plan_start_s"]
        if abs(speed_at(profile, elapsed_s) - speed) <= REPLAN_ERROR_M_S:
            car["has_plan"] = True
            return (speed_at(profile, elapsed_s + step_s) - speed) / step_s
    distance_m = max(car["line_m"] - STOP_LINE_GAP_M, 0.0)
    duration_s = max(car["passage_s"] - now_s, 1e-3)
    mean: float = min(distance_m / duration_s, car["limit_m_s"])
    if mean < rules.min_speed_m_s:
        return np.nan
    if mean >= speed and car["following_m_s2"] <= 0:
        return 0.0  # the leader overrules any plan to speed up, which saves fitting one
    # The peak acceleration is the first frequency times the change of speed.
    max_accel = rules.accel_m_s2 if mean > speed else limits.max_decel_m_s2
    peak = min(max_accel, limits.max_rate_per_s * abs(mean - speed))
    profile = fit_profile(speed, distance_m, duration_s, peak, limits.max_jerk_m_s3)
    if profile.first_rate_per_s == 0 or not 0 <= cruise_speed(profile) <= car["limit_m_s"]:
        return max((mean - speed) / step_s, -limits.max_decel_m_s2)
    car["has_plan"], car["plan_start_s"], car["plan_passage_s"] = True, now_s, car["passage_s"]
    keep_profile(car, profile)
    return (speed_at(profile, step_s) - speed) / step_s


class TrigEco(ApproachDriver):
    """CAVs change speed smoothly and early, so as to pass a signal without stopping."""

    display_name = "Eco-driving"

    def __init__(self, settings: TrigEcoSettings) -> None:
        super().__init__(settings)
        self._limits = settings.limits()

    def _planned_accels(self, ids: Ints, places: Ints, now_s: float, step_s: float) -> Floats:
        fleet = self._fleet
        return _accels(
            fleet.cars, fleet.signals, ids, places, self._rules, self._limits, now_s, step_s
        )


@compiled
def _accels(
    cars: Records,
    signals: Records,
    ids: Ints,
    places: Ints,
    rules: Rules,
    limits: ProfileLimits,
    now_s: float,
    step_s: float,
) -> Floats:
    accels = np.empty(len(ids))
    for i in range(len(ids)):
        accels[i] = eco_accel(cars[ids[i]], signals[places[i]], rules, limits, now_s, step_s)
    return accels
