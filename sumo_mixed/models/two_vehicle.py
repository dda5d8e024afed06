"""The optimal acceleration of a CAV with one GHR human behind it, in closed form.

From Sun, Zhang, Liu and He, "Optimal control of connected autonomous vehicles in a mixed traffic
corridor", Section II-B. No bound on speed, acceleration or gap applies.
"""

import math

import numpy as np

from sumo_mixed.models.car_following import Number
from sumo_mixed.settings import NonNegative, Positive, Settings


class TwoVehicles(Settings):
    """Problem (8): reward the distance of both vehicles, and charge their squared acceleration."""

    horizon_s: Positive
    cav_distance_weight: NonNegative
    """w11."""
    human_distance_weight: NonNegative
    """w12."""
    cav_accel_weight: Positive
    """w21."""
    human_accel_weight: NonNegative = 0.0
    """w22."""
    adaptation_s: Positive = 4.0
    """The human's time to match the CAV's speed (13)."""

    @property
    def _accel_weight(self) -> float:
        return self.cav_accel_weight + self.human_accel_weight

    @property
    def _rate_per_s(self) -> float:
        return math.sqrt(self._accel_weight / self.cav_accel_weight) / self.adaptation_s

    def optimal_accel_m_s2(self, time_s: Number) -> Number:
        """The CAV's acceleration at times from 0 to the horizon.

        With no weight on the human's acceleration this is (19), which holds from any speeds.
        Otherwise it is (21), which holds only from the speeds of `speed_lead_m_s`.
        """
        left_s = self.horizon_s - time_s
        distance_weight = self.cav_distance_weight + self.human_distance_weight
        lag = self.human_distance_weight * self.adaptation_s * np.expm1(-self._rate_per_s * left_s)
        accel: Number = (distance_weight * left_s + lag) / (2 * self._accel_weight)
        return accel

    def speed_lead_m_s(self) -> float:
        """(22): by how much the CAV must be the faster at time 0 for (21) to be optimal."""
        distance_weight = self.cav_distance_weight + self.human_distance_weight
        root = math.sqrt(self.cav_accel_weight / self._accel_weight)
        # The printed last term, rearranged so that it stays finite as w22 goes to 0.
        lag = self.human_distance_weight * math.exp(-self._rate_per_s * self.horizon_s)
        own = self.cav_distance_weight + lag * root / (1 + root)
        rewards = self.adaptation_s * own + distance_weight * self.horizon_s
        return self.adaptation_s * rewards / (2 * self._accel_weight)
