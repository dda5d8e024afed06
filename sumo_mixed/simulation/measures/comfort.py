"""Acceleration and jerk, written as a user's own measure would be."""

import numpy as np

from sumo_mixed.arrays import PerVehicle
from sumo_mixed.traffic import Traffic


class Comfort:
    """Root-mean-square acceleration and jerk, over all vehicles' time on the road."""

    def __init__(self) -> None:
        self._accel_m_s2, self._seen_s = PerVehicle(), PerVehicle(-np.inf)
        self._squares, self._counts = np.zeros(2), np.zeros(2)

    def observe(self, traffic: Traffic) -> None:
        rows = np.flatnonzero(traffic.is_counted & (traffic.lane >= 0))
        ids = traffic.id[rows]
        # A vehicle has no acceleration as it enters, or comes back from a car park or a teleport.
        was_here = traffic.time_s - self._seen_s[ids] < 1.5 * traffic.step_s
        accel = np.where(was_here, traffic.accel_m_s2[rows], np.nan)
        both = np.array([accel, (accel - self._accel_m_s2[ids]) / traffic.step_s])
        self._squares += np.nansum(both**2, axis=1)
        self._counts += np.isfinite(both).sum(axis=1)
        self._accel_m_s2[ids], self._seen_s[ids] = accel, traffic.time_s

    def summary(self) -> dict[str, float]:
        accel, jerk = np.sqrt(self._squares / np.where(self._counts, self._counts, np.nan))
        return {"jerk_rms_m_s3": jerk, "accel_rms_m_s2": accel}
