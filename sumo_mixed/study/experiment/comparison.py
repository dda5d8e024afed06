"""The experiment that a request stands for: a study, or what another command makes."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.plugins import built_in_networks
from sumo_mixed.study.analysis.wording import listed
from sumo_mixed.study.experiment import Experiment, build_experiment, load_experiment, studies
from sumo_mixed.study.experiment.axes import DEMAND, SCENARIO
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.experiment.request import Request
from sumo_mixed.study.experiment.scenarios import scenario_levels
from sumo_mixed.study.experiment.settings_file import settings_for
from sumo_mixed.study.reading import flatten, normal_key

COMPARISON = {
    "methods": ["none", "actuated", "max-pressure", "sumo-glosa", "brisk+actuated", "joint"],
    "penetration": [0.5],
    "baseline": "none",
    "preset": {"paper": {"penetration": [0, 0.25, 0.5, 0.75, 1], "seeds": 10}},
    "report": {
        "metrics": ["delay_s", "fuel_g_per_km", "waiting_time_s", "longest_wait_s"],
        "analysis": "sumo_mixed.report.sections.ranking:sections",
    },
}
TUNING = {
    **COMPARISON,
    "methods": ["none", "brisk+actuated", "brisk+advanced-max-pressure", "joint"],
    "seeds": 10,
}
RETIMING = {
    "methods": ["none"],
    "seeds": 10,
    "search": {"kind": "retime"},
    "report": {
        "metrics": ["delay_s", "charged_fuel_g_per_km", "stops_per_vehicle", "longest_wait_s"],
        "x": DEMAND,
        "time_space": False,
        "analysis": "sumo_mixed.report.sections.retiming:sections",
    },
}


def _not_asked_for(experiment: Experiment, keys: Mapping[str, Any]) -> frozenset[str]:
    """The default methods that the user has not named, as the baseline or in a setting."""
    if keys.keys() & {"methods", "sweep.methods"}:
        return frozenset()
    varied = [*experiment.settings, *experiment.varied]
    named = {"none", experiment.baseline.get("method"), *(key.partition(".")[0] for key in varied)}
    return frozenset(method.label for method in experiment.methods if method.label not in named)


def _has_fleet(keys: Mapping[str, Any]) -> bool:
    return "sweep.fleet.kind" in keys or str(keys.get("fleet.kind", "as-is")).lower() != "as-is"


def _usual_penetration(keys: Mapping[str, Any]) -> float:
    """Whoever names the CAVs' types means all their vehicles."""
    return 1.0 if "fleet.types" in keys else 0.5


def _built(request: Request, command: str, title: str, table: Mapping[str, Any]) -> Experiment:
    levels = scenario_levels(request.scenarios, request.close)
    name = f"{command}-{Path(levels[0].cell).stem}"
    table = {**table, "title": f"{title} {listed(level.cell for level in levels)}"}
    return build_experiment(
        name, table, Path.cwd(), request.preset, request.overrides, request.backend, levels
    )


def retiming(request: Request) -> Experiment:
    """The search for plans on a scenario. There are CAVs only with a driver or a fleet."""
    keys = request.overrides
    has_cavs = _has_fleet(keys) or keys.get("methods", ["none"]) != ["none"]
    table = {**RETIMING, "penetration": [_usual_penetration(keys) if has_cavs else 0.0]}
    return _built(request, "retime", "Signal plans for", table)


def _comparison(request: Request) -> Experiment:
    """The default methods. A fleet is set against the scenario with no CAVs."""
    keys = request.overrides
    has_fleet = _has_fleet(keys)
    table = {**COMPARISON, "penetration": [0.0] * has_fleet + [_usual_penetration(keys)]}
    experiment = _built(request, "compare", "Methods on", table)
    baseline, plot = dict(experiment.baseline), dict(experiment.plot)
    if has_fleet and 0 in experiment.header.penetration:
        baseline.setdefault("penetration", 0.0)
    if DEMAND in experiment.swept:
        plot.setdefault(DEMAND, 1.0)
    if SCENARIO in experiment.keys:
        names = [level.cell for level in experiment.axes[0].levels]
        baseline.setdefault(SCENARIO, names[0])
        plot.setdefault(SCENARIO, names)
    optional = _not_asked_for(experiment, keys)
    return replace(experiment, baseline=baseline, plot=plot, optional=optional)


def experiment_of(request: Request) -> Experiment:
    """Its study, or else the comparison of methods on its scenarios."""
    if request.settings_file is not None:
        methods = experiment_of(bare := replace(request, settings_file=None)).methods
        given = flatten(request.settings or {})
        own = settings_for(Path(request.settings_file).expanduser(), methods, given)
        return experiment_of(replace(bare, settings=own | given))
    if request.study is None:
        return _comparison(request)
    return load_experiment(request.study, request.preset, request.overrides, request.backend)


def on_source(request: Request, source: str | Path) -> Request:
    """With a study, a scenario or a built-in network, whichever `source` names."""
    path, name = Path(source).expanduser(), str(source).strip().lower()
    is_study = path.suffix.lower() == ".toml"
    if not (path.is_file() or path.suffix):
        if name not in (known := [*studies(), *built_in_networks()]):
            raise unknown("study or network", str(source), set(known))
        # The town's study has other humans than the town of `compare`, where the outcome is tried.
        is_study = name in studies() and name != "town"
    return replace(request, study=source) if is_study else replace(request, scenarios=(source,))


def tuning(request: Request) -> Experiment:
    """The search for each method's settings. Its objectives lead the report."""
    keys = request.overrides
    if request.study is None:
        table = {**TUNING, "penetration": [_usual_penetration(keys)]}
        experiment = _built(request, "tune", "Tuned methods on", table)
    else:
        study = experiment_of(request)
        name, title = f"tune-{study.name}", f"{study.header.title or study.name}, tuned"
        experiment = replace(
            study, name=name, header=study.header.model_copy(update={"title": title})
        )
    header, settings = experiment.header, dict(experiment.settings)
    if (kind := settings.setdefault("search.kind", "tune")) != "tune":
        raise InputError(f"this study has a search of its own, '{kind}', so it cannot be tuned")
    if header.precision:
        raise InputError("precision cannot apply to a tuning; give a number of seeds")
    aims = as_list(settings.setdefault("search.objective", header.report.metrics[0]))
    names = (normal_key(str(aim)).rpartition(":")[2].strip() for aim in aims)
    metrics = list(dict.fromkeys([*names, *header.report.metrics]))
    report = header.report.model_copy(update={"metrics": metrics})
    return replace(
        experiment, settings=settings, header=header.model_copy(update={"report": report})
    )
