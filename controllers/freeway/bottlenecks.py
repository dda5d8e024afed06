"""Finds the lanes that end on any network, and the roads that lead to them."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.control import Road
from sumo_mixed.errors import InputError
from sumo_mixed.traffic import Traffic

_UPSTREAM_M = 3000.0
_MERGING_M = 300.0
"""Vehicles leave a lane that ends within about this distance of its end."""


class Bottleneck(NamedTuple):
    """A lane that ends. Each array has an entry for each lane, and a last one for none."""

    edge: str
    """On which it ends."""
    length_m: float
    """Of that edge."""
    side: int
    """To which its vehicles must change."""
    start_m: Floats
    """From a lane's start to that end; infinite for a lane that does not lead there."""
    is_ending: Bools
    """That lane, and those before it that lie beside the main line."""
    lanes_away: Ints
    """0 for the through lane into which it merges, 1 for the next, and so on; otherwise -1."""
    is_ramp: Bools
    merging_m: float
    """From where the merging starts to the end."""
    through_lanes: int

    def to_end_m(self, traffic: Traffic) -> Floats:
        """For each vehicle, whatever its route."""
        return self.start_m[traffic.lane] - traffic.lane_position_m

    def occupancy_pct(self, traffic: Traffic) -> float:
        """The share of the through lanes that vehicles would cover, where the merging happens."""
        is_there = (self.to_end_m(traffic) < self.merging_m) & ~self.is_ramp[traffic.lane]
        return float(100 * traffic.length_m[is_there].sum() / self.merging_m / self.through_lanes)


def _upstream(road: Road, feeders: dict[int, list[int]], last: int) -> Floats:
    """As `Bottleneck.start_m`, for one lane and all from which it is reached."""
    start_m, waiting = np.full(len(road.lanes) + 1, np.inf), [(last, 0.0)]
    while waiting:
        lane, end_m = waiting.pop()
        if end_m < _UPSTREAM_M and end_m + road.lanes[lane].length_m < start_m[lane]:
            start_m[lane] = end_m + road.lanes[lane].length_m
            waiting += [(feeder, start_m[lane]) for feeder in feeders[lane]]
    return start_m


def _bottleneck(road: Road, feeders: dict[int, list[int]], ending: int, side: int) -> Bottleneck:
    lanes, own = road.lanes, road.lanes[ending]
    through, last = [], own
    while (beside := last.left if side > 0 else last.right) >= 0 and lanes[beside].leads_to:
        through.append(beside)
        last = lanes[beside]
    own_m, *each_m = (_upstream(road, feeders, lane) for lane in (ending, *through))
    main_m = np.min(each_m, axis=0)
    is_through = np.isfinite(main_m)
    main_edges = {lanes[k].edge for k in np.flatnonzero(is_through)}
    is_beside = np.array([lane.edge in main_edges for lane in lanes] + [False])
    is_own = np.isfinite(own_m) & ~is_through
    return Bottleneck(
        own.edge,
        own.length_m,
        side,
        np.minimum(main_m, own_m),
        is_own & is_beside,
        np.where(is_through, np.isfinite(each_m).argmax(axis=0), -1),
        is_own & ~is_beside,
        min(own_m[is_own & is_beside].max(), _MERGING_M),
        len(through),
    )


def find_bottlenecks(road: Road) -> list[Bottleneck]:
    """Raises an `InputError` where there is none."""
    lanes, feeders, found = road.lanes, defaultdict(list), []
    for number, lane in enumerate(lanes):
        for onto in lane.leads_to:
            feeders[onto].append(number)
    for number, lane in enumerate(lanes):
        for side, beside in ((1, lane.left), (-1, lane.right)):
            if lane.leads_to or beside < 0 or not lanes[beside].leads_to:
                continue
            if number in (lanes[beside].left, lanes[beside].right):  # so it is no footway
                found.append(_bottleneck(road, feeders, number, side))
                break
    if not found:
        raise InputError(
            "it works where an acceleration lane or a dropped lane ends, and this network has "
            'none; try network.kind = "freeway" with segment = "merge"'
        )
    return found
