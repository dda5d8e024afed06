"""The vehicles that the estimator supposes in one lane: how they are kept, and how they move."""

import math
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import jitable
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import GREEN, RED, STANDING_M_S

LENGTH_M, STANDSTILL_GAP_M, AT_LINE_M = 5.0, 2.5, 1.0
SPACING_M = LENGTH_M + STANDSTILL_GAP_M
MOST_GUESSES = 64
_ACCEL_M_S2, _DECEL_M_S2, _REACTION_S = 2.0, 4.5, 1.1
GUESS = np.dtype(
    [
        ("id", int),  # -1 until it is first shown
        ("way", int),
        ("distance_m", float),
        ("was_at_m", float),
        ("speed_m_s", float),
        ("accel_m_s2", float),
        ("waiting_s", float),
        ("is_on_detector", bool),
        ("was_counted", bool),  # by the upstream loop
    ],
    align=True,
)
QUEUE = np.dtype(
    [
        ("count", int),
        ("unseen", float),  # those who crossed the line, fading with time
        ("reported", float),
        ("due", float),  # the part of a vehicle that has come unseen since the last guess
        ("owed", float),  # its share of the upstream loop's count that it has not been given
        ("covered_s", float),
        ("overdue_s", float),  # how long a guess has failed to show on the detector
        ("is_stalled", bool),
    ],
    align=True,
)
TURN = np.dtype([("seen", float), ("owed", float), ("green_s", float)])


class Reports(NamedTuple):
    """What the CAVs say of themselves, by stop lane and from front to back."""

    way: Ints
    distance_m: Floats
    speed_m_s: Floats
    length_m: Floats
    stood_s: Floats
    """For how long it has stood where it is."""


class Lane(NamedTuple):
    """One queue, with all that bears on it."""

    state: Records
    """Its one `QUEUE`."""
    guesses: Records
    reports: Reports
    first: int
    end: int
    """Its reports are from `first` up to this."""
    ways: Ints
    turns: Records
    """A `TURN` for each way of the network."""
    light: Ints
    must_yield: Bools
    limit_m_s: float
    zone_m: float
    step_s: float


@jitable
def safe_speed(room_m: float, ahead_m_s: float) -> float:
    """Krauss's: from it, a vehicle can stop behind one that brakes."""
    lag_m_s = _DECEL_M_S2 * _REACTION_S
    return math.sqrt(lag_m_s**2 + ahead_m_s**2 + 2 * _DECEL_M_S2 * max(room_m, 0.0)) - lag_m_s


@jitable
def _next_way(lane: Lane) -> int:
    """Guesses take the lane's ways in turn, in the shares that have been seen."""
    total, best = 0.0, lane.ways[0]
    for way in lane.ways:
        total += lane.turns[way]["seen"] + 1
    for way in lane.ways:
        lane.turns[way]["owed"] += (lane.turns[way]["seen"] + 1) / total
    for way in lane.ways:
        if lane.turns[way]["owed"] > lane.turns[best]["owed"]:
            best = way
    lane.turns[best]["owed"] -= 1
    return int(best)


@jitable
def add(lane: Lane, distance_m: float, speed_m_s: float) -> int:
    """Suppose one more vehicle. Returns its place, or -1 if the lane has all that it can keep."""
    place = lane.state[0]["count"]
    if place == MOST_GUESSES:
        return -1
    while place and lane.guesses[place - 1]["distance_m"] > distance_m:
        lane.guesses[place] = lane.guesses[place - 1]
        place -= 1
    new = lane.guesses[place]
    new["id"], new["way"], new["speed_m_s"] = -1, _next_way(lane), speed_m_s
    new["distance_m"] = new["was_at_m"] = distance_m
    new["accel_m_s2"] = new["waiting_s"] = 0.0
    new["is_on_detector"] = new["was_counted"] = False
    lane.state[0]["count"] += 1
    return int(place)


@jitable
def remove(lane: Lane, place: int) -> None:
    """Forget one guess."""
    lane.state[0]["count"] -= 1
    for later in range(place, lane.state[0]["count"]):
        lane.guesses[later] = lane.guesses[later + 1]


@jitable
def count_within(lane: Lane, distance_m: float) -> int:
    """The guesses that are no further from the line than this."""
    count = 0
    while count < lane.state[0]["count"] and lane.guesses[count]["distance_m"] <= distance_m:
        count += 1
    return count


@jitable
def move(lane: Lane) -> None:
    """Drive the guesses for a step, behind each other and the CAVs."""
    reports, step_s, report = lane.reports, lane.step_s, lane.first
    rear_m, ahead_m_s = -np.inf, 0.0
    for own in lane.guesses[: lane.state[0]["count"]]:
        at_m, speed = own["distance_m"], own["speed_m_s"]
        while report < lane.end:
            was_at_m = reports.distance_m[report] + reports.speed_m_s[report] * step_s
            if was_at_m >= at_m:
                break
            if was_at_m + reports.length_m[report] > rear_m:
                rear_m, ahead_m_s = was_at_m + reports.length_m[report], reports.speed_m_s[report]
            report += 1
        new = min(speed + _ACCEL_M_S2 * step_s, lane.limit_m_s)
        new = min(new, safe_speed(at_m - rear_m - STANDSTILL_GAP_M, ahead_m_s))
        light, can_stop = lane.light[own["way"]], speed**2 < 2 * _DECEL_M_S2 * at_m
        if light == RED or (light != GREEN and can_stop) or lane.state[0]["is_stalled"]:
            new = min(new, safe_speed(at_m - AT_LINE_M, 0.0))
        if lane.zone_m > 0:  # only the detector can say that it has crossed
            new = min(new, at_m / step_s)
        own["was_at_m"], own["distance_m"] = at_m, max(at_m - new * step_s, -AT_LINE_M)
        own["speed_m_s"], own["accel_m_s2"] = new, (new - speed) / step_s
        own["waiting_s"] += step_s * (new < STANDING_M_S)
        rear_m, ahead_m_s = at_m + LENGTH_M, speed
