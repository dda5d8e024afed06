"""Chooses a junction's next greens by simulating its queues under many plans.

The end of this green, the next stage and its green are enumerated. A greedy rule completes each
plan to the horizon, so that all are scored over the same time and the same vehicles.
"""

import numpy as np

from sumo_mixed.compilation import jitable

from .queues import FULL_STOP_S, Arrivals, Records, Rules, Turn, cost_of, next_turn, serve

_EXTENSIONS_S = (0.0, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0, 15.0, 20.0, 30.0)
_NEXT_EXTENSIONS_S = (0.0, 3.0, 7.0, 12.0, 20.0)
_GREEDY_STEP_S = 4.0
_LATER_WAIT_S, _LATER_HEADWAY_S = 5.0, 2.0
"""How the vehicles that are left at the horizon are taken to cross after it."""
_CALLERS, _CALLING_S = 4, 2.5
"""Who the engine takes to call a stage: the first vehicles of a lane, when they are this near."""
MAX_GREENS = 16
GREEN = np.dtype([("stage", int), ("green_s", float)])


@jitable
def _reach(entries: Records, rules: Rules, lanes: Records, stage: int, at_s: float) -> int:
    """How many stages on the next green may be: in cyclic order, no further than the first call."""
    count = len(rules.min_green_s)
    for ahead in range(1, count - 1 if rules.keeps_order else 0):
        other = (stage + ahead) % count
        for place in range(len(lanes) if rules.may_follow[stage, other] else 0):
            lane = lanes[place]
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
    for ahead in range(_reach(entries, rules, lanes, stage, at_s)):
        other = (stage + 1 + ahead) % len(rules.min_green_s)
        if not rules.may_follow[stage, other]:
            continue
        by_s, score = at_s + rules.change_s[stage, other] + rules.min_green_s[other], 0.0
        for lane in lanes:
            for entry in range(lane["entry"], lane["end"]):
                each = entries[entry]
                headway_s = rules.headway_s[other, each["movement"]]
                if headway_s == np.inf or each["arrival_s"] > by_s:
                    break
                score += each["weight"] / (headway_s * each["headway_factor"])
        if score > best_score:
            best, best_score = other, score
    return best


@jitable
def _complete(
    entries: Records, rules: Rules, lanes: Records, plan: Records, at_s: float, bound: float
) -> tuple[float, int]:
    """Add greens to the two in `plan` up to the horizon. Returns their cost and the new length."""
    cost, length, stage, horizon_s = 0.0, 2, plan[1]["stage"], rules.horizon_s
    while at_s < horizon_s and length < MAX_GREENS and cost < bound and not _is_served(lanes):
        following = _most_pressed(entries, rules, lanes, stage, at_s)
        turn = next_turn(rules, stage, following, at_s)
        at_s = turn.start_s + rules.min_green_s[following]
        cost += serve(entries, rules, lanes, turn, min(at_s, horizon_s))[0]
        while at_s < min(horizon_s, turn.start_s + rules.max_green_s[following]):
            if not _has_traffic(entries, rules, lanes, following, at_s + _GREEDY_STEP_S):
                break
            at_s += _GREEDY_STEP_S
            cost += serve(entries, rules, lanes, turn, min(at_s, horizon_s))[0]
        plan[length]["stage"], plan[length]["green_s"] = following, at_s - turn.start_s
        stage, length = following, length + 1
    for lane in lanes:
        crossing_s = horizon_s + _LATER_WAIT_S
        for entry in range(lane["entry"], lane["end"]):
            each = entries[entry]
            cost += cost_of(each, max(crossing_s, each["arrival_s"] + FULL_STOP_S))
            crossing_s += _LATER_HEADWAY_S * each["headway_factor"]
    return cost, length


@jitable
def _is_served(lanes: Records) -> bool:
    left = 0
    for lane in lanes:
        left += lane["end"] - lane["entry"]
    return left == 0


@jitable
def _copy(source: Records, target: Records) -> None:
    for i in range(len(source)):  # a slice assignment would allocate
        target[i] = source[i]


@jitable
def _has_traffic(entries: Records, rules: Rules, lanes: Records, stage: int, by_s: float) -> bool:
    """Whether the first vehicle of any lane could use the stage by then."""
    for lane in lanes:
        if lane["entry"] < lane["end"]:
            first = entries[lane["entry"]]
            if first["arrival_s"] <= by_s and rules.headway_s[stage, first["movement"]] < np.inf:
                return True
    return False


@jitable
def time_crossings(arrivals: Arrivals, rules: Rules, plan: Records, start_s: float) -> None:
    """Set `crossing_s` under this plan, given room: the next signal is to hear of all who wait."""
    lanes, entries, stage = arrivals.lanes.copy(), arrivals.entries, plan[0]["stage"]
    for each in entries:
        each["crossing_s"], each["room_s"] = np.inf, 0.0
    end_s = start_s + plan[0]["green_s"]
    serve(entries, rules, lanes, Turn(stage, stage, start_s, start_s), end_s)
    for green in plan[1:]:
        turn = next_turn(rules, stage, green["stage"], end_s)
        stage, end_s = green["stage"], turn.start_s + green["green_s"]
        serve(entries, rules, lanes, turn, end_s)


@jitable
def best_plan(
    arrivals: Arrivals, rules: Rules, stage: int, start_s: float, notice_s: float
) -> Records:
    """A `GREEN` for each stage. The first is the current one, whose green starts at `start_s`.

    That green ends no sooner than `notice_s` from now.
    """
    lanes, entries = arrivals.lanes.copy(), arrivals.entries
    second, rest = lanes.copy(), lanes.copy()
    plan, best, best_cost = np.zeros(MAX_GREENS, GREEN), np.zeros(0, GREEN), np.inf
    first_end_s = max(start_s + rules.min_green_s[stage], notice_s)
    current = Turn(stage, stage, start_s, start_s)
    cost = 0.0
    for extension_s in _EXTENSIONS_S:
        end_s = first_end_s + extension_s
        if extension_s > 0 and end_s > start_s + rules.max_green_s[stage]:
            break
        added, count = serve(entries, rules, lanes, current, end_s)
        cost += added
        # A green that serves nobody more is tried only briefly, and once as a long rest.
        if count == 0 and extension_s not in (0.0, 1.0, _EXTENSIONS_S[-2]):
            continue
        for ahead in range(_reach(entries, rules, lanes, stage, end_s)):
            following = (stage + 1 + ahead) % len(rules.min_green_s)
            if not rules.may_follow[stage, following]:
                continue
            _copy(lanes, second)
            turn, next_cost = next_turn(rules, stage, following, end_s), cost
            for next_extension_s in _NEXT_EXTENSIONS_S:
                green_s = rules.min_green_s[following] + next_extension_s
                until_s = turn.start_s + green_s
                added, count = serve(entries, rules, second, turn, min(until_s, rules.horizon_s))
                next_cost += added
                if next_extension_s > 0 and (count == 0 or green_s > rules.max_green_s[following]):
                    continue
                _copy(second, rest)
                plan[0]["stage"], plan[0]["green_s"] = stage, end_s - start_s
                plan[1]["stage"], plan[1]["green_s"] = following, green_s
                added, length = _complete(
                    entries, rules, rest, plan, until_s, best_cost - next_cost
                )
                # On a tie the green goes on: nobody gains from the change.
                if next_cost + added - 1e-6 * end_s < best_cost:
                    best, best_cost = plan[:length].copy(), next_cost + added - 1e-6 * end_s
    return best
