"""The reactive rule that completes every plan: gap-out, run on the predicted queues."""

import numpy as np

from sumo_mixed.compilation import jitable

from .queues import (
    SOME_VEH,
    Arrivals,
    Records,
    Rules,
    Turn,
    come_by,
    cost_of_the_unserved,
    next_turn,
    serve,
)

MAX_GREENS = 16
GREEN = np.dtype([("stage", int), ("green_s", float)])
_CALLERS, _CALLING_S = 4, 2.5
"""Who the engine takes to call a stage: the first vehicles of a lane, when they are this near."""
_COMING_VEH = 0.6
"""A green also flows if this many are expected within its lanes' gaps."""
_NOTICED_S, _WAITING_VEH = 5.0, 0.7
"""Another green is wanted once this many are at a red, or this near one."""
_FINE_UNTIL_S = 20.0
"""The rule is asked every second until then, and every two after."""


@jitable
def reach(entries: Records, rules: Rules, lanes: Records, stage: int, at_s: float) -> int:
    """How many stages on the next green may be: in cyclic order, no further than the first call."""
    count = len(rules.min_green_s)
    for ahead in range(1, count - 1 if rules.keeps_order else 0):
        other = (stage + ahead) % count
        for place in range(len(lanes) if rules.may_follow[stage, other] else 0):
            lane = lanes[place]
            is_opened = rules.flow_veh_s[other, place] > 0 == rules.flow_veh_s[stage, place]
            if is_opened and lane["queued_veh"] > 1:
                return ahead
            for entry in range(lane["entry"], min(lane["entry"] + _CALLERS, lane["end"])):
                movement, away_s = entries[entry]["movement"], entries[entry]["arrival_s"] - at_s
                now_s = rules.headway_s[stage, movement]
                is_calling = away_s <= (_CALLING_S if now_s == np.inf else 0.0)
                if is_calling and rules.headway_s[other, movement] < now_s:
                    return ahead
    return count - 1


@jitable
def _most_pressed(entries: Records, rules: Rules, lanes: Records, stage: int, at_s: float) -> int:
    """The stage that would serve the most waiting weight."""
    best, best_score = -1, -1.0
    for ahead in range(reach(entries, rules, lanes, stage, at_s)):
        other = (stage + 1 + ahead) % len(rules.min_green_s)
        if not rules.may_follow[stage, other]:
            continue
        by_s, score = at_s + rules.change_s[stage, other] + rules.min_green_s[other], 0.0
        for number, lane in enumerate(lanes):
            score += lane["queued_veh"] * rules.flow_veh_s[other, number]
            for entry in range(lane["entry"], lane["end"]):
                each = entries[entry]
                headway_s = rules.headway_s[other, each["movement"]]
                if headway_s == np.inf or max(each["arrival_s"], each["room_s"]) > by_s:
                    break
                score += each["weight"] / (headway_s * each["headway_factor"])
        if score > best_score:
            best, best_score = other, score
    return best


@jitable
def _goes_on(arrivals: Arrivals, rules: Rules, lanes: Records, stage: int, at_s: float) -> bool:
    """A green lasts while it flows, or while nobody waits for another."""
    coming_veh, waiting_veh = 0.0, 0.0
    for number in range(len(lanes)):
        lane = lanes[number]
        if lane["next_s"] <= at_s + lane["gap_s"]:
            return True
        has_next, away_s = lane["entry"] < lane["end"], np.inf
        if has_next:
            first = arrivals.entries[lane["entry"]]
            away_s = max(first["arrival_s"], first["room_s"]) - at_s
        if away_s <= 0 or (has_next and lane["next_s"] == np.inf):
            waiting_veh += lane["queued_veh"] + (away_s <= _NOTICED_S)
        elif rules.flow_veh_s[stage, number] == 0:
            waiting_veh += lane["queued_veh"]
        elif lane["queued_veh"] > SOME_VEH:
            return True
        else:
            come_veh = come_by(arrivals.expected_veh, number, at_s + lane["gap_s"])
            coming_veh += come_veh - lane["come_veh"]
    return coming_veh >= _COMING_VEH or waiting_veh < _WAITING_VEH


@jitable
def complete(
    arrivals: Arrivals,
    rules: Rules,
    lanes: Records,
    plan: Records,
    length: int,
    turn: Turn,
    at_s: float,
    bound: float,
) -> tuple[float, int]:
    """Follow the rule from `at_s`, in a turn that comes after the plan's first `length` greens.

    Returns the cost and the plan's new length, or gives up at a cost of `bound`.
    """
    cost = 0.0
    while True:
        stage, latest_s = turn.stage, turn.start_s + rules.max_green_s[turn.stage]
        while at_s < min(latest_s, rules.horizon_s) and cost < bound:
            if not _goes_on(arrivals, rules, lanes, stage, at_s):
                break
            to_s = at_s + (1.0 if at_s < _FINE_UNTIL_S else 2.0)
            cost += serve(arrivals, rules, lanes, turn, at_s, to_s)
            at_s = to_s
        plan[length]["stage"], plan[length]["green_s"] = stage, at_s - turn.start_s
        length += 1
        if at_s >= rules.horizon_s or length == MAX_GREENS or cost >= bound:
            return cost + cost_of_the_unserved(arrivals.entries, lanes, rules.horizon_s), length
        following = _most_pressed(arrivals.entries, rules, lanes, stage, at_s)
        turn = next_turn(rules, stage, following, at_s)
        at_s = turn.start_s + rules.min_green_s[following]
        cost += serve(arrivals, rules, lanes, turn, turn.change_from_s, at_s)
