"""An opened result folder, with its plots and its report."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.store.folder import HEADROOM, own_files
from sumo_mixed.study.store.tables import to_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(ResultTables):
    """The tables and plots of a result folder.

    `runs` is runs.csv as a DataFrame, `manifest` is manifest.json, and `folder` is the path. A
    `run` below is a value of the `run` column.
    """

    @property
    def recommended(self) -> str | None:
        """After `retime`: the name of the plan to install, or "today". Otherwise None.

        Of several scenarios it is the first's, and `by_scenario` has each one's.
        """
        from sumo_mixed.study.analysis.recommendation import Recommendation

        first = next(iter(self.by_scenario.values()), self)
        return Recommendation(first).plan if "retiming" in self.manifest else None

    @property
    def warnings(self) -> dict[str, list[str]]:
        """Each distinct warning of the runs, with the labels of the methods that gave it."""
        return dict(self.manifest.get("warnings", {}))

    # matplotlib takes half a second to import, and reading tables does not need it.
    def plot(self, *metrics: str) -> "Figure":
        """Columns of runs.csv against the swept key, with 95% intervals."""
        from sumo_mixed.report.figures.charts import metrics_figure
        from sumo_mixed.report.table import chosen_metrics

        return metrics_figure(self, chosen_metrics(self, metrics))

    def to_latex(self, *metrics: str) -> str:
        """A LaTeX table of these columns' means and changes, with units and 95% intervals.

        By default it has the report's metrics. It needs the packages booktabs and graphicx.
        """
        from sumo_mixed.report.table import table_text

        return table_text(self, "latex", metrics)

    def plot_time_space(self, *runs: str) -> "Figure":
        """Time-space diagrams of these runs, or of the plotted ones."""
        from sumo_mixed.report.figures.time_space import time_space_figure

        return time_space_figure(
            self, select(self.runs, {"run": list(runs)}) if runs else self.plotted
        )

    def write_report(self) -> Path:
        """Write the derived tables, the figures and report.html, and return the last."""
        from sumo_mixed.report.page.html import page_files

        tables = {"summary.csv": self.summary}
        if self.manifest["claims"]:
            tables["claims.csv"] = self.claims
        if len(self.headroom):
            tables[HEADROOM] = self.headroom
        files = {name: to_csv(table) for name, table in tables.items()}
        try:
            files |= page_files(self)
        finally:  # the tables are worth having without the page
            own_files(self.folder).write(files)
        return self.folder / "report.html"

    def write_film(
        self,
        path: str | Path,
        *,
        methods: Sequence[str] | str | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
        speed: float = 5.0,
        junction: str | None = None,
    ) -> Path:
        """Write the replay as a .gif, or with ffmpeg an .mp4, at `speed` times real time.

        By default it shows the baseline and the best other method, for two busy minutes.
        `junction` is the name of a signal to film close up.
        """
        from sumo_mixed.report.replay.film import write_film

        path = Path(path).expanduser()
        write_film(self, path, methods, (start_s, end_s), speed, junction)
        return path
