"""The errors with which a driver measures gaps, speeds and places."""

import math

import numpy as np

from sumo_mixed.arrays import Floats, PerVehicle
from sumo_mixed.simulation.settings import CavSettings
from sumo_mixed.traffic import Traffic

CORRELATION_S = 1.0
"""An error fades over this time. One drawn afresh at each step would depend on the step."""


class _Errors:
    def __init__(self, deviation: float, step_s: float, rng: np.random.Generator) -> None:
        self._deviation, self._kept, self._rng = deviation, math.exp(-step_s / CORRELATION_S), rng
        self._errors, self._time_s = PerVehicle(), math.nan

    def of(self, view: Traffic) -> Floats:
        ids, earlier = view.id, self._errors[view.id]
        kept = 1.0 if view.time_s == self._time_s else self._kept  # a learner looks twice a step
        fresh, self._time_s = self._deviation * self._rng.standard_normal(len(ids)), view.time_s
        mixed = kept * earlier + math.sqrt(1 - kept**2) * fresh
        self._errors[ids] = np.where(np.isnan(earlier), fresh, mixed)
        return self._errors[ids]


class Noise:
    """Each vehicle has its own errors. The guard, SUMO and the measures go by the truth."""

    def __init__(self, cav: CavSettings, step_s: float, seed: int) -> None:
        deviations = cav.gap_noise_m, cav.speed_noise_m_s, cav.position_noise_m
        rngs = np.random.default_rng([seed, 3]).spawn(len(deviations))
        self._gap, self._speed, self._position = (
            _Errors(each, step_s, rng) for each, rng in zip(deviations, rngs, strict=True)
        )

    def applied(self, view: Traffic) -> Traffic:
        """No error carries a vehicle across a stop line, or makes a gap negative."""
        faster_m_s, ahead_m = self._speed.of(view), self._position.of(view)
        leader = np.where(view.leader >= 0, view.leader, np.arange(len(view)))
        return view.altered(
            gap_m=np.maximum(view.gap_m + self._gap.of(view), np.minimum(view.gap_m, 0.0)),
            speed_m_s=np.maximum(view.speed_m_s + faster_m_s, 0.0),
            leader_speed_m_s=np.maximum(view.leader_speed_m_s + faster_m_s[leader], 0.0),
            position_m=view.position_m + ahead_m,
            lane_position_m=view.lane_position_m + ahead_m,
            stop_distance_m=np.maximum(view.stop_distance_m - ahead_m, 0.0),
            past_stop_m=np.maximum(view.past_stop_m + ahead_m, 0.0),
        )
