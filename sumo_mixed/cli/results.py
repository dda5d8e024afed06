"""The commands that work on a result folder."""

import math
import sys
from pathlib import Path
from typing import Any

import click

from sumo_mixed.cli.options import SOME_FAILED, examples, folder_argument, jobs_option, option
from sumo_mixed.cli.running import show


@click.command(epilog=examples("sumo-mixed report results/cvsc"))
@folder_argument
def report(folder: Path) -> None:
    """Build a result folder's report again."""
    from sumo_mixed.result import Result
    from sumo_mixed.study.store.folder import Store

    result = Result(folder)
    with Store(folder).locked():
        result.write_report()
    show(result)


@click.command(epilog=examples("sumo-mixed table results/cvsc --format latex > table.tex"))
@folder_argument
@option(
    "--format",
    "kind",
    type=click.Choice(["latex", "markdown", "csv"], case_sensitive=False),
    default="markdown",
    metavar="latex|markdown|csv",
    help="The table's format.",
)
@option("--metrics", metavar="A,B", help="The columns of runs.csv to show.", usual="the report's")
def table(folder: Path, kind: str, metrics: str | None) -> None:
    """Print the means and changes, with units and intervals, for a paper."""
    from sumo_mixed.report.table import table_text
    from sumo_mixed.result import Result
    from sumo_mixed.study.reading import normal_key

    names = list(map(normal_key, metrics.split(","))) if metrics else []
    # As bytes, since a file of the system's own encoding could lose a minus sign.
    click.echo(table_text(Result(folder), kind, names).encode(), nl=False)


@click.command(epilog=examples("sumo-mixed reproduce results/compare-my --inputs scenario/"))
@folder_argument
@option(
    "--inputs",
    type=Path,
    metavar="DIR",
    help="Where the scenario and data files are now.",
    usual="where they were, or moved along with the folder",
)
@click.option("--run-code", is_flag=True, help="Run the Python files that the folder keeps.")
@option("--out", type=Path, metavar="DIR", help="The new result folder.", usual="DIR-reproduced")
@jobs_option
def reproduce(
    folder: Path, inputs: Path | None, run_code: bool, out: Path | None, jobs: int | None
) -> None:
    """Run a result folder's experiment again, and say which figures agree.

    It exits with status 1 if any figure differs.
    """
    import pandas as pd

    from sumo_mixed.report.terminal import print_table
    from sumo_mixed.study.reproduction.rerun import rerun

    done = rerun(folder, out, inputs, run_code, jobs, click.echo)
    figures, runs = done.figures, len(done.result.runs)
    differs = figures["equal"] < figures["runs"]
    rows = [
        (f.figure, f"{f.equal} of {f.runs}", f"{f.largest:.3g}%" * math.isfinite(f.largest))
        for f in figures[differs].itertuples()
    ]
    if rows:
        print_table(pd.DataFrame(rows, columns=["Figure", "Runs that agree", "Largest difference"]))
    if not differs.all():
        click.echo(f"These agree in every run: {', '.join(figures['figure'][~differs])}.")
    for error, count in done.result.failed["error"].value_counts().head(5).items():
        click.echo(f"FAILED, {count} run(s): {error}")
    if done.changed:
        click.echo(f"Inputs that have changed: {', '.join(done.changed)}.")
    if done.versions:
        click.echo(f"Versions that have changed: {'; '.join(done.versions)}.")
    is_same = len(figures) > 0 and not rows
    verdict = (
        f"all {len(figures)} figures agree"
        if is_same
        else f"{len(rows)} of {len(figures)} figures differ"
    )
    click.echo(f"Over {runs} runs, {verdict}. The new runs are in {done.result.folder}.")
    if not is_same:
        sys.exit(SOME_FAILED)


@click.command(epilog=examples("sumo-mixed replay results/ring --start 15 --end 85 --speed 8"))
@folder_argument
@option(
    "--out", type=Path, metavar="FILE", help="A .gif, or with ffmpeg an .mp4.", usual="DIR/film.gif"
)
@option(
    "--methods", metavar="A,B", help="The methods to film.", usual="the baseline and the best other"
)
@option(
    "--start",
    "start_s",
    type=float,
    metavar="S",
    help="The first simulated second.",
    usual="in the busy part of the run",
)
@option("--end", "end_s", type=float, metavar="S", help="The last.", usual="120 s after the first")
@option("--speed", type=float, default=5.0, metavar="X", help="A multiple of real time.")
@option("--junction", metavar="NAME", help="A signal to film close up.")
def replay(folder: Path, out: Path | None, **options: Any) -> None:
    """Export a result folder's replay as a film."""
    from sumo_mixed.result import Result

    click.echo(f"Film: {Result(folder).write_film(out or folder / 'film.gif', **options)}")


@click.command(epilog=examples("sumo-mixed scorecard results/cvsc results/ring"))
@click.argument("folders", metavar="DIR...", type=Path, nargs=-1, required=True)
def scorecard(folders: tuple[Path, ...]) -> None:
    """Print the papers' claims beside these results, as Markdown."""
    from sumo_mixed.report.scorecard import scorecard_page
    from sumo_mixed.result import Result

    click.echo(scorecard_page([Result(folder) for folder in folders]), nl=False)
