"""Runs studies, and writes their figures into the results pages and the README."""

import functools
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
import ranges
from blocks import DOCS, PROJECT, blocks_of, pages, renew_pages, table

from sumo_mixed import InputError, Result
from sumo_mixed.building.build import Sources, build_scenario
from sumo_mixed.building.folder import OwnFolder
from sumo_mixed.errors import unknown
from sumo_mixed.report.scorecard import entries_on, entry_of, renewed_page, scored_studies
from sumo_mixed.report.table import caption, markdown_table, text_table
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.reading import parse_assignment

SCORECARD, OWN_STUDIES = DOCS / "results" / "scorecard.md", DOCS / "results" / "studies"
FOLDERS = PROJECT / "results" / "manual"
_OF_STUDIES = ("table", "ranges", "figure", "bench", "standings")


def _folder(study: str) -> Path:
    return FOLDERS / study.replace("/", "-")


def _scenario(name: str) -> Path:
    path = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), name, f"{name}.sumocfg")
    if not path.is_file():
        raise InputError(f"there is no {path}; set SUMO_MIXED_SCENARIOS to the folder with {name}")
    return path.resolve()


def _corridor(name: str) -> Path:
    """Built afresh from a city's own files."""
    streets = Path(os.environ.get("SUMO_MIXED_STREETS", ""))
    sources, road = Sources(streets / "utdf" / f"{name}.csv"), streets / name
    if road.is_dir():
        sources = Sources(
            road / f"{name}.net.xml", [road / "counts"], road / "utdf.csv", period="PM"
        )
    if not sources.network.is_file():
        raise InputError(f"there is no {sources.network}; set SUMO_MIXED_STREETS to its folder")
    return build_scenario(sources, OwnFolder(FOLDERS / "models" / name)).scenario


def _command(study: str) -> list[object]:
    kind, _, name = study.partition("/")
    if kind == "bench":
        return ["bench", name]
    if kind == "league":
        return ["league"]
    words: list[object] = ["run", study, "--preset", scored_studies().get(study, "quick")]
    if kind == "retime":
        words = ["retime", _scenario(name)]
    elif kind == "corridor":
        words = ["retime", _corridor(name)]
    elif kind in ("panel", "imperfect"):
        words = [*ranges.paper_words(kind, name)]
    elif (own := OWN_STUDIES / f"{kind}.toml").is_file():
        road = "kind=town" if name == "town" else f"file={json.dumps(str(_scenario(name)))}"
        words = ["run", own, "--set", f"network.{road}", *["--robust"] * (kind == "robust")]
    return ["sumo_mixed", *words, "--out", _folder(study)]


def _rows(study: str, options: dict[str, str]) -> tuple[pd.DataFrame, str]:
    result, where = Result(_folder(study)), dict(options)
    if baseline := where.pop("baseline", ""):
        result.manifest["baseline"] = {"method": baseline}
    metrics = where.pop("metrics").split(",")
    picks = {
        k: [parse_assignment(f"k={each}")[1] for each in v.split(",")] for k, v in where.items()
    }
    rows = text_table(result, metrics, select(result.summary, picks))
    return rows, caption(result)


def _read_table(text: str) -> list[dict[str, str]]:
    lines = [line[2:-2].split(" | ") for line in text.splitlines() if line[:1] == "|"]
    return [dict(zip(lines[0], row, strict=True)) for row in lines[2:]]


