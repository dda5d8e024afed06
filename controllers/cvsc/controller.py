"""Couples the signal controller and the eco-driver."""

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.traffic import Traffic

from .approach import EcoApproach, Saturations
from .arrival import CHAINED, PRINTED
from .settings import CvscSettings
from .signal import CycleTimer


class Cvsc:
    """Greens are retimed each cycle, and CAVs glide to the time at which the queue lets them by."""

    def __init__(self, settings: CvscSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        settings = self._settings
        rule = CHAINED if settings.arrival == "chained" else PRINTED
        self._approach = EcoApproach(road, settings, rule, settings.start_up_loss_s)
        saturations = Saturations(road, settings)
        self._timers = {
            junction.index: CycleTimer(junction, settings, saturations)
            for junction in road.junctions
            if len(junction.stages) > 1
        }

    def drive(self, traffic: Traffic) -> Commands:
        return self._approach.drive(traffic)

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        timer = self._timers.get(junction.index)
        return timer.retime(junction, traffic) if timer else None

    def summary(self) -> dict[str, float]:
        return self._approach.summary()
