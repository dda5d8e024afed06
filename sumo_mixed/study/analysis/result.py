"""Reads the tables of a result folder."""

import copy
import gzip
import json
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from sumo_mixed.arrays import Ints
from sumo_mixed.column_types import Table
from sumo_mixed.columns import (
    APPROACHES,
    GEOMETRY_FILE,
    JUNCTIONS,
    LINKS,
    MOVEMENTS,
    PEOPLE,
    RUNS,
    SIGNALS,
    TRAJECTORIES,
    TRIPS,
    WALKERS,
    with_categories,
)
from sumo_mixed.errors import InputError
from sumo_mixed.study.analysis.baselines import usable_baseline
from sumo_mixed.study.analysis.headroom import headroom
from sumo_mixed.study.analysis.judging import judge
from sumo_mixed.study.analysis.precision import STOPPING_LEVEL
from sumo_mixed.study.analysis.statistics import LEVEL, select
from sumo_mixed.study.analysis.summary import summarise
from sumo_mixed.study.experiment.axes import HUMANS, SCENARIO
from sumo_mixed.study.store import formats
from sumo_mixed.study.store.folder import read_manifest
from sumo_mixed.study.store.tables import read_npz

_DERIVED = ("by_humans", "by_scenario", "methods", "baseline", "summary", "headroom", "claims")


