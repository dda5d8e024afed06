"""The `sumo-mixed` command. Heavy modules are imported inside commands, to keep --help fast."""

import io
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from sumo_mixed.errors import InputError, SetupError

if TYPE_CHECKING:
    from sumo_mixed.result import Result
    from sumo_mixed.study.experiment import Experiment
    from sumo_mixed.study.run import Run

SOME_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
_RESUME = "Finished runs are kept, and the same command resumes."


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="sumo-mixed")
def commands() -> None:
    """Study mixed traffic, human drivers with connected automated vehicles, in SUMO.

    Exit status: 0 done, 1 some runs failed, 2 bad input.
    """


def _with(command: Callable[..., None], options: list[Any]) -> Callable[..., None]:
    for option in reversed(options):
        command = option(command)
    return command


def _running_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="A setting."),
        click.option("--out", type=Path, metavar="DIR", help="Result folder [results/NAME]."),
        click.option("--jobs", type=int, metavar="N", help="Runs at a time [all cores]."),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
        click.option(
            "--backend",
            type=click.Choice(["libsumo", "traci"], case_sensitive=False),
            default="libsumo",
            help="How to talk to SUMO [libsumo].",
        ),
    ]
    return _with(command, options)


def _sweep_options(command: Callable[..., None]) -> Callable[..., None]:
    options = [
        click.option(
            "--methods",
            metavar="A,B",
            help="Names, driver+signal, file.py:Class, plan.add.xml, or LABEL=METHOD.",
        ),
        click.option(
            "--measures",
            metavar="A,B",
            help="Further ones: comfort, conflicts, pollutants, or file.py:Class.",
        ),
        click.option("--penetration", metavar="0,0.5,1", help="Shares of CAVs."),
        click.option("--fleet", metavar="A,B", help="How CAVs follow: as-is, cautious, acc, cacc."),
        click.option("--demand", metavar="0.8,1,1.2", help="Multiples of the scenario's demand."),
        click.option(
            "--field",
            is_flag=True,
            help="CAV reports and detectors only, stages in order, red at most 120 s.",
        ),
        click.option("--seeds", metavar="N|101-110", help="Run seeds 1 to N, or those given."),
        click.option(
            "--precision",
            metavar="5%",
            help="Add seeds, up to --seeds [50], until each headline change is known within this.",
        ),
        click.option("--preset", default="quick", metavar="quick|paper", help="Size of the grid."),
        _running_options,
        click.option("--gui", is_flag=True, help="Watch one run in sumo-gui; nothing is stored."),
        click.option(
            "--debug",
            is_flag=True,
            help="Make one run in this process, for breakpoints and tracebacks; nothing is stored.",
        ),
        click.option("--dry-run", is_flag=True, help="Count the runs, and those already stored."),
    ]
    return _with(command, options)


@commands.command()
@click.argument("study", metavar="NAME|FILE.toml")
@_sweep_options
def run(study: str, **options: Any) -> None:
    """Run a built-in study, or your own experiment file."""
    _sweep(study=study, **options)


@commands.command()
@click.argument("scenario", metavar="SCENARIO.sumocfg|town")
@_sweep_options
def compare(scenario: str, **options: Any) -> None:
    """Compare methods on your own SUMO scenario, or on a built-in network."""
    _sweep(scenarios=(scenario,), **options)


@commands.command()
@click.argument("scenario", metavar="SCENARIO.sumocfg|town")
@click.option("--vary", metavar="cycle,greens,offsets", help="What a plan may change [all three].")
@click.option("--signals", metavar="A,B", help="Retime only these [all].")
@click.option("--cycle", metavar="MIN,MAX", help="The common cycle's bounds, in seconds [30,120].")
@click.option("--driver", metavar="NAME", help="What commands the CAVs, such as trig-eco [none].")
@click.option("--penetration", metavar="0.3", help="Share of CAVs [0.5 with a driver or fleet].")
@click.option("--fleet", metavar="KIND", help="How CAVs follow: as-is, cautious, acc or cacc.")
@click.option("--demand", metavar="1.2", help="A multiple of the scenario's demand [1].")
@click.option("--budget", type=int, metavar="N", help="The search's runs of SUMO [200].")
@click.option("--seed", type=int, metavar="N", help="The search's own seed [1].")
@click.option("--seeds", metavar="N|101-110", help="Unseen seeds that score the plans [10].")
@_running_options
def retime(scenario: str, assignments: tuple[str, ...], **options: Any) -> None:
    """Search fixed-time plans for your own signals, which plain SUMO loads."""
    from sumo_mixed.api import retime as search
    from sumo_mixed.study.reading import parse_assignment

    _show(search(scenario, settings=dict(map(parse_assignment, assignments)), **options))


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
        _show(carry_out(experiment, folder, jobs, scheduler, progress=True))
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
    from sumo_mixed.simulation.painter import LEGEND
    from sumo_mixed.simulation.sumo.connection import SumoStoppedError

    chosen = replace(_one_to_see(experiment, runs), trajectories=False)
    click.echo(", ".join(f"{key} {value}" for key, value in chosen.identity.items()))
    if gui:
        click.echo(LEGEND)
    try:
        outcome = chosen.execute(gui)
    except bdb.BdbQuit:
        _stop("Stopped in the debugger.", INTERRUPTED)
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


