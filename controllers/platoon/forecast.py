"""Where the vehicles before a stop line are going to be, if the plans among them hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.models.car_following import safe_speed
from sumo_mixed.models.tanh_ovm import TanhLaw, TanhOvm, View, signal_speed
from sumo_mixed.traffic import Traffic

from .plans import Plan

STEP_S = 0.2
HORIZON_S = 300.0
FOLLOWED_M = 100.0
"""Farther past the line, a vehicle keeps its speed."""
_ACCEL_M_S2, _DECEL_M_S2, _MARGIN_M = 3.0, 4.5, 0.5


@dataclass(frozen=True, eq=False)
class Forecast:
    """A row for each vehicle of a queue. The stop line is at position 0."""

    time_s: Floats
    position_m: Floats
    crossing_s: Floats
    """When each passes the line; infinity if that is beyond the horizon."""

    def reaches_s(self, place: int, position_m: float) -> float:
        """When a vehicle passes a position."""
        return float(np.interp(position_m, self.position_m[place], self.time_s))

    def speed_m_s(self, place: int, time_s: float) -> float:
        """A vehicle's speed at a time."""
        column = min(int((time_s - self.time_s[0]) / STEP_S), len(self.time_s) - 2)
        return float(np.diff(self.position_m[place, column : column + 2])[0] / STEP_S)


class _Queue(NamedTuple):
    """A row for each vehicle, front first, and what is ahead of the first."""

    position_m: Floats
    speed_m_s: Floats
    length_m: Floats
    green_start_s: Floats
    green_end_s: Floats
    red_start_s: Floats
    first_gap_m: float
    first_leader_speed_m_s: float


def forecast(traffic: Traffic, queue: Ints, plans: Mapping[int, Plan], model: TanhOvm) -> Forecast:
    """Simulate a queue, front first. A vehicle without a plan drives like a human."""
    times = traffic.time_s + STEP_S * np.arange(int(HORIZON_S / STEP_S))
    paths = np.full((len(queue), len(times)), np.nan)
    for place, vehicle in enumerate(traffic.id[queue].tolist()):
        if (plan := plans.get(vehicle)) is not None:
            paths[place] = plan.path_m(times)
    first, windows = queue[0], traffic.windows(queue)
    start = _Queue(
        position_m=-traffic.stop_distance_m[queue],
        speed_m_s=traffic.speed_m_s[queue],
        length_m=traffic.length_m[queue],
        green_start_s=windows.green_start_s,
        green_end_s=windows.green_end_s,
        red_start_s=windows.red_start_s,
        first_gap_m=min(traffic.gap_m[first], 1e4),
        first_leader_speed_m_s=traffic.leader_speed_m_s[first],
    )
    crossing_s = _simulate(paths, start, model.law(), traffic.time_s)
    return Forecast(times, paths, crossing_s)


@compiled
def _simulate(paths: Floats, queue: _Queue, law: TanhLaw, now_s: float) -> Floats:
    """Replace `paths`, which are NaN where there is no plan, by those that will be driven."""
    starts, ends, reds = queue.green_start_s, queue.green_end_s, queue.red_start_s
    steps = paths.shape[1]
    # Whoever is past the line already is taken to have an empty road.
    rear, ahead_speed = np.empty(steps), np.empty(steps)
    position, speed = queue.position_m[0] + queue.first_gap_m, queue.first_leader_speed_m_s
    if queue.first_gap_m >= 1e4:
        speed = law.middle_speed_m_s + law.speed_swing_m_s
    for k in range(steps):
        rear[k], ahead_speed[k] = position, speed
        if position <= FOLLOWED_M:
            speed = signal_speed(View(speed, 1e4, speed, 1e4, True), law, _ACCEL_M_S2, STEP_S)
        position += speed * STEP_S
    crossing_s = np.full(len(queue.position_m), np.inf)
    for i in range(len(queue.position_m)):
        position, speed, window = queue.position_m[i], queue.speed_m_s[i], 0
        for k in range(steps):
            time_s, gap, leader_speed = now_s + k * STEP_S, rear[k] - position, ahead_speed[k]
            paths[i, k], rear[k], ahead_speed[k] = position, position - queue.length_m[i], speed
            if position > FOLLOWED_M:
                position += speed * STEP_S
                continue
            while window < reds.shape[1] - 1 and time_s >= reds[i, window] - 1e-6:
                window += 1
            if k + 1 < steps and not np.isnan(paths[i, k + 1]):
                wanted = min((paths[i, k + 1] - position) / STEP_S, speed + _ACCEL_M_S2 * STEP_S)
            else:
                is_open = starts[i, window] - 1e-6 <= time_s < reds[i, window]
                is_green = is_open and time_s < ends[i, window] - 1e-6
                line_m = 1e4 if is_green or position > 0 else -position
                view = View(speed, gap, leader_speed, line_m, is_yellow=is_open)
                wanted = signal_speed(view, law, _ACCEL_M_S2, STEP_S)
            safe = safe_speed(gap - _MARGIN_M, leader_speed, _DECEL_M_S2, STEP_S)
            speed = max(min(wanted, safe), 0.0)
            if position <= 0 < position + speed * STEP_S:
                crossing_s[i] = time_s - position / speed
            position += speed * STEP_S
    return crossing_s
