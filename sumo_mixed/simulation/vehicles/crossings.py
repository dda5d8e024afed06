"""The guard's part inside a junction: a green is no right of way over traffic that is clearing.

Without an all-red, a CAV that arrives at speed as its green starts can meet a slow vehicle that
entered on the yellow before. SUMO's own drivers see that vehicle; a driven one needs this.
"""

import numpy as np

from sumo_mixed.arrays import Floats, Ints, with_room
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
        self._span_m = np.full((2, count, count), np.nan)
        """At `[:, a, b]`, where movement `a` starts and stops touching movement `b`."""
        for own, (along_m, points) in paths.items():
            for other, (_, other_points) in paths.items():
                is_near = signals.junction_of[own] == signals.junction_of[other]
                if is_near and signals.stop_lane[own] != signals.stop_lane[other]:
                    apart_m = np.linalg.norm(points[:, None] - other_points, axis=2).min(axis=1)
                    if len(touching_m := along_m[apart_m < TOUCHING_M]):
                        self._span_m[:, own, other] = touching_m[0], touching_m[-1]

    def hold_back(
        self, traffic: Traffic, rows: Ints, wanted: Floats, limits: GuardSettings
    ) -> Floats:
        """Lower `wanted`, so that no row reaches a crossing before it has been cleared."""
        if not self._span_m.size:
            return wanted
        self._entered_s = with_room(self._entered_s, traffic.id, np.inf)
        return _hold_back(
            rows,
            wanted,
            (traffic.id, traffic.movement, traffic.last_movement, traffic.light),
            (traffic.stop_distance_m, traffic.past_stop_m, traffic.length_m),
            (traffic.speed_m_s, traffic.accel_m_s2, traffic.timetable.red_start_s),
            (self._span_m, self._entered_s),
            (limits.decel_m_s2, limits.emergency_decel_m_s2, limits.margin_m),
            (traffic.time_s, traffic.step_s),
        )


@compiled
def _hold_back(
    rows: Ints,
    wanted: Floats,
    identity: tuple[Ints, Ints, Ints, Ints],
    places: tuple[Floats, Floats, Floats],
    motion: tuple[Floats, Floats, Floats],
    junction: tuple[Floats, Floats],
    limits: tuple[float, float, float],
    clock: tuple[float, float],
) -> Floats:
    """Whoever entered first goes first, which is an order that cannot deadlock."""
    ids, movements, last_movements, lights = identity
    ahead_m, past_m, lengths = places
    speeds, accels, red_start_s = motion
    span_m, entered_s = junction
    decel, emergency, margin_m = limits
    now, step = clock
    ways, at_m, turn = movements.copy(), -ahead_m, np.full(len(ids), np.inf)
    for row, speed in enumerate(speeds):
        if past_m[row] <= _NEAR_M and past_m[row] < ahead_m[row]:
            entered_s[ids[row]] = min(entered_s[ids[row]], now)
            ways[row], at_m[row], turn[row] = last_movements[row], past_m[row], entered_s[ids[row]]
            continue
        entered_s[ids[row]] = np.inf
        brakes_in_time = speed * speed <= 2 * accels[row] * at_m[row]
        reaches = ahead_m[row] < speed * (red_start_s[ways[row], 0] - now) + 1.0
        if lights[row] == YELLOW and reaches and not brakes_in_time:
            turn[row] = now + step
    result = wanted.copy()
    for other in np.isfinite(turn).nonzero()[0]:
        for i, row in enumerate(rows):
            if turn[row] <= turn[other] or at_m[row] < -_NEAR_M:
                continue
            left_m = span_m[1, ways[other], ways[row]] + lengths[other] - at_m[other]
            free_m, speed = span_m[0, ways[row], ways[other]] - at_m[row], speeds[other]
            if not (left_m > 0 and free_m > 0):
                continue
            # As behind a leader: gently if the other keeps its speed, and in time if it brakes.
            line_m, wait_s = free_m - margin_m, left_m / max(speed, 0.1) + SPARE_S
            rolling = rolling_speed(line_m, wait_s, decel, step, 0.0)
            result[i] = min(result[i], max(stopping_speed(line_m, decel, step), rolling))
            if left_m > speed * (speed - emergency * step) / (2 * emergency):
                result[i] = min(result[i], stopping_speed(line_m, emergency, step))
    return result
