"""Builds report.html, one file that needs no network, and the figures beside it."""

import base64
import io
import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from sumo_mixed.columns import APPROACHES, column
from sumo_mixed.plugins import find
from sumo_mixed.report import cells
from sumo_mixed.report.figures.charts import MAX_SERIES, green_splits_figure, metrics_figure
from sumo_mixed.report.figures.time_space import time_space_figure
from sumo_mixed.report.packing import pack_json
from sumo_mixed.report.page.assets import assets
from sumo_mixed.report.page.network_map import NetworkMap
from sumo_mixed.report.replay.panes import replay_of
from sumo_mixed.report.section import MAX_TABLE_ROWS, Section
from sumo_mixed.report.sections import curves, headroom
from sumo_mixed.report.style import PALETTE, styled
from sumo_mixed.study.analysis import finding, modes, remarks
from sumo_mixed.study.analysis.comparison import Comparison, shown_metrics
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.verdicts import RULE
from sumo_mixed.study.analysis.wording import number
from sumo_mixed.study.reading import flatten
from sumo_mixed.study.running.applicability import left_out_lines
from sumo_mixed.study.store.tables import to_csv

DPI = 170
MAX_BYTES = 9_800_000
_LEAST_REPLAY_BYTES = 1_000_000
_MAX_MAIN_CLAIMS = 8


def _opening(comparison: Comparison, network: NetworkMap) -> Iterator[Section]:
    result = comparison.result
    if len(failed := result.failed):
        columns = cells.identity_cells(result, failed) | {"Seed": list(failed["seed"])}
        columns |= {
            "Cause": list(failed["error"]),
            "Log": [f"failed/{r}.log" for r in failed["run"]],
        }
        yield Section(
            "Failed runs",
            "These runs are in no mean below, and a paired change uses only the seeds that both "
            "sides finished. The same command tries them again.",
            table=pd.DataFrame(columns),
        )
    metrics, baseline = shown_metrics(result), remarks.baseline_text(result)
    warm_up = remarks.warm_up_text(result)
    absent = [name for name in result.manifest["metrics"] if name not in metrics]
    yield Section(
        "Results",
        f"Means over seeds. In brackets: the change from {baseline}, paired by seed, ± its 95% "
        f"interval.{warm_up} Every {'other ' if warm_up else ''}vehicle that was due counts, "
        "whether or not it entered or arrived."
        + remarks.conditions_text(result)
        + (f" No run has a value for: {', '.join(absent)}." if absent else ""),
        table=cells.results_table(result, metrics, result.summary),
    )
    yield from headroom.sections(result)
    for title, names in (
        ("People and modes", modes.mode_metrics(result)),
        ("Vehicles removed, dropped or added", modes.fate_counts(result)),
    ):
        if names:
            text = f"Means over seeds, and changes from {baseline}. {modes.explanation(names)}"
            yield Section(title, text, table=cells.means_table(result, names, result.summary))
    yield from curves.sections(comparison)
    if approaches := network.approach_section():
        yield approaches
    limit = f"With 95% intervals, and at most {MAX_SERIES} series; summary.csv has all."
    if changed := [m for m in metrics if result.summary[f"{m}_change_pct"].notna().any()]:
        text = f"Against {baseline}. {limit}"
        yield Section("Paired changes", text, metrics_figure(result, changed, changes=True))
    if metrics and len(result.summary) > 1:
        yield Section("Means", limit, metrics_figure(result))
    if result.manifest["claims"]:
        left_out = len(result.manifest["claims"]) - len(result.claims)
        note = f" {left_out} more figures need runs that this sweep lacks." if left_out else ""
        text = RULE + note + remarks.departure_text(result)
        yield Section("The paper beside our results", text, table=cells.claims_table(result.claims))


def _analysis(result: ResultTables) -> Iterator[Section]:
    target = result.manifest["analysis"]
    if not target or len(result.failed) == len(result.runs):
        return
    try:
        yield from find("", "report.analysis", target).load()(result)
    except (
        Exception
    ) as error:  # the runs are done, and the rest of the report is still worth having
        cause = f"{type(error).__name__}: {error}"
        warnings.warn(f"{target} stopped early: {cause}", stacklevel=1)
        yield Section("Incomplete analysis", f"{target} stopped early: {cause}")


