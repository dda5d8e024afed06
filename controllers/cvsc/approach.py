"""The eco-driver: a trigonometric profile to the planned arrival, capped by car following."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.fundamental_diagram import MixedDiagram
from sumo_mixed.models.speed_profile import (
    Profile,
    cruise_speed,
    earliest_arrival,
    fit_profile,
    speed_at,
)
from sumo_mixed.traffic import Traffic

from ..following import ADVICE_MIN_SPEED_M_S, JUNCTION_M, following_modes, following_speeds
from .arrival import Discharge, planned_arrivals
from .settings import ApproachSettings

SUMO_CAR = Idm(desired_speed_m_s=13.9, headway_s=1.0, min_gap_m=2.5, accel_m_s2=2.6, decel_m_s2=4.5)
"""SUMO's default car in town: the human assumed on a network that does not describe its own."""
_CRAWL_M_S = 1.0
_TOLERANCE_S = 0.4
"""A plan stands while its arrival time, and the vehicle's progress, are off by less."""

# Columns of a vehicle's plan. Without a profile (_FIRST_RATE 0) it drives on as fast as it may.
_JUNCTION, _ARRIVAL, _START, _TO_GO, _MEAN, _CHANGE, _FIRST_RATE, _SECOND_RATE = range(8)
# The first arrival time planned for a stop line, and that line's position on the route.
_FIRST_ARRIVAL, _LINE_AT = 8, 9


class Saturations:
    """The top of the fundamental diagram at each penetration, on one road."""

    def __init__(self, road: Road, settings: ApproachSettings) -> None:
        self.human = road.human_model if isinstance(road.human_model, Idm) else SUMO_CAR
        self.diagram = MixedDiagram(self.human, settings.following)
        # Under SUMO's own checks a CAV gets no closer to its leader than a human does.
        top = 1.0 if road.authority == "drive" else 0.0
        self.points = [self.diagram.saturation(share) for share in np.linspace(0, top, 101)]


class EcoApproach:
    """Plans every CAV's way to its stop line by one rule of `arrival`, and drives it."""

    def __init__(
        self, road: Road, settings: ApproachSettings, rule: int, start_up_loss_s: float = 0.0
    ) -> None:
        self._settings, self._rule = settings, rule
        self._advises = road.authority == "advise"
        usual_m_s = ADVICE_MIN_SPEED_M_S if self._advises else _CRAWL_M_S
        self._min_cruise_m_s = settings.min_cruise_m_s or usual_m_s
        saturations = Saturations(road, settings)
        self._discharge = Discharge(
            np.array([1 / point.flow_veh_s for point in saturations.points]),
            np.array([1 / point.density_veh_m for point in saturations.points]),
            start_up_loss_s,
            settings.green_margin_s,
            saturations.human.accel_m_s2,
            settings.following.accel_m_s2,
        )
        self._plans = np.full((0, 10), np.nan)
        self._next_plan_s = -np.inf
        self._errors_s: list[float] = []

    def drive(self, traffic: Traffic) -> Commands:
        """The lower of the eco speed and the car-following speed."""
        settings, rows = self._settings, traffic.cavs
        self._plans = with_room(self._plans, traffic.id, np.nan)
        is_due = traffic.time_s >= self._next_plan_s - 1e-6
        if is_due:
            self._next_plan_s = traffic.time_s + settings.replan_interval_s
            self._replan(traffic)
        eco, has_plan, errors_s = _eco_speeds(
            rows,
            (traffic.id, traffic.junction, traffic.position_m, traffic.timetable_row),
            (traffic.timetable.green_start_s, traffic.timetable.red_start_s),
            self._plans,
            traffic.time_s,
            traffic.step_s,
        )
        self._errors_s += errors_s.tolist()
        if not settings.follow_plans:
            eco[:], has_plan[:] = np.inf, False
        slowest = traffic.speed_m_s[rows] - settings.profile_accel_m_s2 * traffic.step_s
        if self._advises:  # SUMO does the following, and all the driving where there is no profile
            glides = np.isfinite(eco) & (traffic.past_stop_m[rows] > JUNCTION_M)
            return Commands(rows[glides], np.maximum(eco, slowest)[glides], updated=is_due)
        following = following_speeds(traffic, rows, settings.following, has_plan)
        speeds = np.minimum(np.maximum(eco, slowest), following)
        modes = np.where(eco < following, Mode.PLANNED, following_modes(traffic, rows))
        return Commands(rows, speeds, modes, updated=is_due)

    def _replan(self, traffic: Traffic) -> None:
        settings = self._settings
        arrivals_s = planned_arrivals(traffic, self._rule, self._discharge, settings.range_m)
        _fit_plans(
            traffic.cavs,
            (traffic.id, traffic.junction, traffic.position_m),
            (arrivals_s, traffic.stop_distance_m, traffic.speed_m_s, traffic.speed_limit_m_s),
            (settings.profile_accel_m_s2, settings.profile_jerk_m_s3, self._min_cruise_m_s),
            settings.printed_limits,
            self._plans,
            traffic.time_s,
        )

    def summary(self) -> dict[str, float]:
        """How far the first planned arrivals were from the real ones."""
        errors_s = np.array(self._errors_s or [np.nan])
        return {
            "arrival_error_mean_s": float(errors_s.mean()),
            "arrival_error_median_s": float(np.median(errors_s)),
            "arrival_error_max_s": float(errors_s.max()),
        }


