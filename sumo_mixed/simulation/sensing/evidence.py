"""Fits one lane's guesses to what its detector and its CAVs show.

A queue reaches back to its last stopped CAV, plus the mean arrivals since, after Comert and Cetin.
"""

import math

import numpy as np

from sumo_mixed.compilation import jitable
from sumo_mixed.simulation.sensing.guesses import (
    AT_LINE_M,
    LENGTH_M,
    SPACING_M,
    STANDSTILL_GAP_M,
    Lane,
    add,
    count_within,
    remove,
    safe_speed,
)
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import GREEN, RED, STANDING_M_S

_SURE_AFTER_S = 3.0
_START_WAVE_S = 1.3
_LONGEST_FILL = 12
"""A CAV that stands further than this many cars behind the known queue stands for another cause."""


@jitable
def let_cross(lane: Lane, left: int) -> None:
    """A count at the line also tells of the turns: it took one of those that had no red."""
    while lane.state[0]["count"] and lane.guesses[0]["distance_m"] < 0 and lane.zone_m == 0:
        remove(lane, 0)
    for _ in range(left):
        if lane.state[0]["count"] and lane.guesses[0]["distance_m"] < lane.zone_m + SPACING_M:
            remove(lane, 0)
        weight = 0.0
        for way in lane.ways:
            weight += (lane.turns[way]["seen"] + 1) * (lane.light[way] != RED)
        for way in lane.ways:
            if lane.light[way] != RED:
                lane.turns[way]["seen"] += (lane.turns[way]["seen"] + 1) / weight


@jitable
def fit_to_cavs(lane: Lane, totals: Records) -> None:
    """A CAV drives through nobody, and one that stands has a full queue ahead of it."""
    reports, own, free_from_m, is_queued = lane.reports, lane.state[0], AT_LINE_M, True
    own["is_stalled"] = False
    for report in range(lane.first, lane.end):
        at_m, stood_s = reports.distance_m[report], reports.stood_s[report]
        was_at_m = at_m + reports.speed_m_s[report] * lane.step_s
        for place in range(own["count"] - 1, -1, -1):
            guess = lane.guesses[place]
            is_overrun = guess["was_at_m"] < was_at_m and guess["distance_m"] > at_m - LENGTH_M / 2
            if is_overrun and not guess["is_on_detector"]:
                remove(lane, place)
        green_s = lane.turns[reports.way[report]]["green_s"]
        starts_after_s = _SURE_AFTER_S + _START_WAVE_S * at_m / SPACING_M
        is_held = min(green_s, stood_s) > starts_after_s
        is_queued = is_queued and stood_s > 0 and (green_s == 0 or is_held)
        room = math.floor((at_m - free_from_m) / SPACING_M + 0.5)
        missing = room - count_within(lane, at_m) + count_within(lane, free_from_m - SPACING_M)
        is_queued = is_queued and missing <= _LONGEST_FILL
        if is_queued and (lane.zone_m == 0 or own["covered_s"] >= _SURE_AFTER_S):
            own["is_stalled"] |= is_held
            for place in range(room - missing, room):
                if free_from_m + place * SPACING_M > lane.zone_m:
                    add(lane, free_from_m + place * SPACING_M, 0.0)
            if stood_s <= lane.step_s and green_s == 0:  # a sample of how many are CAVs
                totals[0]["unseen_ahead"] += max(room, 0)
                totals[0]["cavs_ahead"] += report > lane.first
                own["due"] = 0.5
        free_from_m = at_m + reports.length_m[report] + STANDSTILL_GAP_M


@jitable
def fit_to_detector(lane: Lane, present: int) -> None:
    own, guesses, edge_m = lane.state[0], lane.guesses, lane.zone_m + 0.1
    inside = count_within(lane, lane.zone_m)
    is_expected = False
    for place in range(inside - 1, present - 1, -1):
        if guesses[place]["is_on_detector"]:
            remove(lane, place)
        else:
            guesses[place]["distance_m"], is_expected = edge_m, True
            guesses[place]["speed_m_s"] *= own["covered_s"] < _SURE_AFTER_S
    for place in range(inside, present):
        speed = lane.limit_m_s
        if place:
            room_m = lane.zone_m - guesses[place - 1]["distance_m"] - SPACING_M
            speed = min(speed, safe_speed(room_m, guesses[place - 1]["speed_m_s"]))
        at_m = max(lane.zone_m - speed * lane.step_s / 2, 0.0)
        if place:
            at_m = max(at_m, guesses[place - 1]["distance_m"])
        if place < own["count"]:
            guesses[place]["distance_m"] = at_m
        else:
            add(lane, at_m, speed)
    for place in range(min(present, own["count"])):
        guesses[place]["is_on_detector"] = True
    is_missing = is_expected and own["covered_s"] == 0 and inside >= present
    own["overdue_s"] = own["overdue_s"] + lane.step_s if is_missing else 0.0
    if own["overdue_s"] >= _SURE_AFTER_S:  # so the queue was shorter than was thought
        for place in range(own["count"] - 1, present - 1, -1):
            if place == present or not guesses[place]["was_counted"]:
                remove(lane, place)
        own["overdue_s"] = 0.0


@jitable
def explain_a_stall(lane: Lane) -> None:
    """One who stays at a green line wants a turn that has red, or else one that gives way."""
    if not lane.state[0]["count"]:
        return
    head = lane.guesses[0]
    green_s = lane.turns[head["way"]]["green_s"]
    if head["distance_m"] > 2 * AT_LINE_M or head["speed_m_s"] >= STANDING_M_S:
        return
    if min(green_s, head["waiting_s"]) <= _SURE_AFTER_S:
        return
    best = 0.0
    for way in lane.ways:
        odds = (lane.light[way] != GREEN) + 0.1 * lane.must_yield[way]
        if odds * (lane.turns[way]["seen"] + 1) > best:
            head["way"], best = way, odds * (lane.turns[way]["seen"] + 1)


@jitable
def add_arrivals(lane: Lane, rate: float, loop_m: float) -> None:
    """Unseen vehicles join a standing queue at their mean flow, where nothing can count them."""
    own, reports = lane.state[0], lane.reports
    tail_m, coming_m = -np.inf, np.inf
    for guess in lane.guesses[: own["count"]]:
        if guess["speed_m_s"] < STANDING_M_S:
            tail_m = guess["distance_m"] + SPACING_M
    for report in range(lane.first, lane.end):
        at_m = reports.distance_m[report]
        if reports.stood_s[report] > 0 and at_m < max(tail_m, 0.0) + _LONGEST_FILL * SPACING_M:
            tail_m = max(tail_m, at_m + reports.length_m[report] + STANDSTILL_GAP_M)
        elif at_m > tail_m:
            coming_m = min(coming_m, at_m)
    if lane.zone_m == 0:
        for way in lane.ways:
            if lane.light[way] == RED:
                tail_m = max(tail_m, AT_LINE_M)
    elif own["covered_s"] >= _SURE_AFTER_S and tail_m > 0:
        tail_m = max(tail_m, lane.zone_m + 0.1)
    if tail_m <= max(lane.zone_m, loop_m):
        own["due"] = 0.5
        return
    own["due"] += rate * lane.step_s
    if own["due"] >= 1 and coming_m > tail_m + SPACING_M:
        own["due"] -= 1
        add(lane, tail_m, 0.0)
