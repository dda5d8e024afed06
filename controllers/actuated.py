"""The `actuated` baseline."""

from typing import Annotated, Self

from pydantic import model_validator

from sumo_mixed.junction import Actuation, Junction, Stage
from sumo_mixed.settings import Positive, Range, Settings
from sumo_mixed.traffic import Traffic


class GreenLimits(Settings):
    """The least and the most green of a signal that responds to traffic."""

    min_green_s: Annotated[Positive, Range(5, 15, whole=True)] = 5.0
    """A longer minimum in the network's own program stands."""
    max_green_s: Annotated[Positive, Range(15, 120, whole=True)] = 50.0

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_green_s > self.max_green_s:
            raise ValueError("min_green_s exceeds max_green_s; lower it")
        return self


class ActuatedSettings(GreenLimits):
    """The limits of the gap-actuated logic."""

    max_gap_s: Annotated[Positive, Range(0.5, 6)] = 3.0
    """A green ends when no moving vehicle is this near its lines, at the speed limit."""
    skips: Annotated[bool, Range()] = True
    """Leave out a stage that nobody calls, and rest in green while nobody calls any."""
    max_stretch: Annotated[Positive | None, Range(0.8, 4)] = 1.5
    """A green also ends at this many times the program's, which keeps its split under overload."""


class Actuated:
    """A green lasts while vehicles keep coming, and a stage that nobody needs is skipped."""

    display_name = "Actuated signal"

    def __init__(self, settings: ActuatedSettings) -> None:
        self._actuation = Actuation(**settings.model_dump())
        self._handed_over: dict[int, tuple[Stage, ...]] = {}

    def retime(self, junction: Junction, traffic: Traffic) -> Actuation | None:
        if self._handed_over.get(junction.index) is junction.stages:
            return None
        self._handed_over[junction.index] = junction.stages
        return self._actuation
