"""Carries an experiment out: checks it, runs what is missing, and publishes the result."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from sumo_mixed.columns import BOOKKEEPING, RUNS
from sumo_mixed.errors import InputError, NothingToMeasureError
from sumo_mixed.plugins import construct, find
from sumo_mixed.study.analysis.baselines import usable_baseline
from sumo_mixed.study.analysis.precision import STOPPING_LEVEL, half_widths, seeds_until
from sumo_mixed.study.analysis.summary import summarise
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.reading import nest, normal_key, section
from sumo_mixed.study.reproduction.recipe import EXPERIMENT, Recipe
from sumo_mixed.study.run import Run
from sumo_mixed.study.running.applicability import Applicable, one_of_each_kind, sift
from sumo_mixed.study.running.manifest import command_warnings, configs_of, manifest_of
from sumo_mixed.study.running.pool import ClusterPool, Pool
from sumo_mixed.study.running.progress import progress
from sumo_mixed.study.running.shortened_step import STEP_TABLE, step_table
from sumo_mixed.study.running.variants import variant_facts
from sumo_mixed.study.running.worker import Reply
from sumo_mixed.study.store.folder import Store
from sumo_mixed.study.store.run_files import run_to_files
from sumo_mixed.study.store.tables import to_csv

Item = TypeVar("Item")


@dataclass
class Workspace:
    """A sweep in progress. An experiment's `[search]` object gets it in `plan(workspace)`.

    `plan` returns the runs for runs.csv, and may evaluate as many others on the way as it needs.
    The object may state the `files` that it adds, and its `runs_for_each` of the experiment's.
    If it adds methods, it replaces `experiment`.
    """

    experiment: Experiment
    store: Store
    pool: Pool
    show_progress: bool = False
    files: dict[str, bytes] = field(default_factory=dict)
    """More files for the result folder, by name."""
    manifest: dict[str, Any] = field(default_factory=dict)
    """More keys for its manifest."""
    measured: dict[str, None] = field(default_factory=dict)
    """The columns that the experiment's `measures` gave, in their order."""
    shorter_limit_s: float | None = None
    _errors: dict[str, str] = field(default_factory=dict)
    _warnings: dict[str, list[str]] = field(default_factory=dict)

    @property
    def time_limit_s(self) -> float:
        """The wall time after which one call fails."""
        return self.shorter_limit_s or self.experiment.header.time_limit_s

    def replies(
        self, function: Callable[[Item], Any], items: Sequence[Item], title: str
    ) -> Iterator[tuple[Item, Reply]]:
        """As `map`, but a call that fails is yielded too."""
        with progress(title, len(items), self.show_progress) as advance:
            for item, reply in self.pool.map(function, items, self.time_limit_s):
                conflict = self.store.agreement.conflict(reply.reads)
                yield item, Reply(error=conflict, log=reply.log) if conflict else reply
                advance()

    def map(
        self, function: Callable[[Item], Any], items: Sequence[Item], title: str = "Searching"
    ) -> Iterator[tuple[Item, Any]]:
        """Call `function` on all cores, or on the cluster. Yields in the order of finishing."""
        for item, reply in self.replies(function, items, title):
            if reply.error:
                raise (reply.kind or RuntimeError)(reply.error)
            yield item, reply.value

    def check(self, runs: Iterable[Run]) -> Applicable:
        """Start one missing run of each kind, and raise what a user can mend."""
        runs = list(runs)
        samples = one_of_each_kind(run for run in runs if not self.store.has(run))
        return sift(runs, self.replies(Run.check, samples, "Checking"), self.experiment.optional)

    def run(self, runs: Sequence[Run]) -> pd.DataFrame:
        """Execute the runs that are neither stored nor failed. Returns a row for each, in order."""
        missing: dict[str, Run] = {}
        for run in runs:
            is_due = run.key not in self._errors and not self.store.has(run)
            if is_due and (run.trajectories or run.key not in missing):
                missing[run.key] = run
        for run, reply in self.replies(run_to_files, list(missing.values()), "Running"):
            if reply.kind is NothingToMeasureError:
                raise NothingToMeasureError(reply.error)
            if reply.error:
                self._errors[run.key] = reply.error
                self.store.save_failure(run, reply.error, reply.log)
            else:
                self.store.save(run, reply.value, reply.log, reply.reads.checksums)
        chunks = [runs[start : start + 500] for start in range(0, len(runs), 500)]
        table = pd.concat(
            [pd.DataFrame(map(self._row, chunk)) for chunk in chunks], ignore_index=True
        )
        leading = [*dict.fromkeys(key for run in runs for key in run.identity), "status"]
        added = [name for name in table if name not in BOOKKEEPING]
        return table.reindex(
            columns=[*dict.fromkeys([*leading, *RUNS.kinds, *added, "run", "error"])]
        )

    def _row(self, run: Run) -> dict[str, Any]:
        metrics, warnings, _, measured = self.store.read(run) or ({}, [], {}, [])
        self.measured |= dict.fromkeys(measured)
        if warnings:
            self._warnings[run.key] = warnings
        error = "" if metrics else self._errors.get(run.key, "it was not stored")
        status = "failed" if error else "ok"
        name = self.store.name(run)
        return {**run.identity, "status": status, **metrics, "run": name, "error": error}

    def warnings(self, runs: Iterable[Run]) -> dict[str, list[str]]:
        """Each distinct warning of these finished runs, with the methods whose runs gave it."""
        methods: dict[str, dict[str, None]] = {}
        for run in runs:
            for text in self._warnings.get(run.key, ()):
                methods.setdefault(text, {})[run.config.method.label] = None
        return {text: list(labels) for text, labels in methods.items()}


