"""Each population's saturation flow, wave growth and fundamental diagram."""

import json
from collections.abc import Iterator

import matplotlib
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sumo_mixed.networks.ring.measures import by_vehicle
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import MARKERS, PALETTE, label, panels, run_label, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.comparison import varying
from sumo_mixed.study.analysis.statistics import mean_and_half_width, select
from sumo_mixed.study.analysis.wording import with_interval
from sumo_mixed.study.experiment.axes import HUMANS

_FIGURES = ("saturation_flow_veh_h", "start_up_loss_s", "dip_growth", "speed_sd_growth")


def _density_veh_km(result: Result, run: str) -> float:
    # The manifest has only the first case's settings.
    road = json.loads(result._file(run, "run.json").read_bytes())["settings"]["network"]
    return float(1000 / (road["mean_gap_m"] + road["vehicle_length_m"]))


def _diagram(result: Result, runs: pd.DataFrame, axes: Axes) -> None:
    rings = runs.dropna(subset="final_speed_m_s")
    rings = rings.assign(density=[_density_veh_km(result, run) for run in rings["run"]])
    for place, (name, own) in enumerate(rings.groupby(HUMANS, sort=False)):
        flows = 3.6 * own["density"] * own["final_speed_m_s"]
        mean, half = mean_and_half_width(flows.groupby(own["density"]))
        colour, mark = PALETTE[place % len(PALETTE)], MARKERS[place % len(MARKERS)]
        axes.errorbar(mean.index, mean, half.fillna(0), label=name, c=colour, marker=mark, lw=1)
    axes.set(xlabel="Density (veh/km)", ylabel="Flow (veh/h)", xlim=0, ylim=0)


def _figure(result: Result, runs: pd.DataFrame) -> Figure:
    figure, all_axes = panels(3, height_in=3.0)
    for axes, metric in zip(all_axes, ("saturation_flow_veh_h", "dip_growth"), strict=False):
        mean, half = mean_and_half_width(runs.groupby(HUMANS, sort=False)[metric])
        axes.bar(mean.index, mean, yerr=half.fillna(0), color=PALETTE, capsize=2)
        axes.set(ylabel=label(metric))
    _diagram(result, runs, all_axes[2])
    for axes, title in zip(all_axes, ("At a signal", "Behind a braking", "On a ring"), strict=True):
        axes.set_title(title)
    shared_legend(figure, 5)
    return figure


def waves(result: Result) -> Iterator[Section]:
    """Every car's speed in the plotted runs of a convoy."""
    if not (runs := result.plotted.to_dict("records")):
        return
    keys = varying(result, result.plotted)
    figure, all_axes = panels(len(runs), sharex=True, sharey=True)
    for axes, run in zip(all_axes, runs, strict=True):
        speeds = by_vehicle(result.trajectories(run["run"]), "speed_m_s")
        speeds = speeds.loc[result.manifest["settings"]["network"].get("lead_in_s", 0) :]
        for place, car in enumerate(speeds):
            colour = matplotlib.colormaps["viridis"](0.9 * place / (speeds.shape[1] - 1))
            axes.plot(speeds[car], color=colour if place else "black", lw=1)
        axes.set(title=run_label(run, keys), xlabel="Time (s)", ylabel="Speed (m/s)")
    text = "One seed. The leader is black, and a follower is the lighter the further back it is."
    yield Section("The wave, car by car", text, figure)


def populations(result: Result) -> Iterator[Section]:
    """The three figures side by side, and then the waves."""
    runs = select(result.runs, {"status": "ok"})
    runs = runs if HUMANS in runs else runs.assign(**{HUMANS: "these humans"})
    groups = runs.groupby(HUMANS, sort=False)
    means = {metric: mean_and_half_width(groups[metric]) for metric in _FIGURES}
    cells = {label(k): list(map(with_interval, *each)) for k, each in means.items()}
    flows, growths = means["saturation_flow_veh_h"][0], means["dip_growth"][0]
    yield Section(
        "Saturation flow, wave growth and fundamental diagram",
        "The bars are 95% intervals. A growth above 1 means that the last follower slows more than "
        "the leader did. The ring's flow is that of its last 10 s.",
        _figure(result, runs),
        pd.DataFrame({"Humans": flows.index, **cells}),
        f"These drivers leave a queue at {flows.min():,.0f} to {flows.max():,.0f} veh/h. They pass "
        f"on a leader's dip in speed at between {growths.min():.2f} ({growths.idxmin()}) and "
        f"{growths.max():.2f} ({growths.idxmax()}) times its depth.",
    )
    yield from waves(result)
