"""An opened result folder."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.study.claims import judge
from sumo_mixed.study.statistics import select, summarise, usable_baseline
from sumo_mixed.study.store import read_manifest, write_atomically
from sumo_mixed.study.tables import read_csv, read_npz, to_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result:
    """The tables and plots of a result folder. A `run` is a value of the `run` column."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder)
        self.manifest: dict[str, Any] = read_manifest(self.folder)
        self.runs: pd.DataFrame = self.table("runs.csv")
        # An earlier sweep's tables, under previous/, share the folder's runs.
        is_earlier = not (self.folder / "runs").exists()
        self._runs = (self.folder.resolve().parent.parent if is_earlier else self.folder) / "runs"

    def __repr__(self) -> str:
        return f"<Result in {self.folder}: {len(self.runs)} runs, {len(self.failed)} failed>"

    @property
    def failed(self) -> pd.DataFrame:
        """The rows of the runs that failed; `error` has the cause."""
        return self.runs[self.runs["status"] != "ok"]

    @cached_property
    def baseline(self) -> dict[str, Any]:
        """What to change in a run's identity to find the run that it is compared with."""
        return usable_baseline(self.runs, self.manifest["baseline"])

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Means over seeds and paired changes from the baseline, with 95% intervals."""
        return summarise(self.runs, self.manifest["keys"], self.baseline)

    @cached_property
    def claims(self) -> pd.DataFrame:
        """The paper's figures beside ours, with verdicts."""
        names = {claim["table"] for claim in self.manifest["claims"]} - {"runs.csv"}
        tables = {n: self.table(n) for n in names if (self.folder / n).exists()}
        tables["runs.csv"] = self.runs
        return judge(
            [c for c in self.manifest["claims"] if c["table"] in tables], tables.__getitem__
        )

    @property
    def plotted(self) -> pd.DataFrame:
        """The rows of the runs whose trajectories the report draws."""
        rows = select(self.runs, {"run": self.manifest["plotted"], "status": "ok"})
        return rows[
            [(self._runs / run / "trajectories.npz").exists() for run in rows["run"]] or slice(0)
        ]

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the folder, such as pareto.csv."""
        if not (self.folder / name).is_file():
            raise InputError(
                f"{self.folder} has no {name}; run the same command again to finish it"
            )
        return read_csv(self.folder / name)

    def _file(self, run: str, name: str) -> Path:
        path = self._runs / run / name
        if not path.parent.is_dir():
            raise InputError(f"no stored run '{run}'; take one from the 'run' column of an ok row")
        return path

    def trips(self, run: str) -> pd.DataFrame:
        """A row for each vehicle that was due."""
        return read_csv(self._file(run, "trips.csv.gz"))

    def signals(self, run: str) -> pd.DataFrame:
        """A row for each change of each signal."""
        return read_csv(self._file(run, "signals.csv.gz"))

    def junctions(self, run: str) -> pd.DataFrame:
        """A row for each signal's zone."""
        return read_csv(self._file(run, "junctions.csv"))

    def trajectories(self, run: str) -> pd.DataFrame:
        """A row for each vehicle at each step."""
        path = self._file(run, "trajectories.npz")
        if not path.exists():
            raise InputError(
                f"run {run} kept no trajectories; run again with --set trajectories=all"
            )
        return read_npz(path)

    def plot(self, *metrics: str) -> "Figure":
        """Columns of runs.csv against the swept key, with 95% intervals."""
        from sumo_mixed.report.charts import metrics_figure

        known = [name for name in self.runs if f"{name}_ci95" in self.summary]
        for metric in metrics:
            if metric not in known:
                raise unknown("metric", metric, known)
        return metrics_figure(self, list(metrics) or None)

    def plot_time_space(self, *runs: str) -> "Figure":
        """Time-space diagrams of these runs, or of the plotted ones."""
        from sumo_mixed.report.time_space import time_space_figure

        return time_space_figure(
            self, select(self.runs, {"run": list(runs)}) if runs else self.plotted
        )

    def write_report(self) -> Path:
        """Write summary.csv, claims.csv, the figures and report.html, and return the last."""
        from sumo_mixed.report.page import write_page

        write_atomically(self.folder / "summary.csv", to_csv(self.summary))
        if self.manifest["claims"]:
            write_atomically(self.folder / "claims.csv", to_csv(self.claims))
        return write_page(self)
