"""The `glidepath` baseline, after Altan et al., "GlidePath: Eco-Friendly Automated Approach and
Departure at Signalized Intersections", as Du et al. use it."""

from dataclasses import replace

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Actuation, Junction, Stage
from sumo_mixed.traffic import Traffic

from .actuated import Actuated, ActuatedSettings
from .cvsc.approach import EcoApproach
from .cvsc.arrival import ALONE
from .cvsc.settings import ApproachSettings


class GlidePathSettings(ApproachSettings):
    """The approach, and the signal that goes with it."""

    signal: ActuatedSettings = ActuatedSettings(skips=False, max_stretch=None)
    """Every stage comes in every cycle, so that a CAV has a green to plan for."""


class GlidePath(Actuated):
    """CAVs glide to the next green, without regard to the queue, under an actuated signal."""

    display_name = "GlidePath"

    def __init__(self, settings: GlidePathSettings) -> None:
        super().__init__(settings.signal)
        self._settings = settings

    def start(self, road: Road) -> None:
        self._approach = EcoApproach(road, self._settings, ALONE)

    def drive(self, traffic: Traffic) -> Commands:
        return self._approach.drive(traffic)


class GlidePathExtension(GlidePath):
    """GlidePath under an actuated signal that may lengthen greens, but never shortens one."""

    display_name = "Extending GlidePath"

    def __init__(self, settings: GlidePathSettings) -> None:
        super().__init__(settings)
        self._running: dict[int, Stage] = {}

    def retime(self, junction: Junction, traffic: Traffic) -> Actuation | None:
        stage = junction.stages[junction.stage]
        if self._running.get(junction.index) is stage:
            return None
        self._running[junction.index] = stage
        limits = self._actuation
        shortest_s = max(limits.min_green_s, stage.green_s)
        longest_s = max(limits.max_green_s, shortest_s)
        return replace(limits, min_green_s=shortest_s, max_green_s=longest_s)
