"""The ring's report: its waves, and what the linear model says of them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sumo_mixed.errors import InputError
from sumo_mixed.models.h2 import H2Design, H2Weights, design_h2
from sumo_mixed.models.ring import RingModel
from sumo_mixed.report.figures.time_space import time_space_figure
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import CAV, HUMAN, PALETTE, panels, run_label, shared_legend
from sumo_mixed.result import Result
from sumo_mixed.study.analysis.comparison import Comparison, varying
from sumo_mixed.study.analysis.wording import listed

from ...networks.ring import Ring, Scatter
from ...networks.ring.measures import by_vehicle


def _network(result: Result, changes: Mapping[str, Any]) -> Ring:
    settings = result.manifest["settings"]["network"] | changes
    return Ring(**{key: value for key, value in settings.items() if key != "kind"})


def _designed(
    network: Ring, penetration: float, h2: Mapping[str, Any]
) -> tuple[RingModel, H2Design]:
    ring = RingModel(
        network.human_model,
        network.vehicles,
        network.mean_gap_m,
        network.av_numbers(penetration),
        h2.get("target_speed_m_s"),
    )
    return ring, design_h2(ring, H2Weights(**h2.get("weights", {})))


def _speeds(result: Result, rows: pd.DataFrame) -> Figure:
    figure, all_axes = panels(len(rows), 2 if len(rows) in (2, 4) else 3, sharey=True)
    for axes, (_, row) in zip(all_axes, rows.iterrows(), strict=True):
        table = result.trajectories(row["run"])
        speeds = by_vehicle(table, "speed_m_s")
        is_av = table.groupby("id")["is_cav"].first()
        for kind, name, colour, width in ((False, "Human", HUMAN, 0.4), (True, "AV", CAV, 1.3)):
            if (is_av == kind).any():
                own = speeds.loc[:, is_av == kind]
                axes.plot(own, color=colour, linewidth=width)[0].set_label(name)
        axes.plot(speeds.mean(axis=1), color="black", linewidth=1, label="Mean")
        axes.set(title=run_label(row, varying(result, rows)), xlabel="Time (s)")
        axes.margins(x=0)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("Speed (m/s)")
    shared_legend(figure)
    return figure


def _facts(ring: RingModel, design: H2Design) -> pd.DataFrame:
    driver, growth, slowest = ring.driver, ring.human_only_growth_per_s, design.poles[0]
    gains = driver.gap_gain_per_s2, driver.speed_gain_per_s, driver.leader_gain_per_s
    facts = [
        ("Target speed (m/s)", f"{ring.speed_m_s:.3f}", ""),
        ("Gains on gap, speed and leader's speed", ", ".join(f"{g:.4f}" for g in gains), "(3)"),
        ("String stability margin (1/s²)", f"{driver.string_margin_per_s2:.4f}", "(12)"),
        (
            "Growth of the worst wave with no AV (1/s)",
            f"{growth:.5f}: {'unstable' if growth > 0 else 'stable'}",
            "(48)",
        ),
        ("Controllability rank", f"{ring.controllability_rank} of {2 * ring.vehicles}", "(20)"),
        (
            "Uncontrollable mode: the sum of the gaps (m)",
            f"{ring.vehicles * ring.mean_gap_m:g}",
            "(19)",
        ),
        ("Stabilisable", "yes" if ring.is_stabilisable else "no", "Theorem 2"),
        ("Reachable speeds (m/s)", f"0 to {ring.max_speed_m_s:.3f}", "(36)"),
        ("Gap of a human, of an AV (m)", f"{ring.human_gap_m:.3f}, {ring.av_gap_m:.3f}", "(31)"),
        ("Squared H2 norm", f"{design.cost:.4f}", "(26)"),
        ("Slowest pole under h2 (1/s)", f"{slowest.real:.4f} ± {abs(slowest.imag):.4f}i", ""),
    ]
    return pd.DataFrame(facts, columns=["Quantity", "Value", "In the paper"])


def _theory(ring: RingModel, design: H2Design) -> Figure:
    figure, (poles, gains, reach) = panels(3, height_in=2.8)
    for values, name, colour, marker in (
        (ring.human_only_poles(), "Pole with no AV", HUMAN, "o"),
        (design.poles, "Pole under h2", CAV, "x"),
    ):
        poles.plot(values.real, values.imag, marker, color=colour, label=name)
    poles.axvline(0, color="black", linewidth=0.6)
    poles.set(title="Poles", xlabel="Real part (1/s)", ylabel="Imaginary part (1/s)")
    numbers = np.arange(1, ring.vehicles + 1)
    gains.plot(numbers, design.gain[0, ::2], "o-", color=PALETTE[3], label="Gain on gap (1/s²)")
    gains.plot(numbers, design.gain[0, 1::2], "s-", color=PALETTE[5], label="Gain on speed (1/s)")
    gains.axhline(0, color="black", linewidth=0.6)
    gains.set(title="Feedback of the first AV", xlabel="Vehicle", ylabel="Gain")
    counts = numbers[: max(ring.vehicles // 2, 1)]
    rings = [
        replace(ring, avs=range(1, k + 1), target_speed_m_s=ring.speed_m_s / 100) for k in counts
    ]
    bounds = [ring.uniform_speed_m_s, *(each.max_speed_m_s for each in rings)]
    reach.plot([0, *counts], bounds, "o-", color=CAV)
    reach.set(title="Highest reachable speed", xlabel="AVs", ylabel="Speed (m/s)")
    for axes in (gains, reach):
        axes.locator_params(axis="x", integer=True, nbins=5)
    shared_legend(figure)
    return figure


def _linear_model(network: Ring, penetration: float, h2: Mapping[str, Any]) -> Section:
    title = "The linear model"
    try:
        ring, design = _designed(network, penetration, h2)
        text = (
            f"For the average driver and the study's first settings, with {len(ring.avs)} of "
            f"{ring.vehicles} vehicles automated. A pole right of the line is a growing wave."
        )
        return Section(title, text, _theory(ring, design), _facts(ring, design))
    except InputError as error:
        return Section(title, f"It does not apply to this ring: {error}.")


def _waves_fate(result: Result) -> str:
    comparison = Comparison(result)
    rows = result.summary.loc[comparison.rivals].dropna(subset="settled")
    if rows.empty or result.manifest["settings"]["network"]["disturbance"] == "none":
        return ""
    gone, stayed = [], []
    for row in rows.sort_values("settling_time_s").itertuples():
        name, spread = comparison.name(row.Index), f"{row.final_speed_spread_m_s:.1f} m/s"
        if row.settled == 1:
            gone.append(f"{name} (by {row.settling_time_s:.0f} s)")
        elif row.settled > 0:
            gone.append(f"{name} (in {row.settled:.0%} of seeds)")
        else:
            stayed.append(f"{name} (speeds spread by {spread})")
    text = [f"The stop-and-go wave died out under {listed(gone)}."] if gone else []
    text += [f"The ring had not settled by the end under {listed(stayed)}."] if stayed else []
    return " ".join(text)


def waves(result: Result) -> Iterator[Section]:
    """Trajectories and speeds (Figs. 5 and 7), and the analysis of Sections III to V."""
    settings = result.manifest["settings"]
    network = _network(result, {})
    # Cases that differ only in one method's settings share the other methods' runs.
    if len(rows := result.plotted.drop_duplicates("run")):
        length_m = network.length_m
        figure = time_space_figure(
            result, rows, colour="speed", loop_length_m=length_m, position_m=(0, length_m)
        )
        text = "A line for each vehicle, in one seed. A wave is a dark band that moves backwards."
        yield Section("Time-space diagrams", text, figure, finding=_waves_fate(result))
        text = "The same runs. Where no method commands it, the AV drives as a human does."
        yield Section("Speeds", text, _speeds(result, rows))
    yield _linear_model(network, result.runs["penetration"].max(), settings.get("h2", {}))


def expected_energy_m2_s3(ring: RingModel, design: H2Design, scatter: Scatter) -> float:
    """The linear model's control energy per AV, averaged over all random starts."""
    from scipy.linalg import solve_continuous_lyapunov

    count, mode = ring.vehicles, ring.uncontrollable_mode
    # The start's errors are a constant plus `draws` times independent numbers of unit variance.
    draws = np.zeros((2 * count, 2 * count))
    draws[::2, ::2] = (np.roll(np.eye(count), 1, axis=0) - np.eye(count)) * scatter.position_m
    draws[1::2, 1::2] = np.eye(count) * scatter.speed_m_s
    constant = np.full(2 * count, ring.uniform_speed_m_s - ring.speed_m_s)
    constant[::2] = ring.mean_gap_m - np.where(ring.is_av, ring.av_gap_m, ring.human_gap_m)
    dynamics, inputs = ring.system()
    # No start has any of the constant mode, so moving its pole from 0 to -1 changes nothing.
    closed = dynamics - inputs @ design.gain - np.outer(mode, mode)
    states = solve_continuous_lyapunov(closed, -draws @ draws.T / 3 - np.outer(constant, constant))
    return float(np.trace(design.gain @ states @ design.gain.T)) / len(ring.avs)


