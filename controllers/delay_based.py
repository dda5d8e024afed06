"""The `delay-based` baseline."""

from typing import Annotated

from sumo_mixed.control import SumoLogic
from sumo_mixed.junction import Actuation, Junction
from sumo_mixed.settings import NonNegative, Positive, Range
from sumo_mixed.traffic import Traffic

from .actuated import GreenLimits


class DelayBasedSettings(GreenLimits):
    """The limits of the greens, and the parameters of SUMO's logic."""

    max_stretch: Annotated[Positive | None, Range(0.8, 4)] = 1.0
    """A green also ends at this many times the program's."""
    range_m: Annotated[Positive, Range(20, 300, whole=True)] = 60.0
    """SUMO's `detectorRange`."""
    min_time_loss_s: Annotated[NonNegative, Range(0, 10)] = 4.0
    """SUMO's `minTimeLoss`: a vehicle that has lost less holds no green."""


class DelayBased:
    """SUMO's own signal logic: a green lasts while delayed vehicles still approach it."""

    display_name = "Delay-based signal"
    ignores_leaders = True

    def __init__(self, settings: DelayBasedSettings) -> None:
        parameters = {"detectorRange": settings.range_m, "minTimeLoss": settings.min_time_loss_s}
        limits = Actuation(
            settings.min_green_s, settings.max_green_s, max_stretch=settings.max_stretch
        )
        self.sumo_logic = SumoLogic("delay_based", parameters, limits)

    def retime(self, junction: Junction, traffic: Traffic) -> None:
        """SUMO does the timing."""
