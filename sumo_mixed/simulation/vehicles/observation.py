"""Reads SUMO's vehicles into their tracks.

At most three values are read per vehicle and step. The rest is derived, or read when a vehicle
enters a lane, because calls into SUMO are most of a step's cost.
"""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, vehicle_call
from sumo_mixed.simulation.vehicles.leaders import Leaders
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.routes import Routes
from sumo_mixed.simulation.vehicles.stops import Stops
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks
from sumo_mixed.traffic import HALTING_SPEED_M_S


@compiled
def _carry_on(
    tracks: Records, speeds: Floats, lane_length_m: Floats, step_s: float
) -> tuple[Ints, Floats, Ints]:
    """Lanes and positions by SUMO's own Euler step, and the rows that may have left their lane."""
    lanes, along_m = np.empty(len(tracks), np.int64), np.empty(len(tracks))
    is_unsure = np.empty(len(tracks), np.bool_)
    for row, own in enumerate(tracks):
        lanes[row], along_m[row] = own["lane"], own["along_m"] + speeds[row] * step_s
        reach_m = max(speeds[row], own["speed_m_s"]) * step_s + 2.0
        is_unsure[row] = own["has_stops"] or own["along_m"] + reach_m > lane_length_m[own["lane"]]
    return lanes, along_m, is_unsure.nonzero()[0]


@compiled
def _move(tracks: Records, speeds: Floats, lanes: Ints, along_m: Floats, step_s: float) -> Ints:
    """Take in a step's motion. Returns the rows that are on another lane."""
    has_entered = np.empty(len(tracks), np.bool_)
    for row, own in enumerate(tracks):
        own["accel_m_s2"] = (speeds[row] - own["speed_m_s"]) / step_s
        own["speed_m_s"], has_entered[row] = speeds[row], lanes[row] != own["lane"]
        if lanes[row] >= 0 or own["lane"] < -1:  # SUMO gives a parked vehicle no position
            own["along_m"] = max(along_m[row], 0.0)
    return has_entered.nonzero()[0]


@compiled
def _wait(tracks: Records, step_s: float) -> None:
    for own in tracks:
        if own["speed_m_s"] < HALTING_SPEED_M_S and own["lane"] >= 0 and not own["is_dwelling"]:
            own["waiting_s"] += step_s


def has_sublanes(configuration: Configuration) -> bool:
    """Whether vehicles have a lateral position within their lane."""
    return configuration.number("lateral-resolution") > 0


class Observer:
    """Brings the tracks up to date after each step."""

    def __init__(
        self,
        sumo: Sumo,
        configuration: Configuration,
        lanes: Lanes,
        signals: Signals,
        tracks: Tracks,
        has_conflicts: bool,
    ) -> None:
        self._keeps_lanes = not (
            has_conflicts or lanes.allows_changes or configuration.flag("step-method.ballistic")
        )
        self._tracks, self._lane_number = tracks, lanes.index.__getitem__
        self._lane_length_m = np.array(lanes.length_m)
        self._step_s: float = sumo.simulation.getDeltaT()
        self._ended_teleports = sumo.simulation.getEndingTeleportNumber
        self._lane_of = vehicle_call(sumo, "getLaneID")
        self._along_of = vehicle_call(sumo, "getLanePosition")
        self._speed_of = vehicle_call(sumo, "getSpeed")
        self.limits = Limits(sumo, lanes, tracks)
        self.stops = Stops(sumo, tracks, self.limits)
        self.routes = Routes(sumo, lanes, signals, tracks, self.limits, self.stops)
        self._leaders = Leaders(sumo, lanes, tracks, has_sublanes(configuration))

    def observe(self, now_s: float) -> None:
        """Read the outcome of the step that has just ended."""
        tracks = self._tracks
        for row in tracks.update(may_skip=self._keeps_lanes):
            self.limits.meet(tracks.names[row])
        speeds = np.fromiter(map(self._speed_of, tracks.names), float, len(tracks.names))
        lanes, along_m = self._places(speeds)
        if len(entered := _move(tracks.rows, speeds, lanes, along_m, self._step_s)):
            self.routes.enter(entered.tolist(), lanes[entered].tolist())
        self.stops.update(now_s - self._step_s)
        self.limits.update()
        _wait(tracks.rows, self._step_s)
        self._leaders.update()

    def _places(self, speeds: Floats) -> tuple[Ints, Floats]:
        """Each row's lane, and its position on it."""
        names = self._tracks.names
        if not self._keeps_lanes or self._ended_teleports():
            numbers = map(self._lane_number, map(self._lane_of, names))
            along_m = np.fromiter(map(self._along_of, names), float, len(names))
            return np.fromiter(numbers, np.int64, len(names)), along_m
        lanes, along_m, unsure = _carry_on(
            self._tracks.rows, speeds, self._lane_length_m, self._step_s
        )
        for row in unsure.tolist():
            lanes[row] = self._lane_number(self._lane_of(names[row]))
            along_m[row] = self._along_of(names[row])
        return lanes, along_m
