"""The papers' claims beside our figures, as one Markdown page."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from sumo_mixed.report import cells
from sumo_mixed.report.table import markdown_row
from sumo_mixed.study.analysis import remarks
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.verdicts import RULE
from sumo_mixed.study.experiment import studies
from sumo_mixed.study.experiment.claims import read_claims
from sumo_mixed.study.reading import read_toml

_INCIDENTS = {
    "collisions": "Collisions",
    "red_light_runs": "Red-light runs",
    "signal_violations": "Signal violations",
    "teleports": "Teleports",
}
_MAIN_COLUMNS = ("Claim", "Where", "Paper", "Ours", "Free cruise", "Verdict")
_OVERVIEW_COLUMNS = ("Preset", "Seeds", "Runs", "Failed", *_INCIDENTS.values(), "Claims")
_MAIN, _OVERVIEW = "Main claims", "Studies"


class Entry(NamedTuple):
    """One study's text on the page."""

    main_rows: list[str]
    overview_row: str
    details: str


def scored_studies() -> dict[str, str]:
    """Each installed study that has claims, and the preset that the scorecard runs."""
    presets = {}
    for study, path in studies().items():
        table = read_toml(path)
        if "published" in table and read_claims(path.parent / table["published"], study):
            presets[study] = "scorecard" if "scorecard" in table.get("preset", {}) else "paper"
    return presets


def _table(columns: Sequence[str], rows: Iterable[str]) -> str:
    return "\n".join([markdown_row(columns), markdown_row("-" * len(columns)), *rows])


def entry_of(result: ResultTables) -> Entry:
    """A result with no claims has only its row in the overview."""
    manifest, runs, claims = result.manifest, result.runs, result.claims
    study, seeds = f"`{manifest['name']}`", runs["seed"].nunique()
    totals = len(runs), len(result.failed), *(cells.total_text(runs[name]) for name in _INCIDENTS)
    overview = markdown_row(
        [study, manifest["preset"], seeds, *totals, cells.verdict_counts(claims)]
    )
    if not len(claims):
        return Entry([], overview, "")
    table = cells.claims_table(claims)
    main = table[claims["main"].to_numpy()].reindex(columns=_MAIN_COLUMNS, fill_value="")
    text = f"{manifest['title']}. Preset `{manifest['preset']}`, {seeds} seed{'s' * (seeds > 1)}."
    text += remarks.departure_text(result)
    if left_out := len(manifest["claims"]) - len(claims):
        text += f" {left_out} more figures need runs that this preset lacks."
    return Entry(
        [markdown_row([study, *row]) for row in main.itertuples(index=False)],
        overview,
        f"{text}\n\n" + _table(list(table), map(markdown_row, table.itertuples(index=False))),
    )


def entries_on(page: str) -> dict[str, Entry]:
    """Those of an earlier page, by study. None are kept from a page with another rule."""
    if RULE not in page:
        return {}
    parts = (part.partition("\n\n") for part in page.split("\n## ")[1:])
    sections = {title: body.strip() for title, _, body in parts}

    def rows(title: str, study: str) -> list[str]:
        lines = sections.get(title, "").splitlines()
        return [line for line in lines if line.startswith(f"| `{study}` |")]

    return {
        study: Entry(rows(_MAIN, study), overview[0], details)
        for study, details in sections.items()
        if (overview := rows(_OVERVIEW, study))
    }


def page_of(entries: Sequence[tuple[str, Entry]], not_run: Sequence[str] = ()) -> str:
    """Each paper's main claims, the rule, an overview of the studies, then all their claims."""
    main_rows = [row for _, entry in entries for row in entry.main_rows]
    names = ", ".join(f"`{study}`" for study in not_run)
    parts = [
        "# Scorecard",
        "Published claims beside our figures, which are means over seeds ± their 95% interval. "
        '"Free cruise" is the physical bound: the same vehicles with nothing in their way. '
        "Each paper's page explains the misses.",
        *([f"## {_MAIN}", _table(["Study", *_MAIN_COLUMNS], main_rows)] if main_rows else []),
        "## The rule",
        RULE + " A trend is the rise of each seed's least-squares line over the stated range.",
        f"## {_OVERVIEW}",
        '`make results STUDIES="cvsc ring/scale"` runs those studies and renews their rows. The '
        "`paper` preset is the paper's whole grid, and `scorecard` is a few of its points.",
        _table(["Study", *_OVERVIEW_COLUMNS], (entry.overview_row for _, entry in entries)),
        *([f"These have claims too, but are not scored here: {names}."] if not_run else []),
        *(f"## {study}\n\n{entry.details}" for study, entry in entries if entry.details),
    ]
    return "\n\n".join(parts) + "\n"


def scorecard_page(results: Sequence[ResultTables]) -> str:
    """The page of these results alone."""
    return page_of([(r.manifest["name"], entry_of(r)) for r in results])


def renewed_page(page: str, fresh: Mapping[str, Entry]) -> str:
    """The installed studies' page, with these entries in place of the earlier ones."""
    entries, scored = entries_on(page) | dict(fresh), scored_studies()
    missing = [study for study in scored if study not in entries]
    return page_of([(study, entries[study]) for study in scored if study in entries], missing)
