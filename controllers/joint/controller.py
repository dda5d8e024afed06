"""Couples the planners of all junctions with the CAVs."""

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Junction, Stage, Timing
from sumo_mixed.traffic import Traffic

from .leading import Leaders
from .settings import JointSettings
from .signal import RollingPlanner


class Joint:
    """Signals optimise over a rolling horizon and announce the plan; CAVs lead platoons to it."""

    def __init__(self, settings: JointSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._leaders = Leaders(road, self._settings)
        self._planners: dict[tuple[int, tuple[Stage, ...]], RollingPlanner] = {}

    def drive(self, traffic: Traffic) -> Commands:
        return self._leaders.drive(traffic)

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        if len(junction.stages) == 1:
            return None
        program = junction.index, junction.stages  # a dark signal may be given one later
        if program not in self._planners:
            self._planners[program] = RollingPlanner(junction, self._settings)
        return self._planners[program].retime(junction, traffic)
