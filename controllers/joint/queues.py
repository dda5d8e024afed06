"""A junction's queues, and what it costs to run them through a part of one green.

A lane has the vehicles that are seen, one by one, and behind them a flow of those who are expected.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.compilation import jitable

FULL_STOP_S = 5.0
"""A shorter delay is a slowing, and costs its share of a stop."""
SOME_VEH = 0.2
"""A smaller expected queue is taken for none."""
Records = NDArray[Any]
Record = Any
"""One row of `Records`."""
ENTRY = np.dtype(
    [
        ("movement", int),
        ("arrival_s", float),  # at the stop line, if nothing held the vehicle up
        ("yellow_s", float),  # for this long before that, it is too near to stop
        ("weight", float),  # the cost of a second's delay
        ("stop_cost", float),
        ("headway_factor", float),  # its own headway, over that of the `Rules`
        ("room_s", float),  # when the road beyond has room for it
        ("crossing_s", float),  # written by the search
    ]
)
LANE = np.dtype(
    [
        ("entry", int),  # the first that is not served
        ("end", int),
        ("start_up_s", float),
        ("headway_s", float),
        ("gap_s", float),  # a longer one ends its flow
        ("free_from_s", float),  # when it can next discharge in the current stage
        ("crossed_s", float),  # when the entry before crossed
        ("next_s", float),  # until when the green must last for the first entry to cross in it
        ("clear_s", float),  # when the last entry that had to wait was gone
        ("passing", int),  # how many entries did not wait, in the part that was last served
        ("come_veh", float),  # of the expected flow, so far
        ("queued_veh", float),
    ]
)


class Arrivals(NamedTuple):
    """Those to serve. Times count from now."""

    lanes: Records
    entries: Records
    """Lane by lane, in order."""
    expected_veh: Floats
    """At `[lane, second]`: how many who are not yet seen will have come by then."""


class Rules(NamedTuple):
    """What a junction allows, and how its lanes discharge."""

    headway_s: Floats
    """At `[stage, movement]`; infinite where the stage does not serve the movement."""
    flow_veh_s: Floats
    """At `[stage, lane]`, for the lane's usual mix of turns."""
    change_s: Floats
    may_follow: Bools
    min_green_s: Floats
    max_green_s: Floats
    horizon_s: float
    keeps_order: bool


class Turn(NamedTuple):
    """A stage's turn, with the change into it."""

    before: int
    stage: int
    change_from_s: float
    start_s: float


@jitable
def next_turn(rules: Rules, stage: int, following: int, end_s: float) -> Turn:
    """That of `following`, after a green of `stage` which ends at `end_s`."""
    return Turn(stage, following, end_s, end_s + rules.change_s[stage, following])


@jitable
def _left(time_s: float, horizon_s: float) -> float:
    """A cost counts by the square of this share of the horizon, since it may never come."""
    return max(1 - time_s / horizon_s, 0.0)


@jitable
def cost_of(entry: Record, crossing_s: float, horizon_s: float) -> float:
    """Of a vehicle's delay and its stop."""
    came, went = _left(entry["arrival_s"], horizon_s), _left(crossing_s, horizon_s)
    stop = min((crossing_s - entry["arrival_s"]) / FULL_STOP_S, 1.0)
    waiting_s = (came * came * came - went * went * went) * horizon_s / 3
    return float(entry["weight"] * waiting_s + entry["stop_cost"] * stop * came * came)


@jitable
def come_by(expected_veh: Floats, lane: int, time_s: float) -> float:
    """Of the lane's expected flow."""
    second = min(int(time_s), expected_veh.shape[1] - 2)
    low, high = expected_veh[lane, second], expected_veh[lane, second + 1]
    return float(low + (high - low) * (time_s - second))


