"""The sections that every report has: its results, its methods, its claims and its safety."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.report import cells
from sumo_mixed.report.figures.charts import MAX_SERIES, green_splits_figure, metrics_figure
from sumo_mixed.report.figures.time_space import time_space_figure
from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis import modes, remarks
from sumo_mixed.study.analysis.comparison import shown_metrics
from sumo_mixed.study.analysis.method_names import method_line, method_name
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.verdicts import RULE
from sumo_mixed.study.analysis.wording import listed

_MAX_MAIN_CLAIMS = 8
_SERIES = (
    f"The bars are 95% intervals. It has at most {MAX_SERIES} series, and summary.csv has all."
)


def failed_runs(result: ResultTables) -> Iterator[Section]:
    """With each one's cause."""
    if len(failed := result.failed):
        columns = cells.identity_cells(result, failed) | {"Seed": list(failed["seed"])}
        columns["Cause"] = list(failed["error"])
        columns["Log"] = [f"failed/{run}.log" for run in failed["run"]]
        yield Section(
            "Failed runs",
            "These runs are in no mean below, and a paired change uses only the seeds that both "
            "sides finished. The same command tries them again.",
            table=pd.DataFrame(columns),
        )


def what_was_compared(result: ResultTables) -> Section:
    """The study, its road, and a line on each method."""
    manifest, labels = result.manifest, result.methods
    columns = {
        "Method": [method_name(each, labels) for each in labels],
        "In commands and files": labels,
        "What it does": [method_line(each, manifest) for each in labels],
    }
    first, *others = manifest["networks"] or [""]
    more = " That is the first of the sweep's conditions; the settings below have the others."
    more *= bool(others)
    if scenarios := list(result.by_scenario):
        more += f" The scenarios are {listed(scenarios)}."
    is_changed = manifest["description"] and "changed" in remarks.departure_text(result)
    change = " This sweep changed that set-up, as follows." * bool(is_changed)
    text = f"{manifest['description']}{change} {first}{more}"
    return Section("What was compared", text.strip(), table=pd.DataFrame(columns))


def results(result: ResultTables) -> Section:
    """The study's metrics, for every row of the summary."""
    metrics, warm_up = shown_metrics(result), remarks.warm_up_text(result)
    absent = [name for name in result.manifest["metrics"] if name not in metrics]
    return Section(
        "Results",
        "These are means over seeds. In brackets is the change from the baseline "
        f"({remarks.baseline_text(result)}), ± its 95% interval.{warm_up} Every "
        f"{'other ' if warm_up else ''}vehicle that was due counts, whether or not it entered or "
        f"arrived.{remarks.conditions_text(result)}"
        + (f" No run has a value for: {', '.join(absent)}." if absent else ""),
        table=cells.results_table(result, metrics, result.summary),
    )


def main_claims(result: ResultTables) -> Iterator[Section]:
    """Those that the paper's file marks, or else its first."""
    if not result.manifest["claims"] or (claims := result.claims).empty:
        return
    main = claims[claims["main"].astype(bool)] if claims["main"].any() else claims
    text = f"This sweep can test {len(claims)} of the paper's figures: "
    text += f"{cells.verdict_counts(claims)}.{remarks.departure_text(result)}"
    text += f" The first {_MAX_MAIN_CLAIMS} are here." * (len(main) > _MAX_MAIN_CLAIMS)
    table = cells.claims_table(main.head(_MAX_MAIN_CLAIMS))
    yield Section("The paper's main claims", text, table=table)


def all_claims(result: ResultTables) -> Iterator[Section]:
    """With the rule for their verdicts."""
    if result.manifest["claims"]:
        left_out = len(result.manifest["claims"]) - len(result.claims)
        note = f" {left_out} more figures need runs that this sweep lacks." if left_out else ""
        text = RULE + note + remarks.departure_text(result)
        yield Section("The paper beside our results", text, table=cells.claims_table(result.claims))


def other_travellers(result: ResultTables) -> Iterator[Section]:
    """People and other modes, and the vehicles that came or went irregularly."""
    for title, names in (
        ("People and modes", modes.mode_metrics(result)),
        ("Vehicles removed, dropped or added", modes.fate_counts(result)),
    ):
        if names:
            text = f"These are means over seeds, and changes from {remarks.baseline_text(result)}."
            table = cells.means_table(result, names, result.summary)
            yield Section(title, f"{text} {modes.explanation(names)}", table=table)


def paired_changes(result: ResultTables) -> Iterator[Section]:
    """As a figure for a paper."""
    summary = result.summary
    if changed := [m for m in shown_metrics(result) if summary[f"{m}_change_pct"].notna().any()]:
        text = f"Each change is from {remarks.baseline_text(result)}. {_SERIES}"
        yield Section("Paired changes", text, metrics_figure(result, changed, changes=True))


def means(result: ResultTables) -> Iterator[Section]:
    """As a figure for a paper. The page has them already, so this is only a file."""
    if shown_metrics(result) and len(result.summary) > 1:
        yield Section("Means", _SERIES, metrics_figure(result))


def one_seed(result: ResultTables) -> Iterator[Section]:
    """The plotted runs' trajectories and greens."""
    if len(plotted := result.plotted):
        if result.manifest["time_space"]:
            text = (
                "Each line is a vehicle of one seed, in any lane of the corridor that the title "
                "names. A flat line is a standing vehicle, and the bars are the signals."
            )
            yield Section("Time-space diagrams", text, time_space_figure(result, plotted))
        if figure := green_splits_figure(result, plotted):
            yield Section("Green splits", "Each green at the busiest signal, in one seed.", figure)


def safety(result: ResultTables) -> Section:
    """Totals for each method."""
    return Section(
        "Safety",
        "These are totals over each method's runs. A command is one vehicle's speed for one step. "
        "It is not met when it is beyond a limit of speed or acceleration, or when something ahead "
        "holds the vehicle back. An impossible braking is one of over 1 g, which SUMO allows "
        "itself in order to prevent a crash or a red-light run.",
        table=cells.safety_table(result),
    )
