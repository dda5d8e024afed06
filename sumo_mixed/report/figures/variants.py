"""The maps of a scenario and its variants, side by side."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap

from sumo_mixed.report.replay.roads import Roads
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PAGE_WIDTH_IN, PALETTE, panels
from sumo_mixed.simulation.measures.service import SERVICE_LIMITS_S
from sumo_mixed.study.analysis.comparison import Comparison, in_words
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.variants import variant_rows

DELAY_LIMITS_S = (2, 5, *SERVICE_LIMITS_S)
DELAY_SHARES = np.linspace(0.0, 0.92, len(DELAY_LIMITS_S) + 1).tolist()
"""Along the colour map, for each class of delay."""
_MOST_LETTERS, _WIDEST = 60, 5.0


def _draw(
    axes: Axes, roads: Roads, places: Places, row: int, colours: ScalarMappable, most: float
) -> None:
    links = places.links([row]).set_index("edge").reindex(list(roads.edges))
    aside_m = roads.side * max(roads.bounds[2:]) / 160
    shapes = []
    for lanes in roads.edges.values():  # the two ways of a street are moved apart
        shape = roads.shapes[lanes[-1]]
        steps = np.gradient(shape, axis=0)
        shapes.append(
            shape + aside_m * steps[:, ::-1] * [1, -1] / np.hypot(*steps.T)[:, None].clip(1e-9)
        )
    widths = 0.6 + _WIDEST * links["vehicles"].fillna(0).to_numpy(float) / most
    axes.add_collection(LineCollection(shapes, colors="#78828c", linewidths=widths + 0.5))
    inks = colours.to_rgba(links["delay_s"].fillna(0).to_numpy(float))
    axes.add_collection(LineCollection(shapes, colors=inks, linewidths=widths))
    letters = places.signals([row]).set_index("name")["level_of_service"].dropna()
    centres = roads.centres(places.approaches[places.approaches["row"] == row])
    disc = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "linewidth": 0.8}
    for name, (x_m, y_m) in centres.items() if len(centres) <= _MOST_LETTERS else ():
        axes.text(x_m, y_m, letters.get(name, ""), ha="center", va="center", size=7, bbox=disc)


def _mark_closures(axes: Axes, roads: Roads, closed: list[str]) -> None:
    for number, lane in enumerate(roads.lanes):
        if lane["name"] in closed or roads.edge_of(number) in closed:
            middle = roads.place(np.array([number]), np.array([lane["length_m"] / 2]))
            axes.plot(*middle.T, "X", color=PALETTE[2], markersize=9, markeredgecolor="white")


def variant_maps(comparison: Comparison, places: Places) -> Section | None:
    """None unless scenarios compete, and their runs kept their shapes."""
    rows, counterparts = variant_rows(comparison), places.counterparts
    runs = {name: comparison.runs_of(row)["run"].iloc[0] for name, row in rows.items()}
    networks = {
        name: Roads(own) for name, run in runs.items() if (own := counterparts.geometry(run))
    }
    if len(networks) < 2:
        return None
    _, _, width_m, height_m = next(iter(networks.values())).bounds
    columns = 1 if width_m > 2.5 * height_m else 2
    height_in = float(np.clip(0.75 * PAGE_WIDTH_IN / columns * height_m / width_m, 1.2, 4))
    figure, all_axes = panels(len(networks), columns, height_in + 0.3, sharex=True, sharey=True)
    inks = ListedColormap(matplotlib.colormaps["magma_r"](DELAY_SHARES))
    colours = ScalarMappable(BoundaryNorm(DELAY_LIMITS_S, inks.N, extend="both"), inks)
    most = max(places.links(list(rows.values()))["vehicles"].max(), 1.0)
    for axes, (name, roads) in zip(all_axes, networks.items(), strict=True):
        _draw(axes, roads, places, rows[name], colours, most)
        _mark_closures(axes, roads, counterparts.facts[name]["closed"])
        axes.set(title=name, aspect="equal")
        axes.autoscale_view()
        axes.set_axis_off()
    figure.colorbar(colours, ax=all_axes, label="Delay (s)", shrink=0.8, aspect=30)
    method = in_words(comparison.result.summary.loc[comparison.rivals[0]], ["method"])
    text = (
        f"Each scenario under {method}, as means over seeds. A road's width is its traffic, and "
        "its colour is the time that a vehicle lost on it. A letter is a signal's level of "
        "service, and a cross is a closure."
    )
    return Section("The variants side by side", text, figure)
