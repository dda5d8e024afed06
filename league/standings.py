"""How `joint` stands against the best baseline of each case, and over all of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.study.analysis.statistics import half_width, percent_change


class Ratio(NamedTuple):
    """With half of its 95% interval."""

    value: float
    half_width: float

    @property
    def is_tie(self) -> bool:
        return abs(self.value - 1) <= self.half_width

    def __str__(self) -> str:
        return f"{self.value:.2f} ± {self.half_width:.2f}" + " (tie)" * self.is_tie


@dataclass(frozen=True)
class Match:
    """One entrant's runs and the best baseline's, both by seed."""

    ours: pd.DataFrame
    theirs: pd.DataFrame

    @classmethod
    def of(cls, ours: pd.DataFrame, baselines: pd.DataFrame, objective: str) -> "Match":
        """The baseline is chosen on these very seeds, which favours it."""
        best = baselines.groupby("method")[objective].mean().idxmin()
        theirs = baselines[baselines["method"] == best]
        if sorted(ours["seed"]) != sorted(theirs["seed"]):
            raise ValueError(f"{best} and its rival have not run the same seeds")
        return cls(ours.sort_values("seed"), theirs.sort_values("seed"))

    @property
    def baseline(self) -> str:
        return str(self.theirs["method"].iloc[0])

    def pairs(self, column: str) -> tuple[Floats, Floats]:
        return self.ours[column].to_numpy(float), self.theirs[column].to_numpy(float)

    def ratio(self, column: str) -> Ratio:
        """Of our mean to theirs."""
        change, width = percent_change(*self.pairs(column))
        return Ratio(1 + change / 100, width / 100)


def geometric_mean(matches: Sequence[Match], column: str) -> Ratio:
    """Of their ratios. Its interval is over seeds, by the delta method, and not over networks."""
    pairs = [each.pairs(column) for each in matches]
    mean = np.exp(np.mean([np.log(ours.mean() / theirs.mean()) for ours, theirs in pairs]))
    terms = np.mean([ours / ours.mean() - theirs / theirs.mean() for ours, theirs in pairs], axis=0)
    return Ratio(float(mean), float(mean * half_width(terms.std(ddof=1), len(terms))))
