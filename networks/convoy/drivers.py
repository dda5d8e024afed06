"""Wang et al.'s humans, each with an optimal velocity model of their own."""

import numpy as np

from sumo_mixed.control import Commands, Mode, Road
from sumo_mixed.limits import Limits
from sumo_mixed.models.cosine_ovm import CosineOvm
from sumo_mixed.traffic import Traffic

OF_PAPER = tuple(
    CosineOvm(sensitivity_per_s=sensitivity, damping_per_s=damping, free_gap_m=free_gap_m)
    for sensitivity, damping, free_gap_m in zip(
        (0.45, 0.75, 0.6, 0.7, 0.5, 0.6, 0.4, 0.8),
        (0.6, 0.95, 0.9, 0.95, 0.75, 0.9, 0.8, 1.0),
        (38, 31, 35, 33, 37, 35, 39, 34),
        strict=True,
    )
)
"""The followers in turn; a longer convoy repeats them."""
_NOISE_M_S2 = 0.1


class OvmFollowers:
    """A `Scenario.humans` driver."""

    def start(self, road: Road) -> None:
        self._rng, self._limits = road.rng, Limits()

    def drive(self, traffic: Traffic) -> Commands:
        rows = np.flatnonzero(traffic.id > 0)
        accel = self._rng.uniform(-_NOISE_M_S2, _NOISE_M_S2, len(rows))
        for first, model in enumerate(OF_PAPER):
            own = rows[first :: len(OF_PAPER)]
            situation = traffic.gap_m[own], traffic.speed_m_s[own], traffic.leader_speed_m_s[own]
            accel[first :: len(OF_PAPER)] += model.accel(*situation)
        return Commands(rows, self._limits.speeds(traffic, rows, accel), Mode.HUMAN)
