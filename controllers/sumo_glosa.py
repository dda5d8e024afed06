"""The `sumo-glosa` baseline."""

from typing import Annotated

from sumo_mixed.control import Device, Road
from sumo_mixed.errors import InputError
from sumo_mixed.settings import NonNegative, Positive, Range, Settings
from sumo_mixed.traffic import Traffic


class SumoGlosaSettings(Settings):
    """Options of SUMO's GLOSA device. All but the range default to SUMO's own values."""

    range_m: Annotated[Positive, Range(50, 600, whole=True)] = 300.0
    """Advice starts this far from the signal."""
    min_speed_m_s: Annotated[NonNegative, Range(2, 10)] = 5.0
    """The lowest speed that is advised."""
    max_speed_factor: Positive = 1.1
    """The device may exceed the speed limit by this factor to catch a green."""
    use_queue: Annotated[bool, Range()] = False
    """Whether the advice allows for the queue."""


class SumoGlosa:
    """CAVs follow the advice of SUMO's own green-light optimal speed advisory device."""

    display_name = "SUMO's GLOSA"

    def __init__(self, settings: SumoGlosaSettings) -> None:
        options = {
            "range": settings.range_m,
            "min-speed": settings.min_speed_m_s,
            "max-speedfactor": settings.max_speed_factor,
            "use-queue": settings.use_queue,
        }
        self.device = Device("glosa", options)

    def start(self, road: Road) -> None:
        if not road.junctions:
            raise InputError("it advises on signals, and this network has none; leave it out")

    def drive(self, traffic: Traffic) -> None:
        """The device does the driving."""
