"""The leader's speed over time: recorded, or built in."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.control import Commands, Mode
from sumo_mixed.traffic import Traffic

BUILT_IN = ("braking", "sine")
SETTLING_S = 60.0
"""A built-in leader first holds its speed for this long."""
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

    def drive(self, traffic: Traffic) -> Commands:
        # Vehicles are first seen at the end of SUMO's first step, which is the drive's time 0.
        speed_m_s = float(np.interp(traffic.time_s, self.times_s, self.speeds_m_s))
        return Commands(traffic.id == 0, speed_m_s, Mode.HUMAN)