@compiled
def _fit_plans(
    rows: Ints,
    identity: tuple[Ints, Ints, Floats],
    motion: tuple[Floats, Floats, Floats, Floats],
    limits: tuple[float, float, float],
    printed_limits: bool,
    plans: Floats,
    now: float,
) -> None:
    ids, junctions, positions = identity
    arrivals_s, distances, speeds, speed_limits = motion
    max_accel, max_jerk, min_cruise = limits
    for row in rows:
        plan, arrival_s, distance = plans[ids[row]], arrivals_s[row], distances[row]
        speed, top = speeds[row], max(speed_limits[row], 0.1)
        if junctions[row] < 0 and now < plan[_ARRIVAL]:
            continue  # out of radio contact, it keeps to the profile that it has on board
        if np.isfinite(arrival_s) and np.isnan(plan[_FIRST_ARRIVAL]):
            plan[_FIRST_ARRIVAL], plan[_LINE_AT] = now + arrival_s, positions[row] + distance
        if (
            plan[_JUNCTION] == junctions[row]
            and plan[_FIRST_RATE] > 0
            and abs(now + arrival_s - plan[_ARRIVAL]) < _TOLERANCE_S
            and abs(distance - plan[_TO_GO]) < _TOLERANCE_S * plan[_MEAN]
        ):
            continue
        plan[_JUNCTION], plan[_FIRST_RATE] = np.nan, 0.0
        if not arrival_s > 0:
            continue
        if arrival_s > earliest_arrival(speed, distance, top, max_accel) + 0.1:
            profile = fit_profile(speed, distance, arrival_s, max_accel, max_jerk, printed_limits)
            if profile.first_rate_per_s == 0 or cruise_speed(profile) < min_cruise:
                continue
            plan[_MEAN], plan[_CHANGE], plan[_FIRST_RATE], plan[_SECOND_RATE] = profile
        plan[_JUNCTION], plan[_ARRIVAL] = junctions[row], now + arrival_s
        plan[_START], plan[_TO_GO] = now, distance


@compiled
def _eco_speeds(
    rows: Ints,
    identity: tuple[Ints, Ints, Floats, Ints],
    windows: tuple[Floats, Floats],
    plans: Floats,
    now: float,
    step: float,
) -> tuple[Floats, Bools, Floats]:
    """Each row's eco speed, whether it has a plan, and the errors of those that just crossed."""
    ids, junctions, positions, table_rows = identity
    green_start_s, red_start_s = windows
    speeds, has_plan = np.full(len(rows), np.inf), np.zeros(len(rows), np.bool_)
    errors_s, crossed = np.empty(len(rows)), 0
    for i, row in enumerate(rows):
        plan = plans[ids[row]]
        if positions[row] > plan[_LINE_AT]:
            errors_s[crossed], crossed = abs(now - step / 2 - plan[_FIRST_ARRIVAL]), crossed + 1
            plan[:] = np.nan
        if np.isnan(plan[_JUNCTION]):
            continue
        # A plan stands in for the light only while the latest timing still has it in a green.
        line, arrival_s = table_rows[row], max(plan[_ARRIVAL], now)
        for window in range(green_start_s.shape[1]):
            if green_start_s[line, window] <= arrival_s:
                has_plan[i] = arrival_s < red_start_s[line, window]
        has_plan[i] &= plan[_JUNCTION] == junctions[row]
        if plan[_FIRST_RATE] > 0:
            profile = Profile(plan[_MEAN], plan[_CHANGE], plan[_FIRST_RATE], plan[_SECOND_RATE])
            # SUMO holds a speed for the whole step, so the middle of the step keeps the distance.
            speeds[i] = speed_at(profile, now + step / 2 - plan[_START])
            plan[_TO_GO] -= speeds[i] * step
    return speeds, has_plan, errors_s[:crossed]
