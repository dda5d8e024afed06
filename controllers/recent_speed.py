"""A desired speed for an open road, where no steady speed is known beforehand."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.settings import Positive, Settings
from sumo_mixed.traffic import Traffic

_CLOSING_M_S = 1.0


class RecentTraffic(Settings):
    """A CAV aims for its leader's recent mean speed, and catches up once its gap grows long."""

    window_s: Positive = 60.0
    """The time constant of that mean."""
    max_gap_m: Annotated[Positive, Field(le=200)] = 100.0
    """From half of this gap on, the aim moves towards the leader's present speed. At the whole gap
    it is 1 m/s above that. The real gap can overshoot, and a CAV sees no further than 250 m."""


class RecentSpeed:
    """Keeps each vehicle's mean. It may be asked at any interval."""

    def __init__(self, settings: RecentTraffic) -> None:
        self._settings, self._mean_m_s, self._time_s = settings, PerVehicle(), -math.inf

    def of(self, traffic: Traffic, rows: Ints) -> Floats:
        """A vehicle with no leader aims for its speed limit."""
        ids, ahead_m_s = traffic.id[rows], traffic.leader_speed_m_s[rows]
        kept = math.exp((self._time_s - traffic.time_s) / self._settings.window_s)
        mean = ahead_m_s + kept * np.nan_to_num(self._mean_m_s[ids] - ahead_m_s)
        self._mean_m_s[ids], self._time_s = mean, traffic.time_s
        lag = (2 * traffic.gap_m[rows] / self._settings.max_gap_m - 1).clip(0, 2)
        wanted = mean + lag * np.maximum(ahead_m_s + _CLOSING_M_S - mean, 0.0)
        limit_m_s = traffic.speed_limit_m_s[rows]
        return np.where(traffic.leader[rows] < 0, limit_m_s, np.minimum(wanted, limit_m_s))