class Writers:
    """A block whose studies have not all been run is left as it is."""

    def __init__(self, fresh: Sequence[str]) -> None:
        self._fresh = set(fresh)
        self._entries = entries_on(SCORECARD.read_text("utf-8"))

    def _is_due(self, studies: Sequence[str]) -> bool:
        if not self._fresh.intersection(studies):
            return False
        if absent := [each for each in studies if not (_folder(each) / "runs.csv").is_file()]:
            print(f"A table of {studies[0]} stays as it is; it also needs {', '.join(absent)}.")
        return not absent

    def ranges(self, names: str, *assignments: str) -> str | None:
        studies, options = names.split(","), dict(each.split("=") for each in assignments)
        if not self._is_due(studies):
            return None
        results = {each: Result(_folder(each)) for each in studies}
        return ranges.networks_table(results, options) if options else ranges.papers_table(results)

    def table(self, names: str, *assignments: str) -> str | None:
        studies, options = names.split(","), dict(each.split("=") for each in assignments)
        if not self._is_due(studies):
            return None
        tables, captions = zip(*(_rows(each, options) for each in studies), strict=True)
        rows = pd.concat(
            tables, keys=[each.partition("/")[2] for each in studies], names=["Network"]
        )
        rows = rows.reset_index(level=0) if len(studies) > 1 else rows
        rows = rows.fillna({"Incidents": "0"}).fillna("")
        return f"{markdown_table(rows)}\n\n{captions[0]}"

    def figure(self, study: str, name: str, *_: str) -> None:
        """The block has the link to the picture, and stays as it is."""
        if study in self._fresh:
            picture = DOCS / "images" / f"{_folder(study).name}.png"
            shutil.copyfile(_folder(study) / "figures" / f"{name}.png", picture)

    def bench(self, study: str) -> str | None:
        if study not in self._fresh:
            return None
        lines = json.loads((PROJECT / "results" / f"{study}.json").read_bytes())
        return table(["Figure", "Measured"], ([k["name"], k["value"]] for k in lines))

    def standings(self, study: str, name: str) -> str | None:
        if study not in self._fresh:
            return None
        return str(json.loads((PROJECT / "results" / study / "tables.json").read_bytes())[name])

    @functools.cached_property
    def _claims(self) -> pd.DataFrame:
        entries = self._entries.items()
        return pd.DataFrame(
            row | {"Study": study} for study, entry in entries for row in _read_table(entry.details)
        )

    def claims(self, paper: str) -> str:
        """The paper's main ones, as the scorecard has them."""
        entries = [entry for study, entry in self._entries.items() if study.split("/")[0] == paper]
        headings = ["Study", "Claim", "Where", "Paper", "Ours", "Free cruise", "Verdict"]
        return "\n".join(
            [table(headings, ()), *(row for each in entries for row in each.main_rows)]
        )

    def papers(self) -> str:
        """The README's rows: the words of headlines.toml, and the results pages' figures."""
        blocks = blocks_of(DOCS / "results" / "drivers.md")
        panel = next(text for _, words, text in blocks if words[0].startswith("panel/"))
        rows, spans = [], {row["Figure"]: row[ranges.RANGE] for row in _read_table(panel)}
        for own in ranges.HEADLINES["row"]:
            (claim,) = select(self._claims, own["pick"]).to_dict("records")
            link = f"[`{claim['Study']}`](docs/results/{claim['Study'].split('/')[0]}.md)"
            figures = (re.sub("^-", "\N{MINUS SIGN}", claim[name]) for name in ("Paper", "Ours"))
            words = (own[name] for name in ("paper", "figure", "baseline"))
            rows.append([link, *words, *figures, claim["Verdict"], spans.get(own["figure"], "")])
        headings = ["Study", "Paper", "Figure", "Baseline", "Published", "Here", "Verdict"]
        return table([*headings, ranges.RANGE], rows)


def known_studies() -> list[str]:
    """All that the manual has figures of."""
    blocks = (block for page in pages() for block in blocks_of(page))
    named = (words[0] for kind, words, _ in blocks if kind in _OF_STUDIES)
    return list(dict.fromkeys([*scored_studies(), *(k for own in named for k in own.split(","))]))


def writers(fresh: Sequence[str]) -> dict[str, object]:
    own = Writers(fresh)
    return {name: getattr(own, name) for name in (*_OF_STUDIES, "claims", "papers")}


def renew(chosen: list[str], more_words: list[str], only_scored: bool) -> None:
    """Stored runs are reused while the code is the same, and with --as-stored in any case."""
    known = list(scored_studies()) if only_scored else known_studies()
    for study in set(chosen) - set(known):
        raise unknown("study in STUDIES:", study, known)
    for study in chosen or known:
        words = [sys.executable, "-m", *map(str, _command(study))]
        words += more_words * ("bench" not in words)
        if "--as-stored" not in more_words and (status := subprocess.call(words, cwd=PROJECT)):
            sys.exit(status)
        if study in scored_studies():
            fresh = {study: entry_of(Result(_folder(study)))}
            SCORECARD.write_bytes(renewed_page(SCORECARD.read_text("utf-8"), fresh).encode())
        renew_pages(writers([study]))
    renew_pages(writers([]))  # the README takes figures from pages that come after it
