"""What junctions tell each other: who will leave when, and so who is coming and what room is left.

The map says which signal follows which. The vehicles that are seen and counted correct its shares.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import jitable
from sumo_mixed.junction import Way

from .learning import COUNTED_S, NOTICES_S, Learned, flow_veh_s
from .prediction import OVERDUE_WEIGHT, Vehicles
from .queues import Arrivals, Records

_MOST_DEPARTURES = 256
_WAY = np.dtype(
    [
        ("lane", int),
        ("mapped_share", float),
        ("length_m", float),
        ("limit_m_s", float),
        ("seen_veh", float),
        ("share", float),
    ]
)
_LANE_PLAN = np.dtype([("junction", int), ("first", int), ("count", int)])
"""A lane's vehicles among its junction's departures."""
_SPACING_M, _START_WAVE_S, _GETTING_UP_S = 7.5, 1.0, 1.0
_MAP_WORTH_VEH, _LEAST_FLOW_VEH_S = 3.0, 0.002
_STALE_S = 15.0
"""A junction that has not planned for this long has gone back to its program."""


class Neighbours(NamedTuple):
    """Movements and lanes are numbered across the network."""

    junction_of: Ints
    lane_of: Ints
    seen_veh: Floats
    """By movement: how many were seen to take it, and to drive on."""
    first_way: Ints
    """By movement: its ways run from this to that of the next."""
    ways: Records
    planned_at_s: Floats
    """By junction."""
    departures_s: Floats
    """By junction, of the vehicles in sight; infinity for one that its plan does not serve."""
    lanes: Records
    leaving_veh: Floats
    """At `[movement, second]` from the making of the plan, with those who are only expected."""


def new_neighbours(
    junction_of: Ints, lane_of: Ints, stop_lane: Ints, ways: Sequence[Way], seconds: int
) -> Neighbours:
    """Before anything has been seen. The arrays are by movement, and `ways` in its order."""
    movements, junctions = len(junction_of), int(junction_of.max()) + 1
    number_of = dict(zip(stop_lane.tolist(), lane_of.tolist(), strict=True))
    lanes = np.zeros(int(lane_of.max()) + 1, _LANE_PLAN)
    lanes["junction"][lane_of] = junction_of
    rows = [(number_of[k.stop_lane], k.share, k.length_m, k.limit_m_s, 0, 0) for k in ways]
    return Neighbours(
        junction_of,
        lane_of,
        np.zeros(movements),
        np.searchsorted([each.movement for each in ways], np.arange(movements + 1)),
        np.array(rows, _WAY),
        np.full(junctions, -np.inf),
        np.zeros((junctions, _MOST_DEPARTURES)),
        lanes,
        np.zeros((movements, seconds)),
    )


@jitable
def _ways_of(known: Neighbours, movement: int) -> Records:
    return known.ways[known.first_way[movement] : known.first_way[movement + 1]]


@jitable
def note_ways(known: Neighbours, vehicles: Vehicles, since_s: float) -> None:
    """Of the vehicles in sight that have crossed a line within `since_s`."""
    for row, taken in enumerate(vehicles.last_movement):
        if taken >= 0 and vehicles.past_stop_m[row] < vehicles.speed_m_s[row] * since_s:
            known.seen_veh[taken] += 1
            onto = known.lane_of[vehicles.movement[row]] if vehicles.movement[row] >= 0 else -1
            for way in _ways_of(known, taken):
                if way["lane"] == onto:
                    way["seen_veh"] += 1
                    break


@jitable
def _share_out(known: Neighbours, learned: Learned) -> Floats:
    """Set each way's share, and return the flow of each lane that no signal has sent."""
    lane_veh_s, sent_veh_s = np.zeros(len(known.lanes)), np.zeros(len(known.lanes))
    for movement, lane in enumerate(known.lane_of):
        lane_veh_s[lane] += flow_veh_s(learned, movement)
    for movement, seen_veh in enumerate(known.seen_veh):
        mapped, weight = 0.0, 0.0
        for way in _ways_of(known, movement):
            way["share"] = way["mapped_share"] * (lane_veh_s[way["lane"]] + _LEAST_FLOW_VEH_S)
            mapped, weight = mapped + way["mapped_share"], weight + way["share"]
        for way in _ways_of(known, movement):
            supposed_veh = _MAP_WORTH_VEH * mapped * way["share"] / weight
            way["share"] = (way["seen_veh"] + supposed_veh) / (seen_veh + _MAP_WORTH_VEH)
            sent_veh_s[way["lane"]] += way["share"] * flow_veh_s(learned, movement)
    for way in known.ways:  # no more can have been sent to a lane than it has counted
        counted_veh_s = lane_veh_s[way["lane"]] + _LEAST_FLOW_VEH_S
        way["share"] *= counted_veh_s / max(sent_veh_s[way["lane"]], counted_veh_s)
    return np.maximum(lane_veh_s - sent_veh_s, 0.0)


