"""Spends a budget of SUMO runs on a user's signals: survey, explore, and race the best."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sumo_mixed.errors import InputError
from sumo_mixed.retiming.cycles import Plan, todays
from sumo_mixed.retiming.queues import QueueModel
from sumo_mixed.retiming.race import race
from sumo_mixed.retiming.screening import Island, Screen, nsga_from
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.space import Bounds, Space
from sumo_mixed.retiming.survey import Survey, take_survey
from sumo_mixed.retiming.trials import plan_trials
from sumo_mixed.retiming.webster import webster_genes
from sumo_mixed.search.front import best_first
from sumo_mixed.search.trials import FAILED, traffic_seed
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.sweep import Workspace

_EXPLORING_SHARE = 0.55
_MOST_SURVEYS, _ENOUGH_PASSAGES = 5, 12_000
_ROUND_RUNS, _MOST_ROUNDS, _BANDS = 16, 12, 6
_SURVIVORS = 20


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
        if settings.evaluator == "fast":
            wanted = min(-(-_ENOUGH_PASSAGES // len(first.passages)), _MOST_SURVEYS)
            self._surveys += self._survey(range(1, min(wanted, settings.budget // 12)))
        self.trials = plan_trials(workspace, self._today, bounds.inventory, advance)
        self.trials.limit_time(first.metrics["wall_s"])
        wave = space.wave(bounds.todays_s, [cycle.greens_s for cycle in space.cycles])
        self._starts = np.array(
            [webster_genes(space, first), space.genes(todays(space.cycles)), wave]
        )
        self.start = space.plan(self._starts[0])
        """Webster's timing under a green wave, as far as they may vary."""

    @property
    def runs(self) -> int:
        """How many it has spent."""
        return len(self._surveys) + self.trials.runs

    def _in_order(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        replies = self._workspace.map(lambda item: function(item[1]), list(enumerate(items)))
        return [value for _, value in sorted(replies, key=lambda reply: reply[0][0])]

    def _survey(self, numbers: range) -> list[Survey]:
        runs = [replace(self._today, seed=traffic_seed(self._settings.seed, k)) for k in numbers]
        try:
            surveys = self._in_order(take_survey, runs)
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
        return race(self.trials, self.space, ranked, self._settings.budget - self.runs)

    def _nsga_seed(self, number: int) -> int:
        return 1000 * self._settings.seed + number

    def _islands(self) -> list[Island]:
        """Each starts from Webster's splits at every cycle of its band, with and without halves."""
        space, bounds = self.space, self.space.bounds
        if "cycle" not in bounds.vary or bounds.low_s == bounds.high_s:
            return [Island(range(space.choices[0]), self._starts)] * 2
        edges = np.geomspace(bounds.low_s, bounds.high_s + 1, _BANDS + 1).round() - bounds.low_s
        islands = []
        for band in itertools.starmap(range, itertools.pairwise(np.unique(edges).astype(int))):
            whole = webster_genes(space, self._surveys[0], bounds.low_s + band[len(band) // 2])
            own = [genes[None] for genes in self._starts if genes[0] in band]
            scans = [space.scan(genes, band) for genes in (whole, space.halved(whole))]
            islands.append(Island(band, np.unique(np.concatenate([*own, *scans]), axis=0)))
        return islands

    def _screen(self, until: int) -> list[Plan]:
        """NSGA-II on the model, which each round's runs correct. Returns those run, best first."""
        model = QueueModel(self.space.bounds.inventory, self._surveys)
        trip_s = self._surveys[0].metrics["travel_time_s"]

        def screen() -> Screen:
            scores = {plan: scores[0] for plan, scores in self.trials.scores.items()}
            return Screen(self.space, model, scores, trip_s)

        islands = self._islands()
        rounds = int(np.clip((until - self.runs) // _ROUND_RUNS, 2, _MOST_ROUNDS))
        for done in range(rounds):
            known, count = screen(), max((until - self.runs) // (rounds - done), 1)
            alive = islands
            if done:
                (islands,) = self._in_order(known.rank, [islands])
                best = islands[: max(_BANDS - 2 * done, 2)]
                alive = [Island(band, genes[:_SURVIVORS]) for band, genes in best]
            tasks = [(each, self._nsga_seed(_BANDS * done + i)) for i, each in enumerate(alive)]
            for at, (band, genes) in enumerate(self._in_order(known.evolve, tasks)):
                # A cycle that loses ground stays on offer, in case the model has misjudged it.
                old = islands[at].genes
                leaders = old[np.unique(old[:, 0], return_index=True)[1]] if done else old[:0]
                islands[at] = Island(band, np.concatenate([genes, leaders]))
            pool = np.concatenate([island.genes for island in islands])
            # The model may misjudge a whole band, so each gets a run at first.
            is_roomy = not done and count > 2 * len(islands)
            firsts = [self.space.plan(island.genes[0]) for island in islands] * is_roomy
            (picked,) = self._in_order(known.pick, [(pool, count - len(firsts))])
            self.trials.run([*firsts, *picked])
        tried = [plan for plan, scores in self.trials.scores.items() if scores[0][0] < FAILED]
        (predicted,) = self._in_order(screen().predict, [np.array(tried)])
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
