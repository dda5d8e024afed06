"""The reports of the searches: fronts, plans, the two evaluators' agreement, and convergence."""

from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from sumo_mixed.report.cells import total_text
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PALETTE, label, panels, run_label, shared_legend, value_text
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.comparison import varying

OBJECTIVES = {"travel_time_s": "Travel time (s)", "fuel_ml": "ARRB fuel (mL)"}
MAX_CASES = 4
"""Cases that get figures of their own."""


def _case_keys(result: Result) -> list[str]:
    """The columns that tell one front from another."""
    keys = [key for key in varying(result, result.runs) if key != "plan"]
    return keys or ["penetration"]


def _cases(table: pd.DataFrame, keys: list[str]) -> list[pd.DataFrame]:
    return [rows for _, rows in table.groupby(keys, sort=False)] if keys else [table]


def _case_name(rows: pd.DataFrame, keys: list[str]) -> str:
    return run_label(rows.iloc[0], keys).replace("volume_to_capacity", "V/C")


def _offsets(rows: pd.DataFrame) -> list[str]:
    offsets = rows.filter(regex=r"^offset_\d+_s$").to_numpy()
    return [", ".join(f"{value:g}" for value in row if not np.isnan(value)) for row in offsets]


def _colours(count: int) -> list[Any]:
    return list(matplotlib.colormaps["viridis"](np.linspace(0, 0.85, count)))


def _front_section(result: Result, pareto: pd.DataFrame) -> Section:
    *by_panel, by_series = _case_keys(result)
    tables, values = _cases(pareto, by_panel), list(pareto[by_series].unique())
    figure, all_axes = panels(len(tables), 2, 3.6)
    for axes, table in zip(all_axes, tables, strict=True):
        for rows in _cases(table, [by_series]):
            colour = _colours(len(values))[values.index(rows[by_series].iloc[0])]
            name = _case_name(rows, [by_series])
            axes.plot(*rows[list(OBJECTIVES)].to_numpy().T, ".-", color=colour, lw=1, label=name)
        in_sumo = table[[f"sumo_{name}" for name in OBJECTIVES]].to_numpy().T
        axes.plot(*in_sumo, "o", color="black", mfc="none", mew=0.6, ms=6, label="run in SUMO")
        axes.set(xlabel=OBJECTIVES["travel_time_s"], ylabel=OBJECTIVES["fuel_ml"])
        axes.set_title(_case_name(table, by_panel))
        axes.grid(alpha=0.3)
    shared_legend(figure)
    evaluator = result.manifest["search"].get("evaluator", "fast")
    text = (
        f"Each dot is a set of offsets that no other beats in both, as the {evaluator} evaluator "
        "scores it: a mean per vehicle and over the seeds, from the entry to the last stop line. "
        "A ring is the same plan with the same seeds in SUMO. pareto.csv has every point."
    )
    return Section("Pareto fronts", text, figure)


def _plans_section(result: Result, pareto: pd.DataFrame) -> Section:
    rows = pareto[pareto["plan"].notna()]
    columns = {label(key): rows[key].map(value_text) for key in _case_keys(result)}
    columns |= {"Plan": rows["plan"], "Offsets (s)": _offsets(rows)}
    for name, title in OBJECTIVES.items():
        columns |= {f"{title}, search": rows[name], f"{title}, SUMO": rows[f"sumo_{name}"]}
    text = (
        "An offset runs from one signal's start of green to the next signal's. Each plan is a SUMO "
        "additional file under plans/: sumo -c road.sumocfg -a fastest.add.xml"
    )
    return Section("Plans", text, table=pd.DataFrame(columns))


def _agreement_section(result: Result, pareto: pd.DataFrame) -> Section:
    keys, rows = _case_keys(result), []
    for front in _cases(pareto, keys):
        row: dict[str, Any] = {label(key): value_text(front[key].iloc[0]) for key in keys}
        row |= {"Plans": len(front), "Run in SUMO": int(front["sumo_fuel_ml"].count())}
        for name, words in (("travel_time_s", "Travel time"), ("fuel_ml", "Fuel")):
            apart = (front[name] / front[f"sumo_{name}"] - 1).abs().max()
            row[f"{words}, largest difference (%)"] = 100 * apart
        names = ["collisions", "red_light_runs", "signal_violations"]
        counts = front.rename(columns={f"sumo_{name}": name for name in names}).reindex(
            columns=names
        )
        rows.append(row | {label(name): total_text(counts[name]) for name in names})
    text = "The search's score of each plan on the front against SUMO's, and SUMO's incidents."
    return Section("Agreement with SUMO", text, table=pd.DataFrame(rows))


