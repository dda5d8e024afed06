"""Humans who follow Helbing and Tilch's OVM, which SUMO lacks, and who stop at signals."""

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.tanh_ovm import TanhLaw, TanhOvm, signal_speed
from sumo_mixed.traffic import GREEN, YELLOW, Traffic


class SignalHumans:
    """A `Scenario.humans` driver. The engine's guard keeps it from colliding."""

    def __init__(self, model: TanhOvm, max_accel_m_s2: float, gain_spread: float) -> None:
        self._law, self._max_accel_m_s2, self._spread = model.law(), max_accel_m_s2, gain_spread

    def start(self, road: Road) -> None:
        self._rng, self._gains, self._drawn = road.rng, PerVehicle(1.0), 0

    def drive(self, traffic: Traffic) -> Commands:
        if self._spread and (entered := int(traffic.id.max()) + 1) > self._drawn:
            new, self._drawn = np.arange(self._drawn, entered), entered
            self._gains[new] = self._rng.uniform(1 - self._spread, 1 + self._spread, len(new))
        speeds = _speeds(
            (traffic.speed_m_s, traffic.gap_m, traffic.leader_speed_m_s),
            (traffic.stop_distance_m, traffic.light),
            self._gains[traffic.id],
            self._law,
            (self._max_accel_m_s2, traffic.step_s),
        )
        return Commands(np.arange(len(traffic)), speeds, Mode.HUMAN)


@compiled
def _speeds(
    motion: tuple[Floats, Floats, Floats],
    signal: tuple[Floats, Ints],
    gains: Floats,
    law: TanhLaw,
    limits: tuple[float, float],
) -> Floats:
    speeds, gaps, leader_speeds = motion
    distances, lights = signal
    result = np.empty(len(speeds))
    for row, speed in enumerate(speeds):
        line = 1e4 if lights[row] == GREEN else distances[row], lights[row] == YELLOW
        own_law = gains[row] * law[0], law[1], law[2], law[3], law[4], law[5]
        result[row] = signal_speed((speed, gaps[row], leader_speeds[row]), line, own_law, limits)
    return result
