"""The search behind `sumo-mixed retime`, as a part of a sweep: its checks, files and final runs."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.retiming.period import DEMANDS, Period, Row, plan_row
from sumo_mixed.retiming.plans import Plan, todays
from sumo_mixed.retiming.search import Search
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.shared_plan import can_share, most_runs, shared_plan
from sumo_mixed.retiming.sheets import timing_rows
from sumo_mixed.search.front import PLANS, named_plans
from sumo_mixed.study.analysis.recommendation import AS_LISTED, SHARED, TODAY
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.progress import progress
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.store.formats import retiming_keys
from sumo_mixed.study.store.tables import to_csv


def _check_is_single(experiment: Experiment) -> None:
    method, shares = experiment.methods[0], experiment.header.penetration
    if len(experiment.methods) > 1 or len(shares) > 1 or set(experiment.keys) - {SCENARIO}:
        raise InputError(
            "a plan is made for one driver, penetration, fleet and demand; give one of each, and "
            "try the plan on others with compare"
        )
    if method.signal is not None:
        raise InputError(
            f"driver '{method.label}' times the signals itself; write {method.label}+none for "
            "its CAVs alone"
            if method.driver
            else f"'{method.label}' times signals, and is no driver; name one such as trig-eco"
        )


class Retime:
    """Finds plans for a scenario's own signals, and runs them on unseen seeds."""

    runs_for_each = len(DEMANDS) * len((TODAY, "webster", *PLANS))
    files = ("pareto.csv", "candidates.csv", "timing.csv", AS_LISTED)

    def __init__(self, settings: RetimeSettings) -> None:
        self._settings = settings
        self._start = "green-wave" if set(settings.vary) == {"offsets"} else "webster"
        self._rows: dict[str, list[Row]] = defaultdict(list)

    def check_scenario(self, workspace: Workspace) -> None:
        """Raise what a user can mend, before anything is simulated or written."""
        _check_is_single(experiment := workspace.experiment)
        self._periods = [Period(workspace, each, self._settings) for each in experiment.points()]
        if len({period.folder.lower() for period in self._periods}) < len(self._periods):
            raise InputError("these scenarios' plans would share a folder; rename one scenario")
        inputs = {Path(k).resolve() for p in self._periods for k in p.today.config.input_files}
        for period in self._periods:
            plans = (self._start, *period.names, *[SHARED] * (len(self._periods) > 1))
            workspace.store.check_free([k for p in plans for k in period.file_names(p)], inputs)
            workspace.check(period.todays)

    def _add(self, name: str, period: Period, rows: Iterable[Row]) -> None:
        self._rows[name] += [{**period.columns, **row} for row in rows]

    def _best(self, period: Period, search: Search) -> dict[str, Plan]:
        """The start, and the named plans of the front."""
        front, trials = search.front(), search.trials
        places = named_plans(np.array([np.mean(trials.scores[plan], axis=0) for plan in front]))
        places = {name: places[name] for name in period.names}
        for at, plan in enumerate(front):
            names = " ".join(name for name in places if places[name] == at) or None
            self._add("pareto.csv", period, [{"plan": names, **plan_row(search, plan)}])
        tried = ({**plan_row(search, k), "error": trials.errors.get(k)} for k in trials.scores)
        self._add("candidates.csv", period, tried)
        return {self._start: search.start} | {name: front[at] for name, at in places.items()}

    def _search(self, workspace: Workspace) -> tuple[list[dict[str, Plan]], list[int]]:
        """Each period's plans, and the runs that its own search took."""
        periods, searches, plans, spent = self._periods, [], [], []
        total = sum(each.settings.budget for each in periods)
        total += most_runs(len(periods)) * (len(periods) > 1)
        with progress("Searching", total, workspace.show_progress) as advance:
            for each in periods:
                searches.append(Search(workspace, each.today, each.bounds, each.settings, advance))
                plans.append(self._best(each, searches[-1]))
                spent.append(searches[-1].runs)
            if len(periods) > 1 and can_share(searches):
                shared = shared_plan(searches, [each[PLANS[0]] for each in plans])
                plans = [each | {SHARED: shared} for each in plans]
        return plans, spent

    def plan(self, workspace: Workspace) -> list[Run]:
        """Write the fronts and their plans, and return the final runs."""
        runs, as_listed, facts = list[Run](), list[Run](), {}
        for period, plans, spent in zip(self._periods, *self._search(workspace), strict=True):
            with_today = {TODAY: todays(period.inventory.retimed), **plans}
            self._add("timing.csv", period, timing_rows(period.bounds, with_today))
            for name, plan in plans.items():
                workspace.files |= period.files(name, plan)
            runs += period.final_runs(plans)
            as_listed += period.runs_as_listed(plans)
            facts[period.columns.get(SCENARIO, "")] = period.facts | {"runs": spent}
        workspace.files |= {name: to_csv(pd.DataFrame(rows)) for name, rows in self._rows.items()}
        if as_listed:
            workspace.files[AS_LISTED] = to_csv(workspace.run(as_listed))
        workspace.manifest |= {
            "baseline": {"method": runs[0].config.method.label},
            **retiming_keys(self._periods[0].demand),
            "retiming": next(iter(facts.values())),
            "by_scenario": {name: {"retiming": own} for name, own in facts.items() if name},
        }
        return runs
