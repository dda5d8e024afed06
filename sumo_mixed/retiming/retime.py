"""The search behind `sumo-mixed retime`, as a part of a sweep: its checks, files and final runs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import Reference
from sumo_mixed.retiming.cycles import Cycle, Plan, plan_file, timings, todays
from sumo_mixed.retiming.inventory import take_inventory
from sumo_mixed.retiming.search import Search
from sumo_mixed.retiming.settings import RetimeSettings
from sumo_mixed.retiming.space import Bounds
from sumo_mixed.retiming.survey import OBJECTIVES
from sumo_mixed.search.front import PLANS, named_plans
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import DEMAND
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.progress import progress
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.store.formats import retiming_keys
from sumo_mixed.study.store.tables import to_csv

DEMANDS = (0.9, 1.0, 1.1)
"""Of the final runs, as multiples of the demand that the plans are made for."""
Row = dict[str, Any]


def _todays_runs(experiment: Experiment) -> list[Run]:
    """One for each of `DEMANDS`."""
    method, shares = experiment.methods[0], experiment.header.penetration
    if len(experiment.methods) > 1 or len(shares) > 1 or experiment.keys:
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
    stated = experiment.runs()[0].config.resolved["network"].get("demand_scale")
    if stated is None:
        raise InputError(
            "retime needs a .sumocfg, or the town; write this network out with sumo-mixed export"
        )
    scales = [round(stated * factor, 6) for factor in DEMANDS]
    settings = [{**experiment.points()[0][1], DEMAND: scale} for scale in scales]
    configs = [experiment.configure(method, each) for each in settings]
    return [Run(c, shares[0], 1, {DEMAND: s}) for c, s in zip(configs, scales, strict=True)]


def _plan_row(search: Search, plan: Plan) -> Row:
    cycles, scores = search.space.cycles, search.trials.scores[plan]
    row = {"cycle_s": search.space.common_cycles_s(np.array([plan]))[0], "seeds": len(scores)}
    error = search.trials.errors.get(plan)
    row |= dict(zip(OBJECTIVES, [np.nan] * 2 if error else np.mean(scores, axis=0), strict=True))
    for cycle, offset_s, greens_s in timings(cycles, plan):
        row[f"{cycle.name}.offset_s"] = offset_s
        row |= {f"{cycle.name}.green_{n}_s": green_s for n, green_s in enumerate(greens_s, 1)}
    return row


def _serves(cycle: Cycle, stage: int) -> str:
    serves = cycle.program.stages[stage].serves
    roads = [road for road, has_green in zip(cycle.roads, serves, strict=True) if has_green]
    words = [
        road + " (part)" * (roads.count(road) < cycle.roads.count(road))
        for road in dict.fromkeys(filter(None, roads))
    ]
    return ", ".join([*words, *["walkers"] * bool(np.array(cycle.crossing_m)[serves].any())])


def _timing_rows(bounds: Bounds, plans: Mapping[str, Plan]) -> Iterator[Row]:
    for name, plan in plans.items():
        for (cycle, offset_s, greens_s), least_s in zip(
            timings(bounds.cycles, plan), bounds.min_greens_s, strict=True
        ):
            for stage, green_s in enumerate(greens_s):
                yield {
                    "plan": name,
                    "name": cycle.name,
                    "is_fixed": cycle.is_fixed or name != "today",
                    "cycle_s": round(greens_s.sum() + cycle.changes_s.sum(), 3),
                    "offset_s": offset_s,
                    "stage": stage + 1,
                    "green_s": green_s,
                    "min_green_s": least_s[stage],
                    "change_s": cycle.changes_s[stage],
                    "state": cycle.program.states[stage],
                    "serves": _serves(cycle, stage),
                }


class Retime:
    """Finds fixed-time plans for a scenario's own signals, and runs them on unseen seeds."""

    runs_for_each = len(DEMANDS) * len(("today", "webster", *PLANS))

    def __init__(self, settings: RetimeSettings) -> None:
        self._settings = settings
        self._start = "green-wave" if set(settings.vary) == {"offsets"} else "webster"
        plans = (f"plans/{name}.add.xml" for name in (self._start, *PLANS))
        self.files = ("pareto.csv", "candidates.csv", "timing.csv", *plans)

    def check_scenario(self, workspace: Workspace) -> None:
        """Raise what a user can mend, before anything is simulated or written."""
        self._todays = _todays_runs(workspace.experiment)
        self._today = self._todays[DEMANDS.index(1.0)]
        tasks = [(self._today, self._settings)]
        ((_, inventory),) = workspace.map(take_inventory, tasks, "Reading the signals")
        self._bounds = Bounds(inventory, self._settings, self._settings.vary)
        workspace.check(self._todays)

    def plan(self, workspace: Workspace) -> list[Run]:
        """Write the front and its plans, and return the final runs."""
        settings, inventory = self._settings, self._bounds.inventory
        with progress("Searching", settings.budget, workspace.show_progress) as advance:
            search = Search(workspace, self._today, self._bounds, settings, advance)
            front = search.front()
        places = named_plans(np.array([np.mean(search.trials.scores[p], axis=0) for p in front]))
        plans = {self._start: search.start}
        plans |= {name: front[place] for name, place in places.items()}
        files = {
            k: plan_file(inventory.retimed, plan, inventory.program_id) for k, plan in plans.items()
        }
        names = [" ".join(k for k in places if places[k] == at) or None for at in range(len(front))]
        tables = {
            "pareto.csv": [
                {"plan": k, **_plan_row(search, p)} for k, p in zip(names, front, strict=True)
            ],
            "candidates.csv": [
                {**_plan_row(search, plan), "error": search.trials.errors.get(plan)}
                for plan in search.trials.scores
            ],
            "timing.csv": list(
                _timing_rows(self._bounds, {"today": todays(inventory.retimed), **plans})
            ),
        }
        workspace.files |= {name: to_csv(pd.DataFrame(rows)) for name, rows in tables.items()}
        workspace.files |= {f"plans/{name}.add.xml": content for name, content in files.items()}
        signals = {"today": None} | {k: plan_reference(content) for k, content in files.items()}
        runs = self._final_runs(workspace.experiment, signals)
        workspace.manifest |= {
            "baseline": {"method": runs[0].config.method.label},
            **retiming_keys(self._today.point[DEMAND]),
            "retiming": {
                **settings.model_dump(),
                "runs": search.runs,
                "demand": self._today.point[DEMAND],
                "left_alone": inventory.left_alone,
            },
        }
        return runs

    def _final_runs(
        self, experiment: Experiment, signals: Mapping[str, Reference | None]
    ) -> list[Run]:
        driver, wish = (
            experiment.methods[0].label.removesuffix("+none"),
            experiment.header.trajectories,
        )
        prefix, runs = f"{driver}+" * (driver != "none"), []
        seeds = experiment.header.seed_numbers
        for today in self._todays:
            for name, signal in signals.items():
                config = today.config.under(signal, prefix + name)
                for seed in seeds:
                    is_first = seed == seeds[0]
                    keeps = wish == "all" or (
                        wish == "plotted" and is_first and today is self._today
                    )
                    runs.append(Run(config, today.penetration, seed, today.point, keeps, is_first))
        return runs
