"""A junction's queues, and what it costs to discharge them during one green."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.compilation import jitable

_DOUBT_PER_S = 0.03
"""A cost that is `t` seconds off counts for 1 / (1 + this * t) ** 2: it may never come."""
FULL_STOP_S = 5.0
"""A shorter delay is a slowing, and costs its share of a stop."""
INTO_YELLOW_S = 0.4
"""For how long vehicles cross after a green, where their own speeds do not yet tell."""
Records = NDArray[Any]
Record = Any
"""One row of `Records`."""
ENTRY = np.dtype(
    [
        ("movement", int),
        ("arrival_s", float),  # at the stop line, if nothing held the vehicle up
        ("yellow_s", float),  # for this long before that, it is too near to stop
        ("weight", float),  # the cost of a second's delay
        ("worth", float),  # that weight before any impatience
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
        ("in_sight", int),  # how many of its entries are vehicles that are seen
        ("free_from_s", float),  # when it can next discharge in the current stage
        ("crossed_s", float),  # when the entry before crossed
    ]
)


class Arrivals(NamedTuple):
    """The vehicles to serve, lane by lane in order. Times count from now."""

    lanes: Records
    entries: Records


class Rules(NamedTuple):
    """What a junction allows."""

    headway_s: Floats
    """At `[stage, movement]`; infinite where the stage does not serve the movement."""
    change_s: Floats
    may_follow: Bools
    min_green_s: Floats
    max_green_s: Floats
    start_up_s: float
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
def cost_of(entry: Record, crossing_s: float) -> float:
    """Of a vehicle's delay and its stop."""
    delay_s, trust = crossing_s - entry["arrival_s"], 1 / (1 + _DOUBT_PER_S * entry["arrival_s"])
    waiting = entry["weight"] * delay_s * trust / (1 + _DOUBT_PER_S * crossing_s)
    return float(waiting + entry["stop_cost"] * trust**2 * min(delay_s / FULL_STOP_S, 1.0))


@jitable
def serve(
    entries: Records, rules: Rules, lanes: Records, turn: Turn, end_s: float
) -> tuple[float, int]:
    """Discharge until `end_s`. Returns the cost, and the entries served."""
    cost, count = 0.0, 0
    is_showing = turn.before == turn.stage and turn.start_s <= 0
    for lane in lanes:
        while lane["entry"] < lane["end"]:
            each = entries[lane["entry"]]
            headway_s = rules.headway_s[turn.stage, each["movement"]] * each["headway_factor"]
            open_s = turn.start_s + rules.start_up_s
            if turn.before == turn.stage:
                open_s = max(open_s, lane["free_from_s"])
            elif rules.headway_s[turn.before, each["movement"]] < np.inf:
                open_s = turn.change_from_s
            open_s = max(open_s, each["room_s"])
            crossing_s = max(each["arrival_s"], lane["crossed_s"] + headway_s, open_s)
            if not crossing_s <= end_s + (each["yellow_s"] if is_showing else INTO_YELLOW_S):
                break
            each["crossing_s"] = lane["crossed_s"] = crossing_s
            cost, count = cost + cost_of(each, crossing_s), count + 1
            lane["entry"] += 1
    return cost, count
