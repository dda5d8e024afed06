"""The guard's part inside a junction: a green is no right of way over traffic that is clearing.

Without an all-red, a CAV that arrives at speed as its green starts can meet a slow vehicle that
entered on the yellow before. SUMO's own drivers see that vehicle; a driven one needs this.
"""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.models.car_following import stopping_speed
from sumo_mixed.simulation.connection import Sumo
from sumo_mixed.simulation.guard import rolling_speed
from sumo_mixed.simulation.options import GuardSettings
from sumo_mixed.simulation.signals import Signals
from sumo_mixed.traffic import GREEN, YELLOW, Traffic

SAMPLE_M = 0.5
TOUCHING_M = 2.7
"""Between centre lines: more than two half-widths of a car, and less than a lane's width."""
SPARE_S = 0.3


def _path(sumo: Sumo, lanes: list[str]) -> tuple[Floats, Floats]:
    """Distances from the stop line, and the points there, along a way through a junction."""
    shape = np.array([corner for lane in lanes for corner in sumo.lane.getShape(lane)])
    along_m = np.append(0.0, np.hypot(*np.diff(shape, axis=0).T).cumsum())
    samples_m = np.arange(0.0, along_m[-1] + SAMPLE_M, SAMPLE_M)
    return samples_m, np.column_stack([np.interp(samples_m, along_m, axis) for axis in shape.T])


class Crossings:
    """Where the ways through each junction touch."""

    def __init__(self, sumo: Sumo, signals: Signals) -> None:
        self._signals = signals
        paths = {m: _path(sumo, lanes) for m, lanes in enumerate(signals.inner_lanes()) if lanes}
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
        return _hold_back(
            rows,
            wanted,
            (traffic.movement, traffic.last_movement, self._signals.light),
            (traffic.stop_distance_m, traffic.past_stop_m, traffic.length_m),
            (traffic.speed_m_s, traffic.accel_m_s2, traffic.timetable.red_start_s),
            self._span_m,
            (limits.decel_m_s2, limits.margin_m, traffic.time_s, traffic.step_s),
        )


@compiled
def _hold_back(
    rows: Ints,
    wanted: Floats,
    ways: tuple[Ints, Ints, Ints],
    places: tuple[Floats, Floats, Floats],
    motion: tuple[Floats, Floats, Floats],
    span_m: Floats,
    limits: tuple[float, float, float, float],
) -> Floats:
    movements, last_movements, light_of = ways
    ahead_m, past_m, lengths = places
    speeds, accels, red_start_s = motion
    decel, margin_m, now, step = limits
    result = wanted.copy()
    for other, speed in enumerate(speeds):
        way, at_m = last_movements[other], past_m[other]
        if at_m > 100.0:
            way, at_m = movements[other], -ahead_m[other]
            brakes_in_time = speed * speed <= 2 * accels[other] * at_m
            reach_m = speed * (red_start_s[way, 0] - now) + 1.0
            if light_of[way] != YELLOW or brakes_in_time or -at_m > reach_m:
                continue
        elif light_of[way] == GREEN:
            continue
        for i, row in enumerate(rows):
            is_inside = past_m[row] <= 100.0 and light_of[last_movements[row]] == GREEN
            own = last_movements[row] if is_inside else movements[row]
            left_m = span_m[1, way, own] + lengths[other] - at_m
            free_m = span_m[0, own, way] + (-past_m[row] if is_inside else ahead_m[row])
            if left_m > 0 and free_m > 0 and light_of[own] != YELLOW:
                wait_s, line_m = left_m / max(speed, 0.1) + SPARE_S, free_m - margin_m
                rolling = rolling_speed(line_m, wait_s, decel, step, 0.0)
                result[i] = min(result[i], max(stopping_speed(line_m, decel, step), rolling))
    return result