def scale(result: Result) -> Iterator[Section]:
    """Fig. 6a without its sampling noise."""
    keys = [key for key in ("network.vehicles", "network.avs") if key in result.runs]
    rows = []
    for point in result.runs[["penetration", *keys]].drop_duplicates().to_dict("records"):
        network = _network(result, {key.removeprefix("network."): point[key] for key in keys})
        if network.disturbance == "scatter" and network.av_numbers(point["penetration"]):
            h2 = result.manifest["settings"].get("h2", {})
            ring, design = _designed(network, point["penetration"], h2)
            energy = expected_energy_m2_s3(ring, design, network.scatter)
            rows.append((ring.vehicles, len(ring.avs), energy, -1 / design.poles[0].real))
    names = ["Control energy per AV (m²/s³)", "Slowest time constant (s)"]
    table = pd.DataFrame(rows, columns=["Vehicles", "AVs", *names]).sort_values(["Vehicles", "AVs"])
    figure, all_axes = panels(2)
    for axes, name in zip(all_axes, names, strict=True):
        for count, own in table.groupby("AVs"):
            axes.plot(own["Vehicles"], own[name], "o-", label=f"{count} automated")
        axes.set(xlabel="Vehicles", ylabel=name, ylim=(0, None))
    shared_legend(figure)
    text = (
        "Control energy varies so much from start to start that the paper averages 2000 of them. "
        "For the linear model, a Lyapunov equation gives the mean over all starts."
    )
    if rows:
        yield Section("Expected effort under h2", text, figure, table)
