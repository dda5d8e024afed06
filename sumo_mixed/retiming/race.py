"""Races the best plans, with an eye to the rare run that locks up."""

from collections import Counter
from collections.abc import Callable, Sequence
from itertools import zip_longest

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.lock_ups import PRIOR_RUNS, LockUps
from sumo_mixed.retiming.plans import Plan
from sumo_mixed.retiming.space import Space
from sumo_mixed.search.front import best_first, pareto_front
from sumo_mixed.search.heats import HEATS, plan_heats
from sumo_mixed.search.trials import FAILED, Trials

_MOST_STARTERS, _LEAST_FINALISTS = 16, 5


def _eligible_among(ranked: Sequence[Plan], is_eligible: Callable[[Plan], bool]) -> list[Plan]:
    """So that half of any first few are, since a small excess over a limit is charged little."""
    pairs = zip_longest(filter(is_eligible, ranked), ranked)
    return list(dict.fromkeys(plan for pair in pairs for plan in pair if plan is not None))


def _field(space: Space, ranked: Sequence[Plan], size: int) -> list[Plan]:
    """The first so many, of which at most half share a cycle if there are others."""
    taken: Counter[float] = Counter()
    is_spare = []
    for cycle_s in space.common_cycles_s(np.array(ranked)).tolist():
        taken[cycle_s] += 1
        is_spare.append(2 * taken[cycle_s] > size + 1)
    return [ranked[at] for at in np.argsort(is_spare, kind="stable")[:size]]


def _expected(trials: Trials, space: Space, field: Sequence[Plan]) -> Floats:
    """Each plan's mean, with the cost of its own lock-ups drawn towards that of its cycle's."""
    plans = [plan for plan, scores in trials.scores.items() if np.max(scores) < FAILED]
    owner = np.repeat(np.arange(len(plans)), [len(trials.scores[plan]) for plan in plans])
    means = np.array([np.mean(trials.scores[plan], axis=0) for plan in field])
    if not plans:
        return means
    scores = np.concatenate([trials.scores[plan] for plan in plans])
    cycles_s = space.common_cycles_s(np.array(plans))
    usual = np.array([np.median(trials.scores[plan], axis=0) for plan in plans])
    for cycle_s in set(cycles_s):  # one run cannot say what is usual, but its cycle's others can
        is_own = cycles_s == cycle_s
        is_single = is_own & (np.bincount(owner) == 1)
        usual[is_single] = np.median(usual[is_own], axis=0)
    lock_ups = LockUps(cycles_s[owner], scores, usual[owner])
    shared = lock_ups.expected(space.common_cycles_s(np.array(field)))
    for row, plan in enumerate(field):
        if plan in plans and (is_usual := (owner == plans.index(plan)) & ~lock_ups.is_locked).any():
            trust = PRIOR_RUNS / (PRIOR_RUNS + len(trials.scores[plan]))
            means[row] += trust * (scores[is_usual].mean(axis=0) + shared[row] - means[row])
    return means


def race(
    trials: Trials,
    space: Space,
    ranked: Sequence[Plan],
    runs: int,
    is_eligible: Callable[[Plan], bool] = lambda plan: True,
) -> list[Plan]:
    """Spend these runs. Returns the finalists that no other beats in both, fastest first."""
    size = max(min(runs // (2 * HEATS), _MOST_STARTERS), min(runs, 3), 1)
    field = _field(space, _eligible_among(ranked, is_eligible), size)
    heats = plan_heats(len(field), _LEAST_FINALISTS, runs)
    for left, heat in enumerate(heats, 1 - HEATS):
        trials.run(field := field[: heat.size], heat.seeds)
        # One that could not be recommended is a finalist only if none could.
        field = field if left else [plan for plan in field if is_eligible(plan)] or field
        order = best_first if left else pareto_front
        field = [field[row] for row in order(_expected(trials, space, field))]
        field = _eligible_among(field, is_eligible)
    return [field[row] for row in pareto_front(trials.run(field, heats[-1].seeds))]
