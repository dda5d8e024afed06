"""Humans who follow Helbing and Tilch's OVM, which SUMO lacks, and who stop at signals."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle, gather
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.models.tanh_ovm import TanhLaw, TanhOvm, View, signal_speed
from sumo_mixed.traffic import GREEN, YELLOW, Traffic


class _HumanTraffic(NamedTuple):
    step_s: float
    speed_m_s: Floats
    gap_m: Floats
    leader_speed_m_s: Floats
    stop_distance_m: Floats
    light: Ints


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
        seen, gains = gather(_HumanTraffic, traffic), self._gains[traffic.id]
        speeds = _speeds(seen, gains, self._law, self._max_accel_m_s2)
        return Commands(np.arange(len(traffic)), speeds, Mode.HUMAN)


@compiled
def _speeds(traffic: _HumanTraffic, gains: Floats, law: TanhLaw, max_accel_m_s2: float) -> Floats:
    result = np.empty(len(gains))
    for row, light in enumerate(traffic.light):
        view = View(
            speed_m_s=traffic.speed_m_s[row],
            gap_m=traffic.gap_m[row],
            leader_speed_m_s=traffic.leader_speed_m_s[row],
            line_m=1e4 if light == GREEN else traffic.stop_distance_m[row],
            is_yellow=light == YELLOW,
        )
        own_law = TanhLaw(
            gains[row] * law.sensitivity_per_s,
            law.damping_per_s,
            law.middle_speed_m_s,
            law.speed_swing_m_s,
            law.steepness_per_m,
            law.shift,
        )
        result[row] = signal_speed(view, own_law, max_accel_m_s2, traffic.step_s)
    return result
