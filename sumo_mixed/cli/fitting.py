"""The commands that fit a model to recorded data."""

from pathlib import Path

import click

from sumo_mixed.cli.options import examples, option
from sumo_mixed.errors import InputError


def _pairs(flag: str, text: str | None) -> dict[str, str]:
    pairs = [part.partition("=") for part in text.split(",")] if text else []
    if not all(equals for _, equals, _ in pairs):
        raise InputError(f"{flag} '{text}': write NAME=VALUE, with commas between several")
    return {name: value for name, _, value in pairs}


@click.command(
    epilog=examples(
        "sumo-mixed fit pairs.csv --saturation-flow 1900 --out drivers.toml",
        "sumo-mixed fit platoon.csv --model acc --columns speed=Velocity --units speed=km/h",
    )
)
@click.argument("trajectories", metavar="TRAJECTORIES.csv", type=Path)
@option("--model", metavar="idm|acc", default="idm", help="Human drivers, or cruise control.")
@option(
    "--out",
    type=Path,
    metavar="FILE.toml",
    default="drivers.toml",
    help="For --humans or --fleet. A plot is written beside it.",
)
@option(
    "--saturation-flow",
    "flow_veh_h",
    type=float,
    metavar="VEH_H",
    help="Also make a queue of the drivers leave at this rate.",
)
@option(
    "--columns",
    metavar="NAME=YOURS",
    help="Your file's names for vehicle, time, speed, leader and gap.",
    usual="vehicle, time_s, speed_m_s, leader, gap_m",
)
@option(
    "--units",
    metavar="NAME=UNIT",
    help="Time in ms or ds, speed in km/h, mph or ft/s, and gap in ft.",
    usual="s, m/s and m",
)
def fit(
    trajectories: Path,
    model: str,
    out: Path,
    flow_veh_h: float | None,
    columns: str | None,
    units: str | None,
) -> None:
    """Fit human drivers or cruise control to recorded speeds and gaps."""
    from sumo_mixed import api
    from sumo_mixed.report.fit import sentences
    from sumo_mixed.report.terminal import print_table

    found = api.fit(
        trajectories,
        model=model,
        out=out,
        saturation_flow_veh_h=flow_veh_h,
        columns=_pairs("--columns", columns),
        units=_pairs("--units", units),
    )
    rows = found.parameters.assign(spread=found.parameters["spread"].map("{:.0%}".format))
    print_table(rows.astype(str).rename_axis("parameter").reset_index().rename(columns=str.title))
    flag = "--humans" if found.model == "idm" else "--fleet"
    written = f"Wrote {out}, for {flag} {out}, and the plot {out.with_suffix('.png')}."
    click.echo("\n".join([*sentences(found), written]))
