"""Ranks methods on a user's scenario: overall, for each kind of vehicle, and at each signal."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.report import cells
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import label
from sumo_mixed.study.result import Result


def _ranked(result: Result, table: pd.DataFrame, prefix: str, within: list[str]) -> pd.DataFrame:
    """`table` sorted by delay within each group, with both ranks."""
    delay, fuel = f"{prefix}delay_s", f"{prefix}fuel_g_per_km"
    table = table.dropna(subset=delay).sort_values([*within, delay])
    columns: dict[str, object] = {"Signal": list(table["name"])} if "name" in table else {}
    columns |= cells.identity_cells(result, table)
    for metric, heading in ((delay, "Delay"), (fuel, "Fuel")):
        ranks = table.groupby(within, dropna=False)[metric].rank(method="min")
        columns |= {label(metric): list(table[metric]), f"{heading} rank": list(ranks)}
    if not prefix:
        columns[label("longest_wait_s")] = list(table["longest_wait_s"])
    if "failed" in table and table["failed"].any():
        columns["Failed runs"] = list(table["failed"])
    return pd.DataFrame(columns)


def sections(result: Result) -> Iterator[Section]:
    """The comparison's own parts of the report."""
    conditions = ["penetration", *result.manifest["keys"]]
    runs = result.runs[result.runs["status"] == "ok"]
    for title, prefix in (("all vehicles", ""), ("CAVs", "cav_"), ("humans", "human_")):
        table = _ranked(result, result.summary, prefix, conditions)
        if len(table):
            yield Section(f"Ranking for {title}", "By the mean over seeds; 1 is best.", table=table)
    identity = ["method", *conditions]
    zones = pd.concat(
        result.junctions(row["run"]).assign(**{key: row[key] for key in identity})
        for row in runs.to_dict("records")
    )
    if len(zones):
        by_signal = zones.groupby(["name", *identity], sort=False, dropna=False)
        means = by_signal[["delay_s", "fuel_g_per_km", "longest_wait_s"]].mean().reset_index()
        zone = result.manifest["settings"]["simulation"]
        yield Section(
            "Ranking at each signal",
            f"Time lost per vehicle that passed, and fuel, from {zone['zone_upstream_m']:g} m "
            f"before the stop line to {zone['zone_downstream_m']:g} m after it. Time spent "
            "waiting to enter the network is not in these figures; it is in the overall ranking.",
            table=_ranked(result, means, "", ["name", *conditions]),
        )
