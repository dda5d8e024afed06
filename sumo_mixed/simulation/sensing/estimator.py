"""Fills in the vehicles that the roadside cannot see, from readings and reports alone."""

import math
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.sensing.detectors import Readings
from sumo_mixed.simulation.sensing.evidence import (
    add_arrivals,
    explain_a_stall,
    fit_to_cavs,
    fit_to_detector,
    let_cross,
)
from sumo_mixed.simulation.sensing.guesses import (
    GUESS,
    MOST_GUESSES,
    QUEUE,
    TURN,
    Lane,
    Reports,
    add,
    move,
)
from sumo_mixed.simulation.sensing.wiring import Wiring
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import GREEN

_MEMORY_S, _FIRST_HEADWAY_S = 900.0, 30.0
_RAREST_UNSEEN_S = 120.0
"""With no detector, someone is supposed after half this much red, so no lane waits for ever."""
_TOTALS = np.dtype([("elapsed_s", float), ("unseen_ahead", float), ("cavs_ahead", float)])


class _State(NamedTuple):
    queues: Records
    guesses: Records
    turns: Records
    totals: Records
    ways: Ints
    """By queue: those of queue `q` run from `first_way[q]` to the next queue's."""
    first_way: Ints


class Estimator:
    """The guesses of all queues."""

    def __init__(self, wiring: Wiring, movement_of: Ints, step_s: float) -> None:
        """`movement_of` is by way. A guess takes only ways that have a light."""
        self._wiring, self._step_s, count = wiring, step_s, len(wiring.lane)
        order = np.argsort(wiring.queue_of, kind="stable")
        order = order[movement_of[order] >= 0]
        self._state = _State(
            np.zeros(count, QUEUE),
            np.zeros((count, MOST_GUESSES), GUESS),
            np.zeros(len(movement_of), TURN),
            np.array([(0.0, 2.0, 1.0)], _TOTALS),
            order,
            np.searchsorted(wiring.queue_of[order], np.arange(count + 1)),
        )

    def update(
        self,
        readings: Readings,
        reports: Reports,
        crossed: Ints,
        light: Ints,
        must_yield: Bools,
        next_id: int,
    ) -> Records:
        """Take in a step, and return every `GUESS`. New ones are numbered from `next_id`.

        `crossed` has the way of each CAV that has just crossed a line. The lights are by way.
        """
        state, wiring, step_s = self._state, self._wiring, self._step_s
        return _update(
            state, wiring, readings, reports, crossed, light, must_yield, step_s, next_id
        )


@compiled
def _update(
    state: _State,
    wiring: Wiring,
    readings: Readings,
    reports: Reports,
    crossed: Ints,
    light: Ints,
    must_yield: Bools,
    step_s: float,
    next_id: int,
) -> Records:
    rates = _learn(state, wiring, readings, crossed, light, step_s)
    counted, count = _share_counts(state, wiring, readings.passed, rates), 0
    first, end = np.zeros(len(wiring.lane) + 1, np.int64), np.zeros(len(wiring.lane) + 1, np.int64)
    for report, way in enumerate(reports.way):
        queue = wiring.queue_of[way]
        first[queue], end[queue] = first[queue] if end[queue] else report, report + 1
    for queue in range(len(wiring.lane)):
        lane = Lane(
            state.queues[queue : queue + 1],
            state.guesses[queue],
            reports,
            first[queue],
            end[queue],
            state.ways[state.first_way[queue] : state.first_way[queue + 1]],
            state.turns,
            light,
            must_yield,
            wiring.limit_m_s[queue],
            wiring.zone_m[queue],
            step_s,
        )
        loop_m, own = wiring.loop_m[wiring.approach[queue]], state.queues[queue]
        own["covered_s"] = own["covered_s"] + step_s if readings.is_covered[queue] else 0.0
        move(lane)
        let_cross(lane, readings.left[queue])
        for _ in range(counted[queue]):
            place = add(lane, loop_m, lane.limit_m_s)
            if place >= 0:
                lane.guesses[place]["was_counted"] = True
        fit_to_cavs(lane, state.totals)
        if lane.zone_m > 0:
            fit_to_detector(lane, readings.present[queue])
        explain_a_stall(lane)
        add_arrivals(lane, rates[queue], loop_m)
        count += own["count"]
    shown, count = np.empty(count, GUESS), 0
    for queue in range(len(wiring.lane)):
        for guess in state.guesses[queue, : state.queues[queue]["count"]]:
            if guess["id"] < 0:
                guess["id"], next_id = next_id, next_id + 1
            shown[count], count = guess, count + 1
    return shown


@jitable
def _learn(
    state: _State, wiring: Wiring, readings: Readings, crossed: Ints, light: Ints, step_s: float
) -> Floats:
    """Note who crossed. Returns each queue's flow of unseen vehicles, per second."""
    totals, fading = state.totals[0], math.exp(-step_s / _MEMORY_S)
    totals["elapsed_s"] = totals["elapsed_s"] * fading + step_s
    for way, turn in enumerate(state.turns):
        turn["seen"] *= fading
        turn["green_s"] = turn["green_s"] + step_s if light[way] == GREEN else 0.0
    for way in crossed:
        if wiring.queue_of[way] >= 0:
            state.turns[way]["seen"] += 1
            state.queues[wiring.queue_of[way]]["reported"] += 1
    rates = np.empty(len(state.queues))
    for queue, own in enumerate(state.queues):
        own["unseen"] = own["unseen"] * fading + readings.left[queue]
        own["reported"] *= fading
        unseen, least = own["unseen"], 0.0
        if wiring.zone_m[queue] == 0:
            unseen = own["reported"] * totals["unseen_ahead"] / totals["cavs_ahead"]
            least = 1 / _RAREST_UNSEEN_S
        rates[queue] = max((unseen + 1) / (totals["elapsed_s"] + _FIRST_HEADWAY_S), least)
    return rates


@jitable
def _share_counts(state: _State, wiring: Wiring, passed: Ints, rates: Floats) -> Ints:
    """Deal each upstream loop's vehicles to its lanes, in proportion to their flows."""
    counted = np.zeros(len(rates), np.int64)
    for approach, count in enumerate(passed):
        for _ in range(count):
            total, best = 0.0, -1
            for queue in range(len(rates)):
                total += rates[queue] * (wiring.approach[queue] == approach)
            for queue, own in enumerate(state.queues):
                if wiring.approach[queue] == approach:
                    own["owed"] += rates[queue] / total
                    if best < 0 or own["owed"] > state.queues[best]["owed"]:
                        best = queue
            state.queues[best]["owed"] -= 1
            counted[best] += 1
    return counted
