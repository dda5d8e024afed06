"""The ways to run something: a study, a comparison, a retiming, a tuning or a fit."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sumo_mixed.errors import InputError
from sumo_mixed.result import Result
from sumo_mixed.simulation.sumo.connection import Backend
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import DEMAND, SHIFT
from sumo_mixed.study.experiment.comparison import experiment_of, on_source, retiming, tuning
from sumo_mixed.study.experiment.header import as_list
from sumo_mixed.study.experiment.request import Drivers, Methods, Request, Seeds, as_number
from sumo_mixed.study.running.applicability import left_out_lines
from sumo_mixed.study.running.sweep import sweep

if TYPE_CHECKING:
    from sumo_mixed.calibration.fit import Fit

Scenarios = str | Path | Sequence[str | Path]


def prepare(request: Request, out: str | Path | None = None) -> tuple[Experiment, Path]:
    """The checked experiment, and the folder for its result."""
    experiment = experiment_of(request)
    return experiment, _folder(experiment, out)


def _folder(experiment: Experiment, out: str | Path | None) -> Path:
    if out is not None:
        return Path(out).expanduser()
    root = Path("results")
    files = {settings.get("network.file") for _, settings in experiment.points()} - {None}
    homes = ((experiment.base / str(file)).resolve().parent for file in files)
    if any(map(root.resolve().is_relative_to, homes)):
        root = Path.home() / "sumo-mixed-results"  # never into the scenario's own folder
    return root / experiment.name.replace("/", "-")


def carry_out(
    experiment: Experiment,
    folder: Path,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Result:
    """Run what is missing, and write the tables and the report."""
    reported = []

    def report() -> None:
        reported.append(Result(folder))
        reported[0].write_report()

    sweep(experiment, folder, jobs, scheduler, progress, report)
    return reported[0]


def run(
    study: str | Path,
    *,
    methods: Methods | None = None,
    measures: Sequence[object] | str | None = None,
    penetration: Sequence[float] | float | None = None,
    fleet: Drivers | None = None,
    humans: Drivers | None = None,
    robust: bool = False,
    demand: Sequence[float] | float | None = None,
    vc: Sequence[float] | float | None = None,
    field: bool = False,
    seeds: Seeds | None = None,
    precision: float | str | None = None,
    preset: str = "quick",
    settings: Mapping[str, Any] | str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Run a built-in study, such as "cvsc/range", or an experiment file.

    A method is a name, a controller's class or object, or a `(driver, signal)` pair of those;
    a dict gives each a label. `measures` are further ones, by name, class or object. `seeds` is
    their number, or the seeds themselves.
    The other arguments are the command's options, and `settings` has dotted keys, as `--set` does,
    or is a file of them, such as a tuning's tuned.toml.

    Bad input raises `InputError`. A run that fails does not raise, and is in `Result.failed`.
    """
    asked = methods, measures, penetration, fleet, demand, vc, field, seeds, precision
    request = Request(study, (), *asked, preset, None, backend, humans, robust)
    experiment, folder = prepare(request.with_settings(settings), out)
    return carry_out(experiment, folder, jobs, scheduler, progress)


def _scenarios(given: Scenarios) -> tuple[str | Path, ...]:
    return tuple(given) if isinstance(given, Sequence) and not isinstance(given, str) else (given,)


