"""The commands that build a scenario and check one."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from sumo_mixed.cli.options import Command, examples, jobs_option, option, with_options
from sumo_mixed.errors import InputError

if TYPE_CHECKING:
    from sumo_mixed.building.validation import Validation


def _checking_options(command: Command) -> Command:
    options = [
        option("--counts", type=Path, multiple=True, metavar="FILE|DIR",
               help="Counts, as CSV or workbooks. It may be repeated."),
        option("--junctions", type=Path, metavar="FILE.csv", usual="a junctions.csv nearby",
               help="Which junction each sheet and UTDF node is."),
        option("--period", metavar="17:00-18:00", usual="the peak hour",
               help="The time to model, or AM or PM for that peak hour."),
        option("--standard", metavar="FHWA|TAG", default="FHWA", help="The criteria to judge by."),
        option("--seeds", metavar="N", default="3", help="How many to run, or which."),
        jobs_option,
    ]  # fmt: skip
    return with_options(command, options)


def _numbers(flag: str, text: str) -> list[float]:
    try:
        words = text.replace("\N{MINUS SIGN}", "-").split(",")
        return [float(k.strip().removesuffix("%")) / (100 if "%" in k else 1) for k in words]
    except ValueError:
        raise InputError(f"{flag} '{text}' is not made of numbers") from None


def _show(found: "Validation") -> None:
    lines = [*found.notes, *(f"warning: {each}" for each in found.faults), *found.verdict()]
    click.echo("\n".join([*lines, f"Check: {found.folder}"]))


@click.command(
    epilog=examples(
        "sumo-mixed build corridor.csv --out model",
        "sumo-mixed build district.osm --counts counts --timing utdf.csv --period 17:00-18:00",
        "sumo-mixed build my.net.xml --counts counts.csv --hold-out 20%",
    )
)
@click.argument("source", metavar="UTDF.csv|MAP.osm|MY.net.xml", type=Path)
@option("--out", type=Path, metavar="DIR", default="model", help="The model's folder.")
@option("--timing", type=Path, metavar="UTDF.csv", help="Timings for a map or a network.")
@option("--box", metavar="W,S,E,N", help="The part of a map to keep, in degrees.", usual="all")
@option("--signals", metavar="A,B", help="The UTDF nodes or streets to keep.", usual="all")
@option("--hold-out", metavar="SHARE", default="0", help="Counts that the fit may not see.")
@_checking_options
def build(source: Path, box: str | None, signals: str | None, hold_out: str, **more: Any) -> None:
    """Build a scenario from a city's roads, counts and timings, and check it."""
    from sumo_mixed import modelling

    found = modelling.build(
        source,
        box=_numbers("--box", box) if box else None,
        signals=[each.strip() for each in signals.split(",")] if signals else (),
        hold_out=_numbers("--hold-out", hold_out)[0],
        **more,
    )
    _show(found)
    click.echo(f"Scenario: {found.scenario}")


@click.command(
    epilog=examples(
        "sumo-mixed check my.sumocfg", "sumo-mixed check my.sumocfg --counts counts.csv"
    )
)
@click.argument("scenario", metavar="MY.sumocfg", type=Path)
@option("--out", type=Path, metavar="DIR", help="The check's folder.", usual="results/NAME-check")
@_checking_options
def check(scenario: Path, **more: Any) -> None:
    """Say what makes a scenario unfit, and how well it meets its counts."""
    from sumo_mixed import modelling

    _show(modelling.check(scenario, **more))
