"""Where the human drivers were swept: whether the finding and the paper's claims hold."""

from collections.abc import Iterator

from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.robustness import Robustness, claims_by_humans
from sumo_mixed.study.analysis.standings import words_and_unit

_POPULATIONS = {
    "as-is": "as-is are the scenario's own drivers",
    "fitted": "fitted is an IDM that was fitted to recorded freeway drivers",
}
_NAMED = {"krauss", "idm", "eidm", "w99"}


def _legend(result: ResultTables) -> str:
    names = list(result.by_humans)
    parts = [text for name, text in _POPULATIONS.items() if name in names]
    if named := [name for name in names if name in _NAMED]:
        parts.append(f"{', '.join(named)}: SUMO's model of that name, set to a saturation flow")
    return f" The columns are the humans: {'; '.join(parts)}." if parts else ""


def sections(result: ResultTables) -> Iterator[Section]:
    """The first opens the report."""
    if found := Robustness(result):
        yield Section(
            "Does the finding hold under other drivers?",
            f"The baseline's row has its mean {words_and_unit(found.metric)[0]}, and the others "
            f"their change from it, ± the 95% interval.{_legend(result)} Only the humans differ: "
            "controllers keep their own idea of them, and automated vehicles drive as before.",
            table=found.table(),
            finding=" ".join(found.sentences()),
        )
    if result.manifest["claims"] and len(table := claims_by_humans(result)):
        first = next(iter(result.by_humans))
        text = f"Elsewhere in this report, the paper's claims and figures are under {first}."
        yield Section("The paper's claims under other drivers", text, table=table)
