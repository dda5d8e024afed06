"""Spends a budget of SUMO runs on a user's signals: survey, explore, and race the best."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sumo_mixed.errors import InputError
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.capacities import CapacityFit
from sumo_mixed.retiming.groups import Groups
from sumo_mixed.retiming.plans import Plan, todays
from sumo_mixed.retiming.queues import QueueModel
from sumo_mixed.retiming.race import race
from sumo_mixed.retiming.screening import Island, Screen, nsga_from
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.space import Space
from sumo_mixed.retiming.survey import OBJECTIVES, Survey, take_survey
from sumo_mixed.retiming.trials import FIGURES, plan_trials
from sumo_mixed.retiming.waits import WaitLimits
from sumo_mixed.retiming.webster import webster_genes
from sumo_mixed.search.front import best_first
from sumo_mixed.search.trials import FAILED, traffic_seed
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.sweep import Workspace

_EXPLORING_SHARE = 0.55
_MOST_SURVEYS, _ENOUGH_PASSAGES = 5, 12_000
_SURVEYS_FOR_LIMITS = 4
"""The longest wait differs by a fifth from seed to seed, which is all that its limit allows."""
_LEAST_ROUND_RUNS, _ROUND_RUNS, _MOST_ROUNDS = 8, 16, 12
_BANDS, _NARROWEST_BAND = 6, 0.07
_SURVIVORS, _FITTED_PLANS = 20, 5


class Search:
    """Its course depends on its settings alone, and never on the number of workers."""

    def __init__(
        self,
        workspace: Workspace,
        today: Run,
        bounds: Bounds,
        settings: RetimeSettings,
        advance: Callable[[], None],
    ) -> None:
        """Surveys the traffic. `advance` is called for each run."""
        self._workspace, self._settings = replace(workspace, show_progress=False), settings
        self._today, self._advance = replace(today, seed=traffic_seed(settings.seed)), advance
        self._surveys = self._survey(range(1))
        self.space = space = Space(bounds, first := self._surveys[0])
        replayed = int(np.clip(-(-_ENOUGH_PASSAGES // len(first.passages)), 2, _MOST_SURVEYS))
        wanted = min(max(replayed, _SURVEYS_FOR_LIMITS), settings.budget // 12)
        self._surveys += self._survey(range(1, wanted))
        self._model = QueueModel(bounds.inventory, self._surveys[:replayed])
        self._groups = Groups(bounds.inventory, self._surveys[:replayed])
        self._slowing = np.zeros(len(self._groups))
        self._limits = limits = WaitLimits(self._surveys, self._groups, settings)
        self.trials = plan_trials(workspace, self._today, bounds.inventory, advance, limits.charged)
        self.trials.limit_time(first.metrics["wall_s"])
        wave = space.wave([each.timing for each in space.programs])
        self._starts = np.array(
            [webster_genes(space, first), space.genes(todays(space.programs)), wave]
        )
        self.start = space.plan(self._starts[0])
        """Webster's timing under a green wave, as far as they may vary."""

    @property
    def runs(self) -> int:
        """How many it has spent."""
        return len(self._surveys) + self.trials.runs

    @property
    def vehicles(self) -> float:
        """Of one run."""
        return self._surveys[0].metrics["vehicles"]

    def in_order(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Each call's value, from the workers."""
        replies = self._workspace.map(lambda item: function(item[1]), list(enumerate(items)))
        return [value for _, value in sorted(replies, key=lambda reply: reply[0][0])]

    def _survey(self, numbers: range) -> list[Survey]:
        runs = [replace(self._today, seed=traffic_seed(self._settings.seed, k)) for k in numbers]
        try:
            surveys = self.in_order(take_survey, runs)
        except RuntimeError as error:
            raise InputError(f"the scenario does not run under today's plan: {error}") from None
        for _ in surveys:
            self._advance()
        return surveys

    def front(self) -> list[Plan]:
        """The finalists that no other beats in both delay and fuel, fastest first."""
        self.trials.run([self.space.plan(genes) for genes in self._starts])
        if all(scores[0][0] == FAILED for scores in self.trials.scores.values()):
            raise InputError(f"no plan could be run: {next(iter(self.trials.errors.values()))}")
        until = round(_EXPLORING_SHARE * self._settings.budget)
        explore = self._screen if self._settings.evaluator == "fast" else self._evolve_in_sumo
        ranked = explore(until)
        left = self._settings.budget - self.runs
        return race(self.trials, self.space, ranked, left, self._is_eligible)

    def _is_eligible(self, plan: Plan) -> bool:
        """Whether it keeps the limits, and on the same seeds beats today's in delay or fuel."""
        figures = self.trials.figures[plan]
        gains = [
            np.subtract([survey.metrics[name] for name in OBJECTIVES], own[: len(OBJECTIVES)])
            for survey, own in zip(self._surveys, figures, strict=False)
        ]
        is_better = bool((np.mean(gains, axis=0) > 0).any())
        return is_better and self._limits.are_kept(np.mean(figures, axis=0))

    def _nsga_seed(self, number: int) -> int:
        return 1000 * self._settings.seed + number

    def _islands(self) -> list[Island]:
        """Each starts from Webster's splits at every cycle of its band, with and without halves."""
        space, bounds = self.space, self.space.bounds
        if "cycle" not in bounds.vary or bounds.low_s == bounds.high_s:
            return [Island(range(space.choices[0]), self._starts)] * 2
        count = int(np.clip(np.log(bounds.high_s / bounds.low_s) / _NARROWEST_BAND, 2, _BANDS))
        edges = np.geomspace(bounds.low_s, bounds.high_s + 1, count + 1).round() - bounds.low_s
        islands = []
        for band in itertools.starmap(range, itertools.pairwise(np.unique(edges).astype(int))):
            whole = webster_genes(space, self._surveys[0], bounds.low_s + band[len(band) // 2])
            own = [genes[None] for genes in self._starts if genes[0] in band]
            scans = [space.scan(genes, band) for genes in (whole, space.halved(whole))]
            islands.append(Island(band, np.unique(np.concatenate([*own, *scans]), axis=0)))
        return islands

    def _fit_capacities(self) -> None:
        """To the best plans so far, and to a few from the whole range."""
        figures = {k: own[0] for k, own in self.trials.figures.items() if own[0][0] < FAILED}
        ranked = sorted(figures, key=figures.__getitem__)
        spread = ranked[_FITTED_PLANS :: max(len(ranked) // _FITTED_PLANS, 1)]
        plans = [*ranked[:_FITTED_PLANS], *spread[: _FITTED_PLANS - 1]]
        lost_s = np.array([figures[plan][len(FIGURES) :] for plan in plans])
        fit = CapacityFit(self._model, self._groups, np.array(plans), lost_s)
        (self._slowing,) = self.in_order(fit.fitted, [self._slowing])

    def screen(self) -> Screen:
        """The model, as fitted to the runs so far and corrected by them."""
        model = self._model.slowed(np.exp(self._slowing)[self._groups.of_lane])
        ((_, (todays_s,)),) = self.in_order(model.replay, [np.array([todays(self.space.programs)])])
        scores = {plan: scores[0] for plan, scores in self.trials.scores.items()}
        trip_s = self._surveys[0].metrics["travel_time_s"]
        return Screen(self.space, model, scores, trip_s, self._limits, todays_s)

    def _screen(self, until: int) -> list[Plan]:
        """NSGA-II on the model, which each round's runs correct. Returns those run, best first."""
        islands = self._islands()
        round_runs = np.clip(self._settings.budget // 10, _LEAST_ROUND_RUNS, _ROUND_RUNS)
        rounds = int(np.clip((until - self.runs) // round_runs, 2, _MOST_ROUNDS))
        for done in range(rounds):
            self._fit_capacities()
            known, count = self.screen(), max((until - self.runs) // (rounds - done), 1)
            alive = islands
            if done:
                (islands,) = self.in_order(known.rank, [islands])
                best = islands[: max(len(islands) - 2 * done, 2)]
                alive = [Island(band, genes[:_SURVIVORS]) for band, genes in best]
            tasks = [(each, self._nsga_seed(_BANDS * done + i)) for i, each in enumerate(alive)]
            for at, (band, genes) in enumerate(self.in_order(known.evolve, tasks)):
                # A cycle that loses ground stays on offer, in case the model has misjudged it.
                old = islands[at].genes
                leaders = old[np.unique(old[:, 0], return_index=True)[1]] if done else old[:0]
                islands[at] = Island(band, np.concatenate([genes, leaders]))
            pool = np.concatenate([island.genes for island in islands])
            # The model may misjudge a whole band, so each gets a run at first.
            is_roomy = not done and count > 2 * len(islands)
            firsts = [self.space.plan(island.genes[0]) for island in islands] * is_roomy
            (picked,) = self.in_order(known.pick, [(pool, count - len(firsts))])
            self.trials.run([*firsts, *picked])
        tried = [plan for plan, scores in self.trials.scores.items() if scores[0][0] < FAILED]
        (predicted,) = self.in_order(self.screen().predict, [np.array(tried)])
        return [tried[row] for row in best_first(predicted)]

    def _evolve_in_sumo(self, until: int) -> list[Plan]:
        nsga = nsga_from(self._starts, self.space.choices, _ROUND_RUNS, 10_000, self._nsga_seed(0))
        while self.runs < until and (asked := nsga.ask()):
            plans = [self.space.plan(np.array(genes)) for genes in asked]
            new = [plan for plan in dict.fromkeys(plans) if plan not in self.trials.scores]
            self.trials.run(new[: until - self.runs])
            if not new or self.runs >= until:
                break
            nsga.tell(self.trials.run(plans))
        tried = list(self.trials.scores)
        return [tried[row] for row in best_first(self.trials.run(tried))]
