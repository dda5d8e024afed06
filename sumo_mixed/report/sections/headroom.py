"""Headroom in words, and delay over penetration and demand as a heat map."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sumo_mixed.report.section import Section
from sumo_mixed.report.style import label, panels, run_label, styled
from sumo_mixed.study.analysis.comparison import in_words, varying
from sumo_mixed.study.analysis.headroom import BELOW, BEYOND, NO_REFERENCE, WITHIN, reference_of
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import number, short_text
from sumo_mixed.study.experiment.axes import DEMAND

MAX_PANELS = MAX_LINES = 12
Row = Mapping[str, Any]


def _share(penetration: float) -> str:
    words = {0.0: "no", 0.5: "half", 1.0: "all"}
    return words.get(penetration, f"{100 * penetration:.3g}%") + " CAVs"


def _other_keys(result: ResultTables) -> list[str]:
    return [key for key in varying(result, result.runs) if key not in ("penetration", DEMAND)]


def _percent(value: float) -> str:
    return f"{round(value):+d}%"


def _interval(row: Row) -> str:
    low, high = row["headroom_low_pct"], row["headroom_high_pct"]
    if row["seeds"] < 2:
        return "one seed, so no interval" if row["outcome"] == WITHIN else ""
    if math.isnan(low) and math.isnan(high):
        return "wider than the sweep" if row["outcome"] == WITHIN else ""
    ends = (
        BELOW if math.isnan(low) else _percent(low),
        BEYOND if math.isnan(high) else _percent(high),
    )
    return " to ".join(ends)


def _finding(row: Row) -> str:
    if row["outcome"] == BEYOND:
        return (
            f"less than today's delay even at {_percent(row['swept_to_pct'])} traffic, "
            f"so its limit is {BEYOND}"
        )
    if row["outcome"] == BELOW:
        return (
            f"more than today's delay even at {_percent(row['swept_from_pct'])} traffic, "
            f"so its limit is {BELOW}"
        )
    if row["outcome"] != WITHIN:
        return str(row["outcome"])
    change = round(row["headroom_pct"])
    amount = f"{abs(change)}% {'more' if change > 0 else 'less'}" if change else "the same"
    is_tie = change and row["seeds"] > 1
    is_tie = is_tie and not (row["headroom_low_pct"] > 0 or row["headroom_high_pct"] < 0)
    return f"{amount} traffic at today's delay" + (", which is a tie" if is_tie else "")


def _today(result: ResultTables) -> str:
    """The reference in words, with what it lacks."""
    reference = reference_of(result.runs, result.baseline)
    if (result.headroom["outcome"] == NO_REFERENCE).all():
        return "No headroom: it needs a finished run of the baseline at demand 1, or either side."
    share = result.headroom["reference_penetration"].min()
    name = run_label(reference, [key for key in reference if key != "penetration"])
    text = f"Today's delay is that of {name or 'each method'}, with {_share(share)}, at demand 1"
    if not (result.runs[DEMAND] == 1).any():
        text += ", interpolated because that demand was not run"
    return text + ("; add penetration 0 to compare with no CAVs." if share else ".")


def _others(result: ResultTables) -> pd.DataFrame:
    """The rows that are not their own reference."""
    table = result.headroom[result.headroom["outcome"] != NO_REFERENCE]
    return table.drop(select(table, reference_of(result.runs, result.baseline)).index)


def _sentence(result: ResultTables, row: Row) -> str:
    keys = [key for key in _other_keys(result) if result.runs[key].nunique() > 1]
    who = _share(row["penetration"]) + f" under {in_words(row, keys, result.methods)}" * bool(keys)
    interval = _interval(row)
    kind = "95% interval: " if row["seeds"] > 1 else ""
    verb = {WITHIN: "carries", BEYOND: "has", BELOW: "has"}.get(row["outcome"], "has no headroom:")
    bounds = f" ({kind}{interval})" * bool(interval)
    return f"With {who}, the network {verb} {_finding(row)}{bounds}."


def headroom_lines(result: ResultTables) -> list[str]:
    """For the terminal; none unless demand was swept."""
    if result.headroom.empty:
        return []
    rows = _others(result).to_dict("records")
    lines = [f"  {_sentence(result, row)}" for row in rows[:MAX_LINES]]
    more = [f"  {len(rows) - MAX_LINES} more are in headroom.csv."] * (len(rows) > MAX_LINES)
    return [f"Headroom. {_today(result)}" if rows else _today(result), *lines, *more]


@styled()
def delay_map(result: ResultTables) -> Figure | None:
    """A panel for each method, on one scale of colour. None if no run has a delay."""
    summary, keys = result.summary, _other_keys(result) or ["method"]
    delays_s = summary["delay_s"][summary["delay_s"] > 0]
    if delays_s.empty:
        return None
    norm = LogNorm(delays_s.min(), max(delays_s.max(), 1.01 * delays_s.min()), clip=True)
    shares, demands = (sorted(summary[key].unique()) for key in ("penetration", DEMAND))
    groups = list(summary.groupby(keys, sort=False, dropna=False))[:MAX_PANELS]
    height_in = min(1.2 + 0.4 * len(shares), 3.6)
    figure, all_axes = panels(len(groups), 3 if len(demands) < 6 else 2, height_in)
    for axes, (_, rows) in zip(all_axes, groups, strict=True):
        grid = rows.pivot(index="penetration", columns=DEMAND, values="delay_s")
        grid_s = grid.reindex(index=shares, columns=demands).to_numpy(float)
        image = axes.imshow(grid_s, "cividis_r", norm, aspect="auto", origin="lower")
        for (y, x), delay_s in np.ndenumerate(grid_s) if max(grid_s.shape) <= 12 else ():
            is_dark = delay_s > 0 and norm(delay_s) > 0.45
            text = "none" if np.isnan(delay_s) else number(float(delay_s), max(delay_s, 10))
            axes.text(x, y, text, ha="center", va="center", color="white" if is_dark else "black")
        every_x, every_y = len(demands) // 13 + 1, len(shares) // 13 + 1
        axes.set_xticks(range(0, len(demands), every_x), [f"{d:g}" for d in demands[::every_x]])
        axes.set_yticks(range(0, len(shares), every_y), [f"{s:g}" for s in shares[::every_y]])
        axes.set(title=run_label(rows.iloc[0], keys), xlabel=label(DEMAND), ylabel="Penetration")
    ticks = list(MaxNLocator(5).tick_values(norm.vmin or 0, norm.vmax or 0))
    bar = figure.colorbar(image, ax=all_axes, label=label("delay_s"), format="%g", ticks=ticks)
    bar.minorticks_off()
    return figure


def sections(result: ResultTables) -> Iterator[Section]:
    """Nothing unless demand was swept."""
    if result.headroom.empty:
        return
    others, text, finding = _others(result), _today(result), ""
    rows = others.to_dict("records")
    if rows:
        # The baseline method's own rows say what the CAVs bring by themselves.
        own = [row for row in rows if row["method"] == result.baseline.get("method")] or rows
        finding = " ".join(_sentence(result, row) for row in own[:4])
        text += (
            " Delay is taken as linear between the demands that were run, and never beyond them. "
            "The interval is paired by seed, and does not cover the error of that line."
        )
    keys = dict.fromkeys(["method", "penetration", *_other_keys(result)])
    columns: dict[str, Any] = {label(k): [short_text(k, v) for v in others[k]] for k in keys}
    columns |= {
        "Headroom": list(map(_finding, rows)),
        "95% interval": list(map(_interval, rows)),
        "Today's delay (s)": list(others["reference_delay_s"]),
        "Seeds": list(others["seeds"]),
    }
    yield Section("Headroom", text, table=pd.DataFrame(columns), finding=finding)
    if figure := delay_map(result):
        text = "Mean delay in seconds, over the seeds that finished. Colour is on a log scale."
        yield Section("Delay by penetration and demand", text, figure)
