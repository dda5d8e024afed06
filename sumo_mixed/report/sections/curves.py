"""The data of the page's own charts: curves with bands, the spread of delay, and queues."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PALETTE, label
from sumo_mixed.study.analysis.comparison import Comparison, in_words, shown_metrics
from sumo_mixed.study.analysis.distributions import delays_s, queued_vehicles

MAX_METRICS, MAX_AXES, MAX_SEEDS, MAX_POINTS = 4, 3, 20, 240
_PERCENTILES = (5, 25, 50, 75, 95, 99, 100)


@dataclass(frozen=True)
class ChartSection(Section):
    """A section with charts that the page's script draws."""

    charts: tuple[dict[str, Any], ...] = ()
    """Each is a `Chart` of script/types.d.ts."""


def _curves(comparison: Comparison, x: str) -> ChartSection:
    summary, others = comparison.result.summary, [key for key in comparison.varying if key != x]
    fixed = []
    for key in reversed([key for key in others if key not in comparison.competing]):
        if len(summary.drop_duplicates(others)) > len(PALETTE):
            fixed.append(key)
            summary = comparison.focused(fixed)
    keys = [key for key in others if key not in fixed] or ["method"]
    groups = [rows.sort_values(x) for _, rows in summary.groupby(keys, sort=False, dropna=False)]
    charts = tuple(
        {
            "x": label(x),
            "y": label(metric),
            "hasPoints": True,
            "series": [
                {
                    "name": in_words(rows.iloc[0], keys),
                    "x": rows[x].to_numpy(float),
                    "y": rows[metric].to_numpy(float),
                    "half": rows[f"{metric}_ci95"].to_numpy(float),
                }
                for rows in groups[: len(PALETTE)]
            ],
        }
        for metric in shown_metrics(comparison.result)[:MAX_METRICS]
    )
    text = "Means over seeds; a band is the 95% interval of its mean."
    text += f" With {in_words(summary.iloc[0], fixed)}." if fixed else ""
    text += f" The first {len(PALETTE)} series of {len(groups)}." * (len(groups) > len(PALETTE))
    return ChartSection(f"Curves over {label(x).lower()}", text, charts=charts)


def _distribution(comparison: Comparison) -> Iterator[Section]:
    runs = comparison.runs[comparison.runs["row"].isin(comparison.rivals[: len(PALETTE)])]
    runs = runs[runs.groupby("seed")["row"].transform("size") == runs["row"].nunique()]
    seeds = sorted(runs["seed"].unique())[:MAX_SEEDS]
    by_row = runs[runs["seed"].isin(seeds)].groupby("row")["run"]
    delays = {row: delays_s(comparison.result, own) for row, own in by_row}
    if not (delays := {row: each for row, each in delays.items() if len(each)}):
        return
    low_s = min(0.0, *(each[0] for each in delays.values()))
    high_s = max(low_s + 1, *(np.percentile(each, 99.5) for each in delays.values()))
    grid_s = np.linspace(low_s, high_s, MAX_POINTS).round(2)
    series = [
        {
            "name": comparison.name(row),
            "x": grid_s,
            "y": (100 * np.searchsorted(each, grid_s, "right") / len(each)).round(2),
        }
        for row, each in delays.items()
    ]
    table = pd.DataFrame(
        [
            [
                comparison.name(row),
                len(each),
                *(f"{s:.1f}" for s in np.percentile(each, _PERCENTILES)),
            ]
            for row, each in delays.items()
        ],
        columns=["Method", "Vehicles", *(f"{p}% (s)" for p in _PERCENTILES)],
    )
    text = (
        "The share of vehicles that lost no more than each time, and the percentiles of that "
        f"delay: every vehicle of {len(seeds)} seed{'s' * (len(seeds) > 1)} that each method "
        f"finished{f', with {comparison.setting}' * bool(comparison.setting)}."
    )
    chart = {"x": "Delay (s)", "y": "Vehicles (%)", "series": series}
    yield ChartSection("The distribution of delay", text, table=table, charts=(chart,))


def _queues(comparison: Comparison) -> Iterator[Section]:
    result, runs = (
        comparison.result,
        comparison.result.plotted.drop_duplicates("run").head(len(PALETTE)),
    )
    times = (result.trajectories(run, columns=["time_s"])["time_s"] for run in runs["run"])
    spans = [(each.iloc[0], each.iloc[-1]) for each in times if len(each)]
    if len(spans) < len(runs) or not spans:
        return
    start_s, end_s = np.floor(min(spans)[0]), max(end for _, end in spans)
    width_s = next(
        (w for w in (1, 2, 5, 10, 30, 60, 300) if end_s - start_s <= w * MAX_POINTS), 3600
    )
    edges_s = np.arange(start_s, end_s + 1e-6, width_s)
    if len(edges_s) < 3:
        return
    keys = [key for key in (*comparison.varying, "seed") if runs[key].nunique(dropna=False) > 1]
    series = [
        {
            "name": in_words(run, keys or ["method"]),
            "x": edges_s[1:],
            "y": queued_vehicles(result, run["run"], edges_s).round(2),
        }
        for _, run in runs.iterrows()
    ]
    text = (
        "Vehicles that are slower than 5 km/h anywhere on the network, buses at their stops too, "
        f"or that wait to enter it: the mean over the {width_s} s before each point, in one seed."
    )
    chart = {"x": "Time (s)", "y": "Queued vehicles", "series": series, "isTime": True}
    yield ChartSection("Queues over time", text, charts=(chart,))


def sections(comparison: Comparison) -> Iterator[Section]:
    """Those for which the folder has the data."""
    summary = comparison.result.summary
    axes = [key for key in comparison.varying if summary[key].dtype.kind in "fi"]
    for x in axes[:MAX_AXES] if shown_metrics(comparison.result) else ():
        yield _curves(comparison, x)
    yield from _distribution(comparison)
    yield from _queues(comparison)
