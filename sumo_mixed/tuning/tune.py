"""The search behind `sumo-mixed tune`, as a part of a sweep: its checks, files and final runs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.search.trials import Trials, traffic_seed
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.method import TUNED, Method
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.progress import progress
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.store.tables import to_csv
from sumo_mixed.tuning import outputs
from sumo_mixed.tuning.scoring import Objective, SettingsScorer
from sumo_mixed.tuning.search import MethodSearch
from sumo_mixed.tuning.settings import LEAST_BUDGET, USUAL_BUDGET, TuneSettings
from sumo_mixed.tuning.space import dimensions, full_keys


def _conditions(experiment: Experiment) -> dict[Method, list[Run]]:
    """A run of each method under each condition, with all that a score needs measured."""
    header = experiment.header.model_copy(update={"seeds": 1, "trajectories": "none"})
    settings = {**experiment.settings, "simulation.detail": "full"}
    runs = replace(experiment, header=header, settings=settings).runs()
    return {
        method: [replace(run, geometry=False) for run in runs if run.config.method == method]
        for method in experiment.methods
    }


def _with_winners(experiment: Experiment, winners: Mapping[Method, dict[str, Any]]) -> Experiment:
    methods, settings = [], dict(experiment.settings)
    for method in experiment.methods:
        methods.append(method)
        if method in winners:
            methods.append(replace(method, label=method.label + TUNED, variant_of=method.label))
            settings |= {f"{methods[-1].table}.{k}": v for k, v in winners[method].items()}
    return replace(experiment, methods=tuple(methods), settings=settings)


class Tune:
    """Tunes each method with the same number of runs, and compares them on unseen seeds."""

    runs_for_each = 2
    files = ("tuned.toml", "trials.csv")

    def __init__(self, settings: TuneSettings) -> None:
        self._settings = settings
        self._objectives = list(map(Objective.parse, settings.objective))
        if len(dict(self._objectives)) < len(self._objectives):
            raise InputError("a front needs two different objectives; drop one")

    def check_scenario(self, workspace: Workspace) -> None:
        """Raise what a user can mend, before anything is simulated or written."""
        experiment, settings = workspace.experiment, self._settings
        labels = {method.label for method in experiment.methods}
        if taken := labels & {label + TUNED for label in labels}:
            raise InputError(f"tune needs the label '{min(taken)}' for a winner; choose another")
        ranges, self._defaults = (
            full_keys(settings.ranges, experiment.methods),
            _conditions(experiment),
        )
        spaces = {k: dimensions([r.config for r in v], ranges) for k, v in self._defaults.items()}
        self._spaces = {method: space for method, space in spaces.items() if space}
        if not self._spaces:
            raise InputError(
                "none of these methods has a setting to tune; give one a range, as in --range "
                "mine.gain=0.1:5, and give it no fixed value"
            )
        count = len(self._defaults[experiment.methods[0]])
        self._rounds = (settings.budget or USUAL_BUDGET * count) // count
        if self._rounds < LEAST_BUDGET:
            raise InputError(
                f"budget = {settings.budget} is too small, as one trial takes a run under each of "
                f"{count} conditions; raise it to {LEAST_BUDGET * count} or more, or give one "
                "penetration and one of each swept value"
            )
        self._total = self._rounds * count * len(self._spaces)

    def _search(
        self, workspace: Workspace, method: Method, advance: Callable[[], None]
    ) -> MethodSearch:
        runs, first_seed = self._defaults[method], traffic_seed(self._settings.seed)
        scorers = (SettingsScorer(run, self._objectives) for run in runs)
        trials = [Trials(workspace, scorer, first_seed, advance) for scorer in scorers]
        return MethodSearch(runs[0].config, self._spaces[method], trials, self._settings)

    def plan(self, workspace: Workspace) -> list[Run]:
        """Write the trials and the winners, and return the final runs."""
        experiment = workspace.experiment
        with progress("Tuning", self._total, workspace.show_progress) as advance:
            searches = [self._search(workspace, method, advance) for method in self._spaces]
            for orders in zip_longest(*(each.orders(self._rounds) for each in searches)):
                due = [(each, order) for each, order in zip(searches, orders, strict=True) if order]
                Trials.run_together(
                    (own, field, seeds) for each, (field, seeds) in due for own in each.trials
                )
        winners = {each.method: outputs.winning_settings(each, experiment) for each in searches}
        rows = [row for each in searches for row in outputs.trial_rows(each)]
        workspace.files["trials.csv"] = to_csv(pd.DataFrame(rows))
        workspace.files["tuned.toml"] = outputs.settings_file(
            winners, experiment.header.title or experiment.name
        )
        workspace.manifest["tuning"] = {
            "objectives": dict(self._objectives),
            "methods": {each.method.label: outputs.record(each) for each in searches},
        }
        workspace.experiment = _with_winners(experiment, winners)
        return workspace.experiment.runs()
