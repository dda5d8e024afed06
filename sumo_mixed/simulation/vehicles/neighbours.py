"""Finds who is ahead of and behind a vehicle in any lane, among the vehicles of one view."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints, gather
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.lanes import Lane, Neighbours
from sumo_mixed.simulation.lanes import TURNAROUND, Lanes
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.vehicles.leaders import LEADER_RANGE_M
from sumo_mixed.traffic import Traffic


class _Joins(NamedTuple):
    """The lanes that touch lane `k` at one end are `lanes[first[k] : first[k + 1]]`."""

    first: Ints
    lanes: Ints


class _Places(NamedTuple):
    lane: Ints
    lane_position_m: Floats
    length_m: Floats


def _joins(pairs: Ints, count: int) -> _Joins:
    pairs = pairs[pairs[:, 0].argsort(kind="stable")]
    return _Joins(np.searchsorted(pairs[:, 0], np.arange(count + 1)), pairs[:, 1].copy())


class NeighbourSearch:
    """Where a lane forks, or others join it, the nearest on any branch counts."""

    def __init__(self, sumo: Sumo, numbers: Lanes, lanes: Sequence[Lane]) -> None:
        links = [
            (number, numbers.index[link[4] or link[0]])
            for number, lane in enumerate(lanes)
            for link in sumo.lane.getLinks(lane.name)
            if lane.is_internal or link[6].lower() != TURNAROUND
        ]
        pairs = np.array(links, np.int64).reshape(-1, 2)
        self._onward, self._back = _joins(pairs, len(lanes)), _joins(pairs[:, ::-1], len(lanes))
        self._length_m = np.array(numbers.length_m)
        sides = [(k, lane.left, lane.right) for k, lane in enumerate(lanes)]
        self._beside = np.array([*sides, (-1, -1, -1)]).T

    def find(self, view: Traffic, rows: Ints, side: int) -> Neighbours:
        """A vehicle whose place is not known has no neighbours, and is nobody's."""
        lanes, places = self._beside[side][view.lane[rows]], gather(_Places, view)
        order = np.lexsort((view.lane_position_m, view.lane))
        order = order[np.isfinite(view.lane_position_m[order])]
        found = _search(places, order, rows, lanes, self._onward, self._back, self._length_m)
        return Neighbours(lanes, *found)


@jitable
def _beyond(
    places: _Places,
    order: Ints,
    first: Ints,
    joins: _Joins,
    length_m: Floats,
    row: int,
    lane: int,
    is_ahead: bool,
) -> tuple[int, float]:
    """The nearest past one end of `lane`, and the distance from front to front."""
    at_m = places.lane_position_m[row]
    nearest, nearest_m = -1, LEADER_RANGE_M
    ends = [(lane, length_m[lane] - at_m if is_ahead else at_m)]
    while ends:
        end, end_m = ends.pop()
        if end_m >= nearest_m:
            continue
        for onto in joins.lanes[joins.first[end] : joins.first[end + 1]]:
            if first[onto] == first[onto + 1]:
                ends.append((onto, end_m + length_m[onto]))
                continue
            other = order[first[onto] if is_ahead else first[onto + 1] - 1]
            along_m = places.lane_position_m[other]
            apart_m = end_m + (along_m if is_ahead else length_m[onto] - along_m)
            if apart_m < nearest_m and other != row:
                nearest, nearest_m = other, apart_m
    return nearest, nearest_m


@compiled
def _search(
    places: _Places,
    order: Ints,
    rows: Ints,
    lanes: Ints,
    onward: _Joins,
    back: _Joins,
    length_m: Floats,
) -> tuple[Ints, Floats, Ints, Floats]:
    first = np.searchsorted(places.lane[order], np.arange(len(length_m)))
    sorted_m = places.lane_position_m[order]
    found, gaps_m = np.full((2, len(rows)), -1), np.full((2, len(rows)), np.inf)
    for k, row in enumerate(rows):
        lane, at_m = lanes[k], places.lane_position_m[row]
        if lane < 0 or np.isnan(at_m):
            continue
        start, end = first[lane], first[lane + 1]
        ahead = start + np.searchsorted(sorted_m[start:end], at_m, side="right")
        behind = ahead - 1 - (ahead > start and order[ahead - 1] == row)
        for which, place in enumerate((ahead, behind)):
            if start <= place < end:
                other, apart_m = order[place], abs(sorted_m[place] - at_m)
            else:
                joins = back if which else onward
                other, apart_m = _beyond(
                    places, order, first, joins, length_m, row, lane, not which
                )
            if apart_m < LEADER_RANGE_M:
                found[which, k] = other
                gaps_m[which, k] = apart_m - places.length_m[row if which else other]
    return found[0], gaps_m[0], found[1], gaps_m[1]
