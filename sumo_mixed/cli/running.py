"""The commands that run SUMO."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sumo_mixed.cli.options import (
    INTERRUPTED,
    SOME_FAILED,
    condition_options,
    examples,
    option,
    running_options,
    stop,
    sweep_options,
)

if TYPE_CHECKING:
    from sumo_mixed.result import Result
    from sumo_mixed.study.experiment import Experiment
    from sumo_mixed.study.run import Run

_THE_STUDYS = "the study's"
_COMPARED = "none, actuated, max-pressure, sumo-glosa, brisk+actuated and joint"
_scenarios_argument = click.argument(
    "scenario", metavar="SCENARIO.sumocfg|town...", nargs=-1, required=True
)


@click.command(
    epilog=examples(
        "sumo-mixed run cvsc",
        "sumo-mixed run mpc --vc 0.8,1.2 --penetration 0,0.5,1",
        "sumo-mixed run ring --gui",
    )
)
@click.argument("study", metavar="NAME|FILE.toml")
@sweep_options(_THE_STUDYS, _THE_STUDYS, _THE_STUDYS)
def run(study: str, **options: Any) -> None:
    """Run a built-in study, or your own experiment file."""
    _sweep(study=study, **options)


@click.command(
    epilog=examples(
        "sumo-mixed compare town",
        "sumo-mixed compare my.sumocfg --methods none,actuated --seeds 10",
        "sumo-mixed compare today.sumocfg bay.sumocfg --methods none,joint",
        "sumo-mixed compare today.sumocfg --methods none --close EDGE",
    )
)
@_scenarios_argument
@option(
    "--close",
    multiple=True,
    metavar="EDGE,LANE",
    help="Add a variant of the first scenario in which these are shut. It may be repeated.",
)
@sweep_options(_COMPARED, "0.5", "3")
def compare(scenario: tuple[str, ...], **options: Any) -> None:
    """Compare methods on your own SUMO scenario and its variants, or on a built-in network."""
    _sweep(scenarios=scenario, **options)


@click.command(
    epilog=examples(
        "sumo-mixed retime my.sumocfg --vary offsets --signals a,b,c",
        'sumo-mixed retime am.sumocfg pm.sumocfg --corridor "Main St"',
    )
)
@_scenarios_argument
@option("--vary", metavar="cycle,greens,offsets", help="What a plan may change.", usual="all three")
@option("--signals", metavar="A,B", help="Retime only these signals.", usual="all")
@option("--cycle", metavar="MIN,MAX", help="The bounds of the cycle, in seconds.", usual="30,120")
@option(
    "--corridor",
    metavar="STREET|A,B",
    help="A street, or signals in their order, for the green bands.",
    usual="the busiest route",
)
@click.option("--as-listed", is_flag=True, help="Do not shift a fixed list of departures.")
@option("--driver", metavar="NAME", help="What commands the CAVs, such as trig-eco.", usual="none")
@option(
    "--penetration",
    metavar="0.3",
    help="The share of CAVs.",
    usual="0.5 with a driver or a fleet, and otherwise 0",
)
@option("--fleet", metavar="KIND", help="How CAVs follow by themselves.", usual="as-is")
@option("--humans", metavar="MODEL", help="The human drivers, as for compare.", usual="as-is")
@option("--demand", metavar="1.2", help="A multiple of the scenario's demand.", usual="1")
@option(
    "--budget",
    type=int,
    metavar="N",
    help="The search's runs of SUMO.",
    usual="200, or 80 for NEMA",
)
@option("--seed", type=int, metavar="N", help="The search's own seed.", usual="1")
@option("--seeds", metavar="N|101-110", help="The unseen seeds that score the plans.", usual="10")
@running_options
def retime(scenario: tuple[str, ...], assignments: tuple[str, ...], **options: Any) -> None:
    """Search for better signal plans, and write them for SUMO to load."""
    from sumo_mixed.api import retime as search
    from sumo_mixed.study.reading import parse_assignment

    show(search(scenario, settings=dict(map(parse_assignment, assignments)), **options))


@click.command(
    epilog=examples(
        "sumo-mixed tune my.sumocfg --methods actuated,advanced-max-pressure,joint --budget 60",
        "sumo-mixed tune my.sumocfg --methods actuated,my.py:Mine --range mine.gain=0.1:5",
        "sumo-mixed tune cvsc --methods cacc,cvsc --penetration 0.6 --objective fuel_g_per_km",
    )
)
@click.argument("source", metavar="SCENARIO.sumocfg|town|STUDY")
@condition_options("none, brisk+actuated, brisk+advanced-max-pressure and joint", "0.5")
@option(
    "--objective",
    metavar="A[,B]",
    help="A column to improve, or two for a front. Write max:COLUMN for its highest value.",
    usual="delay_s, or a study's first metric",
)
@option(
    "--range",
    "ranges",
    multiple=True,
    metavar="KEY=LOW:HIGH",
    help="Tune this setting between these ends, or among A,B,C. It may be repeated.",
)
@option("--budget", type=int, metavar="N", help="The runs for each method.", usual="60")
@option("--seed", type=int, metavar="N", help="The search's own seed.", usual="1")
@option("--seeds", metavar="N|101-110", help="The unseen seeds of the final runs.", usual="10")
@running_options
def tune(
    source: str, assignments: tuple[str, ...], ranges: tuple[str, ...], **options: Any
) -> None:
    """Tune every method's settings with the same number of runs, and compare the winners."""
    from sumo_mixed.api import tune as search
    from sumo_mixed.errors import InputError
    from sumo_mixed.study.reading import parse_assignment

    if bare := [text for text in ranges if not text.partition("=")[2].strip()]:
        raise InputError(f"--range '{bare[0]}': write KEY=LOW:HIGH, such as actuated.max_gap_s=1:6")
    given = {key: text for key, _, text in (each.partition("=") for each in ranges)}
    settings = dict(map(parse_assignment, assignments))
    show(search(source, ranges=given, settings=settings, **options))


