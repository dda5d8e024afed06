"""The papers' claims beside our figures, as one Markdown page."""

from collections.abc import Sequence

from sumo_mixed.report import cells
from sumo_mixed.study.claims import RULE
from sumo_mixed.study.result import ResultTables

_INCIDENTS = {
    "collisions": "Collisions",
    "red_light_runs": "Red-light runs",
    "signal_violations": "Signal violations",
    "teleports": "Teleports",
}


def _row(texts: Sequence[object]) -> str:
    return "| " + " | ".join(str(text).replace("|", "\\|") for text in texts) + " |"


def scorecard_page(results: Sequence[ResultTables]) -> str:
    """An overview of all the results, then each one's claims."""
    lines = [
        "# Scorecard",
        "",
        "`make scorecard` runs every study and writes this page. Our figures are means over seeds, "
        "± their 95% interval. Each paper's page explains the misses.",
        "",
        RULE,
        "",
        _row(["Study", "Preset", "Runs", "Failed", *_INCIDENTS.values(), "Claims"]),
        _row(["-"] * (5 + len(_INCIDENTS))),
    ]
    for result in results:
        counts = [cells.total_text(result.runs[name]) for name in _INCIDENTS]
        head = [f"`{result.manifest['name']}`", result.manifest["preset"], len(result.runs)]
        lines.append(_row([*head, len(result.failed), *counts, cells.verdict_counts(result)]))
    for result in results:
        table = cells.claims_table(result)
        if len(table):
            lines += ["", f"## {result.manifest['name']}", "", result.manifest["title"] + ".", ""]
            lines += [_row(list(table.columns)), _row(["-"] * len(table.columns))]
            lines += map(_row, table.itertuples(index=False))
    return "\n".join(lines) + "\n"
