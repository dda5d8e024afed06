"""What a vehicle makes of the acceleration that its driver asks for."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.settings import Positive, Settings
from sumo_mixed.traffic import Traffic


class Limits(Settings):
    """Bounds on acceleration, and the emergency braking of Zheng et al.'s Section VI-A."""

    accel_m_s2: Positive = 2.0
    decel_m_s2: Positive = 5.0

    def speeds(self, traffic: Traffic, rows: Ints, wanted_m_s2: Floats) -> Floats:
        """Each row's speed after this step. It brakes fully once nothing less would do."""
        speed, leader_speed = traffic.speed_m_s[rows], traffic.leader_speed_m_s[rows]
        accel = np.minimum(np.maximum(wanted_m_s2, -self.decel_m_s2), self.accel_m_s2)
        is_emergency = speed**2 - leader_speed**2 >= 2 * self.decel_m_s2 * traffic.gap_m[rows]
        accel[is_emergency] = -self.decel_m_s2
        speeds: Floats = np.maximum(speed + accel * traffic.step_s, 0.0)
        return speeds
