"""Picks the rows of the summary that a report sets against each other, and names them.

The choice follows from the study's set-up alone, and never from which rows did well.
"""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from sumo_mixed.arrays import Ints
from sumo_mixed.study.analysis.baselines import baseline_rows, independent_columns
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import run_label, value_text
from sumo_mixed.study.experiment.axes import DEMAND, FLEET


def in_words(row: Mapping[str, Any], keys: Sequence[str], methods: Collection[str] = ()) -> str:
    """Such as "Joint control, 50% CAVs". The method is told apart from the other `methods`."""

    def words(key: str) -> str:
        if key == "method":
            return method_name(row[key], methods)
        if key == "penetration":
            return f"{100 * row[key]:.4g}% CAVs" if row[key] else "no CAVs"
        if key == DEMAND:
            return f"demand {value_text(row[key])}"
        return run_label(row, [key])

    return ", ".join(map(words, keys))


def pairing_of(result: ResultTables) -> Pairing:
    """A paper's file of claims says whether anything in its study is random."""
    is_exact = any(claim.get("exact") for claim in result.manifest["claims"])
    # A changed setting, such as a scattered start, may have brought chance in.
    is_exact &= not any("." in key for key in result.manifest["overrides"])
    return Pairing(result.level, is_exact)


class Comparison:
    """A row is a place in `result.summary`."""

    def __init__(self, result: ResultTables, focus: Mapping[str, Any] = {}) -> None:
        """`focus` gives the value at which to compare, for any of the conditions."""
        self._focus = focus
        self.result, self.pairing, summary = result, pairing_of(result), result.summary
        self.identity = ["method", "penetration", *result.manifest["keys"]]
        self._independent = independent_columns(result.runs, result.manifest["keys"])
        self.varying = [k for k in self._independent if summary[k].nunique(dropna=False) > 1]
        choices = {"method", FLEET, *result.baseline} - {"penetration"}
        self.competing = [key for key in self.varying if key in choices]
        """The keys in which rivals differ."""
        if not self.competing and "penetration" in {*self.varying} & {*result.baseline}:
            self.competing = ["penetration"]
        self.conditions = [key for key in self.varying if key not in self.competing]
        rows = result.runs.groupby(self.identity, sort=False, dropna=False).ngroup()
        self.runs = result.runs.assign(row=rows)[result.runs["status"] == "ok"]
        """Those that finished, each with its `row`."""

    @cached_property
    def references(self) -> Ints:
        """By row: the row of its baseline, or -1."""
        return baseline_rows(self.result.summary, self.result.baseline, self._independent)

    def focused(self, keys: Sequence[str]) -> pd.DataFrame:
        """The rows at one value of each key: the plotted one, today's demand, the most CAVs."""
        rows, plotted = self.result.summary, self.result.runs
        plotted = select(plotted, {"run": self.result.manifest["plotted"]})
        for key in keys:
            values = rows[key]
            if key in self._focus:
                value = self._focus[key]
            elif key == DEMAND:
                stated = self.result.manifest["todays_demand"]
                value = values[(values - stated).abs().idxmin()]
            else:
                liked = values[values.isin(plotted[key])]
                values = liked if len(liked) else values
                value = values.max() if key == "penetration" else values.iloc[0]
            rows = select(rows, {key: value})
        return rows

    @cached_property
    def rivals(self) -> list[int]:
        """The rows at the focus of every condition, after their baseline."""
        rows = self.focused(self.conditions).index.tolist()
        base = int(self.references[rows[0]])
        return list(dict.fromkeys([base, *rows] if base >= 0 else rows))

    @cached_property
    def setting(self) -> str:
        """The conditions in which the rivals meet; empty if there is nothing to say."""
        row, runs = self.result.summary.loc[self.rivals[-1]], self.result.runs
        has_cavs = bool((runs["cavs"] > 0).any())
        shares = self.result.summary["penetration"][self.focused(self.conditions).index]
        says_share = has_cavs and shares.nunique() == 1
        return in_words(row, list(dict.fromkeys(["penetration"] * says_share + self.conditions)))

    def name(self, row: int) -> str:
        """Enough to tell a rival from the others."""
        summary = self.result.summary
        own, usual = summary.loc[row], summary.loc[self.rivals[-1]]
        keys = [k for k in self.varying if k in self.competing or own[k] != usual[k]]
        if own["penetration"] == 0 and "penetration" in keys:
            keys = [key for key in keys if key != FLEET]
        return in_words(own, keys or ["method"], self.result.methods)

    def full_name(self, row: int) -> str:
        """Enough to tell any row from all others."""
        return in_words(
            self.result.summary.loc[row], self.varying or ["method"], self.result.methods
        )

    def runs_of(self, row: int) -> pd.DataFrame:
        """A row's finished runs."""
        return self.runs[self.runs["row"] == row]

    def figures(self, row: int, metric: str) -> pd.Series:
        """A column of runs.csv, by seed."""
        return self.runs_of(row).set_index("seed")[metric].astype(float).dropna()


def varying(result: ResultTables, rows: pd.DataFrame) -> list[str]:
    """The identity columns that differ among `rows`; the method, if none does."""
    keys = ["method", "penetration", *result.manifest["keys"]]
    return [key for key in keys if rows[key].nunique(dropna=False) > 1] or ["method"]


def shown_metrics(result: ResultTables) -> list[str]:
    """The study's chosen metrics that some run has."""
    summary = result.summary
    return [
        m for m in result.manifest["metrics"] if f"{m}_ci95" in summary and summary[m].notna().any()
    ]
