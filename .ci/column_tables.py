"""Writes the manual's tables of columns from sumo_mixed/columns.py."""

import re
from pathlib import Path

from sumo_mixed.columns import RUNS, TABLES, Table

DOCS = Path(__file__).resolve().parent.parent / "docs"
_PLACE = re.compile(r"(<!-- columns of (\S+) -->\n)(?:\|.*\n)*")


def markdown(table: Table) -> str:
    is_runs = table.file == RUNS.file
    headings = ["Column", "Unit", "Meaning", *["Needs"] * is_runs]
    rows = [f"| {' | '.join(headings)} |", "|" + "-|" * len(headings)]
    for each in table:
        meaning = each.meaning + f"; with `{each.needs}`" * bool(each.needs and not is_runs)
        needs = each.needs or each.detail.replace("none", "")
        cells = [f"`{each.name}`", each.unit, meaning, needs and f"`{needs}`"]
        rows.append(f"| {' | '.join(cells[: len(headings)])} |")
    return "\n".join([*rows, ""])


def renewed(page: str) -> str:
    tables = {table.file: table for table in TABLES}
    return _PLACE.sub(lambda place: place[1] + markdown(tables[place[2]]), page)


if __name__ == "__main__":
    for path in DOCS.glob("*.md"):
        path.write_text(renewed(path.read_text("utf-8")), "utf-8")
