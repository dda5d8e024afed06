"""Time-space diagrams with signal bars."""

from typing import Any, Literal

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sumo_mixed.errors import InputError
from sumo_mixed.report.style import CAV, HUMAN, panels, run_label, shared_legend, styled, time_axis
from sumo_mixed.study.analysis.comparison import varying
from sumo_mixed.study.analysis.corridor import Corridor, along_corridor, by_odometer, corridor_of
from sumo_mixed.study.analysis.greens import Lights
from sumo_mixed.study.analysis.result import ResultTables

SAMPLE_S = 0.5
SPAN_S = 300.0
_BAR_COLOURS = {"r": "#C62828", "u": "#C62828", "y": "#F2C200", "g": "#2E9E44"}
_NO_RIGHT_OF_WAY = "#9E9E9E"
"""A turn on red, or a signal that is off."""
_WAYS = ("id", "junction", "movement")
Span = tuple[float, float]


def _span_s(result: ResultTables, run: str) -> Span:
    times_s = result.trajectories(run, columns=["time_s"])["time_s"]
    return times_s.min(), times_s.max()


def busiest_movement(trajectories: pd.DataFrame) -> int | None:
    """The signal link that the most vehicles pass, if any does."""
    approaching = trajectories[trajectories["movement"] >= 0]
    last = approaching.drop_duplicates(["id", "junction"], keep="last")
    return int(last["movement"].value_counts().sort_index().idxmax()) if len(last) else None


def draw_signal_bars(axes: Axes, lights: Lights, bars: pd.DataFrame, end_s: float) -> None:
    """`bars` has each `movement` and its `place_m`."""
    for movement, place_m in zip(bars["movement"], bars["place_m"], strict=True):
        letters = lights.of(int(movement))
        colours = [_BAR_COLOURS.get(letter.lower(), _NO_RIGHT_OF_WAY) for letter in letters]
        ends = [*letters.index[1:], end_s]
        axes.hlines([place_m] * len(ends), letters.index, ends, colours, linewidth=3, zorder=3)


def _way(
    result: ResultTables, run: str, movement: int | None, loop_length_m: float | None
) -> tuple[int | None, Corridor | None]:
    """The movement, the busiest by default, and its corridor. A closed road needs none."""
    if movement is None:
        movement = busiest_movement(result.trajectories(run, columns=_WAYS))
    return movement, None if loop_length_m else corridor_of(result, run, movement)


def draw_time_space(
    axes: Axes,
    result: ResultTables,
    run: str,
    *,
    movement: int | None = None,
    colour: Literal["kind", "speed"] = "kind",
    time_s: Span | None = None,
    position_m: Span | None = None,
    loop_length_m: float | None = None,
    corridor: Corridor | None = None,
) -> LineCollection | None:
    """Draw one run. Returns the lines when they are coloured by speed, for a colour bar.

    It shows one corridor, by default the one through `movement`, or through the busiest movement
    or edge, with position 0 at that stop line. On a closed road, positions wrap at `loop_length_m`.
    """
    if corridor is None:
        movement, corridor = _way(result, run, movement, loop_length_m)
    table, bars = (
        along_corridor(result, run, corridor) if corridor else by_odometer(result, run, movement)
    )
    start_s, end_s = _span_s(result, run)
    draw_signal_bars(axes, Lights(result, run), bars, end_s)
    if len(bars) and table["position_m"].notna().any():
        position_m = position_m or (
            max(bars["place_m"].min() - 900, table["position_m"].quantile(0.005)),
            min(bars["place_m"].max() + 250, max(table["position_m"].max(), 10.0)),
        )
    time_s = time_s or (start_s, end_s)
    table = table[table["time_s"].between(time_s[0] - 1, time_s[1] + 1)]
    times = np.unique(table["time_s"])
    stride = max(round(SAMPLE_S / np.diff(times).min()), 1) if len(times) > 1 else 1
    table = table[table["time_s"].isin(times[::stride])].sort_values(["id", "time_s"])
    points = table[["time_s", "position_m"]].to_numpy(copy=True)
    if loop_length_m:
        points[:, 1] %= loop_length_m
    goes_on = np.diff(table["id"]) == 0
    joins = goes_on & (np.diff(points[:, 1]) >= -1)
    segments: Any = np.stack([points[:-1], points[1:]], axis=1)[joins]
    starts, lines = table.iloc[:-1][joins], None
    if colour == "speed":
        lines = LineCollection(segments, cmap="viridis", linewidths=0.9, rasterized=True)
        lines.set_array(starts["speed_m_s"].to_numpy())
        axes.add_collection(lines)
    for is_cav, name, shade in ((False, "Human", HUMAN), (True, "CAV", CAV)) if not lines else ():
        own = segments[(starts["is_cav"] == is_cav).to_numpy()]
        if len(own):
            axes.plot(*_as_path(own).T, color=shade, linewidth=0.7, label=name)
    if corridor:  # or a line that starts behind a red bar would look like a car that ran it
        is_on = ~np.isnan(points[:, 1])
        turns = np.flatnonzero(goes_on & (is_on[:-1] != is_on[1:]))
        if len(ends := points[turns + ~is_on[turns]]):
            axes.plot(*ends.T, "o", color="black", markersize=1.5, label="Turns in or off")
    axes.autoscale_view()
    axes.set(xlim=time_s, ylim=position_m, xlabel="Time (s)")
    axes.set_ylabel("Position (m)" if movement is None else "From the stop line (m)")
    return lines


def _as_path(segments: Any) -> Any:
    """Segments as one run of points, broken by NaN wherever one does not continue the last."""
    breaks = (segments[1:, 0] != segments[:-1, 1]).any(axis=1).nonzero()[0] + 1
    gap = np.full((1, 2), np.nan)
    parts = [[part[:, 0], part[-1:, 1], gap] for part in np.split(segments, breaks)]
    return np.concatenate([piece for part in parts for piece in part])


@styled()
def time_space_figure(
    result: ResultTables, rows: pd.DataFrame, columns: int | None = None, **options: Any
) -> Figure:
    """A panel for each of these rows of runs.csv, all of the same road and time.

    `options` are those of `draw_time_space`.
    """
    if rows.empty:
        raise InputError("there is no run with trajectories to draw")
    first = rows["run"].iloc[0]
    movement, corridor = _way(result, first, options.get("movement"), options.get("loop_length_m"))
    options |= {"movement": movement, "corridor": corridor}
    start_s, end_s = _span_s(result, first)
    if end_s - start_s > 1.5 * SPAN_S:
        options.setdefault(
            "time_s", ((start_s + end_s - SPAN_S) / 2, (start_s + end_s + SPAN_S) / 2)
        )
    figure, all_axes = panels(
        len(rows), columns or (2 if len(rows) in (2, 4) else 3), 2.8, sharey=True
    )
    drawn = []
    for axes, (_, row) in zip(all_axes, rows.iterrows(), strict=True):
        drawn.append(draw_time_space(axes, result, row["run"], **options))
        axes.set_title(run_label(row, varying(result, rows)))
        axes.locator_params(axis="x", nbins=5)
        time_axis(axes)
        if not axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("")
    if coloured := [lines for lines in drawn if lines is not None]:
        top = max(float(np.max(np.asarray(lines.get_array()), initial=0)) for lines in coloured)
        for lines in coloured:
            lines.set_clim(0, top)
        figure.colorbar(coloured[0], ax=all_axes, label="Speed (m/s)", shrink=0.8)
    if corridor:
        figure.suptitle(f"Along {corridor.name}", fontsize="medium")
    shared_legend(figure)
    return figure
