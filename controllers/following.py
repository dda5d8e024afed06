"""How a CAV drives with no plan: CACC behind a CAV, ACC behind a human, and a stop at red."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Mode
from sumo_mixed.models.car_following import Cruise, cruise_accel, safe_speed, stopping_speed
from sumo_mixed.settings import Positive
from sumo_mixed.traffic import GREEN, RED, Traffic

STOP_LINE_GAP_M = 1.0
"""Where SUMO's own drivers halt."""
YELLOW_DECEL_M_S2 = 4.5
"""A vehicle that would have to brake harder drives on through the yellow."""
ADVICE_MIN_SPEED_M_S = 5.0
"""On a real network a slower car blocks the lanes and junctions behind it."""
JUNCTION_M = 30.0
"""Advice waits until a CAV is this far past a stop line, so that it slows no one in a junction."""
_MODES = np.array([Mode.ACC, Mode.CACC])


class Following(Cruise):
    """The ACC and CACC laws, and the limits within which a CAV applies them."""

    accel_m_s2: Positive = 2.0
    decel_m_s2: Positive = 2.0
    """For a red light or slower traffic. An emergency may need more."""


def following_modes(traffic: Traffic, rows: Ints) -> Ints:
    """`Mode.CACC` or `Mode.ACC` for each row."""
    return _MODES.take(traffic.leader_is_cav[rows])


def following_speeds(
    traffic: Traffic, rows: Ints, law: Following, has_plan: Bools | None = None
) -> Floats:
    """Each row's speed for the coming step. Those that have a plan for the light ignore it."""
    return _following_speeds(
        rows.astype(np.int64),
        np.zeros(len(rows), dtype=bool) if has_plan is None else has_plan,
        (traffic.speed_m_s, traffic.speed_limit_m_s, traffic.stop_distance_m, traffic.light),
        (traffic.gap_m, traffic.leader_speed_m_s, traffic.leader_is_cav),
        (law.acc_law(), law.cacc_law(traffic.step_s)),
        (law.accel_m_s2, law.decel_m_s2, law.min_gap_m, traffic.step_s),
    )


@compiled
def _following_speeds(
    rows: Ints,
    has_plan: Bools,
    own: tuple[Floats, Floats, Floats, Ints],
    ahead: tuple[Floats, Floats, Bools],
    laws: tuple[tuple[float, float, float, float], ...],
    limits: tuple[float, float, float, float],
) -> Floats:
    speeds, speed_limits, stop_distances, lights = own
    gaps, leader_speeds, leader_is_cav = ahead
    max_accel, decel, min_gap_m, step = limits
    result = np.empty(len(rows))
    for i, row in enumerate(rows):
        speed, gap, leader_speed = speeds[row], min(gaps[row], 1e4), leader_speeds[row]
        accel = cruise_accel(gap, speed, leader_speed, laws[1] if leader_is_cav[row] else laws[0])
        wanted = min(speed + min(accel, max_accel) * step, speed_limits[row])
        wanted = max(wanted, speed - decel * step)
        # Neither law can stop behind a standing queue by itself.
        wanted = min(wanted, safe_speed(gap - min_gap_m, leader_speed, decel, step))
        if lights[row] != GREEN and not has_plan[i]:
            line_m = stop_distances[row] - STOP_LINE_GAP_M
            needed = speed * speed / (2 * max(line_m, 1e-3))
            if lights[row] == RED or needed <= YELLOW_DECEL_M_S2 or speed < 1.0:
                # Met late, the line takes one even deceleration, not a jolt and then a gentle one.
                wanted = min(
                    wanted, max(stopping_speed(line_m, decel, step), speed - needed * step)
                )
        result[i] = max(wanted, speed - 2 * YELLOW_DECEL_M_S2 * step, 0.0)
    return result
