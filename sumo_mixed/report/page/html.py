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

from sumo_mixed.columns import column
from sumo_mixed.plugins import find
from sumo_mixed.report.figures.variants import variant_maps
from sumo_mixed.report.packing import pack_json
from sumo_mixed.report.page.assets import assets
from sumo_mixed.report.page.network_map import NetworkMap
from sumo_mixed.report.page.privacy import Paths
from sumo_mixed.report.replay.panes import replay_of
from sumo_mixed.report.section import MAX_TABLE_ROWS, Section
from sumo_mixed.report.sections import (
    curves,
    gains,
    headroom,
    lane_groups,
    overview,
    robustness,
    tuning,
)
from sumo_mixed.report.style import PALETTE, styled
from sumo_mixed.report.terms import Definitions
from sumo_mixed.study.analysis import finding
from sumo_mixed.study.analysis.comparison import Comparison, shown_metrics
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.wording import CLOCK_FROM_S, clock_text, listed, number
from sumo_mixed.study.experiment.axes import HUMANS
from sumo_mixed.study.reading import flatten
from sumo_mixed.study.running.applicability import left_out_lines
from sumo_mixed.study.store.folder import WORKBOOK
from sumo_mixed.study.store.tables import to_csv

DPI = 170
MAX_BYTES = 9_800_000
_LEAST_REPLAY_BYTES = 1_000_000
_ADDED = f"sweep.{HUMANS}"
_GROUPING = ("Signal", "Approach", "Among", "Tuned method")


def _analysis(result: ResultTables) -> Iterator[Section]:
    target = result.manifest["analysis"]
    if not target or len(result.failed) == len(result.runs):
        return
    if target.startswith("sumo_mixed.experiments.") and _ADDED in result.manifest["overrides"]:
        # A paper's own analysis would average over populations that it does not know of.
        result = next(iter(result.by_humans.values()), result)
    try:
        yield from find("", "report.analysis", target).load()(result)
    except Exception as error:  # the runs are done, and the rest of the report is worth having
        text = f"{target} stopped early: {type(error).__name__}: {error}"
        warnings.warn(text, stacklevel=1)
        yield Section("Incomplete analysis", text)


def _unfolded_count(result: ResultTables, count: int) -> int:
    """A user's analysis answers their question. Of a study's own, each scenario's first does."""
    if not (target := result.manifest["analysis"] or "").startswith("sumo_mixed."):
        return count
    return 0 if "ranking:" in target else max(len(result.by_scenario), 1)


def _arranged(
    comparison: Comparison, places: Places, subject: int, network: NetworkMap
) -> list[list[Section]]:
    """The sections that open the page, those that follow, and those that are folded."""
    result, analysis = comparison.result, list(_analysis(comparison.result))
    count = _unfolded_count(result, len(analysis))
    sweeps = [*robustness.sections(result), *gains.sections(comparison), *headroom.sections(result)]
    opening = [*tuning.sections(result), *sweeps, *(each for each in analysis if each.finding)]
    own, more = (
        [k for k in part if not k.finding] for part in (analysis[:count], analysis[count:])
    )
    main = [*overview.failed_runs(result), overview.what_was_compared(result)]
    main += [*own, overview.results(result), *overview.main_claims(result)]
    maps, groups = (
        variant_maps(comparison, places),
        [*lane_groups.sections(comparison, places, subject)],
    )
    if maps:  # then the lane groups are what the reader came for
        main, groups = [*main, maps, *groups], []
    folded = [*overview.other_travellers(result), *more, *groups, *curves.sections(comparison)]
    folded += filter(None, [network.approach_section()])
    folded += [*overview.paired_changes(result), *overview.one_seed(result)]
    return [opening, main, [*folded, *overview.all_claims(result), overview.safety(result)]]


def _grouped(headings: list[str], rows: list[list[str]]) -> tuple[list[str], list[Any]]:
    """Leading columns that say the same on row after row become a heading over those rows."""
    count = len(list(itertools.takewhile(_GROUPING.__contains__, headings[:-1])))
    groups = itertools.groupby(rows, lambda row: ": ".join(row[:count]))
    grouped = [(title, [row[count:] for row in own]) for title, own in groups]
    return (headings[count:], grouped) if len(grouped) < len(rows) else (headings, [("", rows)])


class _Writer:
    """Turns sections into what the template shows, in the order of the page."""

    def __init__(self, result: ResultTables) -> None:
        road = result.manifest["settings"]["network"].get("kind", "")
        self.definitions, self._paths = Definitions(road, shown_metrics(result)), Paths(result)
        self.files: dict[str, bytes] = {}

    def text(self, text: object) -> str:
        cut = self._paths.cut(str(text))
        return cut.replace(" ± ", "\u00a0±\u00a0").replace(" (tie)", "\u00a0(tie)")

    def part(self, section: Section) -> dict[str, Any]:
        name = re.sub(r"\W+", "-", section.title.lower()).strip("-")
        part: dict[str, Any] = {"title": section.title, "text": self.text(section.text)}
        part["charts"] = section.charts if isinstance(section, curves.ChartSection) else ()
        if section.figure is not None:
            for kind in ("pdf", "png"):
                file = io.BytesIO()
                section.figure.savefig(file, format=kind, dpi=DPI)
                self.files[f"figures/{name}.{kind}"] = file.getvalue()
            part["image"] = base64.b64encode(file.getvalue()).decode()
        words = [section.title, section.text]
        if section.table is not None and len(section.table):
            shown = section.table.head(MAX_TABLE_ROWS).astype(object)
            part["headings"] = list(map(self.text, shown.columns.get_level_values(-1)))
            rows = shown.itertuples(index=False)
            part["rows"] = [[self.text(number(cell)) for cell in row] for row in rows]
            part["more_rows"] = len(section.table) - len(shown)
            words += [*part["headings"], *{cell for row in part["rows"] for cell in row}]
            part["headings"], part["groups"] = _grouped(part["headings"], part["rows"])
            if shown.columns.nlevels > 1:
                above = shown.columns.get_level_values(0)[-len(part["headings"]) :]
                part["above"] = list(map(self.text, above))
                part["spans"] = [(k, len(list(own))) for k, own in itertools.groupby(part["above"])]
        return part | {"name": name, "terms": self.definitions.first_used_in(*words)}


