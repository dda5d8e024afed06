"""The `pcc-plus-forecast` baseline: PCC+ knowing all that `platoon-forecast` knows."""

from sumo_mixed.arrays import Ints
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.traffic import Traffic

from .forecast import Forecast
from .forecasting import Forecasting
from .optimal_control import Problem
from .plans import Window, arrival_in


class PccPlusForecast(Forecasting):
    """Each CAV plans its own approach to a green, around a forecast of the vehicles ahead.

    Each CAV plans for itself, with this project's forecast in place of the estimate (36).

    One that can reach the line at the speed limit needs no plan, and follows its leader.
    """

    display_name = "PCC+ with forecast"

    def _aim(
        self, traffic: Traffic, queue: Ints, place: int, window: Window, ahead: Forecast
    ) -> None:
        settings, row, now_s = self._limits, int(queue[place]), traffic.time_s
        distance_m, speed = traffic.stop_distance_m[row], traffic.speed_m_s[row]
        limit, gentle = float(traffic.speed_limit_m_s[row]), settings.max_accel_m_s2 / 2
        clear_s = self._clear_s(traffic, queue, place, ahead)
        start_s = max(window.start_s + settings.green_margin_s, clear_s)
        if start_s <= now_s + earliest_arrival(speed, distance_m, limit, gentle):
            return
        usable = Window(start_s, window.end_s, window.red_s)
        arrival_s = arrival_in(usable, now_s, distance_m, (settings.min_speed_m_s, limit))
        if arrival_s is None:
            return
        # It ends at its mean speed, as in PCC+, unless it joins others who cross on this green.
        final_speed = distance_m / (arrival_s - now_s)
        if place > 0 and ahead.crossing_s[place - 1] >= window.start_s:
            final_speed = ahead.speed_m_s(place - 1, arrival_s)
        problem = Problem(
            -traffic.stop_distance_m[row : row + 1],
            traffic.speed_m_s[row : row + 1],
            traffic.length_m[row : row + 1],
            arrival_s - now_s,
            min(final_speed, limit),
            limit,
            TanhOvm().law(),
            limit=self._bound(traffic, queue, place, ahead),
        )
        self._plan(traffic, row, problem, window, clear_s=clear_s)
