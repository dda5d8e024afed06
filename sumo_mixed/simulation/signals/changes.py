"""Builds the change between any two stages from a program's rules."""

import functools
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.simulation.signals.intergreens import Switches, switches
from sumo_mixed.simulation.signals.program import Program
from sumo_mixed.simulation.signals.states import (
    GO,
    PRIORITY,
    STARTING,
    STOPPING,
    Phase,
    rights,
    showing,
)


class Change(NamedTuple):
    """The phases from one stage to another."""

    phases: tuple[Phase, ...]
    closing: int
    """How many of them come before any new red-yellow or green."""
    cleared: str
    """The state that may be held after those."""
    stranded: tuple[int, ...] = ()
    """The permissive movements that it cuts off.

    Their vehicles wait inside the junction, and the program may count on a skipped stage to let
    them out. The next green must wait for them, or they collide or lock the junction.
    """


def _own(program: Program, stage: int) -> Switches:
    following = program.states[program.next(stage)]
    return switches(
        program.states[stage], program.after[stage] if program.is_cycle else (), following
    )


def _ends_of_green(program: Program, start: int, ending: Bools) -> Floats:
    """Staggered as the program ends this stage. One that it would keep goes with the last."""
    own_s = np.where(ending, _own(program, start).end_s[: len(ending)], np.nan)
    own_s -= np.fmin.reduce(own_s)
    kept_s = np.where(program.rules.is_crossing, 0.0, np.fmax.reduce(own_s, initial=0.0))
    return np.where(ending, np.where(np.isnan(own_s), kept_s, own_s), np.nan)


def _leads(program: Program, end: int) -> Floats:
    """How long before this stage the program starts each movement."""
    own = _own(program, (end - 1) % len(program.stages))
    starts_s = np.maximum(own.start_s[: len(own.start_s) // 2], own.opens_s)
    return np.nan_to_num(own.length_s - starts_s)


def _permissive(program: Program, state: str) -> Bools:
    return showing(state, GO) & ~showing(state, PRIORITY) & ~program.rules.is_crossing


def _own_change(program: Program, start: int) -> Change:
    """It may be held before the first green or red-yellow that follows the turners' yellow."""
    before, after = program.states[start], program.states[program.next(start)]
    phases, stranded = program.after[start], _permissive(program, before) > showing(after, GO)
    states = [before, *(phase.state for phase in phases), after]
    is_open = np.array([showing(state, GO + STARTING) for state in states])
    last = max(
        i for i, s in enumerate(states) if not i or showing(s, GO + STOPPING)[stranded].any()
    )
    opens = (is_open[last:-1] < is_open[last + 1 :]).any(axis=1)
    closing = last + int(opens.argmax())
    if not (stranded.any() and opens.any() and closing):
        return Change(phases, len(phases), after)
    pairs = zip(states[closing], states[closing + 1], strict=True)
    cleared = "".join("r" if a in STOPPING and b in "rsu" else a for a, b in pairs)
    return Change(phases, closing, cleared, tuple(stranded.nonzero()[0].tolist()))


@functools.lru_cache(maxsize=16384)
def change(program: Program, start: int, end: int, turners_last: bool = False) -> Change:
    """The program's own change to its next stage; to any other, the quickest that is allowed.

    `turners_last` gives the stranded movements their yellow after the others': under one yellow
    for both, a turner inside the junction may stop giving way to oncoming traffic.
    """
    before, after, rules = program.states[start], program.states[end], program.rules
    if end == program.next(start) and program.is_cycle:
        return _own_change(program, start)
    goes, will_go = showing(before, GO), showing(after, GO)
    # A movement that the program never stops still needs a yellow when it loses its priority.
    usual_s = np.where(rules.is_crossing, 0.0, rules.yellow_s.max())
    yellow_s = np.where(rules.yellow_s > 0, rules.yellow_s, usual_s)
    ending = (goes > will_go) | (showing(before, PRIORITY) > showing(after, PRIORITY))
    starting = will_go & (ending | ~goes)
    stranded = ending & ~showing(before, PRIORITY)
    end_s = _ends_of_green(program, start, ending)
    if turners_last:
        others_s = np.fmax.reduce((end_s + yellow_s)[~stranded], initial=0.0)
        end_s[stranded] = np.maximum(end_s[stranded], others_s)
    cleared_s = np.fmax.reduce(end_s + yellow_s, initial=0.0)
    lead_s = np.where(starting, _leads(program, end), 0.0)
    earliest_s = np.fmax.reduce(
        np.tile(end_s, 2)[rights(before), None] + rules.intergreen_s[rights(before)]
    )
    gained = rights(after) & (~rights(before) | np.tile(starting, 2))
    length_s = np.fmax.reduce(
        [
            *(earliest_s + np.tile(lead_s, 2))[gained],
            *(cleared_s + rules.red_yellow_s + lead_s)[starting],
        ],
        initial=cleared_s,
    )
    start_s = np.where(starting, length_s - lead_s, np.nan)
    red_s, red_yellow_s = end_s + yellow_s, start_s - rules.red_yellow_s

    def letter(m: int, at_s: float) -> str:
        if at_s >= red_yellow_s[m]:
            return after[m] if at_s >= start_s[m] else "u"
        if at_s >= end_s[m]:
            return "r" if at_s >= red_s[m] else "y"
        return before[m] if goes[m] or will_go[m] or before[m] == after[m] else "r"

    events_s = np.concatenate([[0.0, length_s], end_s, red_s, red_yellow_s, start_s])
    times_s = np.unique(events_s[~np.isnan(events_s)].round(6)).tolist()
    phases = tuple(
        Phase(
            "".join(letter(m, (since_s + until_s) / 2) for m in range(len(before))),
            until_s - since_s,
        )
        for since_s, until_s in pairwise(times_s)
    )
    opens_s = round(np.fmin.reduce(red_yellow_s, initial=length_s), 6)
    return Change(
        phases,
        times_s.index(opens_s),
        "".join(a if g and not e else "r" for a, g, e in zip(before, goes, ending, strict=True)),
        tuple(stranded.nonzero()[0].tolist()),
    )


@functools.lru_cache(maxsize=1024)
def change_lengths_s(program: Program) -> Floats:
    """The length of every change, from row to column."""
    count = len(program.stages)
    lengths_s = np.zeros((count, count))
    for start, end in np.ndindex(count, count):
        if start != end or count == 1:
            lengths_s[start, end] = sum(p.duration_s for p in change(program, start, end).phases)
    lengths_s.setflags(write=False)
    return lengths_s
