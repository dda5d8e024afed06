"""The options that several commands share, and their exit statuses."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import click

SOME_FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
Command = Callable[..., None]


def stop(message: str, status: int) -> NoReturn:
    """End the program with this message."""
    click.echo(message, err=True)
    sys.exit(status)


def examples(*lines: str) -> str:
    """The end of a command's help. The mark keeps click from joining the lines."""
    return "\b\nExample" + "s" * (len(lines) > 1) + ":" + "".join(f"\n  {k}" for k in lines)


def option(
    *names: str, metavar: str, help: str, usual: str = "", **more: Any
) -> Callable[[Command], Command]:
    """`usual` says what holds without it, which is often the study's choice and not a value."""
    return click.option(*names, metavar=metavar, help=help, show_default=usual or True, **more)


def with_options(command: Command, options: list[Any]) -> Command:
    for each in reversed(options):
        command = each(command)
    return command


folder_argument = click.argument("folder", metavar="DIR", type=Path)
jobs_option = option("--jobs", type=int, metavar="N", help="Runs at a time.", usual="all cores")


def running_options(command: Command) -> Command:
    """Of any command that runs a sweep."""
    options = [
        option("--set", "assignments", multiple=True, metavar="KEY=VALUE",
               help="Change a setting, such as network.cycle_s=80. It may be repeated."),
        option("--out", type=Path, metavar="DIR", help="The result folder.", usual="results/NAME"),
        jobs_option,
        option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.",
               usual="this machine"),
        option("--backend", type=click.Choice(["libsumo", "traci"], case_sensitive=False),
               default="libsumo", metavar="libsumo|traci", help="How to talk to SUMO."),
    ]  # fmt: skip
    return with_options(command, options)


def condition_options(methods: str, penetration: str) -> Callable[[Command], Command]:
    """What is run. The arguments say what each of those is by default."""
    options = [
        option("--methods", metavar="A,B", usual=methods,
               help="Each is a name, driver+signal, file.py:Class, plan.add.xml or LABEL=METHOD."),
        option("--measures", metavar="A,B",
               help="Also measure comfort, conflicts, pollutants or file.py:Class."),
        option("--penetration", metavar="0,0.5,1", usual=penetration,
               help="The shares of connected automated vehicles (CAVs) to run."),
        option("--vc", metavar="0.4,0.6,0.8",
               help="The volume-to-capacity ratios to run, on a paper's road."),
        option("--demand", metavar="0.8,1,1.2", usual="1",
               help="The multiples of its demand to run, on your own scenario or the town."),
        option("--fleet", metavar="A,B", usual="as-is",
               help="How CAVs follow by themselves: as-is, cautious, acc, cacc, commercial-acc, or "
               "a file from fit."),
        option("--humans", metavar="A,B", usual="as-is",
               help="The humans: as-is, krauss, idm, eidm, w99, fitted, or a file from fit."),
        click.option("--field", is_flag=True,
                     help="Limit controllers to detectors and the CAVs' reports, keep the order of "
                     "stages, and keep each red to 120 s."),
    ]  # fmt: skip
    return lambda command: with_options(command, options)


def sweep_options(methods: str, penetration: str, seeds: str) -> Callable[[Command], Command]:
    """Of `run` and `compare`."""
    options = [
        condition_options(methods, penetration),
        click.option("--robust", is_flag=True,
                     help="Repeat it under the humans as-is, krauss, idm and fitted, and say "
                     "whether the finding holds."),
        option("--seeds", metavar="N|101-110", usual=seeds,
               help="Run seeds 1 to N, or those that are given."),
        option("--precision", metavar="5%",
               help="Add seeds until each main change is known within this, up to --seeds or 50."),
        option("--preset", default="quick", metavar="quick|paper",
               help="The size of the sweep. The paper preset has more seeds and points."),
        option("--settings", "settings_file", type=Path, metavar="FILE.toml",
               help="Take settings from this file, such as the tuned.toml that tune writes."),
        running_options,
        click.option("--gui", is_flag=True, help="Watch one run in sumo-gui. Nothing is stored."),
        click.option("--debug", is_flag=True,
                     help="Make one run in this process, for breakpoints. Nothing is stored."),
        click.option("--dry-run", is_flag=True, help="Only count the runs, and those stored."),
    ]  # fmt: skip
    return lambda command: with_options(command, options)
