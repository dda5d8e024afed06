"""The `h2` method: optimal feedback on the state of every vehicle in the ring."""

import functools

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.control import Commands, Road
from sumo_mixed.errors import InputError
from sumo_mixed.limits import Limits
from sumo_mixed.models.h2 import H2Weights, design_h2
from sumo_mixed.models.ring import RingModel
from sumo_mixed.settings import Positive
from sumo_mixed.traffic import Traffic

from .road import require_ring

_design = functools.lru_cache(maxsize=16)(design_h2)
"""Every seed of a ring has the same gain."""


class H2Settings(Limits):
    """The cost to minimise, and the steady state to steer to."""

    weights: H2Weights = H2Weights()
    target_speed_m_s: Positive | None = None
    """None keeps the speed of evenly spaced humans."""
    av_gap_m: Positive | None = None
    """None takes it from (31) and (41). With any other gap the ring misses the target speed."""


class H2:
    """On a ring, CAVs damp waves by optimal feedback on every vehicle's gap and speed.

    Equation (30), with a gain designed for the road's average driver.
    """

    display_name = "H2 control"
    centralized = True

    def __init__(self, settings: H2Settings) -> None:
        self._settings = settings
        self._gain: Floats | None = None

    def start(self, road: Road) -> None:
        settings = self._settings
        human, self._length_m, mean_gap_m = require_ring(road)
        avs = [place + 1 for place, is_av in enumerate(road.loop_vehicles) if is_av]
        if not avs:
            return
        ring = RingModel(human, len(road.loop_vehicles), mean_gap_m, avs, settings.target_speed_m_s)
        av_gap_m, most_m = settings.av_gap_m or ring.av_gap_m, ring.vehicles * mean_gap_m / len(avs)
        if av_gap_m > most_m + 1e-6:
            raise InputError(f"av_gap_m = {av_gap_m:g} does not fit; lower it below {most_m:g}")
        self._gain = _design(ring, settings.weights).gain
        self._speed_m_s = ring.speed_m_s
        self._gaps_m = np.where(ring.is_av, av_gap_m, ring.human_gap_m)
        self._predicted_m_s = ring.final_state(self._gain, av_gap_m).speed_m_s

    def summary(self) -> dict[str, float]:
        """The final speed that the linear model predicts."""
        return {} if self._gain is None else {"predicted_speed_m_s": self._predicted_m_s}

    def drive(self, traffic: Traffic) -> Commands | None:
        if self._gain is None:
            return None
        order = traffic.id.argsort()
        ahead = order[np.arange(len(order)) - 1]
        # From positions, because the AV's gap may be longer than a sensor's range.
        spacing_m = (traffic.position_m[ahead] - traffic.position_m[order]) % self._length_m
        gap_error = spacing_m - traffic.length_m[ahead] - self._gaps_m
        speed_error = traffic.speed_m_s[order] - self._speed_m_s
        # A vehicle that V2X has lost is taken to be where it should be.
        heard = traffic.connected[order]
        feedback = self._gain[:, ::2] @ (gap_error * (heard & traffic.connected[ahead]))
        feedback += self._gain[:, 1::2] @ (speed_error * heard)
        rows = order[traffic.is_cav[order]]
        return Commands(rows, self._settings.speeds(traffic, rows, -feedback))
