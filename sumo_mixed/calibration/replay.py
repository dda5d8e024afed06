"""Drives a model behind recorded leaders, from each follower's recorded start."""

from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.formats.trajectories import STEP_S, Following
from sumo_mixed.models.car_following import IdmLaw, idm_accel
from sumo_mixed.models.lagged_acc import AccLaw, acc_accel

IDM, ACC, KRAUSS = range(3)
"""The first two take the fields of `IdmLaw` and `AccLaw`, and Krauss those of `IdmLaw`."""
SUMOS_DEFAULT = np.array(IdmLaw(55.56, 1.0, 2.5, 2.6, 4.5, 0.0))
"""For Krauss, without its random dawdling."""
_EMERGENCY_M_S2 = 9.0
_SWING = round(2 / STEP_S)


@jitable
def _next_speed(
    model: int, p: Floats, gap_m: float, speed: float, ahead: float, accel: float
) -> float:
    law = IdmLaw(p[0], p[1], p[2], p[3], p[4], 4.0)
    if model == IDM:
        return speed + STEP_S * idm_accel(gap_m, speed, ahead, law)
    if model == ACC:
        cruise = AccLaw(p[0], p[1], p[2], p[3], p[4], p[5])
        return speed + STEP_S * acc_accel(gap_m, speed, ahead, accel, cruise, STEP_S)
    reaction = law.decel_m_s2 * law.headway_s
    room = reaction**2 + ahead**2 + 2 * law.decel_m_s2 * (gap_m - law.min_gap_m)
    free = min(speed + STEP_S * law.accel_m_s2, law.desired_speed_m_s)
    return float(min(max(room, 0.0) ** 0.5 - reaction, free))


@compiled
def _gaps_m(
    model: int, values: Floats, leader: Floats, speeds: Floats, recorded_m: Floats, starts: Ints
) -> Floats:
    """By SUMO's Euler step."""
    gaps_m = recorded_m.copy()
    for record in range(len(starts) - 1):
        speed, accel = speeds[starts[record]], 0.0
        for i in range(starts[record], starts[record + 1] - 1):
            wanted = _next_speed(model, values, gaps_m[i], speed, leader[i], accel)
            accel = (max(wanted, speed - _EMERGENCY_M_S2 * STEP_S, 0.0) - speed) / STEP_S
            speed += accel * STEP_S
            gaps_m[i + 1] = gaps_m[i] + (leader[i + 1] - speed) * STEP_S
    return gaps_m


class Replay:
    """Some records, end to end."""

    def __init__(self, records: Sequence[Following]) -> None:
        self.leader_m_s = np.concatenate([each.leader_speed_m_s for each in records])
        self.speed_m_s = np.concatenate([each.speed_m_s for each in records])
        self.gap_m = np.concatenate([each.gap_m for each in records])
        self._starts = np.cumsum([0, *(len(each.gap_m) for each in records)])

    def gaps_m(self, model: int, values: Floats) -> Floats:
        """The model's, laid out as `gap_m`."""
        return _gaps_m(model, values, self.leader_m_s, self.speed_m_s, self.gap_m, self._starts)

    def first_gaps_m(self) -> Floats:
        """What no model at all would say: that each gap stays as it began."""
        return np.repeat(self.gap_m[self._starts[:-1]], np.diff(self._starts))

    def swing_ratio(self, gaps_m: Floats) -> float:
        """How much the speeds behind these gaps change within 2 s, over the recorded changes."""
        steps = np.arange(len(gaps_m)) - np.repeat(self._starts[:-1], np.diff(self._starts))
        inside = steps > _SWING
        speeds = self.leader_m_s - np.diff(gaps_m, prepend=0.0) / STEP_S
        ours, theirs = ((k - np.roll(k, _SWING))[inside].std() for k in (speeds, self.speed_m_s))
        return float((ours + 1e-3) / (theirs + 1e-3))

    def errors_m(self, gaps_m: Floats) -> Floats:
        """The root mean square, for each record."""
        squares = np.add.reduceat((gaps_m - self.gap_m) ** 2, self._starts[:-1])
        return np.asarray(np.sqrt(squares / np.diff(self._starts)))
