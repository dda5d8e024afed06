"""Ranks methods by delay and by fuel, and finds where each is nearest to capacity."""

import numpy as np
import pandas as pd

from sumo_mixed.study.analysis.comparison import in_words, pairing_of
from sumo_mixed.study.analysis.counterparts import Counterparts
from sumo_mixed.study.analysis.pairing import rank
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.store.formats import has_control_delay

LOAD = (
    "demand_veh_h", "saturation_flow_veh_h", "green_share", "capacity_veh_h", "volume_to_capacity",
    "queue_95_m",
)  # fmt: skip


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


def _stacked(runs: pd.DataFrame, tables: list[pd.DataFrame]) -> pd.DataFrame:
    """A table of each run as one, with the columns of `runs` beside each row."""
    rows = runs.iloc[np.repeat(np.arange(len(runs)), [len(each) for each in tables])]
    stacked = pd.concat([each for each in tables if len(each)] or tables, ignore_index=True)
    return stacked.join(rows.reset_index(drop=True))


def ranking(
    result: ResultTables, runs: pd.DataFrame, prefix: str, within: list[str], most: int
) -> pd.DataFrame:
    """Means of `runs`, sorted by delay within each group. About the first `most` are ranked.

    The figures are those whose names start with `prefix`. Each gains `_rank` and `_ties` columns.
    """
    delay, fuel = f"{prefix}delay_s", f"{prefix}fuel_g_per_km"
    identity = list(dict.fromkeys([*within, "method"]))
    if SCENARIO in result.baseline:  # variants compete too
        within = [key for key in within if key != SCENARIO]
    if result.runs["method"].nunique() == 1 < result.runs["penetration"].nunique():
        within = [key for key in within if key != "penetration"]  # then it is what competes
    by_row = runs.groupby(identity, sort=False, dropna=False)
    table = by_row[[delay, fuel, "longest_wait_s"]].mean().reset_index()
    table["failed"] = result.runs["seed"].nunique() - by_row.size().to_numpy()
    table = table.dropna(subset=delay).sort_values([*within, delay])
    rivals = [key for key in identity if key not in within and table[key].nunique() > 1]
    groups = [rows for _, rows in table.groupby(within or (lambda _: 0), sort=False, dropna=False)]
    for metric in (delay, fuel):
        seeds = runs.assign(row=by_row.ngroup()).pivot(index="row", columns="seed", values=metric)
        ranks: list[tuple[str, str]] = []
        for rows in groups:
            if len(ranks) < most:
                names = [in_words(row, rivals, result.methods) for row in rows.to_dict("records")]
                ranks += _ranks(result, seeds.loc[rows.index], names)
        ranks += [("", "")] * (len(table) - len(ranks))
        table[f"{metric}_rank"], table[f"{metric}_ties"] = ([r[i] for r in ranks] for i in (0, 1))
    return table


def fullest_approaches(
    result: ResultTables, runs: pd.DataFrame, identity: list[str]
) -> pd.DataFrame:
    """For each row of the summary, the means over seeds of the approach with the highest V/C."""
    approaches = _stacked(runs[identity], [result.approaches(run) for run in runs["run"]])
    approaches = Counterparts(result).renamed(approaches)
    if approaches.empty:
        return approaches
    approaches["is_measured"] = approaches["saturation_source"] == "measured"
    approaches["street"] = approaches["street"].fillna(approaches["approach"])
    place = ["name", "approach", "street"]
    by_approach = approaches.groupby([*identity, *place], sort=False, dropna=False)
    means = by_approach[[*LOAD, "delay_s", "is_measured", "queue_reaches_edge"]].mean()
    means = means.reset_index()
    fullest = means.groupby(identity, sort=False, dropna=False)["volume_to_capacity"].idxmax()
    return means.loc[fullest].merge(result.summary[[*identity, "throughput_veh_h"]], on=identity)


def zones(result: ResultTables, runs: pd.DataFrame, identity: list[str]) -> pd.DataFrame:
    """A row for each run and signal, with the time lost there as far as its format has it."""
    table = _stacked(runs[[*identity, "seed"]], [result.junctions(run) for run in runs["run"]])
    table = Counterparts(result).renamed(table)
    is_format_2 = result.manifest["format"] > 1 and not has_control_delay(result.manifest)
    return table.assign(delay_s=table["approach_delay_s"]) if is_format_2 else table
