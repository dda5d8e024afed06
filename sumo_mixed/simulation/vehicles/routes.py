"""Reads a vehicle's way ahead as it enters a lane, and counts those that cross a line on red."""

from itertools import pairwise

import numpy as np

from sumo_mixed.simulation.lanes import Lanes
from sumo_mixed.simulation.signals.movements import road_of
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.stops import Stops
from sumo_mixed.simulation.vehicles.tracks import UNREAD, Tracks


class Routes:
    """Keeps each track's lane, its next signal and its last."""

    def __init__(
        self,
        sumo: Sumo,
        lanes: Lanes,
        signals: Signals,
        tracks: Tracks,
        limits: Limits,
        stops: Stops,
    ) -> None:
        self._sumo, self._lanes, self._signals = sumo, lanes, signals
        self._tracks, self._limits, self._stops = tracks, limits, stops
        self._lines_ahead: dict[str, list[tuple[str, int, float]]] = {}
        self.red_light_runs = 0

    def enter(self, rows: list[int], lanes: list[int]) -> None:
        """These vehicles are on new lanes."""
        teleported = self._sumo.simulation.getEndingTeleportIDList()
        for row, lane in zip(rows, lanes, strict=True):
            self._enter(row, lane, self._tracks.names[row] in teleported)
        if len(self._lines_ahead) > 2 * len(self._tracks.names) + 100:
            on_road = self._tracks.row_of.keys() & self._lines_ahead.keys()
            self._lines_ahead = {name: self._lines_ahead[name] for name in on_road}

    def _enter(self, row: int, lane: int, teleported: bool) -> None:
        vehicle, name, track = self._sumo.vehicle, self._tracks.names[row], self._tracks.rows[row]
        noted = () if track["lane"] == UNREAD else self._lines_ahead.get(name, ())
        track["lane"] = lane
        if lane < 0:
            track["movement"], track["next_line_m"] = -1, np.inf
            return
        at_m = track["origin_m"] + vehicle.getDistance(name)
        track["lane_start_m"], track["limit_m_s"] = at_m - track["along_m"], self._limits.of(name)
        first = self._signals.first_movement
        ahead = [(tls, link, at_m + to_m) for tls, link, to_m, _ in vehicle.getNextTLS(name)]
        for tls, link, line_m in noted:
            still_ahead = ahead and ahead[0][0] == tls and abs(ahead[0][2] - line_m) < 0.01
            if line_m > at_m + 1e-6 or still_ahead:
                break
            track["last_movement"] = first[tls] + link
            track["last_line_m"], track["waiting_s"] = line_m, 0.0
            self.red_light_runs += not teleported and self._ran_red(name, first[tls], link)
        self._lines_ahead[name] = ahead
        track["movement"] = first[ahead[0][0]] + ahead[0][1] if ahead else -1
        track["next_line_m"] = ahead[0][2] if ahead else np.inf
        track["must_change_lane"] = self._lanes.has_neighbours[lane] and any(
            best[0] == self._lanes.names[lane] and best[3] != 0
            for best in vehicle.getBestLanes(name)
        )
        if track["has_stops"]:
            self._stops.look_ahead(row)

    def _ran_red(self, name: str, first: int, link: int) -> bool:
        if self._signals.shown[self._signals.junction_of[first]][link] not in "ru":
            return False
        # The vehicle may have been rerouted since the link was noted.
        links = self._signals.movements[first + link].links
        roads = {(road_of(each.start), road_of(each.end)) for each in links}
        return not roads.isdisjoint(pairwise(self._sumo.vehicle.getRoute(name)))
