"""The leader's speed over time: recorded, or built in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.control import Commands, Mode
from sumo_mixed.traffic import Traffic

BUILT_IN = ("braking", "sine", "hard-braking", "nedc")
OF_PAPER = {
    "hard-braking": ((0, 1, 3, 8, 13, 40), (54, 54, 18, 18, 54, 54), 0.0),
    "nedc": (
        (0, 10, 18, 38, 51, 71, 106, 126, 136, 156),
        (70, 70, 50, 50, 70, 70, 100, 100, 70, 70),
        10.0,
    ),
}
"""Wang et al.'s two drives: times, speeds in km/h, and the time from which they are scored."""
CALM_S = 20.0
"""The end of a lead-in, in which the leader holds its speed."""
_WANDER_M_S, _WANDER_S, _WANDER_M_S2 = 1.0, 0.1, 3.0
SETTLING_S = 60.0
"""The `braking` or `sine` leader first holds its speed for this long."""
_BRAKING_M_S2, _SLOW_S, _RECOVERY_M_S2, _AFTER_S = 1.5, 5.0, 1.0, 90.0
_PERIODS = 6


class Drive(NamedTuple):
    """A `Scenario.script` for the first vehicle. Its speed is linear between these points."""

    times_s: Floats
    speeds_m_s: Floats

    @classmethod
    def braking(cls, speed_m_s: float, dip_m_s: float) -> "Drive":
        """It slows down once, and comes back to its speed."""
        spans_s = 0, SETTLING_S, dip_m_s / _BRAKING_M_S2, _SLOW_S, dip_m_s / _RECOVERY_M_S2
        is_slow = np.array([0, 0, 1, 1, 0, 0])
        return cls(np.cumsum([*spans_s, _AFTER_S]), speed_m_s - dip_m_s * is_slow)

    @classmethod
    def sine(cls, speed_m_s: float, dip_m_s: float, period_s: float) -> "Drive":
        """It swings between its speed and the bottom of the dip."""
        turns = np.linspace(0, _PERIODS, 100 * _PERIODS + 1)
        speeds_m_s = speed_m_s - dip_m_s * np.sin(np.pi * turns) ** 2
        return cls(np.append(0.0, SETTLING_S + period_s * turns), np.append(speed_m_s, speeds_m_s))

    @classmethod
    def recorded(cls, path: Path) -> "Drive":
        """From a CSV file with `time_s` and `speed_m_s`."""
        from sumo_mixed.formats.trajectories import read_drive

        return cls(*read_drive(path))

    def after_lead_in(self, lead_in_s: float, rng: np.random.Generator) -> "Drive":
        """Before the drive, the leader's speed wanders at random within 1 m/s of its first."""
        times_s, off_m_s = np.arange(0.0, lead_in_s - CALM_S, _WANDER_S), [0.0]
        for change_m_s in _WANDER_S * _WANDER_M_S2 * rng.uniform(-1, 1, len(times_s) - 1):
            off_m_s.append(min(max(off_m_s[-1] + change_m_s, -_WANDER_M_S), _WANDER_M_S))
        speeds_m_s = np.maximum(self.speeds_m_s[0] + np.append(off_m_s, 0.0), 0.0)
        return Drive(
            np.concatenate([times_s, [times_s[-1] + 1], lead_in_s + self.times_s]),
            np.append(speeds_m_s, self.speeds_m_s),
        )

    def drive(self, traffic: Traffic) -> Commands:
        # Vehicles are first seen at the end of SUMO's first step, which is the drive's time 0.
        speed_m_s = float(np.interp(traffic.time_s, self.times_s, self.speeds_m_s))
        return Commands(traffic.id == 0, speed_m_s, Mode.HUMAN)
