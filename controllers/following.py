"""How a CAV drives with no plan: CACC behind a CAV, ACC behind a human, and a stop at red."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, gather
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Mode
from sumo_mixed.models.car_following import (
    Cruise,
    CruiseLaw,
    cruise_accel,
    safe_speed,
    stopping_speed,
)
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


class _FollowingTraffic(NamedTuple):
    step_s: float
    speed_m_s: Floats
    speed_limit_m_s: Floats
    gap_m: Floats
    leader_speed_m_s: Floats
    leader_is_cav: Bools
    stop_distance_m: Floats
    light: Ints


def following_modes(traffic: Traffic, rows: Ints) -> Ints:
    """`Mode.CACC` or `Mode.ACC` for each row."""
    return _MODES.take(traffic.leader_is_cav[rows])


def following_speeds(
    traffic: Traffic, rows: Ints, law: Following, has_plan: Bools | None = None
) -> Floats:
    """Each row's speed for the coming step. Those that have a plan for the light ignore it."""
    return _following_speeds(
        gather(_FollowingTraffic, traffic),
        rows.astype(np.int64),
        np.zeros(len(rows), dtype=bool) if has_plan is None else has_plan,
        law.acc_law(),
        law.cacc_law(traffic.step_s),
        law.accel_m_s2,
        law.decel_m_s2,
    )


@compiled
def _following_speeds(
    traffic: _FollowingTraffic,
    rows: Ints,
    has_plan: Bools,
    acc: CruiseLaw,
    cacc: CruiseLaw,
    max_accel: float,
    decel: float,
) -> Floats:
    result, step = np.empty(len(rows)), traffic.step_s
    for i, row in enumerate(rows):
        speed, leader_speed = traffic.speed_m_s[row], traffic.leader_speed_m_s[row]
        gap, law = min(traffic.gap_m[row], 1e4), cacc if traffic.leader_is_cav[row] else acc
        accel = cruise_accel(gap, speed, leader_speed, law)
        wanted = min(speed + min(accel, max_accel) * step, traffic.speed_limit_m_s[row])
        wanted = max(wanted, speed - decel * step)
        # Neither law can stop behind a standing queue by itself.
        wanted = min(wanted, safe_speed(gap - law.min_gap_m, leader_speed, decel, step))
        if traffic.light[row] != GREEN and not has_plan[i]:
            line_m = traffic.stop_distance_m[row] - STOP_LINE_GAP_M
            needed = speed * speed / (2 * max(line_m, 1e-3))
            if traffic.light[row] == RED or needed <= YELLOW_DECEL_M_S2 or speed < 1.0:
                # Met late, the line takes one even deceleration, not a jolt and then a gentle one.
                wanted = min(
                    wanted, max(stopping_speed(line_m, decel, step), speed - needed * step)
                )
        result[i] = max(wanted, speed - 2 * YELLOW_DECEL_M_S2 * step, 0.0)
    return result
