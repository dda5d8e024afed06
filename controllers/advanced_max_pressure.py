"""The `advanced-max-pressure` baseline, after Zhang et al. (2022)."""

from typing import Annotated

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.junction import Junction
from sumo_mixed.settings import NonNegative, Positive, Range
from sumo_mixed.traffic import Traffic

from .periodic import SLOW_M_S, Periodic, PeriodicSettings, by_movement, queued_beyond


class AdvancedMaxPressureSettings(PeriodicSettings):
    """The paper has 15 s, and 167 m as the distance that a vehicle covers in that time."""

    reach_m: Annotated[Positive, Range(10, 200, whole=True)] = 167.0
    """Moving vehicles count up to this far from the line."""
    moving_weight: Annotated[NonNegative, Range(0.3, 30)] = 1.0
    """What one of them weighs against a queued one."""


class AdvancedMaxPressure(Periodic):
    """A green lasts while its moving vehicles outweigh the longest queue at a red light."""

    display_name = "Advanced max-pressure"

    def __init__(self, settings: AdvancedMaxPressureSettings) -> None:
        super().__init__(settings)
        self._reach_m, self._moving_weight = settings.reach_m, settings.moving_weight

    def _weights(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        queued = by_movement(junction, traffic, coming & (traffic.speed_m_s < SLOW_M_S))
        beyond = queued_beyond(junction, traffic, self._settings.range_m)
        # The lanes of one turn lead to the same road, and have green in the same stages.
        served = np.array([stage.protects * 1 + stage.serves for stage in junction.stages]).T
        is_alike = (served[:, None] == served).all(axis=2)
        lanes = (is_alike & (junction.exit_road[:, None] == junction.exit_road)).sum(axis=1)
        return np.asarray(np.maximum(queued - beyond, 0.0) / lanes)

    def _scores(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        scores = super()._scores(junction, traffic, coming)
        is_moving = (traffic.speed_m_s >= SLOW_M_S) & (traffic.junction == junction.index)
        moving = by_movement(
            junction, traffic, is_moving & (traffic.stop_distance_m <= self._reach_m)
        )
        demand = self._moving_weight * moving[junction.stages[junction.stage].serves].sum()
        scores[junction.stage] = max(scores[junction.stage], demand)
        return scores
