"""The `platoon` driver: a CAV leads the vehicles behind it through a green, at the best flow."""

import functools

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.control import Road
from sumo_mixed.models.car_following import Idm, Ovm
from sumo_mixed.models.platoon_equilibrium import Equilibrium, best_equilibrium
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.traffic import Traffic

from .coordinator import MAX_SHIFT_S, Coordinator, windows_of
from .forecast import Forecast, forecast
from .optimal_control import Problem
from .plans import Plan, Window, arrival_in
from .settings import PlatoonSettings

PAPER_LIMIT_M_S = 15.0
TIME_GAP_S, SPARE_GAP_M = 0.8, 1.0
"""A plan stays behind where the vehicle ahead was this long before, by `replan_gap_m` and this."""


@functools.lru_cache(maxsize=256)
def _typical_humans(speed_limit_m_s: float) -> TanhOvm:
    paper = TanhOvm()
    return paper.with_top_speed(paper.top_speed_m_s * speed_limit_m_s / PAPER_LIMIT_M_S)


class Platoon(Coordinator):
    """Chen et al.'s "1+n" control. CAVs inside a platoon follow like humans."""

    def __init__(self, settings: PlatoonSettings) -> None:
        super().__init__(settings)
        self._settings = settings
        self._humans: Idm | Ovm | None = None

    def start(self, road: Road) -> None:
        super().start(road)
        self._humans = road.human_model

    def _model(self, speed_limit_m_s: float) -> TanhOvm:
        """The road's own humans if they follow (5), or else the paper's, scaled to the limit."""
        if isinstance(self._humans, TanhOvm):
            return self._humans
        return _typical_humans(max(round(speed_limit_m_s, 1), 1.0))

    def _review(self, traffic: Traffic, queue: Ints) -> None:
        places = np.flatnonzero(self._may_plan(traffic, queue)).tolist()
        if not self._settings.forecast:
            for place in places:
                self._decide_alone(traffic, queue, place)
        elif places:
            known = queue[: places[-1] + 1]
            model = self._model(float(traffic.speed_limit_m_s[known].mean()))
            ahead = None
            for place in places:
                ahead = ahead or forecast(traffic, known, self._plans, model)
                vehicle = traffic.id[queue[place : place + 1]]
                if (plan := self._plans.get(int(vehicle[0]))) is not None:
                    if not self._is_outdated(plan, self._clear_s(traffic, queue, place, ahead)):
                        continue
                    self._give_up(int(vehicle[0]))
                    ahead = forecast(traffic, known, self._plans, model)
                if not ahead.crossing_s[place] <= self._due_s[vehicle][0]:
                    self._decide(traffic, queue, place, ahead)
                    ahead = None if int(vehicle[0]) in self._plans else ahead

    def _decide_alone(self, traffic: Traffic, queue: Ints, place: int) -> None:
        """As printed: the first green that (37) allows, whoever is in the way."""
        row = int(queue[place])
        vehicle, has_room = traffic.id[[row]], traffic.gap_m[row] >= self._settings.replan_gap_m
        if has_room and np.isnan(self._due_s[vehicle][0]):
            self._due_s[vehicle] = np.inf
            if not self._has_leader(traffic, queue[:place], None):
                self._lead(traffic, queue, place, windows_of(traffic, row), None)

    def _decide(self, traffic: Traffic, queue: Ints, place: int, ahead: Forecast) -> None:
        """Aim for the green that the CAV would get anyway, so that no plan costs it a cycle."""
        row = int(queue[place])
        for window in windows_of(traffic, row):
            if ahead.crossing_s[place] < window.red_s:
                self._due_s[traffic.id[[row]]] = window.red_s
                if not self._has_leader(traffic, queue[:place], window):
                    self._lead(traffic, queue, place, [window], ahead)
                return

    def _kept_m(self, traffic: Traffic, row: int) -> float:
        """How far a plan stays behind the front of this vehicle."""
        return float(traffic.length_m[row]) + self._settings.replan_gap_m + SPARE_GAP_M

    def _clear_s(self, traffic: Traffic, queue: Ints, place: int, ahead: Forecast | None) -> float:
        """When the vehicle ahead will have left the stop line free."""
        if ahead is None or place == 0:
            return -np.inf
        return ahead.reaches_s(place - 1, self._kept_m(traffic, queue[place - 1])) + TIME_GAP_S

    @staticmethod
    def _is_outdated(plan: Plan, clear_s: float) -> bool:
        """Whether the vehicle ahead is now in the way, or the plan waits for it in vain."""
        arrival_s = plan.time_s[-1]
        has_waited = plan.clear_s > max(arrival_s - MAX_SHIFT_S, plan.window.start_s)
        is_needless = has_waited and clear_s < plan.clear_s - MAX_SHIFT_S
        return bool(is_needless or clear_s > arrival_s + MAX_SHIFT_S / 2)

    def _has_leader(self, traffic: Traffic, before: Ints, window: Window | None) -> bool:
        """Whether the vehicle behind these belongs to the platoon of one of them (Remark 7)."""
        nearest = traffic.id[before[::-1][: self._settings.max_followers]].tolist()
        for between, vehicle in enumerate(nearest):
            if (plan := self._plans.get(vehicle)) is not None:
                if window is None:
                    return between < plan.followers
                return plan.window.red_s > window.start_s
        return False

    def _lead(
        self,
        traffic: Traffic,
        queue: Ints,
        place: int,
        windows: list[Window],
        ahead: Forecast | None,
    ) -> None:
        """Choose the arrival by (37) and the followers by (24), and plan."""
        settings, row, now_s = self._settings, int(queue[place]), traffic.time_s
        distance_m, speed = traffic.stop_distance_m[row], traffic.speed_m_s[row]
        limit = float(traffic.speed_limit_m_s[row])
        model = self._model(limit)
        steady = best_equilibrium(self._humans or model, float(traffic.length_m[row]))
        final_speed, bound = min(steady.speed_m_s, limit), None
        gentle = settings.max_accel_m_s2 / 2
        earliest_s = now_s + earliest_arrival(speed, distance_m, limit, gentle)
        clear_s = self._clear_s(traffic, queue, place, ahead)
        if ahead is not None and place > 0:
            kept_m = self._kept_m(traffic, queue[place - 1])
            bound = ahead.time_s - now_s + TIME_GAP_S, ahead.position_m[place - 1] - kept_m
            earliest_s = max(earliest_s, clear_s, ahead.crossing_s[place - 1] + steady.headway_s)
        speeds = settings.min_speed_m_s, (limit + final_speed) / 2
        for window in windows:
            start_s = max(window.start_s + settings.green_margin_s, earliest_s)
            usable = Window(start_s, window.end_s, window.red_s)
            if (arrival_s := arrival_in(usable, now_s, distance_m, speeds)) is not None:
                break
        else:
            return
        if ahead is not None and place > 0:
            final_speed = min(final_speed, ahead.speed_m_s(place - 1, arrival_s))
        rows = self._members(traffic, queue[place:], steady, (arrival_s, window.end_s))
        problem = Problem(
            -traffic.stop_distance_m[rows],
            traffic.speed_m_s[rows],
            traffic.length_m[rows],
            arrival_s - now_s,
            final_speed,
            limit,
            model.law(),
            settings.safe_gap_m,
            bound,
        )
        self._plan(traffic, row, problem, window, clear_s=clear_s)

    def _members(
        self, traffic: Traffic, queue: Ints, steady: Equilibrium, green: tuple[float, float]
    ) -> Ints:
        """The first of `queue`, and those behind it who fit into the green and can close up."""
        arrival_s, end_s = green
        most = int(min(self._settings.max_followers, steady.followers(end_s - arrival_s)))
        rows = queue[: most + 1]
        distance_m = traffic.stop_distance_m[rows]
        free_s = traffic.time_s + distance_m / traffic.speed_limit_m_s[rows]
        is_member = (
            (traffic.leader[rows] == np.roll(rows, 1))
            & (distance_m <= self._zone_m + self._settings.observation_zone_m)
            & (free_s <= arrival_s + steady.headway_s * np.arange(len(rows)))
        )
        return rows[: 1 + int(np.cumprod(is_member[1:]).sum())]