class ResultTables:
    """The tables of a result folder. `sumo_mixed.Result` adds the plots and the report."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = read_manifest(self.folder)
        self._where: Mapping[str, Any] = {}
        self.runs: pd.DataFrame = self.table("runs.csv")
        self.level = STOPPING_LEVEL if self.manifest["precision"] else LEVEL
        """The level of its intervals."""
        # An earlier sweep's tables, under previous/, share the folder's runs.
        holder = self.folder.resolve().parent
        is_earlier = holder.name == "previous" and (holder.parent / "runs").is_dir()
        is_earlier = is_earlier and not any((self.folder / "runs").glob("*"))
        self._runs = (holder.parent if is_earlier else self.folder) / "runs"

    def __repr__(self) -> str:
        return f"<Result in {self.folder}: {len(self.runs)} runs, {len(self.failed)} failed>"

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of the runs that failed; `error` has the cause."""
        return self.runs[self.runs["status"] != "ok"]

    @cached_property
    def methods(self) -> list[str]:
        """The methods' labels, in the order of the runs."""
        return list(self.runs["method"].unique())

    @cached_property
    def by_humans(self) -> dict[str, Self]:
        """Where the humans were swept: for each population, the result as if only it had run."""
        parts = self._parts(HUMANS)
        for part in (parts[name] for name in parts if name != "as-is"):  # those are drawn at random
            part.manifest["claims"] = [each | {"exact": False} for each in self.manifest["claims"]]
        return parts

    @cached_property
    def by_scenario(self) -> dict[str, Self]:
        """Where there were several scenarios: for each, the result as if only it had run."""
        parts = self._parts(SCENARIO)
        for name, part in parts.items():
            part.manifest |= self.manifest["by_scenario"].get(name, {})
        return parts

    def _parts(self, key: str) -> dict[str, Self]:
        parts, manifest = dict[str, Self](), self.manifest
        for value in self.runs[key].unique() if key in manifest["keys"] else ():
            part = parts[value] = copy.copy(self)
            for name in _DERIVED:
                vars(part).pop(name, None)
            part.manifest = manifest | {
                "keys": [each for each in manifest["keys"] if each != key],
                "baseline": {k: each for k, each in manifest["baseline"].items() if k != key},
            }
            part._where = {**self._where, key: value}
            part.runs = part._narrowed(self.runs)
        return parts

    def _narrowed(self, table: pd.DataFrame) -> pd.DataFrame:
        if not (where := {key: value for key, value in self._where.items() if key in table}):
            return table
        return select(table, where).drop(columns=list(where)).reset_index(drop=True)

    @cached_property
    def baseline(self) -> dict[str, Any]:
        """What to change in a run's identity to find the run that it is compared with."""
        return usable_baseline(self.runs, self.manifest["baseline"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Means over seeds and paired changes from the baseline, with 95% intervals."""
        return summarise(self.runs, self.manifest["keys"], self.baseline, self.level)

    @cached_property
    def headroom(self) -> pd.DataFrame:
        """The demand at which delay is the baseline's of today; empty unless demand was swept."""
        keys = self.manifest["keys"] if self.manifest["has_headroom"] else []
        return headroom(self.runs, keys, self.baseline, self.level)

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The paper's figures beside ours, with verdicts. Of swept humans, the first count."""
        if parts := self.by_humans:
            return next(iter(parts.values())).claims
        names = {claim["table"] for claim in self.manifest["claims"]} - {"runs.csv"}
        tables = {n: self.table(n) for n in names if (self.folder / n).exists()}
        tables["runs.csv"] = self.runs
        claims = [claim for claim in self.manifest["claims"] if claim["table"] in tables]
        return judge(claims, tables.__getitem__, self.level)

    @property
    def plotted(self) -> pd.DataFrame:
        """The rows of the runs whose trajectories the report draws."""
        rows = select(self.runs, {"run": self.manifest["plotted"], "status": "ok"})
        return rows[
            [(self._runs / run / TRAJECTORIES.file).exists() for run in rows["run"]] or slice(0)
        ]

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the folder, such as pareto.csv."""
        if not (self.folder / name).is_file():
            raise InputError(
                f"{self.folder} has no {name}; run the same command again to finish it"
            )
        table = self._narrowed(self._read(self.folder / name))
        return formats.with_columns(table, RUNS.kinds) if name == RUNS.file else table

    def _read(self, path: Path) -> pd.DataFrame:
        return formats.read_table(path, self.manifest["format"])

    def _file(self, run: str, name: str) -> Path:
        path = self._runs / run / name
        if not path.parent.is_dir():
            raise InputError(f"no stored run '{run}'; take one from the 'run' column of an ok row")
        return path

    def stacked(
        self, name: str, runs: Sequence[str], columns: Sequence[str] = ()
    ) -> tuple[pd.DataFrame, Ints]:
        """The file `name` of many runs as one table, and each row's place in `runs`."""
        paths = [self._file(run, name) for run in runs]
        return formats.read_stacked(paths, self.manifest["format"], columns)

    def _of_run(self, run: str, declared: Table) -> pd.DataFrame:
        """With every declared column, and no row if the run did not measure it."""
        path = self._file(run, declared.file)
        if path.exists() and len(table := (read_npz if declared is WALKERS else self._read)(path)):
            return formats.with_columns(table, declared.kinds)
        return formats.empty_table(declared.kinds)

    def trips(self, run: str) -> pd.DataFrame:
        """A row for each vehicle that was due."""
        return self._of_run(run, TRIPS)

    def people(self, run: str) -> pd.DataFrame:
        """A row for each person of the scenario who walks or rides; empty if there is none."""
        return self._of_run(run, PEOPLE)

    def signals(self, run: str) -> pd.DataFrame:
        """A row for each change of each signal."""
        return self._of_run(run, SIGNALS)

    def junctions(self, run: str) -> pd.DataFrame:
        """A row for each signal: its zone, and its approaches taken together."""
        return self._of_run(run, JUNCTIONS)

    def approaches(self, run: str) -> pd.DataFrame:
        """A row for each road that leads to a signal; empty if the run did not measure any."""
        return self._of_run(run, APPROACHES)

    def movements(self, run: str) -> pd.DataFrame:
        """A row for each lane group at a signal; empty if the run did not measure any."""
        return self._of_run(run, MOVEMENTS)

    def links(self, run: str) -> pd.DataFrame:
        """A row for each edge that was driven on; empty if the run did not measure any."""
        return self._of_run(run, LINKS)

    def walkers(self, run: str) -> pd.DataFrame:
        """The places of the people on foot; empty with none, or if the run kept no trajectories."""
        return self._of_run(run, WALKERS)

    def geometry(self, run: str) -> dict[str, Any]:
        """The network's shapes; only the first seed's runs and those with trajectories have any."""
        path = self._file(run, GEOMETRY_FILE)
        return dict(json.loads(gzip.decompress(path.read_bytes()))) if path.exists() else {}

    def trajectories(
        self, run: str, *, columns: Sequence[str] = (), ids: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """A row for each vehicle at each step. Ask for some `columns` or `ids` to save memory."""
        path = self._file(run, TRAJECTORIES.file)
        if not path.exists():
            raise InputError(
                f"run {run} kept no trajectories; run again with --set trajectories=all"
            )
        table = read_npz(path, columns, ids)
        known = [name for name in columns or TRAJECTORIES.kinds if name in TRAJECTORIES.kinds]
        table = formats.with_columns(with_categories(table), known)
        return table[list(columns)] if columns else table