@jitable
def expected_arrivals(
    known: Neighbours, learned: Learned, turn_shares: Floats, sight_m: float, now_s: float
) -> Floats:
    """At `[lane, second]`: how many who are not yet seen will have reached the line by then.

    They are what the signals upstream have counted or plan to let go, and the rest of the lane's
    mean flow, in the share that comes at shorter notice than that.
    """
    seconds, other_veh_s = known.leaving_veh.shape[1], _share_out(known, learned)
    coming_veh = np.zeros((len(known.lanes), seconds))
    for movement, junction in enumerate(known.junction_of):
        age_s = now_s - known.planned_at_s[junction]
        counted_veh = learned.counted_veh[known.lane_of[movement]]
        for way in _ways_of(known, movement):
            lane, share = way["lane"], way["share"]
            if age_s > _STALE_S:
                other_veh_s[lane] += share * flow_veh_s(learned, movement)
                continue
            drive_s = round(way["length_m"] / way["limit_m_s"] + _GETTING_UP_S)
            for second in range(drive_s, seconds):
                planned = min(second - drive_s + int(age_s), seconds - 1)
                coming_veh[lane, second] += share * known.leaving_veh[movement, planned]
            seen_s = int(min(sight_m / way["limit_m_s"], drive_s))
            for second in range(max(seen_s, drive_s - COUNTED_S), min(drive_s, seconds)):
                slot = (int(now_s) + second + 1 - drive_s) % COUNTED_S
                coming_veh[lane, second] += share * turn_shares[movement] * counted_veh[slot]
    for lane, notices_veh in enumerate(learned.notices_veh):
        each_veh = other_veh_s[lane] / max(notices_veh.sum(), 1.0)
        come_veh, unseen_veh_s = 0.0, 0.0
        for second in range(seconds):
            more_veh, coming_veh[lane, second] = coming_veh[lane, second] + unseen_veh_s, come_veh
            come_veh += more_veh
            unseen_veh_s += each_veh * notices_veh[second] if second < NOTICES_S else 0.0
    return coming_veh


@jitable
def _usual_way(known: Neighbours, movement: int) -> int:
    """The one that most of this movement's vehicles take, or -1."""
    for place in range(known.first_way[movement], known.first_way[movement + 1]):
        if known.ways[place]["share"] > 0.5:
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
        sent[:] = 0
        for each in entries[lane["entry"] : lane["end"]]:
            place = _usual_way(known, first_movement + each["movement"])
            if place < 0 or each["weight"] == OVERDUE_WEIGHT:
                continue
            way = known.ways[place]
            plan, holds = known.lanes[way["lane"]], int(way["length_m"] / _SPACING_M)
            must_leave = min(plan["count"], holds) + sent[each["movement"]] - holds
            sent[each["movement"]] += 1
            is_fresh = now_s - known.planned_at_s[plan["junction"]] < _STALE_S
            if must_leave >= 0 and plan["count"] and is_fresh:
                planned = min(must_leave, plan["count"] - 1)
                left_s = known.departures_s[plan["junction"], plan["first"] + planned] - now_s
                left_s += (must_leave - planned) * headway_s
                each["room_s"] = left_s + holds * _START_WAVE_S


@jitable
def announce(
    known: Neighbours,
    junction: int,
    first_movement: int,
    turn_shares: Floats,
    arrivals: Arrivals,
    leaving_veh: Floats,
    now_s: float,
) -> None:
    """Publish the crossings that are in `arrivals`, and the flows that leave its lanes."""
    first_lane = known.lane_of[first_movement : first_movement + len(turn_shares)].min()
    for place, share in enumerate(turn_shares):
        number = known.lane_of[first_movement + place] - first_lane
        for second in range(leaving_veh.shape[1]):
            known.leaving_veh[first_movement + place, second] = share * leaving_veh[number, second]
    known.planned_at_s[junction], size = now_s, 0
    for number, lane in enumerate(arrivals.lanes[: len(leaving_veh)]):
        plan = known.lanes[first_lane + number]
        plan["first"] = size
        for entry in arrivals.entries[lane["entry"] : lane["end"]]:
            if size < _MOST_DEPARTURES:
                known.departures_s[junction, size], size = now_s + entry["crossing_s"], size + 1
            if entry["crossing_s"] < leaving_veh.shape[1] - 1:
                known.leaving_veh[first_movement + entry["movement"], int(entry["crossing_s"])] += 1
        plan["count"] = size - plan["first"]
