"""The report sections of the platoon studies: Chen et al.'s Figs. 3, 5, 6 and 8."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from sumo_mixed.models.energy import AKCELIK
from sumo_mixed.models.linear import linearise
from sumo_mixed.models.platoon_equilibrium import best_equilibrium, is_controllable, is_stable
from sumo_mixed.models.tanh_ovm import TanhOvm
from sumo_mixed.report.figures.gains import gains_figure
from sumo_mixed.report.figures.time_space import draw_time_space
from sumo_mixed.report.section import Section
from sumo_mixed.report.sections.gains import LEGEND, changed_groups
from sumo_mixed.report.style import PALETTE, label, panels, run_label, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.comparison import Comparison, varying
from sumo_mixed.study.experiment.axes import VOLUME

SHOWN_VEHICLE = 73
"""The one in the paper's Fig. 6, counted from 1."""


def case_study(result: Result) -> Iterator[Section]:
    """Trajectories for each case, one vehicle's profile, the best platoon, and the solver."""
    plotted = result.plotted
    cases = list(plotted.groupby("case", sort=False)) if "case" in plotted else [("", plotted)]
    for case, rows in cases:
        if len(rows):
            yield _trajectories(result, rows, f"Trajectories, {case}" if case else "Trajectories")
    if len(plotted):
        yield _one_vehicle(result, cases[0][1])
    yield _best_platoon(result)
    yield from _solves(result)


def _trajectories(result: Result, rows: pd.DataFrame, title: str) -> Section:
    figure, all_axes = panels(len(rows), 1, 2.3, sharex=True)
    figure.set_figwidth(9.0)
    zone_m = result.manifest["settings"]["network"]["control_zone_m"]
    trips = pd.concat([result.trips(run) for run in rows["run"]])
    span_s = 0.0, float(trips["arrival_s"].max())
    for axes, (_, row) in zip(all_axes, rows.iterrows(), strict=True):
        draw_time_space(axes, result, row["run"], time_s=span_s, position_m=(-zone_m - 200, 80))
        axes.axhline(-zone_m, color="black", linewidth=0.7, linestyle="--", label="Zone's start")
        axes.set_title(run_label(row, varying(result, rows)))
        axes.label_outer()
    shared_legend(figure)
    text = "One seed, with the same arrivals in each panel. The control zone is above the dashes."
    return Section(title, text, figure)


def _one_vehicle(result: Result, rows: pd.DataFrame) -> Section:
    figure, (place, speeds, fuel) = panels(3)
    network = result.manifest["settings"]["network"]
    line_m = network["observation_zone_m"] + network["control_zone_m"]
    for index, (_, row) in enumerate(rows.iterrows()):
        trips, table = result.trips(row["run"]), result.trajectories(row["run"])
        number = min(SHOWN_VEHICLE, len(trips))
        own = table[table["id"] == trips["id"].iloc[number - 1]]
        time_s, speed = own["time_s"].to_numpy(), own["speed_m_s"].to_numpy()
        step_s = np.diff(time_s)
        rate = AKCELIK.fuel_ml_s((speed[1:] + speed[:-1]) / 2, np.diff(speed) / step_s)
        colour, name = PALETTE[index % len(PALETTE)], run_label(row, varying(result, rows))
        place.plot(time_s, own["position_m"] - line_m, color=colour, label=name)
        speeds.plot(time_s, speed, color=colour)
        fuel.plot(time_s[1:], np.cumsum(rate * step_s), color=colour)
    names = "From the stop line (m)", "Speed (m/s)", "Fuel so far (mL)"
    for axes, name in zip((place, speeds, fuel), names, strict=True):
        axes.set(xlabel="Time (s)", ylabel=name)
    shared_legend(figure)
    text = f"Vehicle {number} in the first of the trajectory plots, with fuel by Akcelik's model."
    return Section("One vehicle", text, figure)


def _best_platoon(result: Result) -> Section:
    network = result.manifest["settings"]["network"]
    model, length_m = TanhOvm(**network["ovm"]), network["vehicle_length_m"]
    best = best_equilibrium(model, length_m)
    speed = np.linspace(0, model.top_speed_m_s - 0.02, 300)
    spacing_m = model.equilibrium_gap(speed) + length_m
    figure, (left, right) = panels(2)
    left.plot(speed, spacing_m)
    left.plot(best.speed_m_s, best.spacing_m, "o", color=PALETTE[4])
    right.plot(speed, network["green_s"] * speed / spacing_m)
    right.plot(best.speed_m_s, best.followers(network["green_s"]), "o", color=PALETTE[4])
    left.set(xlabel="Speed (m/s)", ylabel="Spacing (m)")
    right.set(xlabel="Speed (m/s)", ylabel=f"Followers in {network['green_s']:g} s of green")
    driver, followers = linearise(model, best.speed_m_s), int(best.followers(network["green_s"]))
    peak = driver.amplification(np.linspace(0, 3, 601)).max()
    text = (
        f"A steady platoon of OVM drivers passes the most vehicles at {best.speed_m_s:.3f} m/s, "
        f"with {best.spacing_m:.3f} m from front to front. Near that state, with {followers} "
        f"followers, it is {'stable' if is_stable(driver) else 'unstable'} and "
        f"{'' if is_controllable(driver, followers) else 'not '}controllable from its leader. A "
        f"speed oscillation grows by a factor of at most {peak:.3f} from one driver to the next."
    )
    return Section("The best platoon", text, figure)


def _solves(result: Result) -> Iterator[Section]:
    if "solves" not in result.runs:
        return
    runs = result.runs[result.runs["solves"] > 0]
    keys = ["method", *result.manifest["keys"]]
    table = runs.groupby(keys, sort=False)[["solves", "replans", "solver_failures"]].sum()
    table["converged_pct"] = 100 * (1 - table["solver_failures"] / table["solves"])
    table = table.astype({"solves": int, "replans": int}).reset_index().rename(columns=label)
    text = "Totals over seeds. After a failed solve the CAV follows its leader as a human would."
    yield Section("Solves", text, table=table)


def grid(result: Result) -> Iterator[Section]:
    """Heat maps of the change from the baseline, by volume and penetration."""
    metrics = ["attd_s", "approach_delay_s", "fuel_l_per_100km"]
    is_swept = VOLUME in result.summary
    groups = changed_groups(Comparison(result), VOLUME, metrics[0]) if is_swept else []
    for method in result.methods:
        if own := [(name, rows) for name, rows in groups if rows["method"].iloc[0] == method]:
            yield Section(f"Gains of {method}", LEGEND, gains_figure(own, VOLUME, metrics))
    yield from _solves(result)
