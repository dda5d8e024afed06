"""The commands that show what is installed."""

from pathlib import Path

import click

from sumo_mixed.cli.options import examples, option


@click.command(epilog=examples("sumo-mixed export town my-town --set network.cycle_s=70"))
@click.argument("network", metavar="NAME")
@click.argument("folder", metavar="DIR", type=Path)
@option(
    "--set",
    "assignments",
    multiple=True,
    metavar="network.KEY=VALUE",
    help="Change a setting of the network. It may be repeated.",
)
@option(
    "--seed",
    type=click.IntRange(0),
    default=1,
    metavar="N",
    help="The seed of a network that lists its vehicles one by one.",
)
def export(network: str, folder: Path, assignments: tuple[str, ...], seed: int) -> None:
    """Write a built-in network as a plain SUMO scenario to edit."""
    from sumo_mixed.study.export import export as write
    from sumo_mixed.study.reading import parse_assignment

    config, notes = write(network, folder, dict(map(parse_assignment, assignments)), seed)
    click.echo("\n".join([f"Wrote {config}", *notes]))


@click.command("list", epilog=examples("sumo-mixed list"))
def list_everything() -> None:
    """List the studies, methods, measures and networks."""
    from sumo_mixed.report.terminal import print_catalogue

    print_catalogue()


@click.command(epilog=examples("sumo-mixed doctor"))
def doctor() -> None:
    """Check that SUMO runs here, and name whatever is missing."""
    from sumo_mixed.simulation.sumo.doctor import findings

    for line in findings():
        click.echo(line)