def _search(experiment: Experiment) -> Any:
    settings = nest(section(experiment.settings, "search"))
    if not settings:
        return None
    if str(experiment.settings.get("simulation.detail", "")).strip().lower() == "none":
        raise InputError('a search is judged by its trips; set simulation.detail = "trips" or more')
    kind = find("searches", "search.kind", str(settings.pop("kind", "")), experiment.base)
    search = construct(replace(kind, name="search"), settings)
    experiment.check_size(getattr(search, "runs_for_each", 1))
    return search


def _until_precise(workspace: Workspace, runs: list[Run]) -> list[Run]:
    """The runs of as many seeds as the experiment's precision takes, or all if it has none."""
    experiment = workspace.experiment
    header = experiment.header
    if header.precision is None:
        return runs

    def first(count: int) -> list[Run]:
        return [run for run in runs if run.seed <= header.seed_numbers[count - 1]]

    def widest_after(seeds: int) -> float:
        table = workspace.run(first(seeds))
        baseline = usable_baseline(table, experiment.baseline)
        summary = summarise(table, experiment.keys, baseline, STOPPING_LEVEL)
        return float(half_widths(summary, list(map(normal_key, header.report.metrics))).max())

    return first(seeds_until(100 * header.precision, len(header.seed_numbers), widest_after))


def _inputs(runs: Iterable[Run]) -> set[Path]:
    names = {name for config in configs_of(runs) for name in config.input_files}
    return {Path(name).resolve() for name in names}


def applicable(experiment: Experiment, folder: Path, jobs: int | None = None) -> Applicable:
    """The runs that a sweep into `folder` would have. Nothing is simulated or written."""
    _search(experiment)
    runs = experiment.runs()
    if not experiment.optional:
        return Applicable(runs)
    with Pool(jobs) as pool:
        return Workspace(experiment, Store(folder), pool).check(runs)


def sweep(
    experiment: Experiment,
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    show_progress: bool = False,
    finish: Callable[[], object] | None = None,
) -> None:
    """Run the experiment into `folder`, write its tables, and `finish` while it is still locked."""
    search, runs, store = _search(experiment), experiment.runs(), Store(folder)
    manifest_of(experiment, store, runs[:1])  # finds a bad analysis or claims file at once
    inputs = _inputs(runs)
    recipe = Recipe(experiment, configs_of(runs))
    store.check_free([EXPERIMENT, *getattr(search, "files", ())], inputs)
    with ClusterPool(scheduler) if scheduler else Pool(jobs) as pool:
        workspace = Workspace(experiment, store, pool, show_progress)
        if hasattr(search, "check_scenario"):
            search.check_scenario(workspace)
        checked = workspace.check(runs)
        if search is None:
            workspace.manifest["by_scenario"] = variant_facts(runs)
        with store.locked():
            runs = (
                _until_precise(workspace, checked.runs)
                if search is None
                else search.plan(workspace)
            )
            experiment, table = workspace.experiment, workspace.run(runs)
            files = {"runs.csv": to_csv(table), **workspace.files}
            files |= recipe.files(folder, store.agreement.checksums)
            if (steps := step_table(experiment, runs, workspace.run)) is not None:
                files[STEP_TABLE] = to_csv(steps)
            manifest = manifest_of(experiment, store, runs, list(workspace.measured))
            manifest |= {"left_out": checked.left_out, **workspace.manifest}
            manifest["warnings"] = command_warnings(experiment, runs, table) | workspace.warnings(
                runs
            )
            store.publish(manifest, files, inputs)
            if finish is not None:
                finish()
