"""Reads SUMO's vehicles into their tracks.

Calls into SUMO are most of a step's cost. So a vehicle's speed is read at every step, its lane
wherever it could change, and its position only where that does not follow from its speed. The
rest is read when it enters a lane.
"""

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.routes import Routes
from sumo_mixed.simulation.vehicles.stops import Stops
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks
from sumo_mixed.traffic import HALTING_SPEED_M_S

_NEAR_END_M = 2.0
_UNREAD_LANES = np.zeros(0, dtype=np.int64)


@compiled
def _move(
    tracks: Records,
    speeds: Floats,
    lanes: Ints,
    lane_length_m: Floats,
    step_s: float,
    is_euler: bool,
) -> Ints:
    """Carry each vehicle on as SUMO's Euler step does. Returns the rows for which that may not do.

    `lanes` is empty where vehicles keep to theirs.
    """
    is_unsure = np.empty(len(tracks), np.bool_)
    for row, own in enumerate(tracks):
        speed = speeds[row]
        reach_m = own["along_m"] + max(speed, own["speed_m_s"]) * step_s + _NEAR_END_M
        has_left = lanes[row] != own["lane"] if len(lanes) else False
        is_near_end = reach_m > lane_length_m[own["lane"]] and speed + own["speed_m_s"] > 0
        is_plain = is_euler and own["moves_as_foreseen"] and not own["has_stops"]
        is_unsure[row] = has_left or is_near_end or not is_plain
        own["accel_m_s2"] = (speed - own["speed_m_s"]) / step_s
        own["speed_m_s"] = speed
        own["along_m"] += speed * step_s
    return is_unsure.nonzero()[0]


@compiled
def _wait(tracks: Records, step_s: float) -> None:
    for own in tracks:
        if own["speed_m_s"] < HALTING_SPEED_M_S and own["lane"] >= 0 and not own["is_dwelling"]:
            own["waiting_s"] += step_s


def has_sublanes(configuration: Configuration) -> bool:
    """Whether vehicles have a lateral position within their lane."""
    return configuration.number("lateral-resolution") > 0


def straddles_lanes(configuration: Configuration) -> bool:
    """Whether a vehicle can be in two lanes at once, and so ahead of one that it does not lead."""
    is_gradual = configuration.seconds("lanechange.duration") > configuration.seconds("step-length")
    return is_gradual or has_sublanes(configuration)


class Observer:
    """Brings the tracks up to date after each step."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        tracks: Tracks,
        limits: Limits,
        stops: Stops,
        routes: Routes,
        keeps_lanes: bool,
        is_ballistic: bool,
    ) -> None:
        self._limits, self._stops, self._routes = limits, stops, routes
        self._keeps_lanes = keeps_lanes
        self._is_euler = not is_ballistic
        self._tracks, self._lane_number = tracks, lanes.index.__getitem__
        self._lane_length_m = np.array(lanes.length_m)
        self._step_s: float = sumo.simulation.getDeltaT()
        self._vehicle = bare(sumo, "vehicle")
        self._ended_teleports = bare(sumo, "simulation").getEndingTeleportIDList

    def observe(self, now_s: float) -> None:
        """Read the outcome of the step that has just ended."""
        tracks, vehicle, lanes = self._tracks, self._vehicle, _UNREAD_LANES
        for row in tracks.update():
            self._limits.meet(tracks.names[row])
        names, teleported = tracks.names, self._ended_teleports()
        speeds = np.fromiter(map(vehicle.getSpeed, names), float, len(names))
        if not self._keeps_lanes:
            numbers = map(self._lane_number, map(vehicle.getLaneID, names))
            lanes = np.fromiter(numbers, np.int64, len(names))
        is_euler = self._is_euler and not teleported
        unsure = _move(tracks.rows, speeds, lanes, self._lane_length_m, self._step_s, is_euler)
        if len(unsure):
            self._place(unsure.tolist(), lanes.data, teleported)
        self._stops.update(now_s - self._step_s)
        self._limits.update()
        _wait(tracks.rows, self._step_s)

    def _place(self, rows: list[int], lanes: memoryview, teleported: tuple[str, ...]) -> None:
        """Ask SUMO where these vehicles are."""
        cells, names, vehicle = self._tracks.cells, self._tracks.names, self._vehicle
        for row in rows:
            name = names[row]
            lane = lanes[row] if len(lanes) else self._lane_number(vehicle.getLaneID(name))
            if lane >= 0:
                along_m = max(vehicle.getLanePosition(name), 0.0)
            else:  # SUMO gives a parked vehicle no position, so it stays where it was
                along_m = cells.along_m[row] if cells.along_m[row] < np.inf else 0.0
            if lane == cells.lane[row]:
                # One that overtakes against the traffic, for one, runs backwards along its lane.
                is_foreseen = abs(along_m - cells.along_m[row]) < 1e-9
                cells.moves_as_foreseen[row], cells.along_m[row] = is_foreseen, along_m
            else:
                cells.moves_as_foreseen[row], cells.along_m[row] = False, along_m
                self._routes.enter(row, lane, name in teleported)
