"""The `pcc-plus` baseline: each CAV plans for itself to reach the queue as the light turns green.

It is Asadi and Vahidi's predictive cruise control with the queue estimate of Yang, Rakha and Ala,
as Chen et al. combine them in (35) and (36).
"""

from collections import Counter

import numpy as np

from sumo_mixed.arrays import Ints, PerVehicle
from sumo_mixed.control import Commands
from sumo_mixed.models.speed_profile import earliest_arrival
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.traffic import Traffic

from .coordinator import MIN_DISTANCE_M, Coordinator, windows_of
from .optimal_control import Problem
from .plans import arrival_in
from .settings import PccSettings

JAM_SPACING_M = 7.32
MAX_FLOW_VEH_S = 0.5
MIN_COUNT_S = 60.0
"""A count is spread over at least this long, so that the first vehicles make no flood."""


def queue_wave_m_s(flow_veh_s: float, speed_m_s: float) -> float:
    """How fast a standing queue grows upstream into free traffic: v_AC."""
    flow_veh_s = min(flow_veh_s, MAX_FLOW_VEH_S, speed_m_s / JAM_SPACING_M / 2)
    return flow_veh_s / (1 / JAM_SPACING_M - flow_veh_s / speed_m_s)


def distance_to_queue_m(
    distance_m: float, speed_m_s: float, wave_m_s: float, until_red_s: float
) -> float:
    """Equation (36). `until_red_s` is to the start of the red that forms the queue."""
    meeting_m = speed_m_s / (speed_m_s + wave_m_s) * (distance_m + wave_m_s * until_red_s)
    return min(meeting_m, distance_m)


class PccPlus(Coordinator):
    """Predictive cruise control: each CAV plans its own least-fuel approach to a green.

    A CAV that would reach a green at the speed limit needs no plan, and follows its leader.
    """

    display_name = "PCC+"

    def __init__(self, settings: PccSettings) -> None:
        super().__init__(settings)
        self._settings = settings
        self._counted_for = PerVehicle(-1.0)
        self._counts: Counter[int] = Counter()
        self._counting_since_s: dict[int, float] = {}

    def drive(self, traffic: Traffic) -> Commands:
        is_new = (traffic.junction >= 0) & (self._counted_for[traffic.id] != traffic.junction)
        rows = (is_new & ~traffic.must_change_lane).nonzero()[0]
        if len(rows):
            self._counted_for[traffic.id[rows]] = traffic.junction[rows]
            for lane in traffic.stop_lane[rows].tolist():
                self._counts[lane] += 1
                self._counting_since_s.setdefault(lane, traffic.time_s)
        return super().drive(traffic)

    def _review(self, traffic: Traffic, queue: Ints) -> None:
        is_ready = np.isnan(self._due_s[traffic.id[queue]]) & self._may_plan(traffic, queue)
        for row in queue[is_ready & (traffic.gap_m[queue] >= self._settings.replan_gap_m)].tolist():
            self._due_s[traffic.id[row : row + 1]] = np.inf
            self._approach(traffic, row)

    def _wave_m_s(self, traffic: Traffic, row: int) -> float:
        if self._settings.queue_wave_m_s is not None:
            return self._settings.queue_wave_m_s
        lane = int(traffic.stop_lane[row])
        counted_s = traffic.time_s - self._counting_since_s.get(lane, traffic.time_s)
        flow_veh_s = self._counts[lane] / max(counted_s, MIN_COUNT_S)
        return queue_wave_m_s(flow_veh_s, traffic.speed_limit_m_s[row])

    def _approach(self, traffic: Traffic, row: int) -> None:
        settings, now_s, windows = self._settings, traffic.time_s, windows_of(traffic, row)
        distance_m, speed = traffic.stop_distance_m[row], traffic.speed_m_s[row]
        limit = float(traffic.speed_limit_m_s[row])
        speeds = settings.min_speed_m_s, limit
        reachable = (arrival_in(each, now_s, distance_m, speeds) is not None for each in windows)
        index = next((i for i, is_reachable in enumerate(reachable) if is_reachable), None)
        if index is None or len(windows) < 2 or windows[index].start_s <= now_s:
            return
        window = windows[index]
        # The red that is on now is taken to be as long as the next.
        before = max(index - 1, 0)
        red_start_s = window.start_s - (windows[before + 1].start_s - windows[before].end_s)
        wave = self._wave_m_s(traffic, row)
        to_queue_m = distance_to_queue_m(distance_m, max(speed, 0.1), wave, red_start_s - now_s)
        duration_s = window.start_s + settings.green_margin_s - now_s
        gentle = settings.max_accel_m_s2 / 2
        if to_queue_m < max(MIN_DISTANCE_M, speed * speed / settings.max_decel_m_s2):
            return
        if duration_s <= earliest_arrival(speed, to_queue_m, limit, gentle):
            return
        problem = Problem(
            np.array([-to_queue_m]),
            traffic.speed_m_s[row : row + 1],
            traffic.length_m[row : row + 1],
            duration_s,
            to_queue_m / duration_s,
            limit,
            TanhOvm().law(),
        )
        self._plan(traffic, row, problem, window, end_m=to_queue_m - distance_m)