def compare(
    scenario: Scenarios,
    *,
    close: Sequence[str | Sequence[str]] | str = (),
    methods: Methods | None = None,
    measures: Sequence[object] | str | None = None,
    penetration: Sequence[float] | float | None = None,
    fleet: Drivers | None = None,
    humans: Drivers | None = None,
    robust: bool = False,
    demand: Sequence[float] | float | None = None,
    vc: Sequence[float] | float | None = None,
    field: bool = False,
    seeds: Seeds | None = None,
    precision: float | str | None = None,
    preset: str = "quick",
    settings: Mapping[str, Any] | str | Path | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Compare methods on your own .sumocfg, or on a built-in network such as "town".

    In a list of scenarios, the others are variants to set against the first. So is each of `close`:
    the first scenario with an edge or a lane shut, or with a list of them.
    The other arguments are those of `run`. Without `methods`, a default method that cannot
    apply to the network is left out, and `Result.manifest["left_out"]` says why.
    """
    asked = methods, measures, penetration, fleet, demand, vc, field, seeds, precision
    scenarios = _scenarios(scenario)
    request = Request(None, scenarios, *asked, preset, None, backend, humans, robust, close=close)
    experiment, folder = prepare(request.with_settings(settings), out)
    result = carry_out(experiment, folder, jobs, scheduler, progress)
    for line in left_out_lines(result.manifest["left_out"]) if progress else ():
        print(line, file=sys.stderr)
    return result


def _cycle_bounds(cycle: Sequence[int] | int | str | None) -> dict[str, Any]:
    bounds = [] if cycle is None else list(map(as_number, as_list(cycle)))
    if len(bounds) > 2:
        raise InputError(f"cycle = {cycle}: give the shortest and the longest, or one length")
    return {"search.min_cycle_s": bounds[0], "search.max_cycle_s": bounds[-1]} if bounds else {}


def retime(
    scenario: Scenarios,
    *,
    driver: object = None,
    penetration: float | str | None = None,
    fleet: str | Path | None = None,
    humans: str | Path | None = None,
    demand: float | str | None = None,
    vary: Sequence[str] | str | None = None,
    signals: Sequence[str] | str | None = None,
    cycle: Sequence[int] | int | str | None = None,
    corridor: Sequence[str] | str | None = None,
    as_listed: bool = False,
    budget: int | None = None,
    seed: int | None = None,
    seeds: Seeds | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Search plans for the signals of your own .sumocfg, or of "town".

    `vary` has any of "cycle", "greens" and "offsets", and `cycle` is the shortest and the longest
    in seconds. The search makes `budget` runs, from its own `seed`. Its plans are then run on
    `seeds` seeds that it never saw, and `Result.recommended` names the one to install.
    A list of scenarios gets a plan for each and a shared one. `corridor` is a street, or
    signals in their order, for the green bands. `as_listed` leaves fixed departures unshifted.
    """
    search = {"vary": vary, "signals": signals, "budget": budget, "seed": seed}
    keys = {DEMAND: as_number(demand), SHIFT: 0.0 if as_listed else None}
    keys |= {f"search.{key}": value for key, value in {**search, "corridor": corridor}.items()}
    keys = {key: value for key, value in keys.items() if value is not None}
    request = Request(
        scenarios=_scenarios(scenario),
        methods=None if driver is None else [driver],
        penetration=penetration,
        fleet=fleet,
        humans=humans,
        seeds=seeds,
        settings={**(settings or {}), **_cycle_bounds(cycle), **keys},
        backend=backend,
    )
    experiment = retiming(request)
    return carry_out(experiment, _folder(experiment, out), jobs, scheduler, progress)


def tune(
    source: str | Path,
    *,
    methods: Methods | None = None,
    objective: Sequence[str] | str | None = None,
    ranges: Mapping[str, Any] | None = None,
    budget: int | None = None,
    seed: int | None = None,
    seeds: Seeds | None = None,
    measures: Sequence[object] | str | None = None,
    penetration: Sequence[float] | float | None = None,
    fleet: Drivers | None = None,
    humans: Drivers | None = None,
    demand: Sequence[float] | float | None = None,
    vc: Sequence[float] | float | None = None,
    field: bool = False,
    settings: Mapping[str, Any] | None = None,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    backend: Backend = "libsumo",
    progress: bool = True,
) -> Result:
    """Tune each method's settings on your own .sumocfg, a built-in network or a study.

    Each gets `budget` runs, from the search's own `seed`. `objective` is a column, or two for a
    front. `ranges` gives a setting its two ends or its choices, as {"mine.gain": (0.1, 5)}, and one
    in `settings` is held. `NAME` and `NAME-tuned` then meet on `seeds` seeds that the search never
    saw, and the folder's tuned.toml has the winners' settings.
    """
    search = {"objective": objective, "ranges": ranges, "budget": budget, "seed": seed}
    keys = {f"search.{key}": value for key, value in search.items() if value is not None}
    asked = methods, measures, penetration, fleet, demand, vc, field, seeds, None
    request = Request(None, (), *asked, "quick", {**(settings or {}), **keys}, backend, humans)
    experiment = tuning(on_source(request, source))
    return carry_out(experiment, _folder(experiment, out), jobs, scheduler, progress)


def fit(
    trajectories: str | Path,
    *,
    model: str = "idm",
    out: str | Path | None = None,
    saturation_flow_veh_h: float | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
) -> "Fit":
    """Fit human drivers ("idm") or cruise control ("acc") to a CSV file of recorded followers.

    `columns` has the file's own name for any of vehicle, time, speed, leader and gap, and `units`
    any unit that is not SI. `out` is a .toml file to write, for `humans=` or `fleet=`.
    """
    from sumo_mixed.calibration.fit import fit_records
    from sumo_mixed.report.fit import check_free, write

    source, target = Path(trajectories).expanduser(), out and Path(out).expanduser()
    if target:
        check_free(target)
    found = fit_records(source, model, saturation_flow_veh_h, columns or {}, units or {})
    if target:
        write(found, target)
    return found
