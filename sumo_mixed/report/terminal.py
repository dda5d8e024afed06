"""What the command line prints."""

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table

from sumo_mixed.plugins import find, registered
from sumo_mixed.report import cells
from sumo_mixed.report.sections.headroom import headroom_lines
from sumo_mixed.study.analysis import modes, remarks
from sumo_mixed.study.analysis.comparison import Comparison, shown_metrics
from sumo_mixed.study.analysis.method_names import NOTHING_LINE, first_line
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.remarks import advice
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.robustness import Robustness
from sumo_mixed.study.analysis.tuning import tuning_lines
from sumo_mixed.study.analysis.variants import variant_lines
from sumo_mixed.study.analysis.wording import run_label
from sumo_mixed.study.experiment import studies
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.experiment.naming import roles_in
from sumo_mixed.study.reading import read_toml
from sumo_mixed.study.running.applicability import left_out_lines

MAX_ROWS = 40
MAX_METRICS = 4


def _console() -> Console:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 240
    return console


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    return table


def _filled(rows: pd.DataFrame) -> Table:
    table = _table(*rows.columns)
    for row in rows.itertuples(index=False):
        table.add_row(*row)
    return table


def print_result(result: ResultTables) -> None:
    """A short table, whatever failed, and where the report is."""
    console, summary = _console(), result.summary
    shown, metrics = summary.head(MAX_ROWS), shown_metrics(result)[:MAX_METRICS]
    labels = list(shown["method"])  # as they are typed, and as the CSV files have them
    baseline = ", ".join(
        value if key == "method" else run_label(result.baseline, [key])
        for key, value in result.baseline.items()
    )
    console.print(result.manifest["title"], style="bold")
    console.print(_filled(cells.results_table(result, metrics, shown).assign(Method=labels)))
    more = [*result.manifest["measured"], *modes.mode_metrics(result), *modes.fate_counts(result)]
    more = [name for name in more if name not in metrics]
    for start in range(0, len(more), MAX_METRICS):
        names = more[start : start + MAX_METRICS]
        console.print("", _filled(cells.means_table(result, names, shown).assign(Method=labels)))
    lines = [f"{len(summary) - MAX_ROWS} more rows are in summary.csv."] * (len(summary) > MAX_ROWS)
    seeds = result.runs["seed"].nunique()
    lines.append(
        f"Means over {seeds} seed{'s' * (seeds > 1)}. In brackets is the paired change from "
        f"{baseline}, ± its 95% interval.{remarks.warm_up_text(result)}"
        + remarks.conditions_text(result)
    )
    lines += advice(result) + Robustness(result).sentences() + headroom_lines(result)
    if SCENARIO in result.baseline:
        lines += variant_lines(comparison := Comparison(result), Places(comparison))
    if tuned := tuning_lines(result):
        lines += [*tuned, f"Settings: {result.folder / 'tuned.toml'}"]
    lines += left_out_lines(result.manifest["left_out"])
    lines += remarks.warning_lines(result)
    if len(result.claims):
        counts = cells.verdict_counts(result.claims)
        lines.append(f"The paper's figures: {counts}.{remarks.departure_text(result)}")
    for error, count in result.failed["error"].value_counts().head(5).items():
        lines.append(f"FAILED, {count} run(s): {error}")
    if len(result.failed):
        lines.append(f"Logs: {result.folder / 'failed'}")
    console.print("\n".join([*lines, f"Report: {result.folder / 'report.html'}"]), soft_wrap=True)


def print_catalogue() -> None:
    """The installed studies, methods, measures and networks."""
    by_study, by_method = _table("Study", "Title"), _table("Method", "Controls", "What it does")
    for name, path in studies().items():
        by_study.add_row(name, read_toml(path).get("title", ""))
    by_method.add_row("none", "", NOTHING_LINE)
    for name in registered("controllers"):
        reference = find("controllers", "method", name)
        by_method.add_row(
            name, ", ".join(roles_in(reference).controls), first_line(reference.load())
        )
    tables = [by_study, "", by_method]
    for group in ("measure", "network"):
        tables += ["", table := _table(group.title(), "What it is")]
        for name in registered(f"{group}s"):
            table.add_row(name, first_line(find(f"{group}s", group, name).load()))
    _console().print(*tables)


def print_table(rows: pd.DataFrame) -> None:
    """Of text."""
    _console().print(_filled(rows))