def _period(comparison: Comparison) -> str:
    """The time of day that the scenario stands for, if it has one."""
    runs = comparison.runs["run"].head(1)
    due_s = [due_s for run in runs for due_s in comparison.result.trips(run)["due_s"].dropna()]
    if not due_s or min(due_s) < CLOCK_FROM_S:
        return ""
    return f"traffic from {clock_text(min(due_s) + 30)} to {clock_text(max(due_s) + 30)}"


def _header(comparison: Comparison, writer: _Writer) -> dict[str, Any]:
    result, manifest = comparison.result, comparison.result.manifest
    runs, seeds = len(result.runs), result.runs["seed"].nunique()
    shares = listed(f"{100 * share:.3g}" for share in result.runs["penetration"].unique())
    facts = [
        manifest["date"] and f"Run on {manifest['date']}",
        _period(comparison),
        f"{runs} run{'s' * (runs > 1)} in SUMO",
        f"{seeds} seed{'s' * (seeds > 1)}",
        f"{shares}% CAVs",
    ]
    overrides = manifest["overrides"].items()
    facts += [
        f"{k} = {v}" for k, v in overrides if "." in k and v is not None and "sweep." not in k
    ]
    settings = flatten({k: v for k, v in manifest["settings"].items() if k != "inputs"})
    settings = {"study": manifest["name"], "preset": manifest["preset"], **settings}
    settings |= {f"version of {name}": each for name, each in manifest["versions"].items()}
    return {
        "title": writer.text(manifest["title"]),
        "facts": [writer.text(each) for each in facts if each],
        "has_finished": len(result.failed) < runs,
        "failed": len(result.failed),
        "left_out": list(map(writer.text, left_out_lines(manifest["left_out"]))),
        "networks": list(map(writer.text, manifest["networks"][1:])),
        "settings": {key: writer.text(value) for key, value in settings.items()},
    }


@styled()
def page_files(result: ResultTables) -> dict[str, bytes]:
    """report.html, figures/ and the tables of approaches and lane groups, by name."""
    comparison, writer = Comparison(result), _Writer(result)
    places, standings = Places(comparison), finding.standings_of(comparison)
    subject = standings.subject if standings else comparison.rivals[-1]
    writer.files |= {name: to_csv(table) for name, table in places.csv_tables().items()}
    if workbook := lane_groups.workbook(comparison, places, subject):
        writer.files[WORKBOOK] = workbook
    network = NetworkMap(comparison, places, subject)
    opening, main, folded = _arranged(comparison, places, subject, network)
    answers = [writer.text(each.finding) for each in opening if each.finding]
    sentences = list(map(writer.text, finding.sentences(comparison, standings, places)))
    values: dict[str, Any] = _header(comparison, writer) | {
        "answers": answers,
        "finding": sentences,
    }
    values["opening"] = list(map(writer.part, opening))
    for part in values["opening"][:1]:
        part["terms"] += writer.definitions.first_used_in(*answers, *values["facts"])
    values["terms"] = writer.definitions.first_used_in(*sentences, *values["facts"])
    values["main"] = list(map(writer.part, main))
    map_data, has_signals = network.for_page(), not places.approaches.empty
    values["map_terms"] = writer.definitions.first_used_in(*network.headings * has_signals)
    values["folded"] = list(map(writer.part, folded))
    list(map(writer.part, overview.means(result)))
    parts = [part for group in ("opening", "main", "folded") for part in values[group]]
    charts = [chart for part in parts for chart in part["charts"]]
    data = {"map": map_data, "charts": charts, "palette": PALETTE}
    values |= {
        "is_weakened": bool(finding.caveats(comparison, standings)),
        "standings": standings.table() if standings and len(standings.order) > 1 else [],
        "metric": standings and column(standings.metric).title,
        "has_map": map_data is not None,
        "has_signals": has_signals,
        "data": pack_json(data),
        "assets": assets(),
    }
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    template = environment.from_string(Path(__file__).with_name("page.html").read_text("utf-8"))
    page = template.render(values).encode()
    # The replay takes the room that is left.
    if replay := replay_of(comparison, subject, max(MAX_BYTES - len(page), _LEAST_REPLAY_BYTES)):
        page = template.render(values, replay=replay, replay_data=pack_json(replay.data)).encode()
    return writer.files | {"report.html": page}
