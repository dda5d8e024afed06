"""Humans who follow an optimal velocity model, which SUMO lacks."""

import numpy as np

from sumo_mixed.control import Commands, Mode
from sumo_mixed.limits import Limits
from sumo_mixed.models.car_following import Ovm
from sumo_mixed.traffic import Traffic


class OvmHumans:
    """A `Scenario.humans` driver for a road without signals."""

    def __init__(self, model: Ovm, limits: Limits) -> None:
        self._model, self._limits = model, limits

    def drive(self, traffic: Traffic) -> Commands:
        rows = np.arange(len(traffic))
        accel = self._model.accel(traffic.gap_m, traffic.speed_m_s, traffic.leader_speed_m_s)
        return Commands(rows, self._limits.speeds(traffic, rows, accel), Mode.HUMAN)
