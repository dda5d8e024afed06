"""Capacity beside its closed form and the published figures, and the fundamental diagram."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sumo_mixed.models.fleet import Headways, mixed_capacity_veh_h
from sumo_mixed.networks.freeway import Freeway
from sumo_mixed.networks.freeway.measures import CELL_M, CELL_S, traffic_states
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import CAV, HUMAN, label, panels, run_label, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.simulation.settings import FleetSettings
from sumo_mixed.study.analysis.statistics import select

MAX_PANELS = 9


class _Mix(NamedTuple):
    """The road and the fleet of one run."""

    road: Freeway
    fleet: Headways

    @classmethod
    def of(cls, result: Result, run: str) -> "_Mix":
        # The manifest has only the first case's settings.
        settings = json.loads(result._file(run, "run.json").read_bytes())["settings"]
        road = Freeway(**{k: v for k, v in settings["network"].items() if k != "kind"})
        fleet = FleetSettings(**settings["fleet"])
        if fleet.kind == "cautious":
            return cls(road, Headways.fixed(fleet.cautious_s(road.human_headway_s)))
        return cls(road, fleet.headways or Headways.fixed(road.human_headway_s))

    def capacity_veh_h(self, share: float) -> float:
        road = self.road
        return mixed_capacity_veh_h(
            self.fleet, share, road.human_headway_s, road.speed_limit_m_s, road.jam_spacing_m
        )


def _published(result: Result, rows: pd.DataFrame, metric: str) -> list[tuple[float, float]]:
    """Each figure for these rows of the summary; a change is applied to our flow with no CAVs."""
    points = []
    for claim in result.manifest["claims"]:
        own = select(rows, claim["where"])
        base = select(rows, claim["against"]) if claim["against"] else None
        if claim["metric"] != metric or own.empty or (base is not None and base.empty):
            continue
        flow = claim["paper"] if base is None else base[metric].iloc[0] * (1 + claim["paper"] / 100)
        points.append((own["penetration"].iloc[0], flow))
    return points


def _by_penetration(result: Result, metric: str) -> Figure:
    keys = ["method", *result.manifest["keys"]]
    summary = result.summary[result.summary["seeds"] > 0]
    groups = list(summary.groupby(keys, sort=False))[:MAX_PANELS]
    figure, all_axes = panels(len(groups), height_in=3.2, sharey=True)
    shares = np.linspace(0, 1, 101)
    for axes, (values, rows) in zip(all_axes, groups, strict=True):
        point = dict(zip(keys, values, strict=True))
        mix = _Mix.of(result, select(result.runs, point | {"status": "ok"})["run"].iloc[0])
        axes.plot(shares, list(map(mix.capacity_veh_h, shares)), "-", lw=1, label="Closed form")
        ours = rows["penetration"], rows[metric], rows[f"{metric}_ci95"].fillna(0)
        axes.errorbar(*ours, fmt="o", color=CAV, capsize=2, label="Simulated")
        if points := _published(result, rows, metric):
            axes.plot(*zip(*points, strict=True), "s", color=HUMAN, mfc="none", label="Published")
        varying = [key for key in keys if summary[key].nunique() > 1]
        axes.set(title=run_label(point, varying), xlabel="Penetration")
    all_axes[0].set(ylabel=f"{label(metric)} for each lane")
    shared_legend(figure)
    return figure


def _fundamental_diagram(result: Result) -> Figure:
    runs = result.plotted.to_dict("records")
    figure, all_axes = panels(len(runs), sharex=True, sharey=True)
    keys = [k for k in ("method", *result.manifest["keys"]) if result.runs[k].nunique() > 1]
    for axes, run in zip(all_axes, runs, strict=True):
        mix = _Mix.of(result, run["run"])
        road, top_veh_h = mix.road, mix.capacity_veh_h(run["penetration"])
        columns = ["id", "time_s", "position_m", "speed_m_s"]
        steps = result.trajectories(run["run"], columns=columns)
        states = traffic_states(steps, result.trips(run["run"]), road.geometry)
        densities = 0, top_veh_h / (3.6 * road.speed_limit_m_s), 1000 / road.jam_spacing_m
        axes.plot(densities, (0, top_veh_h, 0), lw=1, label="Closed form")
        flows = states["density_veh_km"], states["flow_veh_h"]
        axes.plot(*flows, ".", color=CAV, alpha=0.6, mew=0, label="Simulated")
        title = ", ".join(filter(None, [run_label(run, keys), f"{run['penetration']:.0%} CAVs"]))
        axes.set(title=title, xlabel="Density (veh/km)", ylabel="Flow (veh/h)")
        axes.label_outer()
    shared_legend(figure)
    return figure


def sections(result: Result) -> Iterator[Section]:
    """The first of the report's metrics by penetration, and the plotted runs' diagrams."""
    yield Section(
        "Beside the closed form",
        "The line is one lane of a random mix in which everyone keeps exactly their gap at the "
        "speed limit. The humans' gap is set from the published base capacity, and they do not "
        "dawdle unless the road's description says so. A published factor is drawn on our flow "
        "with no CAVs.",
        _by_penetration(result, result.manifest["metrics"][0]),
    )
    if len(result.plotted):
        text = f"One seed, for each lane. A dot is {CELL_M:g} m of road over {CELL_S:g} s, by "
        text += "Edie's definitions. A cell that is partly empty lies inside the triangle."
        yield Section("Fundamental diagram", text, _fundamental_diagram(result))
