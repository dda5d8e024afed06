"""Predicts the vehicles ahead of a stream, which the problem takes as given."""

import math
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.models.car_following import Idm, IdmLaw, Number, idm_accel

from ..following import YELLOW_DECEL_M_S2
from .problem import Stream

SUBSTEPS = 2
"""Of the prediction, in each update."""
SURPRISE_FADES_S = 2.0
"""Braking that the model does not explain is expected to die away over this time."""
GAP_GAIN_PER_S2, SPEED_GAIN_PER_S = 0.1, 0.7
"""Of `close_following_accel`: just overdamped, so that a gap closes without overshoot."""


class CloseLaw(NamedTuple):
    """The parameters of `close_following_accel`."""

    accel_m_s2: float
    decel_m_s2: float
    min_gap_m: float
    step_s: float


class _Ahead(NamedTuple):
    speed_m_s: Floats
    max_speed_m_s: Floats
    gap_m: Floats
    headway_s: Floats
    line_m: Floats
    is_cav: Bools


@jitable
def close_following_accel(
    speed: Number,
    max_speed: Number,
    headway_s: Number,
    gap_m: Number,
    leader_speed: Number,
    leader_accel: Number,
    law: CloseLaw,
) -> Number:
    """How a CAV drives once it has left the control zone: as fast as its short headway allows.

    Handed back to a human's model at such a headway, it would brake hard and block the exit.
    """
    following = leader_accel + SPEED_GAIN_PER_S * (leader_speed - speed)
    following = following + GAP_GAIN_PER_S2 * (gap_m - law.min_gap_m - headway_s * speed)
    free = np.minimum((max_speed - speed) / law.step_s, law.accel_m_s2)
    bounded: Number = np.maximum(np.minimum(following, free), -law.decel_m_s2)
    return bounded


def last_travel_m(
    ahead: Stream,
    observed_m_s2: Floats,
    planned_m_s2: Floats,
    reds_s: Floats,
    human: Idm,
    law: CloseLaw,
    updates: int,
) -> Floats:
    """The travel of the last vehicle of `ahead` at each update from now.

    Humans follow the IDM and stop for red. A CAV follows its row of `planned_m_s2`, which has a
    column for each update, and NaN where it has no plan.
    """
    return _roll_out(
        gather(_Ahead, ahead),
        observed_m_s2,
        planned_m_s2,
        reds_s,
        human.law(),
        law._replace(step_s=law.step_s / SUBSTEPS),
        updates * SUBSTEPS,
    )[::SUBSTEPS]


@compiled
def _roll_out(
    ahead: _Ahead,
    observed: Floats,
    planned: Floats,
    reds_s: Floats,
    human: IdmLaw,
    law: CloseLaw,
    steps: int,
) -> Floats:
    step_s = law.step_s
    is_red = np.zeros(steps, np.bool_)
    for k in range(steps):
        for start_s, end_s in reds_s:
            is_red[k] |= start_s <= k * step_s + 1e-6 < end_s
    # Each vehicle overwrites its leader's trajectory, a step behind reading it.
    travels, trail = np.zeros(steps + 1), np.zeros(steps + 1)
    fading = math.exp(-step_s / SURPRISE_FADES_S)
    for i in range(len(ahead.speed_m_s)):
        max_speed, headway_s = ahead.max_speed_m_s[i], ahead.headway_s[i]
        own = IdmLaw(
            max_speed,
            human.headway_s,
            human.min_gap_m,
            human.accel_m_s2,
            human.decel_m_s2,
            human.exponent,
        )
        travel, speed, surprise = 0.0, ahead.speed_m_s[i], 0.0
        for k in range(steps + 1):
            gap = ahead.gap_m[i] + travels[k] - travel if i else 1e4
            leader_speed = trail[k] if i else speed
            travels[k], trail[k] = travel, speed
            if k == steps:
                break
            update = k // SUBSTEPS
            if update < planned.shape[1] and not np.isnan(planned[i, update]):
                accel = planned[i, update]
            else:
                if ahead.is_cav[i]:
                    leader_accel = (trail[k + 1] - leader_speed) / step_s if i else 0.0
                    accel = close_following_accel(
                        speed, max_speed, headway_s, gap, leader_speed, leader_accel, law
                    )
                else:
                    accel = idm_accel(gap, speed, leader_speed, own)
                to_line = ahead.line_m[i] - travel
                if is_red[k] and speed * speed < 2 * YELLOW_DECEL_M_S2 * to_line:
                    stopping = max(idm_accel(to_line, speed, 0.0, own), -YELLOW_DECEL_M_S2)
                    accel = min(accel, stopping)
                if k == 0 and observed[i] < 0:
                    surprise = min(observed[i] - accel, 0.0)
                accel += surprise
                surprise = surprise * fading if surprise < -1e-3 else 0.0
            moving_s = min(step_s, speed / -accel) if accel < 0 else step_s
            travel += moving_s * (speed + accel * moving_s / 2)
            speed = max(speed + accel * moving_s, 0.0)
    return travels