def _show(result: "Result") -> None:
    from sumo_mixed.report.terminal import print_result

    print_result(result)
    if len(result.failed):
        sys.exit(SOME_FAILED)


@commands.command()
@click.argument("network", metavar="NAME")
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--set", "assignments", multiple=True, metavar="network.KEY=VALUE", help="A setting.")
@click.option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="For a network that lists its vehicles [1].",
)
def export(network: str, folder: Path, assignments: tuple[str, ...], seed: int) -> None:
    """Write a built-in network as a plain SUMO scenario to edit."""
    from sumo_mixed.study.export import export as write
    from sumo_mixed.study.reading import parse_assignment

    config, notes = write(network, folder, dict(map(parse_assignment, assignments)), seed)
    click.echo("\n".join([f"Wrote {config}", *notes]))


@commands.command("list")
def list_everything() -> None:
    """List the studies, methods, measures and networks."""
    from sumo_mixed.report.terminal import print_catalogue

    print_catalogue()


@commands.command()
@click.argument("folder", metavar="DIR", type=Path)
def report(folder: Path) -> None:
    """Build a result folder's report again."""
    from sumo_mixed.result import Result
    from sumo_mixed.study.store.folder import Store

    result = Result(folder)
    with Store(folder).locked():
        result.write_report()
    _show(result)


@commands.command()
@click.argument("folder", metavar="DIR", type=Path)
@click.option("--out", type=Path, metavar="FILE", help="A .gif, or an .mp4 [DIR/film.gif].")
@click.option("--methods", metavar="A,B", help="[the baseline and the best other]")
@click.option("--start", "start_s", type=float, metavar="S", help="The first simulated second.")
@click.option("--end", "end_s", type=float, metavar="S", help="The last [120 s after the first].")
@click.option("--speed", type=float, default=5.0, metavar="X", help="Times real time [5].")
@click.option("--junction", metavar="NAME", help="A signal to film close up.")
def replay(folder: Path, out: Path | None, **options: Any) -> None:
    """Export a result folder's replay as a film."""
    from sumo_mixed.result import Result

    click.echo(f"Film: {Result(folder).write_film(out or folder / 'film.gif', **options)}")


@commands.command()
@click.argument("folders", metavar="DIR...", type=Path, nargs=-1, required=True)
def scorecard(folders: tuple[Path, ...]) -> None:
    """Print the papers' claims beside these results, as Markdown."""
    from sumo_mixed.report.scorecard import scorecard_page
    from sumo_mixed.result import Result

    click.echo(scorecard_page([Result(folder) for folder in folders]), nl=False)


@commands.command()
def doctor() -> None:
    """Check that SUMO runs here, and name whatever is missing."""
    from sumo_mixed.simulation.sumo.doctor import findings

    for line in findings():
        click.echo(line)


def _stop(message: str, status: int) -> NoReturn:
    click.echo(message, err=True)
    sys.exit(status)


def main() -> None:
    """Run a command. What a user can mend is one line, with no traceback."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # an ASCII terminal cannot show ±
    try:
        commands.main(prog_name="sumo-mixed", standalone_mode=False)
    except click.exceptions.NoArgsIsHelpError as error:
        _stop(error.format_message(), BAD_INPUT)
    except click.ClickException as error:
        _stop(f"error: {error.format_message()}", BAD_INPUT)
    except InputError as error:
        _stop(f"error: {error}", BAD_INPUT)
    except SetupError as error:
        _stop(f"error: {error}", SOME_FAILED)
    except OSError as error:
        _stop(f"error: {error}. {_RESUME}", SOME_FAILED)
    except (click.Abort, KeyboardInterrupt):
        _stop(f"Stopped. {_RESUME}", INTERRUPTED)
