"""The paper's box plots and time-space diagrams."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sumo_mixed.report.figures.time_space import time_space_figure
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import CAV, PALETTE, label, panels, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.statistics import select

_BOXES = (
    "Over seeds: whiskers reach the least and the greatest, the box spans the quartiles, its line "
    "is the median and the star the mean. The tractive part of the energy comes from a stand-in "
    "for the paper's powertrain model. A grey line is a free cruise at the desired speed."
)
_TABLE_III: dict[str, dict[str, Any]] = {
    name: {"penetration": share, "network.among": among}
    for name, share, among in (
        ("50HV", 0, "all"),
        ("25HV-25ED", 0.5, "second-half"),
        ("25ED-25HV", 0.5, "first-half"),
        ("25HV-25CAV", 1, "second-half"),
        ("25CAV-25HV", 1, "first-half"),
        ("50ED", 0.5, "all"),
        ("50CAV", 1, "all"),
    )
}


def _box_plots(groups: Mapping[float, pd.DataFrame]) -> Figure:
    """Travel time, normalised energy and leaving speed, with a box at each key."""
    figure, all_axes = panels(3, height_in=3.0)
    places = list(groups)
    width = 0.7 * np.diff(places).min() if len(places) > 1 else 0.1
    for axes, metric in zip(
        all_axes, ("travel_time_s", "energy_mj", "leaving_speed_m_s"), strict=True
    ):
        axes.boxplot(
            [rows[metric].dropna() for rows in groups.values()],
            positions=places,
            widths=width,
            whis=(0, 100),
            manage_ticks=False,
            showmeans=True,
            boxprops={"color": CAV},
            medianprops={"color": PALETTE[4]},
            meanprops={"marker": "*", "markerfacecolor": "black", "markeredgecolor": "none"},
        )
        if (bound := next(iter(groups.values())).get(f"free_{metric}")) is not None:
            axes.axhline(bound.mean(), color="grey", linewidth=1, label="Free cruise")
        axes.set_ylabel("Normalised energy (MJ)" if metric == "energy_mj" else label(metric))
        axes.grid(axis="y", alpha=0.3)
    return figure


def trajectories(result: Result) -> Iterator[Section]:
    """The plotted runs from the first arrival to the last exit."""
    if (rows := result.plotted).empty:
        return
    network = result.manifest["settings"]["network"]
    line_m = network["entry_m"] + network["zone_m"]
    origin_m = line_m if network["signal"] else 0.0
    end_s = max(result.trips(run)["arrival_s"].max() for run in rows["run"])
    span_m = -origin_m, line_m + network["exit_m"] - origin_m
    figure = time_space_figure(result, rows, 2, time_s=(0.0, end_s), position_m=span_m)
    for axes in figure.axes:
        axes.axhline(network["entry_m"] - origin_m, color="grey", linewidth=0.6, linestyle=":")
    text = "One seed. The control zone starts at the dotted line."
    yield Section("Time-space diagrams", text, figure)


def penetration(result: Result) -> Iterator[Section]:
    """Figs. 3 and 4, or on the freeway Figs. 8 and 9."""
    if not result.manifest["keys"]:
        groups = dict(iter(select(result.runs, {"status": "ok"}).groupby("penetration")))
        figure = _box_plots(groups)
        for part, style in (("tractive_energy_mj", "--"), ("kinetic_gap_mj", ":")):
            means = [rows[part].mean() for rows in groups.values()]
            name = label(part).partition(" (")[0]
            figure.axes[1].plot(list(groups), means, style, color=PALETTE[0], label=name)
        for axes in figure.axes:
            axes.set_xlabel("Penetration")
        shared_legend(figure)
        yield Section("Box plots", _BOXES, figure)
    yield from trajectories(result)


def permutations(result: Result) -> Iterator[Section]:
    """Fig. 6, under the names of Table III."""
    cases = {
        name: select(result.runs, where | {"status": "ok"}) for name, where in _TABLE_III.items()
    }
    if cases := {name: rows for name, rows in cases.items() if len(rows)}:
        figure = _box_plots({float(place): rows for place, rows in enumerate(cases.values())})
        for axes in figure.axes:
            axes.set_xticks(range(len(cases)), list(cases), rotation=45, ha="right")
        text = f"In order of arrival. HV: humans. ED: every other one is a CAV. {_BOXES}"
        yield Section("Permutations", text, figure)
    yield from trajectories(result)
