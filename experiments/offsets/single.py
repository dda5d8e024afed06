"""The report of `offsets/single`: one vehicle's trip under each method."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes

from sumo_mixed.arrays import Floats
from sumo_mixed.models.energy import Arrb
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PALETTE, label, panels, shared_legend
from sumo_mixed.result import Result

from ...networks.arterial import Arterial
from ...networks.arterial.measures import up_to

SHOWN_ARRIVAL_S = 10.0
"""The second of the cycle in which the vehicle of Wan et al.'s Fig. 6 arrives."""


def sections(result: Result) -> Iterator[Section]:
    """The paper's Fig. 6, and the figures behind the means of its Table 3."""
    settings = {k: v for k, v in result.manifest["settings"]["network"].items() if k != "kind"}
    network, runs = Arterial(**settings), result.plotted
    if runs.empty:
        return
    trip_figure, trip_axes = panels(4, 2)
    arrival_figure, arrival_axes = panels(2, 2)
    for index, run in enumerate(runs.itertuples()):
        style = {"color": PALETTE[index % len(PALETTE)], "label": run.method}
        trips = result.trips(run.run)
        trips["arrival"] = (trips["due_s"] + network.step_s) % network.cycle_s
        trips = trips.sort_values("arrival")
        for axes, column in zip(arrival_axes, ("corridor_time_s", "arrb_fuel_ml"), strict=True):
            axes.plot(trips["arrival"], trips[column], **style)
            axes.set(xlabel="Arrival, into the first signal's cycle (s)", ylabel=label(column))
        shown = trips.loc[(trips["arrival"] - SHOWN_ARRIVAL_S).abs().idxmin()]
        table = result.trajectories(run.run)
        table = up_to(table[table["id"] == shown["id"]], network.stop_lines_m[-1])
        time_s = table["time_s"].to_numpy() - table["time_s"].iloc[0] + shown["arrival"]
        speed = table["speed_m_s"].to_numpy()
        accel = np.diff(speed) / np.diff(time_s)
        trip_axes[0].plot(time_s, table["position_m"], **style)
        trip_axes[1].plot(time_s, speed, **style)
        trip_axes[2].stairs(accel, time_s, baseline=None, linewidth=1.5, **style)
        trip_axes[3].plot(time_s, _burnt_ml(network.arrb, time_s, speed), **style)
    _draw_reds(trip_axes[0], network)
    names = "Position (m)", "Speed (m/s)", "Acceleration (m/s²)", "ARRB fuel so far (mL)"
    for axes, name in zip(trip_axes, names, strict=True):
        axes.set(xlabel="Time (s)", ylabel=name)
    for figure in (trip_figure, arrival_figure):
        shared_legend(figure)
    text = f"The vehicle that arrives {SHOWN_ARRIVAL_S:g} s into the cycle. The bars are the reds."
    yield Section("One trip", text, trip_figure)
    text = "From the entry to the last stop line. The table of results has the means of these."
    yield Section("By time of arrival", text, arrival_figure)


def _burnt_ml(arrb: Arrb, time_s: Floats, speed_m_s: Floats) -> Floats:
    step_s, change = np.diff(time_s), np.diff(speed_m_s)
    rate = arrb.fuel_ml_s(speed_m_s[:-1] + change / 2, change / step_s)
    return np.concatenate([[0.0], np.cumsum(rate * step_s)])


def _draw_reds(axes: Axes, network: Arterial) -> None:
    first_s, last_s = axes.get_xlim()
    for line_m, start_s in zip(network.stop_lines_m, network.green_starts_s, strict=True):
        greens_s = np.arange(start_s, last_s + network.cycle_s, network.cycle_s)
        lines_m = np.full(len(greens_s), line_m)
        axes.hlines(lines_m, greens_s - network.red_s, greens_s, "#C62828", linewidth=3)
    axes.set_xlim(first_s, last_s)
