"""Reads a vehicle's way ahead as it enters a lane, and counts those that cross a line on red."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from sumo_mixed.simulation.lanes import Lanes, road_of
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.limits import Limits
from sumo_mixed.simulation.vehicles.stops import Stops
from sumo_mixed.simulation.vehicles.tracks import UNREAD, Tracks

_Line = tuple[str, int, float, str]
"""A signal, its link, the distance to its stop line, and its light."""
_NO_LINES = 0.0, ()
_CHANGE_S = 20.0


def change_room_m(changes: int, limit_m_s: float) -> float:
    """The road that lane changes may take. SUMO's own drivers start on them no sooner."""
    return abs(changes) * _CHANGE_S * limit_m_s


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
        self._vehicle, self._lanes, self._signals = bare(sumo, "vehicle"), lanes, signals
        self._tracks, self._limits, self._stops = tracks, limits, stops
        self._lines_ahead: dict[str, tuple[float, Sequence[_Line]]] = {}
        """By vehicle: where it was, and the stop lines that it then had ahead."""
        self.reads_lane_choice = True
        """Only a controller asks who must change lanes."""
        self.red_light_runs = 0
        self.on_new_lane: Callable[[int], None] = lambda row: None

    def enter(self, row: int, lane: int, teleported: bool) -> None:
        """This vehicle is on a new lane."""
        vehicle, name, cells = self._vehicle, self._tracks.names[row], self._tracks.cells
        was_at_m, noted = self._lines_ahead.pop(name, _NO_LINES)
        if cells.lane[row] == UNREAD:
            noted = ()
        cells.lane[row], cells.movement[row], cells.next_line_m[row] = lane, -1, math.inf
        if lane < 0:
            self._lines_ahead[name] = was_at_m, noted
            self.on_new_lane(row)
            return
        at_m = cells.origin_m[row] + vehicle.getDistance(name)
        cells.lane_start_m[row] = at_m - cells.along_m[row]
        cells.limit_m_s[row] = self._limits.of(name)
        first, next_tls = self._signals.first_movement, None
        if ahead := vehicle.getNextTLS(name):
            next_tls, link, to_m, _ = ahead[0]
            cells.movement[row], cells.next_line_m[row] = first[next_tls] + link, at_m + to_m
            self._lines_ahead[name] = at_m, ahead
        for tls, link, to_m, _ in noted:
            line_m = was_at_m + to_m
            still_ahead = tls == next_tls and abs(cells.next_line_m[row] - line_m) < 0.01
            if line_m > at_m + 1e-6 or still_ahead:
                break
            cells.last_movement[row] = first[tls] + link
            cells.last_line_m[row], cells.waiting_s[row] = line_m, 0.0
            self.red_light_runs += not teleported and self._ran_red(name, first[tls], link)
        self.on_new_lane(row)
        if self.reads_lane_choice:
            self._read_lane_choice(row, lane)
        if cells.has_stops[row]:
            self._stops.look_ahead(row)

    def _read_lane_choice(self, row: int, lane: int) -> None:
        lanes, cells, name = self._lanes, self._tracks.cells, self._tracks.names[row]
        cells.must_change_lane[row] = False
        if not lanes.has_neighbours[lane]:
            return
        for own, usable_m, _, changes, _, onward in self._vehicle.getBestLanes(name):
            if own == lanes.names[lane] and changes:
                has_exit = lanes.leads_on[lanes.index[onward[-1] if onward else own]]
                cells.must_change_lane[row], cells.usable_m[row] = True, usable_m
                cells.change_room_m[row] = has_exit * change_room_m(changes, cells.limit_m_s[row])

    def _ran_red(self, name: str, first: int, link: int) -> bool:
        if self._signals.shown[self._signals.junction_of[first]][link] not in "ru":
            return False
        # The vehicle may have been rerouted since the link was noted.
        links = self._signals.movements[first + link].links
        roads = {(road_of(each.start), road_of(each.end)) for each in links}
        return not roads.isdisjoint(pairwise(self._vehicle.getRoute(name)))
