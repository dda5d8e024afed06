"""`build` and `check`: from a city's files to a scenario, and from a scenario to a verdict."""

from collections.abc import Sequence
from pathlib import Path

from sumo_mixed.api import compare
from sumo_mixed.building import passages
from sumo_mixed.building.build import (
    NETWORK,
    Built,
    Sources,
    all_bins,
    build_scenario,
    find_table,
    settle,
)
from sumo_mixed.building.counted import counts_on
from sumo_mixed.building.folder import OwnFolder
from sumo_mixed.building.matching import TABLE, Matcher, read_table
from sumo_mixed.building.period import Period, choose_period, stated_period
from sumo_mixed.building.standards import judge, judged_counts, standard_named
from sumo_mixed.building.validation import (
    Validation,
    check_edges,
    saturation_faults,
    validation_table,
)
from sumo_mixed.building.xml import Net, read_net
from sumo_mixed.errors import InputError
from sumo_mixed.formats.counts import read_survey
from sumo_mixed.report.validation import draw_validation
from sumo_mixed.simulation.sumo.configuration import Configuration, read_configuration
from sumo_mixed.simulation.sumo.scratch import temporary_folder
from sumo_mixed.study.experiment.request import Seeds

Files = str | Path | Sequence[str | Path] | None
_TABLE, _PICTURE = "validation.csv", "validation.png"


def _paths(given: Files) -> list[Path]:
    listed = [given] if isinstance(given, str | Path) else given or []
    return [Path(each).expanduser() for each in listed]


def _path(given: str | Path | None) -> Path | None:
    return Path(given).expanduser() if given else None


def _network(configuration: Configuration) -> Path:
    if len(files := configuration.files("net-file")) != 1:
        raise InputError(
            f"{configuration.file} must name one net-file; give the scenario's .sumocfg"
        )
    return files[0]


def _validate(
    built: Built,
    net: Net,
    out: OwnFolder,
    standard: str,
    seeds: Seeds,
    jobs: int | None,
    progress: bool,
) -> Validation:
    check_edges(net, built.survey)
    settings = {"trajectories": "none", "simulation.sumo_options": list(passages.OPTIONS)}
    result = compare(
        built.scenario,
        methods="none",
        penetration=0,
        seeds=seeds,
        settings=settings,
        out=out.path / "runs",
        jobs=jobs,
        progress=progress,
    )
    if len(result.failed):
        raise InputError(f"the scenario does not run: {result.failed['error'].iloc[0]}")
    table = validation_table(result, built.counts, built.survey, built.period)
    with temporary_folder() as scratch:
        table.to_csv(scratch / _TABLE, index=False)
        counts = judged_counts(table)
        pictures = [draw_validation(counts, net, scratch / _PICTURE)] if len(counts) else []
        out.take(scratch / _TABLE, *pictures)
    if not pictures and not out.is_users(_PICTURE):  # it would show an earlier check
        (out.path / _PICTURE).unlink(missing_ok=True)
    faults = [*result.warnings, *saturation_faults(table)]
    return Validation(
        built.scenario, out.path, table, standard, judge(table, standard), faults, built.notes
    )


def build(
    source: str | Path,
    *,
    out: str | Path = "model",
    counts: Files = None,
    timing: str | Path | None = None,
    junctions: str | Path | None = None,
    period: str | None = None,
    box: Sequence[float] | None = None,
    signals: Sequence[str | int] = (),
    hold_out: float = 0.0,
    standard: str = "FHWA",
    seeds: Seeds = 3,
    jobs: int | None = None,
    progress: bool = True,
) -> Validation:
    """Write `out`/scenario.sumocfg from a UTDF file, an .osm file or a .net.xml, and check it.

    `timing` is a UTDF file for a network that is not built from one. `box` cuts a map, by west,
    south, east and north. `signals` cuts a UTDF file, by node numbers or street names. `hold_out`
    is the share of the counts that the fit may not see. The rest are as for `check`.
    """
    folder, standard = Path(out).expanduser(), standard_named(standard)
    checked = OwnFolder(OwnFolder(folder).path / "check")
    checked.check_unedited((_TABLE, _PICTURE))
    files = Path(source).expanduser(), _paths(counts), _path(timing), _path(junctions)
    sources = Sources(*files, box, list(map(str, signals)), period, hold_out)
    built = build_scenario(sources, OwnFolder(folder))
    net = read_net(built.scenario.with_name(NETWORK))
    return _validate(built, net, checked, standard, seeds, jobs, progress)


def check(
    scenario: str | Path,
    *,
    counts: Files = None,
    junctions: str | Path | None = None,
    period: str | None = None,
    standard: str = "FHWA",
    seeds: Seeds = 3,
    out: str | Path | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Validation:
    """Run any .sumocfg as it is, and say what makes it unfit and how well it meets `counts`.

    `counts` are files or folders, and `junctions` is a table that matches them to the network.
    `period` is such as "17:00-18:00", or "AM" or "PM" for that peak hour. `standard` is "FHWA" or
    "TAG".
    """
    path, standard = Path(scenario).expanduser(), standard_named(standard)
    if not path.is_file():
        raise InputError(f"there is no file {path}; give the path of a .sumocfg")
    folder = OwnFolder(_path(out) or Path("results", f"{path.stem}-check"))
    folder.check_unedited((_TABLE, _PICTURE))
    configuration, survey = read_configuration(path), read_survey(_paths(counts), TABLE)
    net, end_s = read_net(_network(configuration)), configuration.seconds("end")
    span = Period(configuration.seconds("begin"), end_s if end_s >= 0 else float("inf"))
    own = folder.path / TABLE if folder.is_users(TABLE) else None
    table = find_table(_path(junctions) or own, [path, *_paths(counts)]) if survey.sheets else None
    matcher = Matcher(net, read_table(table))
    matcher.add_sheets(survey.sheets)
    with temporary_folder() as scratch:
        settle(matcher, folder, scratch)
    if bins := all_bins(survey):
        chosen = choose_period(period, bins, span)
    else:
        chosen = stated_period(period) if period else span
    if period and span.overlap_s(chosen) < chosen.length_s:
        raise InputError(f"the scenario runs {span}, which does not cover the period {chosen}")
    found, notes = counts_on(net, survey, list(matcher.matches.values()), chosen)
    for count in found:
        count.use = "compared" if count.use == "fitted" else count.use
    notes = [f"The counts are those of {chosen}."] * bool(found) + notes
    return _validate(
        Built(path, chosen, found, survey, notes), net, folder, standard, seeds, jobs, progress
    )
