"""Reads a signal program as stages, and the changes that lead from one to the next."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, product

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.junction import Stage, plain_moves
from sumo_mixed.simulation.signals.intergreens import Rules, read_rules
from sumo_mixed.simulation.signals.states import GO, PRIORITY, Phase, rights, showing

DEFAULT_MIN_GREEN_S = 5.0
DEFAULT_MAX_GREEN_S = 60.0
LONGEST_STAGGER_S = 10.0
"""A green that starts or ends further than this from its neighbour's is a stage of its own."""
LONGEST_WALK_CLEARANCE_S = 30.0
WALKING_SPEED_M_S = 1.2


@dataclass(frozen=True, eq=False)
class Program:
    """A signal program, split into stages and the phases between them."""

    stages: tuple[Stage, ...]
    states: tuple[str, ...]
    """Per stage."""
    after: tuple[tuple[Phase, ...], ...]
    """Per stage, the phases that lead from it to the next. A NEMA program has none at all."""
    stage_of_phase: tuple[int, ...]
    """Per phase of the original program, its stage, or -1."""
    moves: Bools
    """Whether stage `j` may follow `i`, at `[i, j]`."""
    passed: Bools
    """At `[i, j]`, over `rights`: those of the phases that going from `i` to `j` leaves out."""
    rules: Rules
    can_skip: bool = True
    """False if some green shows only within a change, which a skip would leave out."""

    @property
    def is_cycle(self) -> bool:
        """False for rings and barriers."""
        return len(self.after) == len(self.stages)

    def next(self, stage: int) -> int:
        """The stage that follows in the program."""
        return self._next[stage]

    @functools.cached_property
    def _next(self) -> list[int]:
        """Rings go on together, as far as they can without leaving a phase out."""
        count = len(self.stages)
        if self.is_cycle:
            return [(stage + 1) % count for stage in range(count)]
        left_out = np.where(self.moves, self.passed.sum(axis=2), np.inf)
        ahead = (np.arange(count) - np.arange(count)[:, None]) % count
        return [int(np.lexsort((-ahead[i], left_out[i]))[0]) for i in range(count)]

    @functools.cached_property
    def granted(self) -> Bools:
        """Each stage's `rights`."""
        return np.array([rights(state) for state in self.states])

    @functools.cached_property
    def distances(self) -> Floats:
        """The fewest moves from each stage to each other; infinite where there is no way."""
        distances = np.where(self.moves, 1.0, np.inf)
        np.fill_diagonal(distances, 0.0)
        for by in range(len(distances)):
            distances = np.minimum(distances, distances[:, by, None] + distances[by])
        return distances

    def open_moves(self, start: int, called: Bools) -> Bools:
        """The stages that may follow `start` and leave out none of the `called` rights."""
        return np.asarray(self.moves[start] > (self.passed[start] & called).any(axis=1))

    def best_move(self, start: int, is_open: Bools, *costs: Floats | Ints) -> int:
        """The open stage of least cost, by each cost in turn and then by the program's order."""
        if not is_open.any():
            return self.next(start)
        ahead = (np.arange(len(is_open)) - start) % len(is_open)
        return int(np.lexsort((ahead, *reversed(costs), ~is_open))[0])

    def towards(self, start: int, end: int) -> int:
        """The stage to show after `start`: `end`, or the first on the shortest way to it."""
        return self.best_move(start, self.moves[start], self.distances[:, end])


def _is_changing(phase: Phase) -> bool:
    return bool(showing(phase.state, "yYu").any())


def _leads_in(phase: Phase, following: Sequence[Phase]) -> bool:
    """Whether more greens join this phase's before any of those ends."""
    later = next((each for each in following if "u" not in each.state), phase)
    own, then = showing(phase.state, GO), showing(later.state, GO)
    gains = (rights(later.state) > rights(phase.state)).any()
    return bool(gains and (then >= own).all() and not _is_changing(later))