@jitable
def serve(
    arrivals: Arrivals, rules: Rules, lanes: Records, turn: Turn, from_s: float, to_s: float
) -> float:
    """Run `lanes` on to `to_s`, as if the green ended then, and return the cost."""
    cost, expected_s = 0.0, 0.0
    for number in range(len(lanes)):
        lane = lanes[number]
        cost += _serve_seen(arrivals.entries, rules, lane, number, turn, from_s, to_s)
        if number < len(arrivals.expected_veh) and to_s > from_s:
            come_veh = come_by(arrivals.expected_veh, number, to_s)
            flow_veh_s = rules.flow_veh_s[turn.stage, number]
            expected_s += _serve_expected(lane, come_veh, flow_veh_s, from_s, to_s)
    return cost + expected_s * _left((from_s + to_s) / 2, rules.horizon_s) ** 2


@jitable
def _serve_seen(
    entries: Records,
    rules: Rules,
    lane: Record,
    number: int,
    turn: Turn,
    from_s: float,
    to_s: float,
) -> float:
    headways_s, is_current = rules.headway_s, turn.before == turn.stage
    is_showing, cost = is_current and turn.start_s <= 0, 0.0
    start_s = turn.start_s + lane["start_up_s"]
    start_s = max(start_s, lane["free_from_s"]) if is_current else start_s
    goes_on = not is_current and rules.flow_veh_s[turn.before, number] > 0
    lane["clear_s"] = max(from_s, turn.change_from_s if goes_on else start_s)
    lane["next_s"], lane["passing"] = np.inf, 0
    while lane["entry"] < lane["end"]:
        each = entries[lane["entry"]]
        headway_s = headways_s[turn.stage, each["movement"]] * each["headway_factor"]
        had_green = not is_current and headways_s[turn.before, each["movement"]] < np.inf
        open_s = max(turn.change_from_s if had_green else start_s, each["room_s"])
        crossing_s = max(each["arrival_s"], lane["crossed_s"] + headway_s, open_s)
        needs_s = crossing_s - each["yellow_s"] * is_showing
        is_free = is_showing and headway_s < np.inf and open_s <= each["arrival_s"]
        if is_free and each["arrival_s"] <= each["yellow_s"]:  # it can no longer stop
            needs_s = 0.0
        if needs_s > to_s:
            lane["next_s"] = needs_s
            lane["clear_s"] = to_s if each["arrival_s"] <= to_s else lane["clear_s"]
            break
        each["crossing_s"] = lane["crossed_s"] = crossing_s
        cost += cost_of(each, crossing_s, rules.horizon_s)
        lane["entry"] += 1
        if crossing_s > each["arrival_s"]:
            lane["clear_s"] = max(lane["clear_s"], crossing_s)
        else:
            lane["passing"] += 1
    return cost


@jitable
def _serve_expected(
    lane: Record, come_veh: float, flow_veh_s: float, from_s: float, to_s: float
) -> float:
    """The flow queues behind those who are seen, and leaves after them. Returns its delay."""
    clear_s = min(lane["clear_s"], to_s) if flow_veh_s > 0 else to_s
    before_veh, coming_veh_s = lane["queued_veh"], (come_veh - lane["come_veh"]) / (to_s - from_s)
    most_veh = before_veh + coming_veh_s * (clear_s - from_s)
    change_veh = (coming_veh_s - flow_veh_s) * (to_s - clear_s)
    change_veh += lane["passing"] * (most_veh > SOME_VEH)
    after_veh = max(most_veh + change_veh, 0.0)
    lane["come_veh"], lane["queued_veh"] = come_veh, after_veh
    clearing_s = (to_s - clear_s) * (1.0 if after_veh > 0 else most_veh / max(-change_veh, 1e-9))
    growing = (before_veh + most_veh) * (clear_s - from_s)
    return float(growing + (most_veh + after_veh) * clearing_s) / 2


@jitable
def cost_of_the_unserved(entries: Records, lanes: Records, horizon_s: float) -> float:
    """Of the vehicles that still wait at the horizon."""
    cost = 0.0
    for lane in lanes:
        for entry in range(lane["entry"], lane["end"]):
            each = entries[entry]
            cost += cost_of(each, max(horizon_s, each["arrival_s"]), horizon_s)
    return cost
