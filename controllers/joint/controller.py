"""Couples the planners of all junctions with the CAVs."""

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Junction, Timing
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
        self._planners = {
            junction.index: RollingPlanner(junction, self._settings)
            for junction in road.junctions
            if len(junction.stages) > 1
        }

    def drive(self, traffic: Traffic) -> Commands:
        return self._leaders.drive(traffic)

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        planner = self._planners.get(junction.index)
        return planner.retime(junction, traffic) if planner else None