def _is_stage(cycle: Sequence[Phase], is_crossing: Bools) -> bool:
    """Whether a cycle's first phase is a stage, and not a staggered start or end of one."""
    phase, before = cycle[0], cycle[-1]
    own, earlier = showing(phase.state, GO), showing(before.state, GO)
    if _is_changing(phase) or not own.any():
        return False
    if len(cycle) == 1 or phase.min_s < phase.max_s:
        return True
    gains_priority = _is_changing(before) and (rights(phase.state) > rights(before.state)).any()
    if (own > earlier).any() or gains_priority:
        return phase.duration_s > LONGEST_STAGGER_S or not _leads_in(phase, cycle[1:])
    ended = earlier > own
    clears_walkers = ended.any() and is_crossing[ended].all() and not _is_changing(before)
    return phase.duration_s > (LONGEST_WALK_CLEARANCE_S if clears_walkers else LONGEST_STAGGER_S)


def _stage(phase: Phase, states_limits: bool, walk_s: Floats) -> Stage:
    serves = showing(phase.state, GO)
    if states_limits:
        shortest, longest = phase.min_s, phase.max_s
    else:
        needed_s = max(DEFAULT_MIN_GREEN_S, float(math.ceil(walk_s[serves].max())))
        shortest, longest = min(phase.duration_s, needed_s), DEFAULT_MAX_GREEN_S
    green_s = max(phase.duration_s, shortest)
    return Stage(green_s, shortest, max(longest, green_s), serves, showing(phase.state, PRIORITY))


def has_limits(phases: Sequence[Phase]) -> bool:
    """Whether any states `minDur` or `maxDur`. SUMO reports the duration for one that is absent."""
    return any({p.min_s, p.max_s} - {p.duration_s, 0} for p in phases)


def _merged(phases: Sequence[Phase]) -> Phase:
    states, *lengths = zip(*phases, strict=True)
    return Phase(states[0], *map(sum, lengths))


def _passed(states: Sequence[str], movements: int) -> Bools:
    count = len(states)
    passed = np.zeros((count, count, 2 * movements), dtype=bool)
    for start, ahead in product(range(count), range(2, count)):
        before = (start + ahead - 1) % count
        passed[start, (start + ahead) % count] = passed[start, before] | rights(states[before])
    return passed


@functools.lru_cache(maxsize=1024)
def read_program(
    phases: tuple[Phase, ...], crossing_m: tuple[float, ...], is_actuated: bool = False
) -> Program:
    """Find the stages. `crossing_m` has, per movement, the length of its pedestrian crossing."""
    runs = [list(run) for _, run in groupby(range(len(phases)), key=lambda i: phases[i].state)]
    if len(runs) > 1 and phases[0].state == phases[-1].state:
        runs[0] = runs.pop() + runs[0]
    cycle = [_merged([phases[i] for i in run]) for run in runs]
    walk_s = np.array(crossing_m, dtype=float) / WALKING_SPEED_M_S
    greens = [i for i in range(len(cycle)) if _is_stage(cycle[i:] + cycle[:i], walk_s > 0)]
    states_limits = has_limits(phases)
    stages = tuple(_stage(cycle[i], states_limits, walk_s) for i in greens)
    ends = [*greens[1:], *(first + len(cycle) for first in greens[:1])]
    after = tuple(tuple((cycle * 2)[i + 1 : end]) for i, end in zip(greens, ends, strict=True))
    stage_of = {i: stage for stage, green in enumerate(greens) for i in runs[green]}
    staged = sum((stage.serves for stage in stages), np.zeros(len(walk_s))) > 0
    # The rules must hold for the program itself, however fast SUMO runs it.
    quickest = [
        phase._replace(duration_s=min(phase.duration_s, phase.min_s)) if is_actuated else phase
        for phase in cycle
    ]
    can_skip = all((showing(phase.state, GO) <= staged).all() for phase in cycle)
    states = tuple(cycle[i].state for i in greens)
    return Program(
        stages,
        states,
        after,
        tuple(stage_of.get(i, -1) for i in range(len(phases))),
        plain_moves(len(stages), can_skip),
        _passed(states, len(walk_s)),
        read_rules(quickest, dict(zip(greens, stages, strict=True)), walk_s),
        can_skip,
    )
