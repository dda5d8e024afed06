"""The guard's part inside a junction: a green is no right of way over traffic that is clearing.

Without an all-red, a CAV that arrives at speed as its green starts can meet a slow vehicle that
entered on the yellow before. SUMO's own drivers see that vehicle; a driven one needs this.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Floats, Ints, gather, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.models.car_following import stopping_speed
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.vehicles.guard import rolling_speed
from sumo_mixed.traffic import YELLOW, Traffic

SAMPLE_M = 0.5
TOUCHING_M = 2.7
"""Between centre lines: more than two half-widths of a car, and less than a lane's width."""
SPARE_S = 0.3
_NEAR_M = 100.0
_SPAN = np.dtype([("start_m", float), ("end_m", float)])


class _CrossingTraffic(NamedTuple):
    time_s: float
    step_s: float
    id: Ints
    movement: Ints
    last_movement: Ints
    light: Ints
    stop_distance_m: Floats
    past_stop_m: Floats
    length_m: Floats
    speed_m_s: Floats
    accel_m_s2: Floats


def _path(sumo: Sumo, lanes: tuple[str, ...]) -> tuple[Floats, Floats]:
    """Distances from the stop line, and the points there, along a way through a junction."""
    shape = np.array([corner for lane in lanes for corner in sumo.lane.getShape(lane)])
    along_m = np.append(0.0, np.hypot(*np.diff(shape, axis=0).T).cumsum())
    samples_m = np.arange(0.0, along_m[-1] + SAMPLE_M, SAMPLE_M)
    return samples_m, np.column_stack([np.interp(samples_m, along_m, axis) for axis in shape.T])


class Crossings:
    """Where the ways through each junction touch."""

    def __init__(self, sumo: Sumo, signals: Signals) -> None:
        self._entered_s = np.zeros(0)
        ways = enumerate(movement.inner_lanes for movement in signals.movements)
        paths = {movement: _path(sumo, lanes) for movement, lanes in ways if lanes}
        count = len(signals.light) if paths else 0
        self._spans = np.full((count, count), np.nan, _SPAN)
        """At `[a, b]`, where movement `a` starts and stops touching movement `b`."""
        for own, (along_m, points) in paths.items():
            for other, (_, other_points) in paths.items():
                is_near = signals.junction_of[own] == signals.junction_of[other]
                if is_near and signals.stop_lane[own] != signals.stop_lane[other]:
                    apart_m = np.linalg.norm(points[:, None] - other_points, axis=2).min(axis=1)
                    if len(touching_m := along_m[apart_m < TOUCHING_M]):
                        self._spans[own, other] = touching_m[0], touching_m[-1]

    def hold_back(
        self, traffic: Traffic, rows: Ints, wanted: Floats, limits: GuardSettings
    ) -> Floats:
        """Lower `wanted`, so that no row reaches a crossing before it has been cleared."""
        if not self._spans.size:
            return wanted
        self._entered_s = with_room(self._entered_s, traffic.id, np.inf)
        return _hold_back(
            gather(_CrossingTraffic, traffic),
            rows,
            wanted,
            traffic.timetable.red_start_s,
            self._spans,
            self._entered_s,
            limits.decel_m_s2,
            limits.emergency_decel_m_s2,
            limits.margin_m,
        )


@compiled
def _hold_back(
    traffic: _CrossingTraffic,
    rows: Ints,
    wanted: Floats,
    red_start_s: Floats,
    spans: NDArray[Any],
    entered_s: Floats,
    decel: float,
    emergency: float,
    margin_m: float,
) -> Floats:
    """Whoever entered first goes first, which is an order that cannot deadlock."""
    now, step = traffic.time_s, traffic.step_s
    ways, at_m = traffic.movement.copy(), -traffic.stop_distance_m
    turn = np.full(len(ways), np.inf)
    for row, vehicle in enumerate(traffic.id):
        ahead_m, past_m = traffic.stop_distance_m[row], traffic.past_stop_m[row]
        if past_m <= _NEAR_M and past_m < ahead_m:
            turn[row] = entered_s[vehicle] = min(entered_s[vehicle], now)
            ways[row], at_m[row] = traffic.last_movement[row], past_m
            continue
        entered_s[vehicle], speed = np.inf, traffic.speed_m_s[row]
        brakes_in_time = speed * speed <= 2 * traffic.accel_m_s2[row] * at_m[row]
        reaches = ahead_m < speed * (red_start_s[ways[row], 0] - now) + 1.0
        if traffic.light[row] == YELLOW and reaches and not brakes_in_time:
            turn[row] = now + step
    result, others = wanted.copy(), np.isfinite(turn).nonzero()[0]
    for i, row in enumerate(rows):
        if at_m[row] < -_NEAR_M:
            continue
        for other in others:
            if turn[row] <= turn[other]:
                continue
            left_m = spans[ways[other], ways[row]]["end_m"] + traffic.length_m[other] - at_m[other]
            free_m = spans[ways[row], ways[other]]["start_m"] - at_m[row]
            if not (left_m > 0 and free_m > 0):
                continue
            speed = traffic.speed_m_s[other]
            # As behind a leader: gently if the other keeps its speed, and in time if it brakes.
            line_m, wait_s = free_m - margin_m, left_m / max(speed, 0.1) + SPARE_S
            rolling = rolling_speed(line_m, wait_s, decel, step, 0.0)
            result[i] = min(result[i], max(stopping_speed(line_m, decel, step), rolling))
            if left_m > speed * (speed - emergency * step) / (2 * emergency):
                result[i] = min(result[i], stopping_speed(line_m, emergency, step))
    return result
