"""Orders the rivals by the study's first metric, as far as the seeds can tell them apart."""

import math
from functools import cached_property
from typing import Any

import pandas as pd

from sumo_mixed.columns import column
from sumo_mixed.study.analysis.comparison import Comparison
from sumo_mixed.study.analysis.pairing import Difference, rank
from sumo_mixed.study.analysis.recommendation import Recommendation, plan_of
from sumo_mixed.study.analysis.wording import number
from sumo_mixed.study.experiment.axes import SCENARIO

MAX_RIVALS = 30


def words_and_unit(metric: str) -> tuple[str, str]:
    """`fuel_g_per_km` as "fuel" and "g/km"."""
    words, unit = column(metric).title, column(metric).unit
    return words if words[1:2].isupper() else words[:1].lower() + words[1:], unit


class Standings:
    """The rivals that have a value of `metric`."""

    def __init__(self, comparison: Comparison, metric: str) -> None:
        self.comparison, self.metric = comparison, metric
        self._sign = -1 if column(metric).is_better_higher else 1
        self.best = "lowest" if self._sign > 0 else "highest"
        figures = {row: comparison.figures(row, metric) for row in comparison.rivals}
        self._figures = {row: each for row, each in figures.items() if len(each)}
        # A method must not lead because it failed in the hard seeds.
        table = pd.DataFrame(self._figures)
        means = (table.dropna() if len(table.dropna()) else table).mean()
        order = (self._sign * means).sort_values(kind="stable").index.tolist()
        front = order[:MAX_RIVALS]
        beaten = {row: rank([self.between(row, o) for o in front], self._sign) for row in front}
        self.order: list[int] = sorted(front, key=beaten.__getitem__) + order[MAX_RIVALS:]
        """The leader is first."""

    def between(self, row: int, other: int) -> Difference:
        """`row` less `other`."""
        return self.comparison.pairing.difference(self._figures[row], self._figures[other])

    @property
    def tied(self) -> list[int]:
        """The others that the seeds cannot tell from the leader."""
        return [row for row in self.order[1:] if self.between(row, self.order[0]).is_tie]

    @property
    def base(self) -> int | None:
        """The baseline, if it has a value."""
        first = self.comparison.rivals[0]
        return (
            first if first in self._figures and self.comparison.references[first] == first else None
        )

    @cached_property
    def subject(self) -> int:
        """The foremost that is not the baseline, or the plan that a retiming recommends."""
        result, rows = self.comparison.result, [row for row in self.order if row != self.base]
        if "retiming" in result.manifest and rows:
            own = result.by_scenario.get(result.summary.loc[rows[0]].get(SCENARIO), result)
            plan, methods = Recommendation(own).plan, result.summary["method"]
            rows.sort(key=lambda row: plan_of(methods[row]) != plan)
        return (rows or self.order)[0]

    def value_text(self, value: float) -> str:
        """With the metric's unit."""
        return f"{number(value, value)} {words_and_unit(self.metric)[1]}".strip()

    def mean(self, row: int) -> float:
        """Over the seeds that it finished."""
        return float(self._figures[row].mean())

    def _standing(self, row: int) -> str:
        leader, tied = self.order[0], self.tied
        gap = self.between(row, self.order[1] if row == leader else leader)
        if row == leader and tied:
            return f"tied for {self.best}"
        if gap.is_tie:
            return f"tied for {self.best}: {gap.settling_text()}"
        beats_any = row == leader and any(
            self.between(each, row).is_clear for each in self.order[1:]
        )
        if not (gap.is_clear or beats_any):
            return "no interval"
        return self.best if row == leader else f"behind {self.comparison.name(leader)}"

    def table(self) -> list[dict[str, Any]]:
        """For the page: each one's mean, standing, and change as a bar in shares of the width."""
        rows, base = self.order[:MAX_RIVALS], self.base
        changes = {r: self.between(r, base) for r in rows if base is not None and r != base}
        spans = {
            row: (change, 0.0 if math.isnan(half) else half)
            for row, (change, half) in ((r, each.percent) for r, each in changes.items())
            if not math.isnan(change)
        }
        low = min([0.0, *(change - half for change, half in spans.values())])
        width = max([0.0, *(change + half for change, half in spans.values())]) - low or 1.0
        bars = {
            row: [round(100 * (at - low) / width, 2) for at in (0, c - half, c, c + half)]
            for row, (c, half) in spans.items()
        }
        return [
            {
                "name": self.comparison.name(row),
                "mean": self.value_text(self.mean(row)),
                "change": changes[row].text() if row in changes else "baseline" * (row == base),
                "bar": bars.get(row),
                "is_clear": row in changes and changes[row].is_clear,
                "standing": self._standing(row),
            }
            for row in rows
        ]
