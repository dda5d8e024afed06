"""Couples the signal controller and the eco-driver."""

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Junction, Stage, Timing
from sumo_mixed.traffic import Traffic

from .approach import EcoApproach
from .arrival import CHAINED, PRINTED
from .headways import Saturations
from .settings import CvscSettings
from .signal import CycleTimer


class Cvsc:
    """Greens are retimed each cycle, and CAVs glide so as to arrive as the queue clears."""

    display_name = "CVSC"
    needs_cycle = True

    def __init__(self, settings: CvscSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        settings = self._settings
        rule = CHAINED if settings.arrival == "chained" else PRINTED
        self._approach = EcoApproach(road, settings, rule, settings.start_up_loss_s)
        self._saturations, self._is_alone = Saturations(road, settings), len(road.junctions) == 1
        self._timers: dict[tuple[int, tuple[Stage, ...]], CycleTimer] = {}
        for junction in road.junctions:  # so that bad limits are found before anything runs
            self._timer(junction)

    def _timer(self, junction: Junction) -> CycleTimer | None:
        program = junction.index, junction.stages  # SUMO may switch it before the first timing
        is_cycle = len(junction.stages) > 1 and junction.moves is None
        if is_cycle and program not in self._timers:
            self._timers[program] = CycleTimer(
                junction, self._settings, self._saturations, self._is_alone
            )
        return self._timers.get(program)

    def drive(self, traffic: Traffic) -> Commands:
        return self._approach.drive(traffic)

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        timer = self._timer(junction)
        return timer.retime(junction, traffic) if timer else None

    def summary(self) -> dict[str, float]:
        return self._approach.summary()
