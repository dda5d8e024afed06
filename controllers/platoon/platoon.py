"""The `platoon` driver: a CAV leads the vehicles behind it through a green, at the best flow."""

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.models.platoon_equilibrium import Equilibrium, best_equilibrium
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.traffic import Traffic

from .coordinator import windows_of
from .forecast import Forecast
from .forecasting import Forecasting
from .optimal_control import Problem
from .plans import Window, arrival_in
from .settings import FormationSettings, PlatoonSettings


class Platoon(Forecasting):
    """A CAV leads the human drivers behind it, so that all reach the green already moving.

    Chen et al.'s "1+n" control; with this project's forecast, unless `forecast` is false.

    CAVs inside a platoon follow like humans.
    """

    display_name = "Mixed platoons"

    def __init__(self, settings: PlatoonSettings) -> None:
        super().__init__(settings)
        self._settings = settings

    def _review(self, traffic: Traffic, queue: Ints) -> None:
        if self._settings.forecast:
            super()._review(traffic, queue)
            return
        for place in np.flatnonzero(self._may_plan(traffic, queue)).tolist():
            self._decide_alone(traffic, queue, place)

    def _decide_alone(self, traffic: Traffic, queue: Ints, place: int) -> None:
        """As printed: the first green that (37) allows, whoever is in the way."""
        row = int(queue[place])
        vehicle, has_room = traffic.id[[row]], traffic.gap_m[row] >= self._settings.replan_gap_m
        if has_room and np.isnan(self._due_s[vehicle][0]):
            self._due_s[vehicle] = np.inf
            if not self._has_leader(traffic, queue[:place], None):
                self._lead(traffic, queue, place, windows_of(traffic, row), None)

    def _aim(
        self, traffic: Traffic, queue: Ints, place: int, window: Window, ahead: Forecast
    ) -> None:
        if not self._has_leader(traffic, queue[:place], window):
            self._lead(traffic, queue, place, [window], ahead)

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
        final_speed = min(steady.speed_m_s, limit)
        gentle = settings.max_accel_m_s2 / 2
        earliest_s = now_s + earliest_arrival(speed, distance_m, limit, gentle)
        clear_s = self._clear_s(traffic, queue, place, ahead)
        if ahead is not None and place > 0:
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
            self._bound(traffic, queue, place, ahead),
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


class PlatoonForecast(Platoon):
    """A CAV leads its followers to the green, around a forecast of the vehicles ahead."""

    display_name = "Mixed platoons with forecast"

    def __init__(self, settings: FormationSettings) -> None:
        super().__init__(PlatoonSettings.model_validate(dict(settings) | {"forecast": True}))
