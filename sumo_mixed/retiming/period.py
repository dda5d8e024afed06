"""One scenario of a retiming, such as the morning peak: its runs of today, and its files."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sumo_mixed.errors import InputError
from sumo_mixed.retiming.bounds import Bounds
from sumo_mixed.retiming.inventory import has_fixed_departures, take_inventory
from sumo_mixed.retiming.plans import Plan, plan_file, timings
from sumo_mixed.retiming.rings import RingProgram
from sumo_mixed.retiming.search import Search
from sumo_mixed.retiming.settings import RING_BUDGET, RetimeSettings
from sumo_mixed.retiming.synchro import not_in_utdf, utdf_file
from sumo_mixed.retiming.trials import FIGURES
from sumo_mixed.search.front import PLANS
from sumo_mixed.study.analysis.recommendation import TODAY
from sumo_mixed.study.experiment.axes import DEMAND, SCENARIO, SHIFT
from sumo_mixed.study.plans import plan_reference
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.sweep import Workspace

DEMANDS = (0.9, 1.0, 1.1)
"""Of the final runs, as multiples of the demand that the plans are made for."""
USUAL_SHIFT_S = 300.0
Row = dict[str, Any]


class Period:
    """Making one checks the scenario, and simulates no traffic."""

    def __init__(
        self,
        workspace: Workspace,
        point: tuple[Mapping[str, Any], Mapping[str, Any]],
        settings: RetimeSettings,
    ) -> None:
        self._experiment, (self.columns, self._keys) = workspace.experiment, point
        network = self._experiment.configure(self._experiment.methods[0], self._keys).resolved
        if (stated := network["network"].get("demand_scale")) is None:
            raise InputError(
                "retime needs a .sumocfg, or the town; write this network out with sumo-mixed "
                "export"
            )
        self.demand = round(stated, 6)
        self._as_listed = self._today(1.0, {SHIFT: 0.0})
        ((_, self.inventory),) = workspace.map(
            take_inventory, [(self._as_listed, settings)], "Reading the signals"
        )
        if SHIFT not in self._keys:
            ((_, is_fixed),) = workspace.map(has_fixed_departures, [self._as_listed], "Checking")
            self._keys = {**self._keys, SHIFT: USUAL_SHIFT_S * is_fixed}
        self.todays = [self._today(factor, {}) for factor in DEMANDS]
        self.today = self.todays[DEMANDS.index(1.0)]
        self.bounds = Bounds(self.inventory, settings, settings.vary)
        # Such a corridor is slow to run, and so it gets fewer runs and one final plan.
        has_only_rings = all(isinstance(each, RingProgram) for each in self.inventory.retimed)
        self.names = PLANS[:1] if has_only_rings else PLANS
        is_usual = has_only_rings and "budget" not in settings.model_fields_set
        self.settings = (
            settings.model_copy(update={"budget": RING_BUDGET}) if is_usual else settings
        )
        name = re.sub(r"[^\w.-]+", "-", self.columns.get(SCENARIO, "").removesuffix(".sumocfg"))
        self.folder = f"plans/{name.strip('.-')}".rstrip("/")

    def _today(self, factor: float, changes: Mapping[str, Any]) -> Run:
        experiment, scale = self._experiment, {DEMAND: round(self.demand * factor, 6)}
        config = experiment.configure(experiment.methods[0], {**self._keys, **scale, **changes})
        return Run(config, experiment.header.penetration[0], 1, {**self.columns, **scale})

    @property
    def facts(self) -> dict[str, Any]:
        """For the manifest."""
        inventory = self.inventory
        return self.settings.model_dump() | {
            "demand": self.demand,
            "left_alone": inventory.left_alone,
            "corridor": inventory.corridor,
            "folder": self.folder,
            "shift_s": self.today.config.engine["simulation"].departure_shift_s,
            "has_utdf": inventory.utdf is not None,
            "not_in_utdf": not_in_utdf(inventory),
            "cycles_s": [self.bounds.low_s, self.bounds.high_s],
        }

    def file_names(self, plan: str) -> list[str]:
        """For SUMO, and for Synchro if the scenario came from there."""
        kinds = ["add.xml", *["utdf.csv"] * (self.inventory.utdf is not None)]
        return [f"{self.folder}/{plan}.{kind}" for kind in kinds]

    def _programs(self, plan: Plan) -> bytes:
        return plan_file(self.inventory.retimed, plan, self.inventory.program_id)

    def files(self, name: str, plan: Plan) -> dict[str, bytes]:
        """Of one plan."""
        for_sumo, *others = self.file_names(name)
        return {for_sumo: self._programs(plan)} | {
            k: utdf_file(self.inventory, plan) for k in others
        }

    def _under(self, today: Run, plans: Mapping[str, Plan]) -> list[Run]:
        driver = today.config.method.label.removesuffix("+none")
        signals = {TODAY: None} | {k: plan_reference(self._programs(v)) for k, v in plans.items()}
        prefix, seeds = f"{driver}+" * (driver != "none"), self._experiment.header.seed_numbers
        configs = (today.config.under(signal, prefix + name) for name, signal in signals.items())
        return [replace(today, config=config, seed=seed) for config in configs for seed in seeds]

    def final_runs(self, plans: Mapping[str, Plan]) -> list[Run]:
        """Today's plan and these, at each of `DEMANDS`. A mere control runs at one only."""
        header, runs = self._experiment.header, []
        tested = {k: plan for k, plan in plans.items() if k in self.names or self.names == PLANS}
        sets = (self._under(k, plans if k is self.today else tested) for k in self.todays)
        for run in itertools.chain(*sets):
            is_first = run.seed == header.seed_numbers[0]
            is_plotted = is_first and run.point == self.today.point
            keeps = header.trajectories == "all" or (
                header.trajectories == "plotted" and is_plotted
            )
            runs.append(replace(run, trajectories=keeps, geometry=is_first))
        return runs

    def runs_as_listed(self, plans: Mapping[str, Plan]) -> list[Run]:
        """The same on the scenario's own departures; none unless those were shifted."""
        today = replace(self._as_listed, config=self._as_listed.config.measuring("trips"))
        return self._under(today, plans) if self.facts["shift_s"] else []


def plan_row(search: Search, plan: Plan) -> Row:
    """For pareto.csv and candidates.csv."""
    figures = np.mean(search.trials.figures[plan], axis=0)[: len(FIGURES)]
    row: Row = {"cycle_s": search.space.common_cycles_s(np.array([plan]))[0]}
    row["seeds"] = len(search.trials.figures[plan])
    row |= dict(
        zip(FIGURES, figures * np.nan if plan in search.trials.errors else figures, strict=True)
    )
    for program, offset_s, timing in timings(search.space.programs, plan):
        row[f"{program.name}.offset_s"] = offset_s
        row |= {f"{program.name}.{name}": value for name, value in program.named(timing)}
    return row
