"""A time-space diagram of a route, with the bands in which it is green throughout."""

from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.arrays import Floats
from sumo_mixed.report.figures.time_space import draw_signal_bars
from sumo_mixed.report.style import PALETTE, panels, shared_legend
from sumo_mixed.study.analysis.greens import Lights, Route, bands_s, busiest_routes, lines_passed
from sumo_mixed.study.analysis.result import ResultTables

_COLUMNS = ("time_s", "id", "position_m", "junction", "movement", "stop_distance_m", "time_lost_s")
_MARGIN_M, _MOST_NAMES = 100.0, 14


def _draw_bands(axes: Axes, bands: Floats, route: Route, span_s: Floats, **style: Any) -> None:
    places_m, free_s = route.places_m, route.free_s
    for start_s, end_s in bands[(bands[:, 1] + free_s[-1] > span_s[0]) & (bands[:, 0] < span_s[1])]:
        axes.fill_betweenx(places_m, start_s + free_s, end_s + free_s, linewidth=0, **style)


def _draw_vehicles(
    axes: Axes, trajectories: pd.DataFrame, lights: Lights, route: Route, span_s: Floats
) -> None:
    """Those that take the route from one signal to the next, or use its only signal.

    Each is drawn only where its own light is the one that the bar shows.
    """
    lines = lines_passed(trajectories)
    shown_at = dict(zip(route.junctions, route.movements, strict=True))
    lines = lines[lines["junction"].isin(shown_at)]
    used = lines["movement"].unique()
    alike = [each for each in used if lights.are_alike(each, shown_at[lights.junction_of(each)])]
    lines = lines[lines["movement"].isin(alike)]
    lines = lines.assign(
        place_m=lines["junction"].map(dict(zip(route.junctions, route.places_m, strict=True)))
    )
    lines = lines.assign(shift_m=lines["place_m"] - lines["line_m"])
    by_vehicle = lines.groupby("id")
    shifts_m = by_vehicle["shift_m"].agg(["first", "min", "max", "size"])
    is_along = (shifts_m["max"] - shifts_m["min"] < _MARGIN_M / 2) & (shifts_m["size"] > 1)
    if len(route.junctions) == 1:
        is_along = by_vehicle["movement"].first() == route.movements[0]
    ends_m = by_vehicle["place_m"].agg(["min", "max"]) + np.array([-_MARGIN_M, _MARGIN_M / 2])
    shown = trajectories[trajectories["time_s"].between(*span_s)]
    for vehicle, own in shown[shown["id"].isin(shifts_m.index[is_along])].groupby("id"):
        places_m = own["position_m"] + shifts_m.at[vehicle, "first"]
        is_bound = own["movement"].isin(alike) | (own["stop_distance_m"] > _MARGIN_M / 5)
        places_m = places_m.where(places_m.between(*ends_m.loc[vehicle]) & is_bound)
        axes.plot(own["time_s"], places_m, color=PALETTE[0], linewidth=0.5)


def _draw_panel(axes: Axes, result: ResultTables, run: str, route: Route, span_s: Floats) -> float:
    """Returns the band's share of the time."""
    for link in map(route.link, range(len(route.junctions) - 1)):
        _draw_bands(axes, bands_s(result, run, link), link, span_s, color=PALETTE[3], alpha=0.12)
    bands = bands_s(result, run, route)
    _draw_bands(axes, bands, route, span_s, color=PALETTE[3], alpha=0.35, label="Band")
    bars = pd.DataFrame({"movement": route.movements, "place_m": route.places_m})
    draw_signal_bars(axes, lights := Lights(result, run), bars, span_s[1])
    _draw_vehicles(axes, result.trajectories(run, columns=_COLUMNS), lights, route, span_s)
    axes.set(xlim=span_s, xlabel="Time (s)", ylim=(-_MARGIN_M, route.places_m[-1] + _MARGIN_M / 2))
    axes.locator_params(axis="x", nbins=5)
    return float(np.diff(bands).sum() / (np.ptp(result.signals(run)["time_s"]) or 1.0))


def _own_streets(names: dict[int, str], junctions: Sequence[int]) -> list[str]:
    """Without the street that they all share."""
    streets = [names[each].split(" / ") for each in junctions]
    shared = set.intersection(*map(set, streets)) if len(streets) > 1 else set()
    return [" / ".join([k for k in own if k not in shared] or own)[:22] for own in streets]


def band_figure(
    result: ResultTables,
    runs: dict[str, str],
    cycle_s: float,
    names: dict[int, str],
    corridor: Sequence[int] = (),
) -> Figure | None:
    """A column for each of these named runs, the first of which picks the routes."""
    first = result.trajectories(next(iter(runs.values())), columns=_COLUMNS)
    if not (routes := busiest_routes(first, corridor)):
        return None
    length_s = max(3 * cycle_s, routes[0].free_s[-1] + 2 * cycle_s)
    span_s = first["time_s"].median() + np.array([-0.5, 0.5]) * length_s
    del first
    figure, all_axes = panels(len(runs) * len(routes), len(runs), 3.8, sharey="row")
    for axes, (route, (title, run)) in zip(all_axes, product(routes, runs.items()), strict=True):
        share, streets = (
            _draw_panel(axes, result, run, route, span_s),
            _own_streets(names, route.junctions),
        )
        way = f", from {streets[0]}" * (len(streets) > 1)
        axes.set_title(f"{title}{way}: band {share:.0%}")
        if len(streets) <= _MOST_NAMES:
            labels = [f"{k}, {m:.0f} m" for k, m in zip(streets, route.places_m, strict=True)]
            axes.set_yticks(route.places_m, labels, fontsize=7)
    for axes in all_axes[:: len(runs)]:
        axes.set_ylabel("From the first stop line (m)")
    shared_legend(figure)
    return figure
