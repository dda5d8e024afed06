"""Where a network's loop detectors lie. They are placed by its lanes, never by anyone's route."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.simulation.lanes import TURNAROUND, Lanes
from sumo_mixed.simulation.settings import SensingSettings
from sumo_mixed.simulation.stop_lines import StopLines
from sumo_mixed.simulation.sumo.connection import Sumo

SHORTEST_ZONE_M = 15.0
"""A shorter lane's detector also covers the lanes that it shares with others."""
_CLEAR_OF_START_M = 15.0
"""Vehicles are inserted a little way into a road, and the upstream loop must lie beyond that."""


class Wiring(NamedTuple):
    """A queue is a stop lane for vehicles, and an approach is the road that it belongs to."""

    queue_of: Ints
    """By way across a stop line, with a last entry for none; -1 where its lane has no light."""
    lane: Ints
    """By queue, as are the next three."""
    approach: Ints
    limit_m_s: Floats
    zone_m: Floats
    """The length of its stop-line detector; 0 if it has none."""
    loop_m: Floats
    """By approach: from the line back to its upstream loop; 0 if it has none."""
    first_wire: Ints
    """By lane: its wires run from this entry of the next two to that of the next lane."""
    wire_queue: Ints
    wire_end_m: Floats
    """From the end of the lane to the stop line."""
    lane_approach: Ints
    """By lane: the approach that all of its traffic is on, or -1."""
    lane_end_m: Floats


class _Feeders:
    """The lanes that lead into each lane, those inside junctions included."""

    def __init__(self, sumo: Sumo, lanes: Lanes, signalled: set[int]) -> None:
        self._lanes = lanes
        self._before: dict[int, list[int]] = defaultdict(list)
        self._after: dict[int, set[int]] = defaultdict(set)
        self._roads_after: dict[int, set[int]] = defaultdict(set)
        for lane, name in enumerate(lanes.names):
            for link in sumo.lane.getLinks(name) if lane not in signalled else ():
                if link[6] != TURNAROUND:
                    self._before[onto := lanes.index[link[4] or link[0]]].append(lane)
                    self._after[lane].add(onto)
                    self._roads_after[lanes.road[lane]].add(lanes.road[onto])

    def back_from(
        self, lane: int, reach_m: float, by_road: bool, end_m: float = 0.0
    ) -> Iterator[tuple[int, float]]:
        """Each lane within reach whose traffic can go nowhere else, and its end's distance."""
        yield lane, end_m
        start_m = end_m + max(self._lanes.length_m[lane], 0.1)
        for feeder in self._before[lane] if start_m < reach_m else ():
            ways = self._roads_after[self._lanes.road[feeder]] if by_road else self._after[feeder]
            if len(ways) == 1:
                yield from self.back_from(feeder, reach_m, by_road, start_m)
            elif start_m < SHORTEST_ZONE_M and not by_road:
                yield from self.back_from(feeder, min(reach_m, SHORTEST_ZONE_M), False, start_m)


def read_wiring(sumo: Sumo, lanes: Lanes, lines: StopLines, settings: SensingSettings) -> Wiring:
    """Lay the detectors that `settings` asks for."""
    starts = lines.signalled_lanes()
    queue_of_lane = {lane: queue for queue, lane in enumerate(starts)}
    roads = {road: i for i, road in enumerate(dict.fromkeys(lanes.road[k] for k in starts))}
    feeders = _Feeders(sumo, lanes, set(starts))
    zone_m, reach_m = np.zeros(len(starts)), np.zeros(len(roads))
    lane_approach, lane_end_m = np.full(len(lanes.length_m), -1), np.zeros(len(lanes.length_m))
    wires: dict[tuple[int, int], float] = {}
    for queue, start in enumerate(starts if settings.has_detectors else ()):
        approach = roads[lanes.road[start]]
        for lane, end_m in feeders.back_from(start, settings.stop_line_m, by_road=False):
            wires[lane, queue] = end_m
            zone_m[queue] = max(zone_m[queue], end_m + lanes.length_m[lane])
        upstream_m = (settings.upstream_m or 0.0) + _CLEAR_OF_START_M
        for lane, end_m in feeders.back_from(start, upstream_m, by_road=True):
            lane_approach[lane], lane_end_m[lane] = approach, end_m
            reach_m[approach] = max(reach_m[approach], end_m + lanes.length_m[lane])
    loop_m = np.minimum(reach_m - _CLEAR_OF_START_M, settings.upstream_m or 0.0)
    order = sorted(wires)
    return Wiring(
        np.array([queue_of_lane.get(lane, -1) for lane in lines.lane_of.tolist()]),
        np.array(starts, np.int64),
        np.array([roads[lanes.road[lane]] for lane in starts], np.int64),
        np.array([sumo.lane.getMaxSpeed(lanes.names[lane]) for lane in starts], float),
        np.minimum(zone_m, settings.stop_line_m),
        np.where(loop_m > settings.stop_line_m, loop_m, 0.0),
        np.searchsorted([lane for lane, _ in order], np.arange(len(lanes.names) + 1)),
        np.array([queue for _, queue in order], np.int64),
        np.array([wires[wire] for wire in order], float),
        lane_approach,
        lane_end_m,
    )
