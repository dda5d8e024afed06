"""The optimal velocity model of Zheng et al.'s (4) to (6)."""

from typing import Self

import numpy as np
from pydantic import model_validator

from sumo_mixed.models.car_following import Number, Ovm
from sumo_mixed.settings import NonNegative, Positive


class CosineOvm(Ovm):
    """V rises along half a cosine wave, from 0 at the stop gap to the top speed at the free gap."""

    sensitivity_per_s: Positive = 0.6
    damping_per_s: NonNegative = 0.9
    top_speed_m_s: Positive = 30.0
    stop_gap_m: NonNegative = 5.0
    free_gap_m: Positive = 35.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.free_gap_m <= self.stop_gap_m:
            raise ValueError("free_gap_m must exceed stop_gap_m; raise it")
        return self

    def optimal_speed(self, gap_m: Number) -> Number:
        share = (gap_m - self.stop_gap_m) / (self.free_gap_m - self.stop_gap_m)
        phase = np.pi * np.minimum(np.maximum(share, 0.0), 1.0)
        speed: Number = self.top_speed_m_s / 2 * (1 - np.cos(phase))
        return speed

    def equilibrium_gap(self, speed_m_s: Number) -> Number:
        share = np.arccos(1 - 2 * speed_m_s / self.top_speed_m_s) / np.pi
        gap: Number = self.stop_gap_m + share * (self.free_gap_m - self.stop_gap_m)
        return gap