def _hypervolume_sections(result: Result) -> Iterator[Section]:
    if "hypervolume.csv" not in result.manifest["files"]:
        return
    history, keys = result.table("hypervolume.csv"), _case_keys(result)
    names = [key for key in (*keys, "start") if history[key].nunique() > 1]
    searches = _cases(history, [*keys, "start"])
    figure, all_axes = panels(2, 2)
    for rows, colour in zip(searches, _colours(len(searches)), strict=True):
        name = _case_name(rows, names) if names and len(searches) <= 8 else None
        for axes, column in zip(all_axes, ("hypervolume_pct", "candidates"), strict=True):
            axes.plot(rows["generation"], rows[column], color=colour, label=name)
    for axes, title in zip(all_axes, ("Hypervolume (%)", "Candidates scored"), strict=True):
        axes.set(xlabel="Generation", ylabel=title)
        axes.grid(alpha=0.3)
    shared_legend(figure, 6)
    is_exact = "candidates.csv" in result.manifest["files"]
    reference = "the exact front" if is_exact else "the best front found, which need not be exact"
    text = (
        f"The area that a search's candidates dominate, as a share of that of {reference}. The "
        "area ends a tenth of the front's span beyond its two ends."
    )
    table = None
    if is_exact:
        last = pd.concat([rows.tail(1) for rows in searches])
        kept = [*keys, "start", "candidates", "front_found_pct", "hypervolume_pct"]
        table = last[kept].rename(columns=label)
        reached = [rows["generation"][rows["hypervolume_pct"] >= 99].min() for rows in searches]
        table["First generation at 99%"] = reached
    yield Section("Hypervolume by generation", text, figure, table)


def fronts(result: Result) -> Iterator[Section]:
    """The fronts, their plans, and how far to trust them."""
    pareto = result.table("pareto.csv")
    for section in (_front_section, _plans_section, _agreement_section):
        yield section(result, pareto)
    yield from _hypervolume_sections(result)


def convergence(result: Result) -> Iterator[Section]:
    """`fronts`, and with two offsets a map of every candidate."""
    yield from fronts(result)
    if "candidates.csv" not in result.manifest["files"]:
        return
    keys, scored = _case_keys(result), result.table("candidates.csv")
    if "offset_2_s" not in scored or "offset_3_s" in scored:
        return
    pairs = zip(_cases(scored, keys), _cases(result.table("pareto.csv"), keys), strict=True)
    for rows, front in list(pairs)[:MAX_CASES]:
        figure, all_axes = panels(2, 2, 3.5)
        for axes, (name, title) in zip(all_axes, OBJECTIVES.items(), strict=True):
            values = rows.pivot(index="offset_2_s", columns="offset_1_s", values=name)
            figure.colorbar(axes.imshow(values, origin="lower"), ax=axes, label=title)
            places = front["offset_1_s"], front["offset_2_s"]
            axes.plot(*places, ".", color=PALETTE[1], ms=3, label="Pareto front")
            axes.set(xlabel="First offset (s)", ylabel="Second offset (s)")
        shared_legend(figure)
        yield Section(f"Every set of offsets, {_case_name(rows, keys)}", figure=figure)


def _draw_cells(axes: Axes, values: pd.DataFrame) -> None:
    axes.imshow(values, origin="lower", aspect="auto")
    middle = (values.min(axis=None) + values.max(axis=None)) / 2
    for (row, column), value in np.ndenumerate(values.to_numpy()):
        colour = "black" if value > middle else "white"
        axes.text(column, row, f"{value:.1f}", ha="center", va="center", color=colour)
    axes.set_xticks(range(values.shape[1]), map(value_text, values.columns))
    axes.set_yticks(range(values.shape[0]), map(value_text, values.index))
    axes.set(xlabel=label(values.columns.name), ylabel=label(values.index.name))


def grid(result: Result) -> Iterator[Section]:
    """The ends of each front over two swept keys, and then `fronts`."""
    if len(keys := _case_keys(result)) == 2:
        figure, all_axes = panels(2, 2, 3.2)
        ends = ("fastest", "corridor_time_s"), ("thriftiest", "arrb_fuel_ml")
        for axes, (plan, metric), title in zip(all_axes, ends, OBJECTIVES.values(), strict=True):
            rows = result.summary[result.summary["plan"] == plan]
            _draw_cells(axes, rows.pivot(index=keys[0], columns=keys[1], values=metric))
            axes.set_title(f"{title} of the {plan} plan")
        yield Section("Best travel time and fuel", "In SUMO, as means over the seeds.", figure)
    yield from fronts(result)
