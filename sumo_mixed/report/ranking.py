"""Ranks methods on a user's scenario: overall, for each kind of vehicle, and at each signal."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sumo_mixed.report import cells
from sumo_mixed.report.field import in_words, pairing_of
from sumo_mixed.report.paired import rank
from sumo_mixed.report.places import QUEUE_MARK
from sumo_mixed.report.section import MAX_TABLE_ROWS, Section
from sumo_mixed.report.style import label
from sumo_mixed.study.formats import has_control_delay
from sumo_mixed.study.result import ResultTables

_LOAD = (
    "demand_veh_h", "saturation_flow_veh_h", "green_share", "capacity_veh_h", "volume_to_capacity",
    "queue_95_m",
)  # fmt: skip
_RANKS = (
    "A rank is one more than the number of rivals that are clearly better, paired by seed. One "
    "seed gives no interval, and so no rank."
)


def _ranks(result: ResultTables, seeds: pd.DataFrame, names: list[str]) -> list[tuple[str, str]]:
    """For each row of `seeds`, which has a column a seed: its rank, and those that it ties with."""
    pairs = pairing_of(result).all_pairs([row.dropna() for _, row in seeds.iterrows()])
    ranks = []
    for place, against in enumerate(pairs):
        others = {i: gap for i, gap in enumerate(against) if i != place}
        ties = [f"{names[i]} ({gap.settling_text()})" for i, gap in others.items() if gap.is_tie]
        is_known = any(gap.is_tie or gap.is_clear for gap in others.values())
        text = f"{rank(against)}{' (tied)' * bool(ties)}" if is_known else ""
        ranks.append((text, "; ".join(ties)))
    return ranks


def _ranked(
    result: ResultTables, runs: pd.DataFrame, prefix: str, within: list[str]
) -> pd.DataFrame:
    """Means of `runs`, sorted by delay within each group, with both ranks."""
    delay, fuel = f"{prefix}delay_s", f"{prefix}fuel_g_per_km"
    if delay not in runs:
        return pd.DataFrame()
    identity = list(dict.fromkeys([*within, "method"]))
    if result.runs["method"].nunique() == 1 < result.runs["penetration"].nunique():
        within = [key for key in within if key != "penetration"]  # then it is what competes
    by_row = runs.groupby(identity, sort=False, dropna=False)
    table = by_row[[delay, fuel, "longest_wait_s"]].mean().reset_index()
    table["failed"] = result.runs["seed"].nunique() - by_row.size().to_numpy()
    table = table.dropna(subset=delay).sort_values([*within, delay])
    columns: dict[str, object] = {"Signal": list(table["name"])} if "name" in table else {}
    columns |= cells.identity_cells(result, table)
    rivals = [key for key in identity if key not in within and table[key].nunique() > 1]
    groups = [rows for _, rows in table.groupby(within or (lambda _: 0), sort=False, dropna=False)]
    for metric, heading in ((delay, "Delay"), (fuel, "Fuel")):
        seeds = runs.assign(row=by_row.ngroup()).pivot(index="row", columns="seed", values=metric)
        ranks: list[tuple[str, str]] = []
        for rows in groups:
            names = [in_words(row, rivals) for row in rows.to_dict("records")]
            is_shown = len(ranks) < MAX_TABLE_ROWS
            ranks += (
                _ranks(result, seeds.loc[rows.index], names) if is_shown else [("", "")] * len(rows)
            )
        columns |= {label(metric): list(table[metric]), f"{heading} rank": [r for r, _ in ranks]}
        if metric == delay and "name" not in table:
            ties = [tied for _, tied in ranks]
    if not prefix:
        columns[label("longest_wait_s")] = list(table["longest_wait_s"])
    if table["failed"].any():
        columns["Failed runs"] = list(table["failed"])
    if "name" not in table and any(ties):
        columns["Tied in delay with"] = ties
    return pd.DataFrame(columns)


def _stacked(runs: pd.DataFrame, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """A table of each run as one, with the columns of `runs` beside each row."""
    rows = runs.iloc[np.repeat(np.arange(len(runs)), [len(each) for each in tables])]
    stacked = pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
    return stacked.join(rows.reset_index(drop=True))


def _load(result: ResultTables, runs: pd.DataFrame, identity: list[str]) -> Iterator[Section]:
    approaches = _stacked(runs[identity], [result.approaches(run) for run in runs["run"]])
    if approaches.empty:
        return
    approaches["is_measured"] = approaches["saturation_source"] == "measured"
    approaches["street"] = approaches["street"].fillna(approaches["approach"])
    place = ["name", "approach", "street"]
    by_approach = approaches.groupby([*identity, *place], sort=False, dropna=False)
    means = by_approach[[*_LOAD, "delay_s", "is_measured", "queue_reaches_edge"]].mean()
    means = means.reset_index()
    fullest = means.groupby(identity, sort=False, dropna=False)["volume_to_capacity"].idxmax()
    rows = means.loc[fullest].merge(result.summary[[*identity, "throughput_veh_h"]], on=identity)
    columns: dict[str, object] = {**cells.identity_cells(result, rows)}
    columns |= {label("throughput_veh_h"): rows["throughput_veh_h"], "Signal": rows["name"]}
    columns["Approach"] = rows["street"].where(rows["is_measured"] == 1, rows["street"] + " *")
    columns |= {label(name): rows[name] for name in _LOAD}
    if is_cut := (rows["queue_reaches_edge"] > 0).any():
        queues = zip(rows["queue_95_m"], rows["queue_reaches_edge"], strict=True)
        columns[label("queue_95_m")] = [f"{m:.0f}{'+' * (share > 0)}" for m, share in queues]
    delay = "control_delay_s" if has_control_delay(result.manifest) else "time_lost_s"
    yield Section(
        "Capacity",
        "The network's throughput, and the approach with the highest V/C, as means over seeds. "
        "That V/C is one approach's, and not the Highway Capacity Manual's critical ratio of a "
        "whole junction. "
        "Demand includes the vehicles that could not enter, so V/C can pass 1. Capacity is that of "
        "the greens that were shown: a signal that ends a green as its queue clears has a high V/C "
        "at any demand. Each run's approaches.csv has every approach."
        + f" {QUEUE_MARK}" * bool(is_cut)
        + " *: too few queues there to measure saturation flow, in some seed."
        * bool((rows["is_measured"] < 1).any()),
        table=pd.DataFrame(columns | {label(delay): rows["delay_s"]}),
    )


def _at_signals(result: ResultTables, zones: pd.DataFrame, conditions: list[str]) -> Section:
    zone = result.manifest["settings"]["simulation"]
    text = (
        f"Time lost per vehicle, and fuel, from {zone['zone_upstream_m']:g} m before the stop line "
        f"to {zone['zone_downstream_m']:g} m after it. "
    )
    if result.manifest["format"] == 1:
        text += (
            "This folder has no waits to enter at each signal, so a plan that keeps vehicles out "
            "can rank too well here; the overall ranking has them."
        )
    else:
        text += (
            "Time lost includes the queue beyond that, and the wait to enter the network at a "
            "vehicle's first signal. Vehicles that still wait at the end count too."
        )
        if not has_control_delay(result.manifest):
            zones = zones.assign(delay_s=zones["approach_delay_s"])
    table = _ranked(result, zones, "", ["name", *conditions])
    return Section("Ranking at each signal", text, table=table)


def sections(result: ResultTables) -> Iterator[Section]:
    """The comparison's own parts of the report."""
    conditions = ["penetration", *result.manifest["keys"]]
    runs = result.runs[result.runs["status"] == "ok"]
    humans = " Humans are the vehicles that could have been CAVs and are not."
    if result.manifest["format"] == 1:
        humans = " In this folder, humans are all other vehicles, buses and lorries too."
    groups = (("all vehicles", "", ""), ("CAVs", "cav_", ""), ("humans", "human_", humans))
    for title, prefix, note in groups:
        table = _ranked(result, runs, prefix, conditions)
        if len(table):
            text = _RANKS + note
            yield Section(f"Ranking for {title}", text, table=table)
    identity = ["method", *conditions]
    yield from _load(result, runs, identity)
    zones = _stacked(runs[[*identity, "seed"]], [result.junctions(run) for run in runs["run"]])
    if len(zones):
        yield _at_signals(result, zones, conditions)
