"""What junctions tell each other: who will leave when, and so who is coming and what room is left.

Which signal follows which is learned from the vehicles that are seen to cross a line.
"""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import jitable

from .prediction import OVERDUE_WEIGHT
from .queues import Arrivals, Records

WAYS, MOST_DEPARTURES = 8, 256
WAY = np.dtype([("movement", int), ("count", float), ("length_m", float), ("limit_m_s", float)])
"""From one stop line to a movement at the next."""
DEPARTURE = np.dtype([("movement", int), ("time_s", float), ("weight", float)])
LANE_PLAN = np.dtype([("first", int), ("count", int), ("in_sight", int), ("made_s", float)])
"""A lane's entries among its junction's departures. Those not in sight were passed on to it."""
_SPACING_M, _START_WAVE_S, _GETTING_UP_S = 7.5, 1.0, 1.0
_STALE_S = 15.0
"""A junction that has not planned for this long has gone back to its program."""


class Neighbours(NamedTuple):
    """Movements are numbered across the network."""

    junction_of: Ints
    lane_of: Ints
    """By movement: its lane's number within its junction."""
    crossings: Floats
    """By movement: how many vehicles were seen to take it."""
    ways: Records
    departures: Records
    """By junction, from its latest plan; at infinity if that does not serve the vehicle."""
    lanes: Records


def new_neighbours(junction_of: Ints, lane_of: Ints) -> Neighbours:
    """Before anything has been seen."""
    movements, junctions = len(junction_of), int(junction_of.max()) + 1
    return Neighbours(
        junction_of,
        lane_of,
        np.zeros(movements),
        np.zeros((movements, WAYS), WAY),
        np.zeros((junctions, MOST_DEPARTURES), DEPARTURE),
        np.zeros((junctions, int(lane_of.max()) + 1), LANE_PLAN),
    )


@jitable
def note_way(known: Neighbours, taken: int, next_one: int, length_m: float, limit: float) -> None:
    """A vehicle has just crossed by `taken`. `next_one` is -1 if no signal is in range."""
    known.crossings[taken] += 1
    for way in known.ways[taken]:
        if next_one >= 0 and (way["count"] == 0 or way["movement"] == next_one):
            way["movement"], way["length_m"], way["count"] = next_one, length_m, way["count"] + 1
            way["limit_m_s"] += (limit - way["limit_m_s"]) / way["count"]
            return


@jitable
def inflows(known: Neighbours, now_s: float) -> Records:
    """The planned departures as arrivals at the next signals, by junction, lane and time."""
    coming = np.empty(WAYS + 2 * known.lanes["count"].sum(), DEPARTURE)
    owed, size = np.zeros(len(known.crossings)), 0
    for junction, departures in enumerate(known.departures):
        for each in departures[: known.lanes[junction]["count"].sum()]:
            if not now_s <= each["time_s"] < np.inf:
                continue
            for way in known.ways[each["movement"]]:
                if way["count"] == 0:
                    break
                owed[way["movement"]] += way["count"] / known.crossings[each["movement"]]
                if owed[way["movement"]] >= 0.5:
                    owed[way["movement"]] -= 1
                    drive_s = way["length_m"] / way["limit_m_s"] + _GETTING_UP_S
                    new, size = coming[size], size + 1
                    new["movement"], new["weight"] = way["movement"], each["weight"]
                    new["time_s"] = each["time_s"] + drive_s - now_s
    keys = np.empty(size)
    for i, each in enumerate(coming[:size]):
        lane = known.junction_of[each["movement"]] * known.lanes.shape[1]
        keys[i] = (lane + known.lane_of[each["movement"]]) * 1e4 + each["time_s"]
    return coming[keys.argsort()]


@jitable
def _usual_way(known: Neighbours, movement: int) -> int:
    """One that leads to the lane which most of this movement's vehicles join, or -1."""
    ways = known.ways[movement]
    for place, way in enumerate(ways):
        count = 0.0
        for other in ways:
            same_lane = known.lane_of[other["movement"]] == known.lane_of[way["movement"]]
            same = known.junction_of[other["movement"]] == known.junction_of[way["movement"]]
            count += other["count"] * (same and same_lane)
        if way["count"] and 2 * count > known.crossings[movement]:
            return place
    return -1


@jitable
def wait_for_room(
    known: Neighbours, arrivals: Arrivals, first_movement: int, headway_s: float, now_s: float
) -> None:
    """Set `room_s`. A full link takes a vehicle once one has left it and the gap has come back.

    An overdue vehicle is not held back: it may be one of the few that turn off before the queue.
    """
    entries, movements = arrivals.entries, 0
    for each in entries:
        movements = max(movements, each["movement"] + 1)
    sent = np.zeros(movements, np.int64)
    for lane in arrivals.lanes:
        sent[:], last, place = 0, -1, -1
        for each in entries[lane["entry"] : lane["end"]]:
            movement = first_movement + each["movement"]
            if movement != last:
                last, place = movement, _usual_way(known, movement)
            if place < 0 or each["weight"] == OVERDUE_WEIGHT:
                continue
            way = known.ways[movement, place]
            junction, holds = known.junction_of[way["movement"]], int(way["length_m"] / _SPACING_M)
            plan = known.lanes[junction, known.lane_of[way["movement"]]]
            must_leave = min(plan["in_sight"], holds) + sent[each["movement"]] - holds
            sent[each["movement"]] += 1
            if must_leave >= 0 and plan["count"] and now_s - plan["made_s"] < _STALE_S:
                planned = min(must_leave, plan["count"] - 1)
                left_s = known.departures[junction, plan["first"] + planned]["time_s"] - now_s
                left_s += (must_leave - planned) * headway_s
                each["room_s"] = left_s + holds * _START_WAVE_S


@jitable
def announce(
    known: Neighbours, junction: int, first_movement: int, arrivals: Arrivals, now_s: float
) -> None:
    """Publish the crossings that are in `arrivals`."""
    size = 0
    for number, lane in enumerate(arrivals.lanes):
        plan = known.lanes[junction, number]
        plan["first"], plan["in_sight"], plan["made_s"] = size, lane["in_sight"], now_s
        for entry in arrivals.entries[lane["entry"] : lane["end"]]:
            if size < MOST_DEPARTURES:
                each, size = known.departures[junction, size], size + 1
                each["movement"] = first_movement + entry["movement"]
                each["time_s"], each["weight"] = now_s + entry["crossing_s"], entry["worth"]
        plan["count"] = size - plan["first"]
