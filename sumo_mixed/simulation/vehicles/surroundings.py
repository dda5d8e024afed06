"""Answers a controller's questions about routes and lanes. Nothing is read until it asks.

A vehicle's place always comes from the view that asks, with that view's delay and errors. Only its
route comes from SUMO, and only if the vehicle reports to that view.
"""

import copy
from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, PerVehicle
from sumo_mixed.errors import ControllerError, unknown
from sumo_mixed.lanes import Lane, Neighbours, NextConnections
from sumo_mixed.simulation.lanes import Lanes, road_of
from sumo_mixed.simulation.road_map import Connections, read_lanes
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.neighbours import NeighbourSearch
from sumo_mixed.simulation.vehicles.tracks import UNREAD, Tracks
from sumo_mixed.traffic import Traffic

_EDGES_BEHIND = 2
"""A late report may put a vehicle this far back on its route."""


class _Known(NamedTuple):
    """By id: an answer, and the lane on which it was read."""

    value: PerVehicle
    lane: PerVehicle


class RoadReader:
    """What all views share."""

    def __init__(
        self, sumo: Sumo, configuration: Configuration, numbers: Lanes, tracks: Tracks
    ) -> None:
        self._sumo, self._numbers, self._tracks = sumo, numbers, tracks
        self._vehicle = bare(sumo, "vehicle")
        self.connections = Connections(configuration.files("net-file"), numbers.index)
        self._starts: dict[str, _Known] = {}
        self._taken = _Known(PerVehicle(-1.0), PerVehicle(UNREAD))

    @cached_property
    def lanes(self) -> tuple[Lane, ...]:
        """As `Road.lanes`."""
        return read_lanes(self._sumo, self._numbers)

    @cached_property
    def search(self) -> NeighbourSearch:
        """For neighbours."""
        return NeighbourSearch(self._sumo, self._numbers, self.lanes)

    def edge_length_m(self, edge: str) -> float:
        """Raises a `ControllerError` for a name that is no edge."""
        lane = self._numbers.index.get(f"{edge}_0", -1)
        if lane < 0 or self._numbers.is_internal[lane]:
            edges = {each.edge for each in self.lanes if not each.is_internal}
            raise ControllerError(str(unknown("edge in distance_to:", str(edge), sorted(edges))))
        return self._numbers.length_m[lane]

    def starts_m(self, edge: str) -> PerVehicle:
        """By id: the `position_m` at which that edge starts."""
        if edge not in self._starts:
            self._starts[edge] = _Known(PerVehicle(np.inf), PerVehicle(UNREAD))
        (start_m, read_on), tracks = self._starts[edge], self._tracks.rows
        for row in (read_on[tracks["id"]] != tracks["lane"]).nonzero()[0].tolist():
            own = tracks[row]
            read_on[own["id"]], at_m = own["lane"], own["lane_start_m"] + own["along_m"]
            if own["lane"] < 0:
                continue
            if road_of(self._numbers.names[own["lane"]]) == edge:
                start_m[own["id"]] = own["lane_start_m"]
            elif (to_m := self._vehicle.getDrivingDistance(self._tracks.names[row], edge, 0)) >= 0:
                start_m[own["id"]] = at_m + to_m
            elif start_m[own["id"]] > at_m:  # it was rerouted; one that has passed keeps its value
                start_m[own["id"]] = np.inf
        return start_m

    @cached_property
    def _from_lane(self) -> dict[int, list[int]]:
        leaving = defaultdict(list)
        for number, each in enumerate(self.connections):
            for lane in (each.from_lane, *each.inner_lanes):
                leaving[lane].append(number)
        return leaving

    @cached_property
    def entry_m(self) -> Floats:
        """By lane: where along it its junction is entered."""
        entry_m = np.array(self._numbers.length_m)
        for each in self.connections:
            inner = list(each.inner_lanes)
            entry_m[inner] -= entry_m[inner].cumsum()
        return entry_m

    def taken(self, ids: Ints, lanes: Ints) -> Ints:
        """The connection by which each of these vehicles leaves its lane."""
        connection, read_on = self._taken
        if len(new := (read_on[ids] != lanes).nonzero()[0]):
            name_of = dict(zip(self._tracks.rows["id"].tolist(), self._tracks.names, strict=True))
            for vehicle, lane in zip(ids[new], lanes[new].tolist(), strict=True):
                connection[vehicle] = self._leaving(name_of.get(vehicle), lane)
            read_on[ids[new]] = lanes[new]
        return connection[ids].astype(np.int64)

    def _leaving(self, name: str | None, lane: int) -> int:
        options = self._from_lane[lane]
        if name is None or not options:
            return -1
        if self.lanes[lane].is_internal:
            return options[0]
        route, now = self._vehicle.getRoute(name), self._vehicle.getRouteIndex(name)
        turns = list(pairwise(route))
        for place in range(min(now, len(turns) - 1), max(now - _EDGES_BEHIND, 0) - 1, -1):
            if turns[place][0] == self.lanes[lane].edge:
                onto = (self.lanes[self.connections[k].to_lane].edge for k in options)
                pairs = zip(options, onto, strict=True)
                return next((k for k, edge in pairs if edge == turns[place][1]), -1)
        return -1


class Surroundings:
    """Those of the true traffic, until `seen_through` says whose view it is."""

    def __init__(self, reader: RoadReader) -> None:
        self._reader = reader
        self._true_ids: Callable[[Ints], Ints] = np.asarray

    def seen_through(self, true_ids: Callable[[Ints], Ints]) -> "Surroundings":
        """For a view with ids of its own. `true_ids` gives -1 for a vehicle that is supposed."""
        limited = copy.copy(self)
        limited._true_ids = true_ids
        return limited

    def _reporting(self, view: Traffic) -> tuple[Ints, Ints]:
        """The rows whose routes are known, and their true ids."""
        ids = self._true_ids(view.id)
        rows = ((view.connected | view.is_cav) & (ids >= 0) & (view.lane >= 0)).nonzero()[0]
        return rows, ids[rows]

    def distance_to(self, view: Traffic, edge: str) -> Floats:
        length_m, (rows, ids) = self._reader.edge_length_m(edge), self._reporting(view)
        distance_m = np.full(len(view), np.inf)
        distance_m[rows] = self._reader.starts_m(edge)[ids] - view.position_m[rows]
        distance_m[distance_m < -length_m] = np.inf
        return distance_m

    def neighbours(self, view: Traffic, rows: Ints, side: int) -> Neighbours:
        return self._reader.search.find(view, rows, side)

    def next_connections(self, view: Traffic) -> NextConnections:
        (rows, ids), connection = self._reporting(view), np.full(len(view), -1)
        connection[rows] = self._reader.taken(ids, view.lane[rows])
        distance_m = self._reader.entry_m[view.lane] - view.lane_position_m
        return NextConnections(connection, np.where(connection >= 0, distance_m, np.inf))