def _sweep(
    assignments: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    gui: bool,
    debug: bool,
    dry_run: bool,
    **options: Any,
) -> None:
    from sumo_mixed.api import carry_out, prepare
    from sumo_mixed.study.experiment.request import Request
    from sumo_mixed.study.reading import parse_assignment
    from sumo_mixed.study.running.applicability import left_out_lines
    from sumo_mixed.study.running.sweep import applicable
    from sumo_mixed.study.store.folder import Store

    settings = dict(map(parse_assignment, assignments))
    experiment, folder = prepare(Request(settings=settings, **options), out)
    if not (dry_run or gui or debug):
        show(carry_out(experiment, folder, jobs, scheduler, progress=True))
        return
    checked = applicable(experiment, folder, jobs)
    if dry_run:
        total, stored = len(checked.runs), sum(map(Store(folder).has, checked.runs))
        click.echo(f"{total} runs: {stored} stored in {folder}, {total - stored} to run")
        if "search.kind" in experiment.settings:
            click.echo("This study's search chooses its own runs, so the final number will differ.")
        if experiment.header.precision:
            click.echo("That is the most: the sweep stops once it has the precision.")
    for line in left_out_lines(checked.left_out):
        click.echo(line)
    if not dry_run:
        _run_here(experiment, checked.runs, gui)


def _one_to_see(experiment: "Experiment", runs: "list[Run]") -> "Run":
    """The last of the user's own methods, or else the last of all, as baselines come first."""
    plotted = [runs[index] for index in experiment.plotted(runs)] or runs
    own = [run for run in plotted if any(each.is_users for each in run.config.method.controllers)]
    label = (own or plotted)[-1].config.method.label
    alike = [run for run in plotted if run.config.method.label == label]
    return next((run for run in alike if run.penetration > 0), alike[-1])


def _run_here(experiment: "Experiment", runs: "list[Run]", gui: bool) -> None:
    import bdb
    from dataclasses import replace

    from sumo_mixed.columns import SAFETY_COUNTS
    from sumo_mixed.simulation.sumo.connection import SumoStoppedError

    chosen = replace(_one_to_see(experiment, runs), trajectories=False)
    click.echo(", ".join(f"{key} {value}" for key, value in chosen.identity.items()))
    try:
        outcome = chosen.execute(gui)
    except bdb.BdbQuit:
        stop("Stopped in the debugger.", INTERRUPTED)
    except SumoStoppedError:
        if not gui:
            raise
        click.echo("sumo-gui was closed before the run ended.")
        return
    for name in dict.fromkeys(
        (*experiment.header.report.metrics, *outcome.measured, *SAFETY_COUNTS)
    ):
        if name in outcome.metrics:
            click.echo(f"{name} {outcome.metrics[name]:.4g}")
    for text in outcome.warnings:
        click.echo(f"warning: {text}")


def show(result: "Result") -> None:
    """Print its table, and exit with a status if runs failed."""
    from sumo_mixed.report.terminal import print_result

    print_result(result)
    if len(result.failed):
        sys.exit(SOME_FAILED)
