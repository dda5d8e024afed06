"""The experiments that `compare` and `retime` make of a scenario or a built-in network."""

import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError
from sumo_mixed.plugins import built_in_networks
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment import Experiment, build_experiment
from sumo_mixed.study.headroom import DEMAND
from sumo_mixed.study.reading import flatten

COMPARISON = {
    "methods": ["none", "actuated", "max-pressure", "sumo-glosa", "brisk+actuated", "joint"],
    "penetration": [0.5],
    "baseline": "none",
    "preset": {"paper": {"penetration": [0, 0.25, 0.5, 0.75, 1], "seeds": 10}},
    "report": {
        "metrics": ["delay_s", "fuel_g_per_km", "waiting_time_s", "longest_wait_s"],
        "analysis": "sumo_mixed.report.ranking:sections",
    },
}
RETIMING = {
    "methods": ["none"],
    "seeds": 10,
    "search": {"kind": "retime"},
    "report": {
        "metrics": ["delay_s", "charged_fuel_g_per_km", "stops_per_vehicle", "longest_wait_s"],
        "x": DEMAND,
        "time_space": False,
        "analysis": "sumo_mixed.report.retiming:sections",
    },
}


def _not_asked_for(experiment: Experiment, overrides: Mapping[str, Any]) -> frozenset[str]:
    """The default methods that the user has not named, as the baseline or in a setting."""
    keys = flatten(overrides)
    if keys.keys() & {"methods", "sweep.methods"}:
        return frozenset()
    varied = [*experiment.settings, *experiment.sweep, *itertools.chain(*experiment.cases.values())]
    named = {"none", experiment.baseline.get("method"), *(key.partition(".")[0] for key in varied)}
    return frozenset(method.label for method in experiment.methods if method.label not in named)


def _network(source: str | Path) -> tuple[Path, dict[str, str]]:
    """What to call it, and its `[network]` table. A file wins over a network of the same name."""
    file, name = Path(source).expanduser(), str(source).strip().lower()
    if file.is_file():
        return file, {"file": str(file)}
    if name in built_in_networks():
        return Path(name), {"kind": name}
    raise InputError(
        f"there is no file {file}; give the path of a .sumocfg, or a built-in network such as town"
    )


def _has_fleet(keys: Mapping[str, Any]) -> bool:
    return "sweep.fleet.kind" in keys or str(keys.get("fleet.kind", "as-is")).lower() != "as-is"


def _usual_penetration(keys: Mapping[str, Any]) -> float:
    """Whoever names the CAVs' types means all their vehicles."""
    return 1.0 if "fleet.types" in keys else 0.5


def retiming(source: str | Path, overrides: Mapping[str, Any], backend: Backend) -> Experiment:
    """The search for plans on `source`. There are CAVs only with a driver or a fleet."""
    keys = flatten(overrides)
    file, network = _network(source)
    has_cavs = _has_fleet(keys) or keys.get("methods", ["none"]) != ["none"]
    table = {**RETIMING, "title": f"Signal plans for {file.name}", "network": network}
    table["penetration"] = [_usual_penetration(keys) if has_cavs else 0.0]
    return build_experiment(f"retime-{file.stem}", table, Path.cwd(), "quick", overrides, backend)


def comparison(
    source: str | Path, preset: str, overrides: Mapping[str, Any], backend: Backend
) -> Experiment:
    """The default methods on `source`. A fleet is set against the scenario with no CAVs."""
    keys = flatten(overrides)
    file, network = _network(source)
    table = {**COMPARISON, "title": f"Methods on {file.name}", "network": network}
    has_fleet = _has_fleet(keys)
    table["penetration"] = [0.0] * has_fleet + [_usual_penetration(keys)]
    name = f"compare-{file.stem}"
    experiment = build_experiment(name, table, Path.cwd(), preset, overrides, backend)
    baseline, plot = dict(experiment.baseline), dict(experiment.plot)
    if has_fleet and 0 in experiment.header.penetration:
        baseline.setdefault("penetration", 0.0)
    if DEMAND in experiment.sweep:
        plot.setdefault(DEMAND, 1.0)
    optional = _not_asked_for(experiment, overrides)
    return replace(experiment, baseline=baseline, plot=plot, optional=optional)
