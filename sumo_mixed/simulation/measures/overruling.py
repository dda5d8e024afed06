"""Counts a method's commands: all, those that were missed, and those overruled for safety."""

import numpy as np

from sumo_mixed.arrays import Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.measures.measure import Measure, Outcome, Step
from sumo_mixed.simulation.method import Controller
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.simulation.vehicles.actuation import EXACT_MODE
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks, earlier_rows

TOLERANCE_M_S2 = 0.1
_NEAR_LIMIT = 0.95
"""From this share of its limit on, a car-following model may stop gaining speed by itself."""


class Overruling(Measure):
    """A command beyond a limit of speed or acceleration is missed, but not for safety."""

    def __init__(self, tracks: Tracks, guard: GuardSettings, driver: Controller | None) -> None:
        self._tracks, self._max_accel_m_s2, self._driver = tracks, guard.max_accel_m_s2, driver
        self._counts = np.zeros(3, np.int64)

    def observe(self, step: Step) -> None:
        if (driver := self._driver) is not None:
            limits = step.traffic.step_s, self._max_accel_m_s2, not driver.needs.leaders
            _count(self._tracks.rows, step.traffic.id, step.asked, *limits, self._counts)

    def close(self, outcome: Outcome) -> None:
        names = "safety_checked_commands", "safety_interventions", "safety_overruled_commands"
        outcome.metrics |= dict(zip(names, self._counts.tolist(), strict=True))


@compiled
def _count(
    tracks: Records,
    ids: Ints,
    asked: Records,
    step_s: float,
    max_accel_m_s2: float,
    leaves_following: bool,
    counts: Ints,
) -> None:
    commands, missed, overruled, tolerance = 0, 0, 0, TOLERANCE_M_S2 * step_s
    for row, earlier in enumerate(earlier_rows(tracks, ids)):
        if earlier < 0 or not asked[earlier]["by_method"]:
            continue
        own = tracks[row]
        wanted, speed, accel = asked[earlier]["speed_m_s"], own["speed_m_s"], own["accel_m_s2"]
        commands += 1
        if not abs(wanted - speed) > tolerance:
            continue
        missed += 1
        if own["speed_mode"] == EXACT_MODE:  # the guard alone stands between command and speed
            overruled += speed < min(wanted, speed + (max_accel_m_s2 - accel) * step_s) - tolerance
        elif own["set_speed_m_s"] < 0 or own["is_dwelling"] or speed > wanted:
            continue
        elif leaves_following:  # SUMO's ordinary following is what the driver asked for
            overruled += accel < -own["decel_m_s2"] - TOLERANCE_M_S2
        else:  # SUMO gives no reason, but only something ahead keeps a slow vehicle from gaining
            overruled += accel < TOLERANCE_M_S2 and speed < _NEAR_LIMIT * own["limit_m_s"]
    counts += np.array([commands, missed, overruled])
