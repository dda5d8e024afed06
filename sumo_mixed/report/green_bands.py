"""A time-space diagram of the busiest route, with the bands in which it is green throughout."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.arrays import Floats
from sumo_mixed.report.corridor import Lights
from sumo_mixed.report.style import PALETTE, panels, shared_legend
from sumo_mixed.report.time_space import draw_signal_bars
from sumo_mixed.simulation.signals.states import GO
from sumo_mixed.study.result import ResultTables

_COLUMNS = ("time_s", "id", "position_m", "junction", "movement", "stop_distance_m", "time_lost_s")
_GRID_S, _MARGIN_M, _MOST_NAMES = 0.25, 100.0, 14


class Route(NamedTuple):
    """Signals in the order passed."""

    junctions: list[int]
    movements: list[int]
    places_m: Floats
    free_s: Floats
    """The time from the first stop line to each, with no delay."""

    def link(self, first: int) -> "Route":
        """From one signal to the next."""
        both = slice(first, first + 2)
        free_s = self.free_s[both] - self.free_s[first]
        return Route(self.junctions[both], self.movements[both], self.places_m[both], free_s)


def _stop_lines(trajectories: pd.DataFrame) -> pd.DataFrame:
    """A row for each vehicle and signal, in the order of its way."""
    near = trajectories[trajectories["movement"] >= 0].drop_duplicates(
        ["id", "junction"], keep="last"
    )
    near = near[near["stop_distance_m"] < _MARGIN_M / 2].sort_values(["id", "time_s"])
    free_s = near["time_s"] - near["time_lost_s"] + near["stop_distance_m"] / 10
    return near.assign(line_m=near["position_m"] + near["stop_distance_m"], free_s=free_s)


def _route(lines: pd.DataFrame, ids: pd.Index) -> Route:
    """Of vehicles that pass the same signals. Each signal has its most used movement."""
    own = lines[lines["id"].isin(ids)]
    spans = own[["line_m", "free_s"]] - own.groupby("id")[["line_m", "free_s"]].transform("first")
    by_signal = own.assign(**spans).groupby("junction", sort=False)
    movements = by_signal["movement"].agg(lambda each: each.mode().iloc[0])
    medians = (by_signal[name].median().to_numpy() for name in spans)
    return Route(movements.index.tolist(), movements.tolist(), *medians)


def busiest_routes(trajectories: pd.DataFrame) -> list[Route]:
    """The row of signals with the most traffic between them, and its opposite if that has any."""
    lines = _stop_lines(trajectories)
    ways = lines.groupby("id")["junction"].agg(tuple)
    counts = ways.value_counts(sort=False)
    if counts.empty:
        return []
    best = max(counts.index, key=lambda way: (counts[way] * (len(way) - 1), counts[way]))
    wanted = dict.fromkeys([best, best[::-1]])
    ids = [ways.index[[each == way for each in ways]] for way in wanted]
    routes = [_route(lines, each) for each in ids if len(each)]
    return [routes[0], *(back._replace(places_m=routes[0].places_m[::-1]) for back in routes[1:])]


def bands_s(result: ResultTables, run: str, route: Route) -> Floats:
    """A row for each spell in which one can leave the first line and meet only green."""
    signals, lights = result.signals(run), Lights(result, run)
    times_s = np.arange(signals["time_s"].min(), signals["time_s"].max(), _GRID_S)
    is_open = np.ones(len(times_s), bool)
    for movement, free_s in zip(route.movements, route.free_s, strict=True):
        letters = lights.of(movement)
        is_green = letters.isin(list(GO)).to_numpy()
        is_open &= is_green[np.searchsorted(letters.index, times_s + free_s, "right") - 1]
    edges = np.flatnonzero(np.diff(is_open, prepend=False, append=False))
    return np.asarray(signals["time_s"].min() + _GRID_S * edges.reshape(-1, 2))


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
    lines = _stop_lines(trajectories)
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


def band_figure(
    result: ResultTables, runs: dict[str, str], cycle_s: float, names: dict[int, str]
) -> Figure | None:
    """A panel for each of these named runs, the first of which picks the route."""
    first = result.trajectories(next(iter(runs.values())), columns=_COLUMNS)
    if not (routes := busiest_routes(first)):
        return None
    length_s = max(3 * cycle_s, routes[0].free_s[-1] + 2 * cycle_s)
    span_s = first["time_s"].median() + np.array([-0.5, 0.5]) * length_s
    del first
    figure, all_axes = panels(len(runs), 2, 3.8, sharey=True)
    for axes, (title, run) in zip(all_axes, runs.items(), strict=True):
        shares = []
        for route, colour, way in zip(routes, PALETTE[3:1:-1], ("up", "down"), strict=False):
            for at in range(len(route.junctions) - 1):
                link = route.link(at)
                _draw_bands(
                    axes, bands_s(result, run, link), link, span_s, color=colour, alpha=0.12
                )
            bands = bands_s(result, run, route)
            _draw_bands(axes, bands, route, span_s, color=colour, alpha=0.35, label=f"Band {way}")
            whole_s = np.ptp(result.signals(run)["time_s"]) or 1.0
            shares.append(f"{np.diff(bands).sum() / whole_s:.0%} {way}")
        route = routes[0]
        bars = pd.DataFrame({"movement": route.movements, "place_m": route.places_m})
        draw_signal_bars(axes, lights := Lights(result, run), bars, span_s[1])
        _draw_vehicles(axes, result.trajectories(run, columns=_COLUMNS), lights, route, span_s)
        axes.set(title=f"{title}: band {', '.join(shares)}", xlim=span_s, xlabel="Time (s)")
        axes.set_ylim(-_MARGIN_M, route.places_m[-1] + _MARGIN_M / 2)
        axes.locator_params(axis="x", nbins=5)
    if len(route.junctions) <= _MOST_NAMES:
        labels = [
            f"{names[j][:22]}\n{m:.0f} m"
            for j, m in zip(route.junctions, route.places_m, strict=True)
        ]
        all_axes[0].set_yticks(route.places_m, labels, fontsize=7)
    all_axes[0].set_ylabel("From the first stop line (m)")
    shared_legend(figure)
    return figure
