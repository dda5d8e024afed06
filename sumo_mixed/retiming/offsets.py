"""The upper level: finds the Pareto front of a corridor's offsets, and runs it in SUMO."""

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from sumo_mixed.errors import InputError
from sumo_mixed.retiming.corridor import Corridor
from sumo_mixed.retiming.nsga import Genes, Nsga, NsgaSettings
from sumo_mixed.search.evaluation import Evaluator, Ledger, Scorer, evaluate
from sumo_mixed.search.front import PLANS, hypervolume_share, named_plans, pareto_front
from sumo_mixed.simulation.sumo.staging import plain_temporary_folder
from sumo_mixed.study.run import Config, Run
from sumo_mixed.study.running.sweep import Workspace
from sumo_mixed.study.store.tables import to_csv

MAX_EXHAUSTIVE = 1_000_000
Row = dict[str, Any]


class SearchSettings(NsgaSettings):
    """An experiment's `[search]` table."""

    evaluator: Evaluator = "fast"
    """What scores a candidate: the compiled simulator, or SUMO."""
    starts: Annotated[int, Field(ge=0, le=1000)] = 1
    """Independent runs of NSGA-II."""
    exhaustive: bool = False
    """Also score every set of offsets, which makes the front exact."""
    max_reruns: Annotated[int, Field(ge=3)] | None = None
    """The most plans of one front to run in SUMO, evenly spread. By default all of them."""

    @model_validator(mode="after")
    def _searches(self) -> Self:
        if not (self.starts or self.exhaustive):
            raise ValueError("starts = 0 searches nothing; raise it, or set exhaustive = true")
        return self


@dataclass
class _Case:
    """One method at one penetration and swept point, which has a front of its own."""

    corridor: Corridor
    point: Mapping[str, Any]
    settings: Mapping[str, Any]
    searches: list[Nsga] = field(default_factory=list)
    candidates: set[Genes] = field(default_factory=set)

    @property
    def identity(self) -> Row:
        method = self.corridor.config.method.label
        return {"method": method, "penetration": self.corridor.penetration, **self.point}


class OffsetSearch:
    """Searches every case of an experiment. Each candidate meets the experiment's own seeds."""

    corridor: ClassVar[type[Corridor]]
    """Set by the subclass for a road."""
    runs_for_each = len(PLANS)
    files = ("pareto.csv", "hypervolume.csv", "candidates.csv")

    def __init__(self, settings: SearchSettings) -> None:
        self._settings = settings

    def plan(self, workspace: Workspace) -> list[Run]:
        """Write the fronts and their plans, and return the runs of the named plans."""
        cases = list(self._cases(workspace))
        ledgers: dict[Scorer, Ledger] = {c.corridor: Ledger(workspace, c.corridor) for c in cases}
        self._search(workspace, cases, ledgers)
        named_runs: list[Run] = []
        front_rows: list[Row] = []
        history: list[Row] = []
        landscape: list[Row] = []
        reruns: dict[int, list[Run]] = {}
        for case in cases:
            ledger, candidates = ledgers[case.corridor], sorted(case.candidates)
            points = ledger.points(candidates)
            front = [candidates[row] for row in pareto_front(points)]
            history += _history(case, ledger, front)
            if self._settings.exhaustive:
                landscape += [_row(case, ledger, offsets) for offsets in candidates]
            plans = named_plans(ledger.points(front))
            chosen = self._to_rerun(len(front), set(plans.values()))
            for place, offsets in enumerate(front):
                names = [name for name in plans if plans[name] == place]
                if place in chosen:
                    config = _with_offsets(workspace, case, offsets)
                    share, seeds = case.corridor.penetration, case.corridor.seeds
                    reruns[len(front_rows)] = runs = [Run(config, share, seed) for seed in seeds]
                    for name in names:
                        point = {**case.point, "plan": name}
                        named_runs += [replace(run, point=point) for run in runs]
                        workspace.files |= _plan_files(case, name, config, cases)
                front_rows.append({**_row(case, ledger, offsets), "plan": " ".join(names) or None})
        named_runs = _with_trajectories(workspace, named_runs)
        workspace.run(named_runs)
        pareto = pd.DataFrame(front_rows).join(_in_sumo(workspace, reruns))
        workspace.files["pareto.csv"] = to_csv(pareto)
        for name, rows in (("hypervolume.csv", history), ("candidates.csv", landscape)):
            if rows:
                workspace.files[name] = to_csv(pd.DataFrame(rows))
        return named_runs

    def _cases(self, workspace: Workspace) -> Iterator[_Case]:
        experiment, search = workspace.experiment, self._settings
        for key in experiment.varied:
            if key.startswith("search."):
                raise InputError(f"{key} cannot vary in a sweep or case; give it one value")
        seeds = experiment.header.seed_numbers
        for (point, settings), penetration, method in itertools.product(
            experiment.points(), experiment.header.penetration, experiment.methods
        ):
            config = experiment.configure(method, settings)
            corridor = self.corridor(config, penetration, seeds, search.evaluator)
            case = _Case(corridor, point, settings)
            case.corridor.check()
            count, choices = case.corridor.grid()
            if search.exhaustive:
                if choices**count > MAX_EXHAUSTIVE:
                    raise InputError(
                        f"search.exhaustive would score {choices**count:,} sets of offsets, and "
                        f"the limit is {MAX_EXHAUSTIVE:,}; set it to false"
                    )
                case.candidates.update(itertools.product(range(choices), repeat=count))
            case.searches = [Nsga(search, count, choices, i + 1) for i in range(search.starts)]
            yield case

    @staticmethod
    def _search(
        workspace: Workspace, cases: Sequence[_Case], ledgers: Mapping[Scorer, Ledger]
    ) -> None:
        """All searches advance together, so that each generation has work for every core."""
        running = [(case, search) for case in cases for search in case.searches]
        wanted: dict[Scorer, set[Genes]] = {case.corridor: case.candidates for case in cases}
        evaluate(workspace, ledgers, wanted, "Scoring every plan")
        for generation in itertools.count():
            asked = [(case, nsga, offers) for case, nsga in running if (offers := nsga.ask())]
            if not asked:
                return
            pending: dict[Scorer, set[Genes]] = {}
            for case, _, candidates in asked:
                case.candidates.update(candidates)
                pending.setdefault(case.corridor, set()).update(candidates)
            evaluate(workspace, ledgers, pending, f"Generation {generation}")
            for case, search, candidates in asked:
                search.tell(ledgers[case.corridor].points(candidates))
            running = [(case, search) for case, search, _ in asked]

    def _to_rerun(self, count: int, named: set[int]) -> set[int]:
        """The named plans, and then always the plan that is farthest from those chosen."""
        chosen, places = set(named), np.arange(count)
        while len(chosen) < min(count, self._settings.max_reruns or count):
            chosen.add(int(np.abs(places[:, None] - list(chosen)).min(axis=1).argmax()))
        return chosen


