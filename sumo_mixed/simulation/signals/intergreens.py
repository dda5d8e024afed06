"""Reads from a program what a real controller is told: its yellows, minimums and intergreens."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats
from sumo_mixed.junction import Stage
from sumo_mixed.simulation.signals.states import GO, STARTING, STOPPING, Phase, rights, showing


class Switches(NamedTuple):
    """What happens within one change, in seconds from its start. Arrays are over `rights`."""

    end_s: Floats
    """When each right ends; NaN for one that does not."""
    start_s: Floats
    cleared_s: float
    """When the last green or yellow is over."""
    opens_s: float
    """When the first green starts after that."""
    length_s: float


@dataclass(frozen=True, eq=False)
class Rules:
    """The least that a program itself ever allows. Per movement, but for the matrices."""

    yellow_s: Floats
    red_yellow_s: Floats
    min_green_s: Floats
    is_crossing: Bools
    conflicts: Bools
    """Over `rights`: the pairs that the program never grants together."""
    intergreen_s: Floats
    """From the end of the row's right to the start of the column's; -inf if they do not clash."""


def switches(before: str, phases: Sequence[Phase], after: str) -> Switches:
    """The switches of the change that shows `phases` between two states."""
    states, count = [before, *(phase.state for phase in phases), after], len(before)
    times_s = np.cumsum([0.0, *(phase.duration_s for phase in phases)])
    granted = np.array([rights(state) for state in states])
    yellow = np.array([showing(state, STOPPING) for state in states])
    ends, starts = granted[:-1] > granted[1:], granted[:-1] < granted[1:]
    clears = (ends[:, :count] | (yellow[:-1] > yellow[1:])).any(axis=1)
    cleared_s = float(times_s[clears].max(initial=0.0))
    opens = starts[:, :count].any(axis=1) & (times_s >= cleared_s)
    return Switches(
        np.fmax.reduce(np.where(ends, times_s[:, None], np.nan)),
        np.fmin.reduce(np.where(starts, times_s[:, None], np.nan)),
        cleared_s,
        float(times_s[opens].min(initial=times_s[-1])),
        float(times_s[-1]),
    )


def shortest_spells(
    cycle: Sequence[Phase], letters: str, leaving: str = "", entering: str = ""
) -> Floats:
    """Per movement, its briefest spell of `letters`; infinite if it has none.

    With `leaving` or `entering`, the briefest between those letters and red, which may be 0.
    """
    count = len(cycle[0].state)
    shortest_s, spell_s = np.full(count, np.inf), np.full(count, np.nan)
    came_from = np.zeros(count, dtype=bool)
    for before, phase in pairwise([cycle[-1], *cycle, *cycle]):
        was_on, is_on = showing(before.state, letters), showing(phase.state, letters)
        spell_s[~was_on] = 0.0
        came_from[~was_on] = showing(before.state, leaving or "r")[~was_on]
        if leaving or entering:
            ends = came_from & showing(phase.state, entering or "rsu")
        else:
            ends = was_on & ~is_on
        shortest_s[ends] = np.fmin(shortest_s, spell_s)[ends]
        spell_s += phase.duration_s
    return shortest_s


def own_gaps(cycle: Sequence[Phase]) -> Floats:
    """Over `rights`: the least time that the program leaves between an end and a start."""
    size = 2 * len(cycle[0].state)
    gaps_s, ended_s, now_s = np.full((size, size), np.inf), np.full(size, -np.inf), 0.0
    for before, phase in pairwise([cycle[-1], *cycle, *cycle]):
        had, has = rights(before.state), rights(phase.state)
        ended_s[had > has] = now_s
        gaps_s[:, had < has] = np.minimum(gaps_s[:, had < has], now_s - ended_s[:, None])
        now_s += phase.duration_s
    return gaps_s


def _intergreens(changes: Sequence[Switches], walk_s: Floats) -> Floats:
    """A pair that meets within a change has that change's time.

    Any other pair has the end of the one's change, the longest all-red that the program puts
    between them, and the start of the other's change; a crossing has at least its walking time.
    """
    size = len(changes[0].end_s)
    met_s, apart_s = np.full((2, size, size), np.nan)
    is_vehicles = np.tile(walk_s == 0, 2)
    for first, ending in enumerate(changes):
        within_s = ending.start_s - ending.end_s[:, None]
        met_s = np.fmin(met_s, np.where(within_s >= 0, within_s, np.nan))
        all_red_s = ending.opens_s - ending.cleared_s
        for starting in (*changes[first + 1 :], *changes[: first + 1]):
            # An all-red that only walkers need does not concern those who pass it by.
            if (is_vehicles & np.isfinite(starting.end_s)).any():
                all_red_s = max(all_red_s, starting.opens_s - starting.cleared_s)
            tail_s = np.maximum(ending.cleared_s - ending.end_s, 0.0) + all_red_s
            head_s = np.maximum(starting.start_s - starting.opens_s, 0.0)
            apart_s = np.fmin(apart_s, np.maximum(tail_s, np.tile(walk_s, 2))[:, None] + head_s)
    return np.asarray(np.where(np.isnan(met_s), apart_s, met_s))


def read_rules(cycle: list[Phase], stages: Mapping[int, Stage], walk_s: Floats) -> Rules:
    """`stages` are by their place in `cycle`; `walk_s` is each movement's time to cross."""
    size, greens = 2 * len(walk_s), list(stages)
    if not greens:
        nothing, free = np.zeros(len(walk_s)), np.full((size, size), -np.inf)
        return Rules(nothing, nothing, nothing, walk_s > 0, free > 0, free)
    granted = np.array([rights(phase.state) for phase in cycle])
    conflicts = ~(granted.T @ granted)
    twice = cycle * 2
    changes = [
        switches(twice[start].state, twice[start + 1 : end], twice[end].state)
        for start, end in zip(greens, [*greens[1:], greens[0] + len(cycle)], strict=True)
    ]
    intergreen_s = np.minimum(_intergreens(changes, walk_s), own_gaps(cycle))
    # A green that shows within a change alone can be briefer than any stage.
    unstaged = [p._replace(duration_s=np.inf) if i in stages else p for i, p in enumerate(cycle)]
    minimums_s = [np.where(stage.serves, stage.min_green_s, np.inf) for stage in stages.values()]
    return Rules(
        np.nan_to_num(shortest_spells(cycle, STOPPING, leaving=GO), posinf=0.0),
        np.nan_to_num(shortest_spells(cycle, STARTING, entering=GO), posinf=0.0),
        np.nan_to_num(np.min([*minimums_s, shortest_spells(unstaged, GO)], axis=0), posinf=0.0),
        walk_s > 0,
        conflicts,
        np.where(conflicts & np.isfinite(intergreen_s), intergreen_s, -np.inf),
    )
