"""One plan for several periods of the day, from what the search of each has learnt."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.retiming.plans import Plan
from sumo_mixed.retiming.screening import Island, Screen
from sumo_mixed.retiming.search import Search

_STARTS, _NEW_PLANS, _SEEDS = 10, 3, 2


@dataclass(frozen=True, eq=False)
class _AllPeriods(Screen):
    screens: Sequence[Screen]
    weights: Floats

    def predict(self, plans: Floats) -> Floats:
        each = [screen.predict(plans) for screen in self.screens]
        return np.asarray(np.average(each, axis=0, weights=self.weights))


def can_share(searches: Sequence[Search]) -> bool:
    """Whether their signals differ in nothing but what a plan sets."""
    first, *others = ([k.layout for k in each.space.programs] for each in searches)
    return all(each == first for each in others)


def most_runs(periods: int) -> int:
    """Of `shared_plan`, over all periods."""
    return periods * _SEEDS * (periods + _NEW_PLANS)


def shared_plan(searches: Sequence[Search], best: Sequence[Plan]) -> Plan:
    """The least delay over all their vehicles. Each period's `best` is among the candidates."""
    first, screens = searches[0], [each.screen() for each in searches]
    own, weights = screens[0], np.array([each.vehicles for each in searches])
    both = _AllPeriods(
        own.space,
        own.model,
        own.scores,
        own.trip_s,
        own.limits,
        own.todays_wait_s,
        screens,
        weights,
    )
    tried = (
        plan
        for each in screens
        for plan in sorted(each.scores, key=each.scores.__getitem__)[:_STARTS]
    )
    starts = np.unique([first.space.genes(plan) for plan in (*best, *tried)], axis=0)
    island = Island(range(first.space.choices[0]), starts)
    found = first.in_order(both.evolve, [(island, seed) for seed in range(_NEW_PLANS)])
    plans = list(dict.fromkeys([*best, *(first.space.plan(each.genes[0]) for each in found)]))
    delays_s = [each.trials.run(plans, _SEEDS)[:, 0] for each in searches]
    return plans[int(np.argmin(weights @ delays_s))]
