"""The ways by road from one signal to the next, as the network's map has them."""

import functools
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from sumo_mixed.junction import Way
from sumo_mixed.simulation.lanes import TURNAROUND, Lanes, road_of
from sumo_mixed.simulation.signals.movements import Movement, crossing_of
from sumo_mixed.simulation.sumo.connection import Sumo

_LONGEST_M, _LEAST_SHARE = 450.0, 0.05
_STRAIGHT_ON = 4
"""At a fork with no signal, a lane that goes straight on counts as this many that turn."""


def read_ways(sumo: Sumo, lanes: Lanes, movements: Sequence[Movement]) -> tuple[Way, ...]:
    """In the order of `movements`, which are the network's."""
    for_vehicles = {i: each for i, each in enumerate(movements) if each.main.start}
    for_vehicles = {i: each for i, each in for_vehicles.items() if not crossing_of(each.main)}
    stop_lanes: dict[str, dict[int, None]] = defaultdict(dict)
    for each in for_vehicles.values():
        stop_lanes[road_of(each.main.start)][lanes.index[each.main.start]] = None

    def length_m(names: Sequence[str]) -> float:
        return sum(lanes.length_m[lanes.index[name]] for name in names)

    @functools.cache
    def forks(road: str) -> list[tuple[str, float, float]]:
        """A lane of each next road, that road's share, and the metres through the junction."""
        weights, ways = Counter[str](), {}
        for number in range(sumo.edge.getLaneNumber(road)):
            for link in sumo.lane.getLinks(f"{road}_{number}"):
                if link[6].lower() != TURNAROUND and not link[0].startswith(":"):
                    weights[road_of(link[0])] += _STRAIGHT_ON if link[6] == "s" else 1
                    ways[road_of(link[0])] = link[0], length_m(lanes.through(link[4]))
        return [(k, weights[each] / weights.total(), m) for each, (k, m) in ways.items()]

    def onward(movement: int, lane: str, share: float, from_m: float) -> Iterator[Way]:
        to_m, road = from_m + max(length_m([lane]), 0.1), road_of(lane)
        if to_m > _LONGEST_M or share < _LEAST_SHARE:
            return
        for stop_lane in stop_lanes.get(road, ()):
            part, limit = share / len(stop_lanes[road]), sumo.lane.getMaxSpeed(lane)
            yield Way(movement, stop_lane, part, to_m, limit)
        for next_lane, part, inside_m in () if road in stop_lanes else forks(road):
            yield from onward(movement, next_lane, share * part, to_m + inside_m)

    return tuple(
        link
        for number, each in for_vehicles.items()
        for link in onward(number, each.main.end, 1.0, length_m(lanes.through(each.main.via)))
    )
