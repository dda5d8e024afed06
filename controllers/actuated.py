"""The `actuated` baseline."""

from typing import Self

from pydantic import model_validator

from sumo_mixed.junction import Actuation, Junction, Stage
from sumo_mixed.settings import Positive, Settings
from sumo_mixed.traffic import Traffic


class ActuatedSettings(Settings):
    """The limits of SUMO's gap-actuated logic."""

    min_green_s: Positive = 5.0
    """A longer minimum in the network's own program stands."""
    max_green_s: Positive = 50.0
    max_gap_s: Positive = 3.0
    """A green ends when no vehicle has passed its detectors for this long."""
    skips: bool = False

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_green_s > self.max_green_s:
            raise ValueError("min_green_s exceeds max_green_s; lower it")
        return self


class Actuated:
    """SUMO's gap-actuated signal, on the network's own phases."""

    def __init__(self, settings: ActuatedSettings) -> None:
        self._actuation = Actuation(**settings.model_dump())
        self._handed_over: dict[int, tuple[Stage, ...]] = {}

    def retime(self, junction: Junction, traffic: Traffic) -> Actuation | None:
        if self._handed_over.get(junction.index) is junction.stages:
            return None
        self._handed_over[junction.index] = junction.stages
        return self._actuation
