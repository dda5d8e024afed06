"""A comparison's rankings: overall, for each kind of vehicle, and at each signal."""

from collections.abc import Iterator

import pandas as pd

from sumo_mixed.report import cells
from sumo_mixed.report.section import MAX_TABLE_ROWS, Section
from sumo_mixed.report.style import label
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.places import QUEUE_MARK, Places
from sumo_mixed.study.analysis.ranking import LOAD, fullest_approaches, ranking, zones
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.store.formats import has_control_delay

_IN_CSV_ONLY = ("saturation_flow_veh_h", "green_share")
_RANKS = (
    "A rank is one more than the number of rivals that are clearly better, paired by seed. One "
    "seed gives no interval, and so no rank."
)


def _ranked(
    result: ResultTables, runs: pd.DataFrame, prefix: str, within: list[str], delay: str = "Delay"
) -> pd.DataFrame:
    table = ranking(result, runs, prefix, within, MAX_TABLE_ROWS)
    columns: dict[str, object] = {"Signal": list(table["name"])} if "name" in table else {}
    columns |= cells.identity_cells(result, table)
    for metric, words, unit in (("delay_s", delay, "s"), ("fuel_g_per_km", "Fuel", "g/km")):
        columns[f"{words} ({unit})"] = list(table[prefix + metric])
        columns[f"{words} rank"] = list(table[f"{prefix}{metric}_rank"])
    if not prefix:
        columns[label("longest_wait_s")] = list(table["longest_wait_s"])
    if table["failed"].any():
        columns["Failed runs"] = list(table["failed"])
    if "name" not in table and any(ties := list(table[f"{prefix}delay_s_ties"])):
        columns["Tied in delay with"] = ties
    return pd.DataFrame(columns)


def _load(
    result: ResultTables, runs: pd.DataFrame, identity: list[str], places: Places
) -> Iterator[Section]:
    if (rows := fullest_approaches(result, runs, identity)).empty:
        return
    columns: dict[str, object] = {**cells.identity_cells(result, rows)}
    columns[label("throughput_veh_h")] = rows["throughput_veh_h"]
    columns["Signal"] = rows["name"].map(places.title)
    columns["Approach"] = rows["street"].where(rows["is_measured"] == 1, rows["street"] + " *")
    columns |= {label(name): rows[name] for name in LOAD if name not in _IN_CSV_ONLY}
    if is_cut := (rows["queue_reaches_edge"] > 0).any():
        queues = zip(rows["queue_95_m"], rows["queue_reaches_edge"], strict=True)
        columns[label("queue_95_m")] = [f"{m:.0f}{'+' * (share > 0)}" for m, share in queues]
    delay = "control_delay_s" if has_control_delay(result.manifest) else "time_lost_s"
    yield Section(
        "The fullest approach",
        "The network's throughput, and the approach with the highest V/C, as means over seeds. "
        "That V/C is one approach's, and not the Highway Capacity Manual's critical ratio of a "
        "whole junction. "
        "Demand includes the vehicles that could not enter, so V/C can pass 1. Capacity is that of "
        "the greens that were shown: a signal that ends a green as its queue clears has a high V/C "
        "at any demand. Each run's approaches.csv has every approach."
        + f" {QUEUE_MARK}" * bool(is_cut)
        + " A star marks an approach with too few queues, in some seed, to measure saturation flow."
        * bool((rows["is_measured"] < 1).any()),
        table=pd.DataFrame(columns | {label(delay): rows["delay_s"]}),
    )


def _at_signals(result: ResultTables, table: pd.DataFrame, conditions: list[str]) -> Section:
    zone = result.manifest["settings"]["simulation"]
    text = (
        f"Methods are ranked by all the time lost from {zone['zone_upstream_m']:g} m before the "
        f"stop line to {zone['zone_downstream_m']:g} m after it. "
        + "The control delay on the map is the part of that which the signal caused. "
        * has_control_delay(result.manifest)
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
    table = _ranked(result, table, "", ["name", *conditions], "Time lost")
    return Section("Ranking at each signal", text, table=table)


def sections(result: ResultTables) -> Iterator[Section]:
    """The comparison's own parts of the report."""
    conditions = ["penetration", *result.manifest["keys"]]
    runs = result.runs[result.runs["status"] == "ok"]
    humans = " Humans are the vehicles that could have been CAVs and are not."
    if result.manifest["format"] == 1:
        humans = " In this folder, humans are all other vehicles, buses and lorries too."
    groups = {"All vehicles": "", "CAVs": "cav_", "Humans": "human_"}
    tables = {who: _ranked(result, runs, prefix, conditions) for who, prefix in groups.items()}
    if tables := {who: table for who, table in tables.items() if len(table)}:
        table = pd.concat(tables, names=["Among"]).reset_index(level=0)
        yield Section("Rankings", _RANKS + humans, table=table)
    identity, places = ["method", *conditions], Places(Comparison(result))
    yield from _load(result, runs, identity, places)
    if len(table := zones(result, runs, identity)):
        yield _at_signals(result, table.assign(name=table["name"].map(places.title)), conditions)