def _closing(result: ResultTables) -> Iterator[Section]:
    if len(plotted := result.plotted):
        if result.manifest["time_space"]:
            text = (
                "One seed, along the corridor that the title names, with all its lanes. A vehicle "
                "is drawn only while it is on that corridor."
            )
            yield Section("Time-space diagrams", text, time_space_figure(result, plotted))
        if figure := green_splits_figure(result, plotted):
            yield Section("Green splits", "Each green at the busiest signal, in one seed.", figure)
    yield Section(
        "Safety",
        "Totals over each method's runs. A command is one vehicle's speed for one step. It is not "
        "met when it is beyond a limit of speed or acceleration, or when something ahead holds the "
        "vehicle back. The last column is the share that the guard or SUMO's own checks overruled "
        "for safety. An impossible braking is one of over 1 g, which SUMO allows itself in order "
        "to prevent a crash or a red-light run. A signal violation is a state shown against the "
        "program's own yellow, clearance or minimum green.",
        table=cells.safety_table(result),
    )


def _unbroken(text: str) -> str:
    return text.replace(" ± ", "\u00a0±\u00a0")


def _rendered(section: Section, files: dict[str, bytes]) -> dict[str, Any]:
    """Adds any figure to `files`."""
    name = re.sub(r"\W+", "-", section.title.lower()).strip("-")
    part: dict[str, Any] = {"title": section.title, "text": section.text, "name": name}
    part["charts"] = section.charts if isinstance(section, curves.ChartSection) else ()
    if section.figure is not None:
        for kind in ("pdf", "png"):
            file = io.BytesIO()
            section.figure.savefig(file, format=kind, dpi=DPI)
            files[f"figures/{name}.{kind}"] = file.getvalue()
        part["image"] = base64.b64encode(file.getvalue()).decode()
    if section.table is not None and len(section.table):
        shown = section.table.head(MAX_TABLE_ROWS).astype(object)
        part["headings"] = list(shown.columns)
        part["rows"] = [
            [_unbroken(number(cell)) for cell in row] for row in shown.itertuples(index=False)
        ]
        part["more_rows"] = len(section.table) - len(shown)
    return part


def _main_claims(result: ResultTables) -> dict[str, Any] | None:
    if not result.manifest["claims"] or (claims := result.claims).empty:
        return None
    main = claims[claims["main"].astype(bool)] if claims["main"].any() else claims
    text = f"Over all {len(claims)} of its figures that this sweep can test: "
    text += f"{cells.verdict_counts(claims)}.{remarks.departure_text(result)}"
    text += f" The first {_MAX_MAIN_CLAIMS} are here." * (len(main) > _MAX_MAIN_CLAIMS)
    table = cells.claims_table(main.head(_MAX_MAIN_CLAIMS))
    return _rendered(Section("The paper's main claims", text, table=table), {})


def _header(result: ResultTables) -> dict[str, Any]:
    settings = {k: v for k, v in result.manifest["settings"].items() if k != "inputs"}
    return {
        "manifest": result.manifest,
        "runs": len(result.runs),
        "failed": len(result.failed),
        "left_out": left_out_lines(result.manifest["left_out"]),
        "seeds": result.runs["seed"].nunique(),
        "penetration": ", ".join(f"{share:g}" for share in result.runs["penetration"].unique()),
        "settings": flatten(settings),
    }


@styled()
def page_files(result: ResultTables) -> dict[str, bytes]:
    """report.html, figures/ and approaches.csv, by name."""
    files: dict[str, bytes] = {}
    comparison = Comparison(result)
    places, standings = Places(comparison), finding.standings_of(comparison)
    subject = standings.subject if standings else comparison.rivals[-1]
    if len(places.approaches):
        files[APPROACHES.file] = to_csv(places.csv_table())
    network = NetworkMap(comparison, places, subject)
    main = [_opening(comparison, network), _analysis(result)]
    if result.manifest["advice"]:  # the analysis has the reasons for it
        main.reverse()
    sections = itertools.chain(*main, _closing(result))
    parts = [_rendered(section, files) for section in sections]
    charts = [chart for part in parts for chart in part["charts"]]
    data = {"map": network.for_page(), "charts": charts, "palette": PALETTE}
    values = _header(result) | {
        "finding": list(map(_unbroken, finding.sentences(comparison, standings, places))),
        "is_weakened": bool(finding.caveats(comparison, standings)),
        "standings": standings.table() if standings and len(standings.order) > 1 else [],
        "metric": standings and column(standings.metric).title,
        "claims": _main_claims(result),
        "sections": parts,
        "has_map": data["map"] is not None,
        "has_signals": not places.approaches.empty,
        "data": pack_json(data),
        "assets": assets(),
    }
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(values).encode()
    # The replay takes the room that is left.
    if replay := replay_of(comparison, subject, max(MAX_BYTES - len(page), _LEAST_REPLAY_BYTES)):
        page = template.render(values, replay=replay, replay_data=pack_json(replay.data)).encode()
    return files | {"report.html": page}
