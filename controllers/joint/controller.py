"""Couples the planner of the junctions with the CAVs."""

from collections.abc import Sequence

from sumo_mixed.control import Commands, Road
from sumo_mixed.junction import Junction, Timing
from sumo_mixed.traffic import Traffic

from .leading import Leaders
from .settings import JointSettings
from .signal import RollingPlanner


class Joint:
    """Signals plan the next minute's greens, and CAVs time their approach to that plan."""

    display_name = "Joint control"
    ignores_leaders = True  # under advice, SUMO does the following

    def __init__(self, settings: JointSettings) -> None:
        self._settings = settings

    def start(self, road: Road) -> None:
        self._leaders = Leaders(road, self._settings)
        self._planner = RollingPlanner(road, self._settings)

    def drive(self, traffic: Traffic) -> Commands:
        return self._leaders.drive(traffic)

    def retime_all(self, junctions: Sequence[Junction], traffic: Traffic) -> dict[int, Timing]:
        return self._planner.retime(junctions, traffic)

    def retime(self, junction: Junction, traffic: Traffic) -> Timing | None:
        return self.retime_all([junction], traffic).get(junction.index)
