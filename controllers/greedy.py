"""The `greedy` baseline, as in the RESCO benchmark."""

from typing import Annotated

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.junction import Junction
from sumo_mixed.settings import Positive, Range
from sumo_mixed.traffic import Traffic

from .periodic import Periodic, PeriodicSettings, by_movement


class GreedySettings(PeriodicSettings):
    """RESCO has 10 s and 50 m."""

    interval_s: Annotated[Positive, Range(1, 30, whole=True)] = 10.0
    """The time between decisions."""
    range_m: Annotated[Positive, Range(20, 300, whole=True)] = 50.0
    """Vehicles count within this distance of the stop line."""


class Greedy(Periodic):
    """The stage with the most vehicles near the stop line gets the green."""

    display_name = "Greedy signal"

    def __init__(self, settings: GreedySettings) -> None:
        super().__init__(settings)

    def _weights(self, junction: Junction, traffic: Traffic, coming: Bools) -> Floats:
        return by_movement(junction, traffic, coming)
