"""Metrics against the swept key, and green splits over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.columns import column
from sumo_mixed.report.style import (
    MARKERS,
    PALETTE,
    label,
    panels,
    run_label,
    shared_legend,
    styled,
    time_axis,
)
from sumo_mixed.study.analysis.baselines import independent_columns
from sumo_mixed.study.analysis.comparison import shown_metrics, varying
from sumo_mixed.study.analysis.greens import greens
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.wording import short_text

MAX_SERIES = 16
_DASHES = ("-", "--", ":", "-.")


def _axes_keys(result: ResultTables) -> list[str]:
    """The columns that are the horizontal axis or tell series apart."""
    independent = independent_columns(result.summary, result.manifest["keys"])
    return [key for key in varying(result, result.summary) if key in independent]


def _x_key(result: ResultTables) -> str:
    keys = _axes_keys(result)
    preferred = [result.manifest["x"], *result.manifest["keys"], "penetration", "method"]
    return str(next(key for key in preferred if key in keys))


def _looks(firsts: Sequence[pd.Series], others: Sequence[str]) -> list[tuple[int, int, int]]:
    """Each series' colour, marker and dashes. If colours run out, only the first key has them."""
    if len(firsts) <= len(PALETTE) or len(others) < 2:
        return [(index, index, 0) for index in range(len(firsts))]
    colours, rests = (
        pd.factorize(np.array([run_label(row, keys) for row in firsts]))[0].tolist()
        for keys in (others[:1], others[1:])
    )
    return list(zip(colours, rests, rests, strict=True))


def _draw_series(
    axes: Axes, summary: pd.DataFrame, x: str, others: Sequence[str], mean: str, interval: str
) -> None:
    groups: list[tuple[Any, pd.DataFrame]] = [(None, summary)]
    if others:
        groups = list(summary.groupby(list(others), sort=False, dropna=False))[:MAX_SERIES]
    is_numeric = summary[x].dtype.kind in "fi"
    names = list(summary[x].drop_duplicates())
    looks = _looks([rows.iloc[0] for _, rows in groups], others)
    for index, (_, rows) in enumerate(groups):
        colour, marker, dashes = looks[index]
        if rows[mean].isna().all():
            continue
        if is_numeric:
            rows = rows.sort_values(x)
            places = rows[x].to_numpy()
        else:
            shift = 0.6 * (index + 0.5) / len(groups) - 0.3
            places = np.array([names.index(name) for name in rows[x]]) + shift
        axes.errorbar(
            places,
            rows[mean],
            rows[interval].fillna(0),
            color=PALETTE[colour % len(PALETTE)],
            marker=MARKERS[marker % len(MARKERS)],
            linestyle=_DASHES[dashes % len(_DASHES)] if is_numeric else "",
            capsize=2,
            elinewidth=0.7,
            label=run_label(rows.iloc[0], others) if others else None,
        )
    if not is_numeric:
        texts = [short_text(x, name) for name in names]
        slant: Any = {"rotation": 30, "ha": "right"} if sum(map(len, texts)) > 28 else {}
        axes.set_xticks(range(len(names)), texts, **slant)
        axes.set_xlim(-0.5, len(names) - 0.5)
    elif (summary[x] > 0).all() and summary[x].max() >= 100 * summary[x].min():
        axes.set_xscale("log")
        axes.set_xticks(names[:: len(names) // 8 + 1])
        axes.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.minorticks_off()
    elif summary[x].dtype.kind == "i":
        axes.locator_params(axis="x", integer=True)
    axes.set_xlabel("" if x in ("method", "case") else label(x))
    axes.grid(axis="y", alpha=0.3)


@styled()
def metrics_figure(
    result: ResultTables, metrics: Sequence[str] | None = None, changes: bool = False
) -> Figure:
    """A panel per metric: its mean, or its paired change from the baseline, with 95% intervals."""
    metrics = metrics or shown_metrics(result)
    summary, x = result.summary, _x_key(result)
    others = [key for key in _axes_keys(result) if key != x]
    figure, all_axes = panels(len(metrics), 2 if len(metrics) == 4 else 3)
    ends = ("_change_pct", "_change_ci95_pct") if changes else ("", "_ci95")
    for axes, metric in zip(all_axes, metrics, strict=True):
        _draw_series(axes, summary, x, others, metric + ends[0], metric + ends[1])
        axes.set_ylabel(f"{column(metric).title}, change (%)" if changes else label(metric))
        if changes:
            axes.axhline(0, color="black", linewidth=0.6)
    shared_legend(figure)
    return figure


@styled()
def green_splits_figure(result: ResultTables, rows: pd.DataFrame) -> Figure | None:
    """Each green's length over time at the busiest signal; None if no run retimes it."""
    junctions = result.junctions(rows["run"].iloc[0])
    if junctions.empty:
        return None
    busiest = junctions.loc[junctions["vehicles"].idxmax()]
    tables = [greens(result.signals(run)) for run in rows["run"]]
    tables = [table[table["junction"] == busiest["junction"]] for table in tables]
    if all((t.groupby("stage")["green_s"].std().fillna(0) < 0.2).all() for t in tables):
        return None
    figure, all_axes = panels(len(rows), height_in=2.2, sharey=True)
    for axes, (_, row), table in zip(all_axes, rows.iterrows(), tables, strict=True):
        for stage, shown in table.groupby("stage"):
            axes.plot(
                *(shown["time_s"], shown["green_s"]),
                marker=MARKERS[stage % len(MARKERS)],
                markersize=3,
                linewidth=0.8,
                color=PALETTE[stage % len(PALETTE)],
                label=f"Stage {stage + 1}",
            )
        axes.set(title=run_label(row, varying(result, rows)), ylabel="Green (s)")
        axes.locator_params(axis="x", nbins=4)
        time_axis(axes)
    all_axes[0].set_ylim(bottom=0)
    shared_legend(figure, 6)
    return figure