def _with_offsets(workspace: Workspace, case: _Case, offsets: Genes) -> Config:
    config, settings = case.corridor.config, {**case.settings, "network.offsets_s": offsets}
    return workspace.experiment.configure(config.method, settings)


def _row(case: _Case, ledger: Ledger, offsets: Genes) -> Row:
    time_s, fuel_ml = ledger.scores[offsets][:2]
    columns = {f"offset_{number}_s": offset for number, offset in enumerate(offsets, 1)}
    return {**case.identity, **columns, "travel_time_s": time_s, "fuel_ml": fuel_ml}


def _history(case: _Case, ledger: Ledger, front: Sequence[Genes]) -> Iterator[Row]:
    """After each generation of each start, how its candidates so far compare with the front."""
    best = ledger.points(front)
    for start, search in enumerate(case.searches, 1):
        seen: set[Genes] = set()
        points = np.empty((0, 2))
        for generation, candidates in enumerate(search.generations):
            seen.update(candidates)
            points = np.concatenate([points, ledger.points(candidates)])
            points = points[pareto_front(points)]
            yield case.identity | {
                "start": start,
                "seed": start,  # NSGA-II's own, so that a claim's interval is over the starts
                "generation": generation,
                "candidates": len(seen),
                "front_found_pct": 100 * len(seen.intersection(front)) / len(front),
                "hypervolume_pct": 100 * hypervolume_share(points, best),
            }


def _with_trajectories(workspace: Workspace, runs: Sequence[Run]) -> list[Run]:
    experiment = workspace.experiment
    wish = experiment.header.trajectories
    kept = {"all": range(len(runs)), "plotted": experiment.plotted(runs), "none": ()}[wish]
    return [replace(run, trajectories=index in kept) for index, run in enumerate(runs)]


def _in_sumo(workspace: Workspace, reruns: Mapping[int, Sequence[Run]]) -> pd.DataFrame:
    """SUMO's figures for these rows of the fronts. A plan with a failed run has none."""
    table = workspace.run([run for runs in reruns.values() for run in runs])
    incidents = ["collisions", "red_light_runs", "signal_violations"]
    table = table.reindex(columns=["corridor_time_s", "arrb_fuel_ml", *incidents])
    table.columns = ["travel_time_s", "fuel_ml", *incidents]
    plans = table.groupby([row for row, runs in reruns.items() for _ in runs])
    figures = plans.mean().iloc[:, :2].join(plans.sum(min_count=1).iloc[:, 2:])
    return figures[plans.count()["fuel_ml"] == plans.size()].add_prefix("sumo_")


def _plan_files(case: _Case, plan: str, config: Config, cases: Sequence[_Case]) -> dict[str, bytes]:
    """The plan as an additional file, beside its road with the first seed's demand."""
    parts = [
        str(value) if key in ("method", "case") else f"{key.rpartition('.')[2]}-{value}"
        for key, value in case.identity.items()
        if key == "penetration" or any(other.identity[key] != value for other in cases)
    ]
    folder = "plans/" + re.sub(r"[^\w.-]+", "-", "_".join(parts))
    with plain_temporary_folder() as scratch:
        case.corridor.config.network.build(Path(scratch), case.corridor.seeds[0], 0.0)
        config.network.write_plan(Path(scratch) / f"{plan}.add.xml")
        return {f"{folder}/{path.name}": path.read_bytes() for path in Path(scratch).iterdir()}
