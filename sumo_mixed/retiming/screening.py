"""Runs NSGA-II on the corrected queue model, and picks the plans that are worth a run of SUMO."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.retiming.correction import Correction, Traits
from sumo_mixed.retiming.nsga import Genes, Nsga, NsgaSettings
from sumo_mixed.retiming.plans import Plan
from sumo_mixed.retiming.queues import QueueModel
from sumo_mixed.retiming.space import Space
from sumo_mixed.retiming.waits import WaitLimits
from sumo_mixed.search.front import AIMS, best_first
from sumo_mixed.search.trials import FAILED

_POPULATION = 40
_MOST_LEARNED = 400
_BEST_KEPT, _OTHERS_KEPT = 60, 90
_OPTIMISM = 1.5
"""A plan is picked as if it were better than predicted by this many standard errors."""


def nsga_from(starts: Ints, choices: Ints, population: int, generations: int, seed: int) -> Nsga:
    """Its first generation is `starts`, and then copies of them with some genes drawn afresh."""
    rng, genes = np.random.default_rng(seed), len(choices)
    drawn = rng.integers(choices, size=(max(population - len(starts), population // 2), genes))
    copies = starts[rng.integers(len(starts), size=len(drawn))]
    copies = np.where(rng.random(drawn.shape) < max(0.1, 1.5 / genes), drawn, copies)
    settings = NsgaSettings(population=population, generations=generations, mutation_probability=1)
    return Nsga(settings, genes, choices, seed, np.concatenate([starts, copies]))


class Island(NamedTuple):
    """A population of its own. A good cycle's offsets are no use at another, so each has a band."""

    first_genes: range
    """The values that its first gene may take."""
    genes: Ints
    """The best first."""


@dataclass(frozen=True, eq=False)
class Screen:
    """All that is known before one round. It travels to the workers."""

    space: Space
    model: QueueModel
    scores: Mapping[Plan, list[float]]
    """SUMO's, on the seed of the model's first survey."""
    trip_s: float
    limits: WaitLimits
    todays_wait_s: float
    """The longest, in the model's own terms."""

    @property
    def _learned(self) -> list[Plan]:
        plans = sorted(self.scores, key=self.scores.__getitem__)[:_MOST_LEARNED]
        return [plan for plan in plans if self.scores[plan][0] < FAILED]

    @cached_property
    def _correction(self) -> Correction:
        plans, scores = np.array(self._learned), np.array([self.scores[k] for k in self._learned])
        # Against that survey alone, so that the seed's own demand is not taken for an error.
        return Correction(self._traits(plans, surveys=1), scores, self.trip_s)

    def _traits(self, plans: Floats, surveys: int | None = None) -> Traits:
        losses = self.limits.charged_losses(*self.model.replay(plans, surveys), self.todays_wait_s)
        return Traits(self.space.greens_s(plans), losses, self.space.common_cycles_s(plans))

    def predict(self, plans: Floats) -> Floats:
        """Delay and fuel, both in seconds."""
        return self._correction.predict(self._traits(plans))

    def evolve(self, task: tuple[Island, int]) -> Island:
        """After a run of NSGA-II from a seed: the best that it met, each cycle's, and a sample."""
        ((band, starts), seed), space = task, self.space
        choices, lowest = space.choices.copy(), np.zeros_like(space.choices)
        choices[0], lowest[0] = len(band), band.start
        generations = min(10 + 2 * len(choices), 200)
        nsga = nsga_from(starts - lowest, choices, _POPULATION, generations, seed)
        predicted: dict[Plan, Floats] = {}
        genes_of: dict[Plan, Genes] = {}
        while asked := nsga.ask():
            plans = list(map(tuple, space.plans(asked + lowest).tolist()))
            genes_of |= dict(zip(plans, asked, strict=True))
            if new := [plan for plan in dict.fromkeys(plans) if plan not in predicted]:
                predicted |= dict(zip(new, self.predict(np.array(new)), strict=True))
            nsga.tell(np.array([predicted[plan] for plan in plans]))
        order = best_first(np.array([predicted[plan] for plan in genes_of]))
        others = np.random.default_rng(seed).permutation(order[_BEST_KEPT:])[:_OTHERS_KEPT]
        genes = np.array(list(genes_of.values()))
        _, each_cycles_best = np.unique(genes[order, 0], return_index=True)
        kept = np.concatenate([order[:_BEST_KEPT], order[each_cycles_best], others])
        return Island(band, genes[kept] + lowest)

    def rank(self, islands: Sequence[Island]) -> list[Island]:
        """The most promising first, and so with the genes of each, which the tried plans join."""
        tried = np.array([self.space.genes(plan) for plan in self._learned])
        islands = [
            Island(band, np.unique([*genes, *tried[np.isin(tried[:, 0], band)]], axis=0))
            for band, genes in islands
        ]
        points_s = [self.predict(self.space.plans(island.genes)) for island in islands]
        ordered = [
            island._replace(genes=island.genes[best_first(own_s)])
            for island, own_s in zip(islands, points_s, strict=True)
        ]
        return [ordered[at] for at in best_first(np.array([own.min(axis=0) for own in points_s]))]

    def pick(self, task: tuple[Ints, int]) -> list[Plan]:
        """So many untried plans from a pool of genes. Each makes those like it less attractive."""
        (pool, count), correction = task, self._correction
        offered = dict.fromkeys(map(tuple, self.space.plans(pool).tolist()))
        if not (plans := [plan for plan in offered if plan not in self.scores]):
            return []
        traits = self._traits(np.array(plans))
        points_s, covariance = correction.predict(traits), correction.covariance(traits)
        picked: list[int] = []
        for turn in range(min(count, len(plans))):
            hopes_s = points_s @ AIMS[turn % len(AIMS)]
            hopes_s -= _OPTIMISM * np.sqrt(np.diag(covariance).clip(0))
            hopes_s[picked] = np.inf
            picked.append(at := int(hopes_s.argmin()))
            shared = covariance[at]
            covariance = covariance - np.outer(shared, shared) / (
                shared[at] + correction.noise_s**2
            )
        return [plans[at] for at in picked]
