"""A NEMA signal's ring-and-barrier diagram."""

import re
from collections.abc import Mapping

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.report.style import PAGE_WIDTH_IN

_GREEN, _COORDINATED, _YELLOW, _RED = "#BFE3C9", "#7CC796", "#F5C518", "#C8352B"


def _movements(serves: str) -> str:
    """Its protected ones, such as "EBT EBR"."""
    found = []
    for road in serves.split("; "):
        if parts := re.fullmatch(r"(?:.* )?([NESW][BEW]) ([a-zU][a-z(), -]*)", road):
            turns = (each[0].upper() for each in parts[2].split(", ") if "(" not in each)
            found.append(parts[1] + "".join(turns))
    return " ".join(each for each in found if len(each) > 2)


def _draw(axes: Axes, phases: pd.DataFrame, longest_s: float) -> None:
    for phase in phases.itertuples():
        is_alone = phases["ring"][phases["barrier"] == phase.barrier].nunique() == 1
        top, height = (1.05, 1.9) if is_alone else (phase.ring + 0.05, 0.9)
        red_s, at_s = phase.change_s - phase.yellow_s, phase.start_s
        green = _COORDINATED if phase.recall == "coordinated" else _GREEN
        for length_s, ink in ((phase.green_s, green), (phase.yellow_s, _YELLOW), (red_s, _RED)):
            axes.broken_barh([(at_s, length_s)], (top, height), facecolor=ink)
            at_s += length_s
        turns = _movements(phase.serves if isinstance(phase.serves, str) else "")
        turns = turns if phase.green_s > 0.011 * len(turns) * longest_s else turns.partition(" ")[0]
        text = f"Ø{phase.phase:g} {turns}\n{phase.split_s:g} s"
        axes.text(phase.start_s + 0.003 * longest_s, top + height / 2, text, va="center", size=7)
    first = phases.iloc[0]
    for barrier_s in (*phases.groupby("barrier")["start_s"].min(), first["cycle_s"]):
        axes.axvline(barrier_s, color="black", linewidth=2, clip_on=False)
    if pd.notna(first["reference_s"]):
        axes.plot(first["reference_s"], 0.9, "v", color="black", markersize=6, clip_on=False)
    axes.set(xlim=(0, longest_s), ylim=(3, 1))
    axes.set_yticks([1.5, 2.5], ["Ring 1", "Ring 2"])
    axes.tick_params(left=False)


def ring_diagram(plans: Mapping[str, pd.DataFrame]) -> Figure:
    """A panel for each plan's rows of timing.csv."""
    figure = Figure((PAGE_WIDTH_IN, 1.15 * len(plans) + 0.4), layout="constrained")
    all_axes = figure.subplots(len(plans), sharex=True, squeeze=False)[:, 0]
    longest_s = max(each["cycle_s"].max() for each in plans.values())
    for axes, (name, phases) in zip(all_axes, plans.items(), strict=True):
        _draw(axes, phases, longest_s)
        axes.set_title(name, loc="left", pad=9)
    all_axes[-1].set_xlabel("Time from the start of the coordinated side (s)")
    return figure
