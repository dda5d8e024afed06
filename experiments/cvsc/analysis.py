"""The parts of the CVSC report that other studies do not have."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from sumo_mixed.models.car_following import Cruise, Idm
from sumo_mixed.models.fundamental_diagram import MixedDiagram
from sumo_mixed.report.section import Section
from sumo_mixed.report.style import CAV, HUMAN, MARKERS, panels, shared_legend
from sumo_mixed.result import Result

_KINDS = (("All", "", "black"), ("Humans", "human_", HUMAN), ("CAVs", "cav_", CAV))


def _waiting_by_kind(result: Result) -> Figure:
    methods = result.summary.groupby("method", sort=False)
    figure, all_axes = panels(len(methods), sharey=True)
    for axes, (method, rows) in zip(all_axes, methods, strict=True):
        rows = rows.sort_values("penetration")
        for (name, prefix, colour), marker in zip(_KINDS, MARKERS, strict=False):
            mean, interval = (rows[f"{prefix}waiting_time_s{end}"] for end in ("", "_ci95"))
            axes.errorbar(
                *(rows["penetration"], mean, interval.fillna(0)),
                color=colour,
                marker=marker,
                capsize=2,
                elinewidth=0.7,
                label=name,
            )
        axes.set(title=method, xlabel="Penetration")
    all_axes[0].set(ylabel="Waiting time (s)", ylim=(0, None))
    shared_legend(figure)
    return figure


def _fundamental_diagram(diagram: MixedDiagram) -> Figure:
    from matplotlib import colormaps

    figure, (by_density, by_speed) = panels(2, sharey=True)
    speeds = np.linspace(0, diagram.human.desired_speed_m_s, 2000)
    for share in np.linspace(0, 1, 6):
        # At the free speed any lower density is steady too.
        density = np.append(1000 / diagram.spacing_m(speeds, share), 0.0)
        speed = np.append(speeds, speeds[-1])
        colour, top = colormaps["viridis"](0.9 * share), diagram.saturation(share)
        by_density.plot(density, 3.6 * density * speed, color=colour, label=f"{share:.0%} CAVs")
        by_density.plot(1000 * top.density_veh_m, 3600 * top.flow_veh_s, "o", color=colour)
        by_speed.plot(speed, 3.6 * density * speed, color=colour)
        by_speed.plot(top.speed_m_s, 3600 * top.flow_veh_s, "o", color=colour)
    by_density.set(xlabel="Density (veh/km)", ylabel="Flow (veh/h)")
    by_speed.set(xlabel="Speed (m/s)")
    shared_legend(figure, 6)
    return figure


def penetration(result: Result) -> Iterator[Section]:
    """Waiting by kind of vehicle (Fig. 13), and the fundamental diagram (Figs. 2 and 3)."""
    settings = result.manifest["settings"]
    if not result.manifest["keys"]:
        text = "Time below 0.1 m/s, with 95% intervals. A CAV that glides slowly is not waiting."
        yield Section("Waiting by kind of vehicle", text, _waiting_by_kind(result))
    if "human" in settings["network"]:
        following = settings.get("cvsc", {}).get("following", {})
        cruise = Cruise(**{k: v for k, v in following.items() if k in Cruise.model_fields})
        network = settings["network"]
        diagram = MixedDiagram(Idm(**network["human"]), cruise, network["vehicle_length_m"])
        text = "Equation (13). The dots are the saturation flows that CVSC plans with."
        yield Section("Fundamental diagram", text, _fundamental_diagram(diagram))
