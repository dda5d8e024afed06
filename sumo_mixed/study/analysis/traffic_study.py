"""The table of a traffic study: every lane group, with today beside what is proposed."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import pandas as pd

from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.places import Places
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.variants import variant_rows
from sumo_mixed.study.experiment.axes import SCENARIO

WHOLE = "All"
_DIRECTIONS = ("EB", "WB", "NB", "SB", "NE", "SW", "SE", "NW")
Figures = dict[str, Any]


class Line(NamedTuple):
    """Of a lane group, an approach or a whole signal."""

    signal: str
    lane_group: str
    street: str
    sides: list[Figures]
    """For each row of the summary. They are empty where that one has no such place."""


def _in_order(groups: pd.DataFrame) -> pd.DataFrame:
    """By direction, as engineers list them, and then from left to right."""
    places = {name: at for at, name in enumerate(_DIRECTIONS)}
    turns = (
        groups["lane_group"]
        .str.extract("([LTRU]+)$")[0]
        .str.translate(str.maketrans("ULTR", "0123"))
    )
    ranked = groups.assign(_direction=groups["direction"].map(places), _turns=turns)
    return ranked.sort_values(["_direction", "road", "_turns"], kind="stable")


def _sides(table: pd.DataFrame, rows: Sequence[int]) -> list[Figures]:
    return [next(iter(table[table["row"] == row].to_dict("records")), {}) for row in rows]


def lines(places: Places, rows: Sequence[int]) -> Iterator[Line]:
    """An approach has a line of its own where its lane groups differ, and each signal has one."""
    groups, signals = select(places.movements, {"row": list(rows)}), places.signals(rows)
    signals = signals.assign(volume_to_capacity=signals["critical_ratio"])
    for name, of_signal in groups.sort_values("junction", kind="stable").groupby(
        "name", sort=False
    ):
        title = places.title(str(name))
        for road, own in _in_order(of_signal).groupby("road", sort=False):
            street = next(iter(own["street"].dropna()), "")
            for _, group in own.groupby("key", sort=False):
                yield Line(title, group["lane_group"].iloc[0], street, _sides(group, rows))
            if own["row"].nunique() == len(rows) and (own["key"].value_counts() < len(rows)).any():
                whole = select(places.approaches, {"key": road, "name": name})
                yield Line(title, f"{own['direction'].iloc[0]}, all", street, _sides(whole, rows))
        yield Line(title, WHOLE, "", _sides(signals[signals["name"] == name], rows))


def _with_baselines(comparison: Comparison, rows: Sequence[int]) -> list[list[int]]:
    bases = ((int(comparison.references[row]), row) for row in dict.fromkeys(rows))
    pairs = [[base, row] for base, row in bases if base not in (row, -1)]
    return pairs or [list(rows[:1])]


def main_pairs(comparison: Comparison, subject: int) -> list[list[int]]:
    """The rows to set side by side: each variant, and the finding's subject in each period."""
    summary, rows = comparison.result.summary, [*variant_rows(comparison).values(), subject]
    if SCENARIO in comparison.conditions:
        alike = summary.loc[subject, comparison.identity].drop(SCENARIO).to_dict()
        rows += select(summary, alike).index.tolist()
    return _with_baselines(comparison, rows)


def all_pairs(comparison: Comparison, subject: int) -> list[list[int]]:
    """Those, and every other rival."""
    rivals = comparison.focused([key for key in comparison.conditions if key != SCENARIO]).index
    return _with_baselines(comparison, [*(k[-1] for k in main_pairs(comparison, subject)), *rivals])
