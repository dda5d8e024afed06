"""The two ways to run something: a study, or methods on your own scenario."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment import Experiment, build_experiment, load_experiment
from sumo_mixed.study.result import Result
from sumo_mixed.study.sweep import sweep

COMPARISON = {
    "methods": ["none", "actuated", "max-pressure", "sumo-glosa", "joint"],
    "penetration": [0.5],
    "baseline": "none",
    "preset": {"paper": {"penetration": [0, 0.25, 0.5, 0.75, 1], "seeds": 10}},
    "report": {
        "metrics": ["delay_s", "fuel_g_per_km", "waiting_time_s", "longest_wait_s"],
        "analysis": "sumo_mixed.report.ranking:sections",
    },
}


def prepare(
    source: str | Path,
    is_scenario: bool,
    preset: str,
    settings: Mapping[str, Any] | None,
    backend: Backend,
    out: str | Path | None,
    **header: Any,
) -> tuple[Experiment, Path]:
    """The checked experiment, and the folder for its result."""
    if backend not in ("libsumo", "traci"):
        raise unknown("backend", backend, ("libsumo", "traci"))
    overrides = {**(settings or {}), **{k: v for k, v in header.items() if v is not None}}
    if not is_scenario:
        experiment = load_experiment(source, preset, overrides, backend)
    elif not (file := Path(source).expanduser()).is_file():
        raise InputError(f"there is no file {file}; give the path of a .sumocfg")
    else:
        table = {**COMPARISON, "title": f"Methods on {file.name}", "network": {"file": str(file)}}
        name = f"compare-{file.stem}"
        experiment = build_experiment(name, table, Path.cwd(), preset, overrides, backend)
    if out is not None:
        return experiment, Path(out).expanduser()
    root = Path("results")
    scenario = experiment.settings.get("network.file")
    if scenario and root.resolve().is_relative_to((experiment.base / scenario).resolve().parent):
        root = Path.home() / "sumo-mixed-results"  # never into the scenario's own folder
    return experiment, root / experiment.name.replace("/", "-")


def run(
    study: str | Path,
    *,
    methods: Sequence[object] | str | None = None,
    penetration: Sequence[float] | float | None = None,
    seeds: int | None = None,
    preset: str = "quick",
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Run a built-in study, such as "cvsc/range", or an experiment file.

    A method is a name, a controller's class or object, or a `(driver, signal)` pair of those.
    `settings` has dotted keys, as `--set` does. Bad input raises `InputError`; a run that fails
    does not raise, and is listed in `Result.failed`.
    """
    header = {"methods": methods, "penetration": penetration, "seeds": seeds}
    experiment, folder = prepare(study, False, preset, settings, backend, out, **header)
    return sweep(experiment, folder, jobs, scheduler, progress)


def compare(
    scenario: str | Path,
    *,
    methods: Sequence[object] | str | None = None,
    penetration: Sequence[float] | float | None = None,
    seeds: int | None = None,
    preset: str = "quick",
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Compare methods on your own .sumocfg. The arguments are those of `run`."""
    header = {"methods": methods, "penetration": penetration, "seeds": seeds}
    experiment, folder = prepare(scenario, True, preset, settings, backend, out, **header)
    return sweep(experiment, folder, jobs, scheduler, progress)
