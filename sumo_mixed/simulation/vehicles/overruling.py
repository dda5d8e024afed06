"""Counts a method's commands: all, those that were missed, and those overruled for safety."""

from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.vehicles.actuation import EXACT_MODE
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks

TOLERANCE_M_S2 = 0.1
_NEAR_LIMIT = 0.95
"""From this share of its limit on, a car-following model may stop gaining speed by itself."""


class Overruling:
    """A command beyond a limit of speed or acceleration is missed, but not for safety."""

    def __init__(self, tracks: Tracks, setup: Setup) -> None:
        self._tracks, self._max_accel_m_s2 = tracks, setup.guard.max_accel_m_s2
        self._leaves_following = bool(getattr(setup.driver, "ignores_leaders", False))
        self._commands = self._missed = self._overruled = 0

    def count(self, step_s: float) -> None:
        """Compare the latest step with what the method had asked for."""
        commands, missed, overruled = _count(
            self._tracks.rows, step_s, self._max_accel_m_s2, self._leaves_following
        )
        self._commands += commands
        self._missed += missed
        self._overruled += overruled

    def columns(self) -> dict[str, float]:
        """Its part of runs.csv."""
        return {
            "safety_checked_commands": self._commands,
            "safety_overruled_commands": self._overruled,
            "safety_interventions": self._missed,
        }


@compiled
def _count(
    tracks: Records, step_s: float, max_accel_m_s2: float, leaves_following: bool
) -> tuple[int, int, int]:
    commands, missed, overruled, tolerance = 0, 0, 0, TOLERANCE_M_S2 * step_s
    for own in tracks:
        wanted, speed, accel = own["requested_m_s"], own["speed_m_s"], own["accel_m_s2"]
        commands += wanted >= 0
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
    return commands, missed, overruled
