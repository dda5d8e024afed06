"""Spends one method's budget: Optuna explores on one seed, and the best then race on more."""

import warnings
from collections.abc import Iterator, Sequence

import numpy as np
import optuna

from sumo_mixed.arrays import Floats
from sumo_mixed.errors import InputError
from sumo_mixed.search.evaluation import Candidate
from sumo_mixed.search.front import best_first, named_plans, pareto_front
from sumo_mixed.search.heats import HEATS, Heat, plan_heats
from sumo_mixed.search.trials import FAILED, Trials
from sumo_mixed.study.run import Config
from sumo_mixed.tuning.scoring import DEFAULTS, FIGURES, Objective, candidate_of, objection
from sumo_mixed.tuning.settings import TuneSettings
from sumo_mixed.tuning.space import Dimension

_RACING_SHARE, _LEAST_STARTERS, _MOST_STARTERS = 0.4, 3, 16
_BATCH, _MOST_BATCHES, _RANDOM_SHARE = 4, 25, 0.3
_MOST_ASKS = 10
"""For each run of a batch. Settings that are invalid, or were tried before, cost none."""
Order = tuple[list[Candidate], int]
"""Candidates to bring up to so many seeds."""


class MethodSearch:
    """Its course depends on its settings alone, and never on the number of workers."""

    def __init__(
        self,
        config: Config,
        dimensions: Sequence[Dimension],
        trials: Sequence[Trials],
        settings: TuneSettings,
    ) -> None:
        """There are `trials` for each condition."""
        self.method, self.dimensions, self.trials = config.method, dimensions, trials
        self.objectives = list(map(Objective.parse, settings.objective))
        self._config, self._settings = config, settings
        self._distributions = {each.key: each.distribution for each in dimensions}
        self.front = [DEFAULTS]
        """The finalists that none beats in both objectives."""
        self.winner = DEFAULTS

    @property
    def tried(self) -> list[Candidate]:
        """In their order."""
        return list(self.trials[0].scores)

    def scores(self, candidate: Candidate, seeds: int | None = None) -> Floats:
        """By condition, seed and figure."""
        return np.array([each.scores[candidate][:seeds] for each in self.trials])

    def objection(self, candidate: Candidate, seeds: int | None = None) -> str:
        """Why it may not win; empty if it may."""
        own = self.scores(candidate, seeds)
        return objection(own, self.scores(DEFAULTS, own.shape[1]), self._settings.max_wait_s)

    def _points(self, field: Sequence[Candidate], seeds: int) -> Floats:
        points = np.array([self.scores(each, seeds).mean(axis=(0, 1))[:2] for each in field])
        points[[bool(self.objection(each, seeds)) for each in field]] = FAILED
        return points

    def _heats(self, rounds: int, most_starters: int = _MOST_STARTERS) -> list[Heat]:
        starters = min(max(rounds // HEATS, _LEAST_STARTERS), most_starters)
        return plan_heats(starters, 1 + 2 * len(self.objectives), rounds)

    def orders(self, rounds: int) -> Iterator[Order]:
        """Each must be run before the next is taken. A round is a seed of every condition."""
        for_race = round(_RACING_SHARE * rounds)
        exploring = rounds - sum(heat.runs for heat in self._heats(for_race))
        yield [DEFAULTS], 1
        self._check_defaults()
        yield from self._explore(exploring)
        field, seeds = self.tried, 1
        for_race += exploring - len(field)  # a small space leaves runs over
        for size, more_seeds, _ in self._heats(for_race, min(len(field), _MOST_STARTERS)):
            ranked = (field[row] for row in best_first(self._points(field, seeds)))
            # The defaults stay in, since the others' incidents and waits are held against theirs.
            field, seeds = list(dict.fromkeys([DEFAULTS, *ranked]))[:size], more_seeds
            yield field, seeds
        points = self._points(field, seeds)
        rows = pareto_front(points)
        self.front = [field[row] for row in rows]
        self.winner = self.front[named_plans(points[rows])["knee"]]

    def _check_defaults(self) -> None:
        label = self.method.label
        for each in self.trials:
            if error := each.errors.get(DEFAULTS):
                raise InputError(f"{label} cannot be tuned, as it fails at its defaults: {error}")
            each.limit_time(each.scores[DEFAULTS][0][FIGURES.index("wall_s")])
        for place, (name, _) in enumerate(self.objectives):
            if not np.isfinite(self.scores(DEFAULTS)[..., place]).all():
                raise InputError(
                    f"a run of {label} has no value of {name}; choose another objective"
                )

    def _candidate(self, trial: optuna.Trial) -> Candidate | None:
        """None for settings that do not go together."""
        values = {each.key: each.rounded(trial.params[each.key]) for each in self.dimensions}
        try:
            self._config.with_settings(values)
        except InputError:
            return None
        is_default = all(values[each.key] == each.default for each in self.dimensions)
        return DEFAULTS if is_default else candidate_of(values)

    def _explore(self, count: int) -> Iterator[Order]:
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        with warnings.catch_warnings(action="ignore"):  # of options that Optuna calls experimental
            sampler = optuna.samplers.TPESampler(
                n_startup_trials=round(_RANDOM_SHARE * count),
                seed=self._settings.seed,
                multivariate=True,
                constant_liar=True,
            )
        width = len(self.objectives)
        study = optuna.create_study(directions=["minimize"] * width, sampler=sampler)
        if usual := {k.key: k.default for k in self.dimensions if k.holds(k.default)}:
            study.enqueue_trial(usual)
        while (size := min(max(_BATCH, count // _MOST_BATCHES), count - len(self.tried))) > 0:
            asked: list[tuple[optuna.Trial, Candidate | None]] = []
            new, known = dict[Candidate, None](), set(self.tried)
            while len(new) < size and len(asked) < _MOST_ASKS * size:
                trial = study.ask(self._distributions)
                asked.append((trial, candidate := self._candidate(trial)))
                new |= {candidate: None} if candidate and candidate not in known else {}
            if not new:
                return
            yield list(new), 1
            for trial, candidate in asked:
                point = self._points([candidate], 1)[0] if candidate else np.full(2, FAILED)
                study.tell(trial, point[:width].tolist())
