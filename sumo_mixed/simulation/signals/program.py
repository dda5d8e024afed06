"""Reads a signal program as stages, and builds safe changes between any two of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.junction import Stage

DEFAULT_MIN_GREEN_S = 5.0
DEFAULT_MAX_GREEN_S = 60.0
LONGEST_CLEARANCE_S = 10.0
WALKING_SPEED_M_S = 1.2
_PRIORITY = {"G": 2, "g": 1}


class Phase(NamedTuple):
    """A state in SUMO's letters, one per movement, and how long it shows."""

    state: str
    duration_s: float
    min_s: float = 0.0
    max_s: float = 0.0


def _has_yellow(phase: Phase) -> bool:
    return "y" in phase.state.lower()


def _gives_way_to_more(before: str, after: str) -> bool:
    return any(
        _PRIORITY.get(b, 0) > _PRIORITY.get(a, 0) for a, b in zip(before, after, strict=True)
    )


def _is_stage(before: Phase, phase: Phase) -> bool:
    """A green phase, unless it is a short one that only carries on some greens: a clearance."""
    if _has_yellow(phase) or "u" in phase.state or "g" not in phase.state.lower():
        return False
    return _gives_way_to_more(before.state, phase.state) or phase.duration_s > LONGEST_CLEARANCE_S


@dataclass(frozen=True)
class Program:
    """A signal program, split into stages and the phases between them."""

    stages: tuple[Stage, ...]
    states: tuple[str, ...]
    """Per stage."""
    after: tuple[tuple[Phase, ...], ...]
    """Per stage, the phases that lead from it to the next."""
    stage_of_phase: tuple[int, ...]
    """Per phase of the original program, its stage, or -1."""
    can_skip: bool

    def change(self, start: int, end: int) -> tuple[Phase, ...]:
        """The phases from one stage to another. They show no green that `start` does not."""
        count = len(self.stages)
        if end == (start + 1) % count:
            return self.after[start]
        if start == end:
            return ()
        pairs = list(zip(self.states[start], self.states[end], strict=True))
        ends = [_PRIORITY.get(a, 0) > _PRIORITY.get(b, 0) for a, b in pairs]
        yellow = "".join("y" if e else a for e, (a, _) in zip(ends, pairs, strict=True))
        if not any(ends):
            return ()
        yellows = [sum(p.duration_s for p in phases if _has_yellow(p)) for phases in self.after]
        clearance_s = max(
            sum(p.duration_s for p in self.after[stage] if not _has_yellow(p))
            for stage in (start, end - 1)
        )
        phases = Phase(yellow, max(yellows)), Phase(yellow.replace("y", "r"), clearance_s)
        return tuple(phase for phase in phases if phase.duration_s > 0)

    def stranded(self, start: int, end: int) -> list[int]:
        """The permissive movements that a skip cuts off.

        Their vehicles wait inside the junction, and the program may count on the skipped stage to
        let them out. The next green must wait for them, or they collide or lock the junction.
        """
        if end == (start + 1) % len(self.stages):
            return []
        pairs = enumerate(zip(self.states[start], self.states[end], strict=True))
        return [movement for movement, (a, b) in pairs if a == "g" and b not in _PRIORITY]

    def change_s(self) -> Floats:
        """The length of every change, from row to column."""
        indices = range(len(self.stages))
        lengths = [sum(p.duration_s for p in self.change(i, j)) for i in indices for j in indices]
        return np.array(lengths, dtype=float).reshape(len(indices), len(indices))


def _stage(phase: Phase, states_limits: bool, crossing_m: Sequence[float]) -> Stage:
    letters = np.array(list(phase.state))
    serves = (letters == "G") | (letters == "g")
    if states_limits:
        shortest, longest = phase.min_s, phase.max_s
    else:
        walk_s = (
            max(np.asarray(crossing_m)[serves[: len(crossing_m)]], default=0) / WALKING_SPEED_M_S
        )
        shortest = min(phase.duration_s, max(DEFAULT_MIN_GREEN_S, float(np.ceil(walk_s))))
        longest = DEFAULT_MAX_GREEN_S
    longest = max(longest, phase.duration_s)
    return Stage(phase.duration_s, min(shortest, phase.duration_s), longest, serves, letters == "G")


def read_program(phases: Sequence[Phase], crossing_m: Sequence[float]) -> Program:
    """Find the stages. `crossing_m` has, per movement, the length of its pedestrian crossing."""
    runs = [list(run) for _, run in groupby(range(len(phases)), key=lambda i: phases[i].state)]
    if len(runs) > 1 and phases[0].state == phases[-1].state:
        runs[0] = runs.pop() + runs[0]
    merged = [
        Phase(phases[run[0]].state, *(sum(phases[i][k] for i in run) for k in (1, 2, 3)))  # type: ignore[misc]
        for run in runs
    ]
    greens = [i for i, phase in enumerate(merged) if _is_stage(merged[i - 1], phase)]
    # SUMO reports min = max = duration for a phase without limits, so look for any real range.
    states_limits = any(phase.min_s < phase.max_s for phase in phases)
    stages = tuple(_stage(merged[i], states_limits, crossing_m) for i in greens)
    ends = [*greens[1:], *(first + len(merged) for first in greens[:1])]
    after = tuple(tuple((merged * 2)[i + 1 : end]) for i, end in zip(greens, ends, strict=True))
    stage_of = {i: stage for stage, green in enumerate(greens) for i in runs[green]}
    staged = {k for i in greens for k, letter in enumerate(merged[i].state) if letter in "Gg"}
    ever_green = {k for phase in merged for k, letter in enumerate(phase.state) if letter in "Gg"}
    return Program(
        stages,
        tuple(merged[i].state for i in greens),
        after,
        tuple(stage_of.get(i, -1) for i in range(len(phases))),
        can_skip=staged == ever_green and not any(crossing_m),
    )
