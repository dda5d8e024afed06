"""A controller of your own: sumo-mixed run cvsc --methods cacc,examples/coast.py:Coast"""

import numpy as np

from sumo_mixed import RED, Commands, Traffic


class Coast:
    """CAVs that face a red slow down early, so as to reach the line as it turns green."""

    def __init__(self, range_m: float = 300.0, decel_m_s2: float = 1.0) -> None:
        self.range_m, self.decel_m_s2 = range_m, decel_m_s2

    def drive(self, traffic: Traffic) -> Commands:
        faces_red = (traffic.light == RED) & (traffic.stop_distance_m < self.range_m)
        rows = np.flatnonzero(traffic.is_cav & faces_red)
        wait_s = traffic.windows(rows).green_start_s[:, 0] - traffic.time_s + 2.0
        on_time = traffic.stop_distance_m[rows] / wait_s
        speed = traffic.speed_m_s[rows]
        early = speed > on_time  # the others get no command, so SUMO drives them
        slower = np.maximum(on_time, speed - self.decel_m_s2 * traffic.step_s)
        return Commands(rows[early], slower[early])
