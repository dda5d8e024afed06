"""The `max-pressure` baseline, after Varaiya's max pressure control of signalised networks."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.junction import Junction
from sumo_mixed.traffic import Traffic

from .periodic import Periodic, PeriodicSettings, by_movement, queued_beyond


class MaxPressureSettings(PeriodicSettings):
    """The range counts both before and after the stop line."""


class MaxPressure(Periodic):
    """The stage with the most vehicles waiting, less those queued beyond, gets the green."""

    display_name = "Max-pressure"

    def __init__(self, settings: MaxPressureSettings) -> None:
        super().__init__(settings)

    def _weights(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        beyond = queued_beyond(junction, traffic, self._settings.range_m)
        return np.maximum(by_movement(junction, traffic, coming) - beyond, 0.0)
