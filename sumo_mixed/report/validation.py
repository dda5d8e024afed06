"""The picture of a model against its counts."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from sumo_mixed.building.standards import GEH_LIMIT
from sumo_mixed.building.xml import Net, roads
from sumo_mixed.report.style import PALETTE, panels, shared_legend, styled

_CLASSES = (("GEH below 5", PALETTE[2]), ("5 to 10", PALETTE[1]), ("10 or more", PALETTE[4]))
_MOST_LABELS = 5


def _classes(geh: pd.Series) -> pd.Series:
    return (geh // GEH_LIMIT).clip(upper=len(_CLASSES) - 1).astype(int)


def _scatter(axes: Axes, counts: pd.DataFrame) -> None:
    top = 1.08 * counts[["observed_veh_h", "simulated_veh_h"]].to_numpy().max() + 1
    observed, square = np.linspace(0, top, 200), GEH_LIMIT**2
    middle, half = observed + square / 4, np.sqrt(square * observed + square**2 / 16)
    axes.fill_between(observed, middle - half, middle + half, color="0.92")
    for number, own in counts.groupby(_classes(counts["geh"])):
        (name, colour), is_held = _CLASSES[number], own["use"] == "held out"
        faces = np.where(is_held, "white", colour)
        axes.scatter(own["observed_veh_h"], own["simulated_veh_h"], 16, faces, edgecolors=colour)
        axes.scatter([], [], 16, colour, label=name)
    if (counts["use"] == "held out").any():
        axes.scatter([], [], 16, "white", edgecolors="black", label="Held out")
    for row in counts[counts["geh"] >= GEH_LIMIT].nlargest(_MOST_LABELS, "geh").itertuples():
        at = row.observed_veh_h, row.simulated_veh_h
        axes.annotate(row.name, at, (5, -3), textcoords="offset points", fontsize=7)
    axes.set(xlabel="Counted (veh/h)", ylabel="Simulated (veh/h)", xlim=(0, top), ylim=(0, top))
    axes.set_title("Each count; in the band, GEH is below 5")


def _map(axes: Axes, counts: pd.DataFrame, net: Net) -> None:
    axes.add_collection(LineCollection([k.getShape() for k in roads(net)], colors="0.8", lw=1))
    worst = _classes(counts.groupby("from")["geh"].max().drop("", errors="ignore")).sort_values()
    shapes = [net.getEdge(edge).getShape() for edge in worst.index]
    axes.add_collection(LineCollection(shapes, colors=[_CLASSES[k][1] for k in worst], lw=2.5))
    axes.autoscale()
    axes.set(title="The worst count of each approach", aspect="equal", adjustable="datalim")
    axes.set_axis_off()


@styled()
def draw_validation(counts: pd.DataFrame, net: Net, path: Path) -> Path:
    """`counts` are rows of validation.csv."""
    figure, (scatter, plan) = panels(2, height_in=4.0)
    _scatter(scatter, counts)
    _map(plan, counts, net)
    shared_legend(figure)
    figure.savefig(path, dpi=150)
    return path
