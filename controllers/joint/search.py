"""Chooses a junction's next greens: the reactive rule's, unless another plan is clearly better.

The end of this green and the next stage are enumerated, and the rule completes each plan.
"""

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.compilation import jitable

from .queues import Arrivals, Records, Rules, Turn, next_turn, serve
from .rule import GREEN, MAX_GREENS, complete, reach

_EXTENSIONS_S = (0.0, 0.5, 1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 11.0, 15.0, 20.0, 30.0)
_ANNOUNCING_STEP_S = 2.0
_MODEL_DOUBT, _UNSEEN_DOUBT_S, _SOON_S = 0.15, 2.0, 10


@jitable
def _uncertainty(arrivals: Arrivals, cost: float) -> float:
    """Of a predicted gain, from the model's errors and from the chance in unseen arrivals."""
    variance = 0.0
    for come_veh in arrivals.expected_veh:
        for second in range(_SOON_S):
            chance = min(come_veh[second + 1] - come_veh[second], 1.0)
            variance += chance * (1 - chance)
    return float(1e-3 + _MODEL_DOUBT * np.sqrt(cost) + _UNSEEN_DOUBT_S * np.sqrt(max(variance, 0)))


@jitable
def _copy(source: Records, target: Records) -> None:
    for i in range(len(source)):  # a slice assignment would allocate
        target[i] = source[i]


@jitable
def time_crossings(arrivals: Arrivals, rules: Rules, plan: Records, start_s: float) -> Floats:
    """Set `crossing_s` under this plan, and return what leaves of the flow, by lane and second.

    It supposes room for all: the next signal is to hear of all who wait.
    """
    lanes, stage = arrivals.lanes.copy(), plan[0]["stage"]
    leaving_veh = np.zeros(arrivals.expected_veh.shape)
    gone_veh, seconds = np.zeros(len(leaving_veh)), arrivals.expected_veh.shape[1]
    for each in arrivals.entries:
        each["crossing_s"], each["room_s"] = np.inf, 0.0
    turn, at_s = Turn(stage, stage, start_s, start_s), 0.0
    for place, green in enumerate(plan):
        if place:
            turn = next_turn(rules, turn.stage, green["stage"], at_s)
        end_s = turn.start_s + green["green_s"]
        while True:
            to_s = min(at_s + _ANNOUNCING_STEP_S, end_s)
            serve(arrivals, rules, lanes, turn, at_s, to_s)
            second = min(int(at_s), seconds - 2)
            for number in range(len(gone_veh)):
                gone = lanes[number]["come_veh"] - lanes[number]["queued_veh"]
                half = max(gone - gone_veh[number], 0.0) / 2
                leaving_veh[number, second] += half
                leaving_veh[number, second + 1] += half
                gone_veh[number] += 2 * half
            at_s = to_s
            if at_s >= end_s:
                break
    return leaving_veh


@jitable
def best_plan(
    arrivals: Arrivals, rules: Rules, stage: int, start_s: float, notice_s: float, step_s: float
) -> Records:
    """A `GREEN` for each stage. The first is the current one, whose green starts at `start_s`.

    That green ends no sooner than `notice_s` from now.
    """
    lanes, plan = arrivals.lanes.copy(), np.zeros(MAX_GREENS, GREEN)
    current = Turn(stage, stage, start_s, start_s)
    first_end_s = max(start_s + rules.min_green_s[stage], notice_s)
    cost, at_s = serve(arrivals, rules, lanes, current, 0.0, first_end_s), first_end_s
    rest = lanes.copy()
    added, length = complete(arrivals, rules, rest, plan, 0, current, at_s, np.inf)
    best, best_cost = plan[:length].copy(), cost + added - _uncertainty(arrivals, cost + added)
    for extension_s in _EXTENSIONS_S:
        end_s = first_end_s + extension_s
        if extension_s > 0 and end_s > start_s + rules.max_green_s[stage]:
            break
        if 0 < extension_s < step_s:
            continue
        cost += serve(arrivals, rules, lanes, current, at_s, end_s)
        at_s = end_s
        for ahead in range(reach(arrivals.entries, rules, lanes, stage, end_s)):
            following = (stage + 1 + ahead) % len(rules.min_green_s)
            if not rules.may_follow[stage, following]:
                continue
            _copy(lanes, rest)
            turn = next_turn(rules, stage, following, end_s)
            to_s = turn.start_s + rules.min_green_s[following]
            so_far = cost + serve(arrivals, rules, rest, turn, end_s, to_s)
            plan[0]["stage"], plan[0]["green_s"] = stage, end_s - start_s
            added, length = complete(arrivals, rules, rest, plan, 1, turn, to_s, best_cost - so_far)
            if so_far + added < best_cost:
                best, best_cost = plan[:length].copy(), so_far + added
    return best
