"""Predicts the vehicles ahead of a stream, which the problem takes as given."""

import math

import numpy as np

from sumo_mixed.arrays import Bools, Floats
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

CloseLaw = tuple[float, float, float, float]
"""Acceleration, deceleration, standstill gap and time step."""


@jitable
def close_following_accel(
    own: tuple[Number, Number, Number], ahead: tuple[Number, Number, Number], law: CloseLaw
) -> Number:
    """How a CAV drives once it has left the control zone: as fast as its short headway allows.

    Handed back to a human's model at such a headway, it would brake hard and block the exit.
    """
    speed, max_speed, headway_s = own
    gap_m, leader_speed, leader_accel = ahead
    accel, decel, min_gap_m, step_s = law
    following = leader_accel + SPEED_GAIN_PER_S * (leader_speed - speed)
    following = following + GAP_GAIN_PER_S2 * (gap_m - min_gap_m - headway_s * speed)
    wanted: Number = np.minimum(following, np.minimum((max_speed - speed) / step_s, accel))
    bounded: Number = np.maximum(wanted, -decel)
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
        (ahead.speed_m_s, ahead.max_speed_m_s, ahead.gap_m, ahead.headway_s, ahead.line_m),
        ahead.is_cav,
        observed_m_s2,
        planned_m_s2,
        reds_s,
        human.law(),
        (*law[:3], law[3] / SUBSTEPS),
        updates * SUBSTEPS,
    )[::SUBSTEPS]


@compiled
def _roll_out(
    vehicles: tuple[Floats, Floats, Floats, Floats, Floats],
    is_cav: Bools,
    observed: Floats,
    planned: Floats,
    reds_s: Floats,
    human: IdmLaw,
    law: CloseLaw,
    steps: int,
) -> Floats:
    speeds, max_speeds, gaps, headways, lines = vehicles
    step_s = law[3]
    is_red = np.zeros(steps, np.bool_)
    for k in range(steps):
        for red in range(len(reds_s)):
            is_red[k] |= reds_s[red, 0] <= k * step_s + 1e-6 < reds_s[red, 1]
    # Each vehicle overwrites its leader's trajectory, a step behind reading it.
    travels, trail = np.zeros(steps + 1), np.zeros(steps + 1)
    fading = math.exp(-step_s / SURPRISE_FADES_S)
    for i in range(len(speeds)):
        own = (max_speeds[i], human[1], human[2], human[3], human[4], human[5])
        travel, speed, surprise = 0.0, speeds[i], 0.0
        for k in range(steps + 1):
            gap = gaps[i] + travels[k] - travel if i else 1e4
            leader_speed = trail[k] if i else speed
            travels[k], trail[k] = travel, speed
            if k == steps:
                break
            update = k // SUBSTEPS
            if update < planned.shape[1] and not np.isnan(planned[i, update]):
                accel = planned[i, update]
            else:
                if is_cav[i]:
                    leader = gap, leader_speed, (trail[k + 1] - leader_speed) / step_s if i else 0.0
                    accel = close_following_accel((speed, max_speeds[i], headways[i]), leader, law)
                else:
                    accel = idm_accel(gap, speed, leader_speed, own)
                to_line = lines[i] - travel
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
