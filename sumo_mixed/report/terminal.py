"""What the command line prints."""

import inspect

from rich import box
from rich.console import Console
from rich.table import Table

from sumo_mixed.plugins import find, registered
from sumo_mixed.report import cells
from sumo_mixed.report.charts import shown_metrics
from sumo_mixed.study.experiment import studies
from sumo_mixed.study.reading import read_toml
from sumo_mixed.study.result import Result

MAX_ROWS = 40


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


def print_result(result: Result) -> None:
    """A short table, whatever failed, and where the report is."""
    console, summary = _console(), result.summary
    rows = cells.results_table(result, shown_metrics(result)[:4], summary.head(MAX_ROWS))
    table = _table(*rows.columns)
    for row in rows.itertuples(index=False):
        table.add_row(*row)
    console.print(result.manifest["title"], style="bold")
    console.print(table)
    lines = [f"{len(summary) - MAX_ROWS} more rows are in summary.csv."] * (len(summary) > MAX_ROWS)
    lines.append(
        f"Means over {result.runs['seed'].nunique()} seed(s); in brackets, the paired change from "
        f"{cells.baseline_text(result)} ± its 95% interval."
    )
    if len(result.claims):
        lines.append(
            f"The paper's figures: {cells.verdict_counts(result)}.{cells.departure_text(result)}"
        )
    for error, count in result.failed["error"].value_counts().head(5).items():
        lines.append(f"FAILED, {count} run(s): {error}")
    if len(result.failed):
        lines.append(f"Logs: {result.folder / 'failed'}")
    console.print("\n".join([*lines, f"Report: {result.folder / 'report.html'}"]), soft_wrap=True)


def _first_line(kind: object) -> str:
    return (inspect.getdoc(kind) or "").partition("\n")[0]


def print_catalogue() -> None:
    """The installed studies, methods and networks."""
    by_study, by_method = _table("Study", "Title"), _table("Method", "Controls", "What it does")
    for name, path in studies().items():
        by_study.add_row(name, read_toml(path).get("title", ""))
    by_method.add_row("none", "", "No control: SUMO drives, and the signals keep their programs.")
    for name in registered("controllers"):
        kind = find("controllers", "method", name).load()
        roles = [
            word for word, call in (("CAVs", "drive"), ("signals", "retime")) if hasattr(kind, call)
        ]
        by_method.add_row(name, ", ".join(roles), _first_line(kind))
    by_network = _table("Network", "What it is")
    for name in registered("networks"):
        by_network.add_row(name, _first_line(find("networks", "network", name).load()))
    _console().print(by_study, "", by_method, "", by_network)
