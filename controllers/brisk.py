"""The `brisk` baseline: the control for any driver's gain."""

import numpy as np

from sumo_mixed.control import Commands, Road
from sumo_mixed.settings import Positive, Settings
from sumo_mixed.traffic import Traffic

from .following import Following, following_modes, following_speeds


class BriskSettings(Settings):
    """As `joint` has them."""

    accel_m_s2: Positive = 2.6


class Brisk:
    """CAVs get no signal information, but drive without SUMO's random speed noise."""

    display_name = "Noise-free CAVs"
    ignores_leaders = True  # under advice, SUMO does the following

    def __init__(self, settings: BriskSettings) -> None:
        self._following = Following(accel_m_s2=settings.accel_m_s2)

    def start(self, road: Road) -> None:
        self._is_advice = road.authority == "advise"

    def drive(self, traffic: Traffic) -> Commands:
        rows = (traffic.is_cav > traffic.must_change_lane).nonzero()[0]
        if self._is_advice:
            faster = traffic.speed_m_s[rows] + self._following.accel_m_s2 * traffic.step_s
            speeds = np.minimum(faster, traffic.speed_limit_m_s[rows])
        else:
            speeds = following_speeds(traffic, rows, self._following)
        return Commands(rows, speeds, following_modes(traffic, rows))
