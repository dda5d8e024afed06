"""Differences between two sets of runs, paired by seed: clear, tied, or not yet known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sumo_mixed.study.analysis.statistics import LEVEL, half_width, percent_change
from sumo_mixed.study.analysis.wording import change_text, number

POWER = 0.8
MOST_SEEDS = 1000


@dataclass(frozen=True)
class Difference:
    """Ours less theirs, over the seeds that both have."""

    mean: float
    half_width: float
    """NaN with one seed, unless nothing is random."""
    base: float
    """Their mean."""
    seeds: int
    level: float = LEVEL
    percent: tuple[float, float] = (math.nan, math.nan)
    """The change in percent of their mean, and half of its own interval."""

    @property
    def is_clear(self) -> bool:
        """Whether the interval leaves out zero."""
        return abs(self.mean) > self.half_width

    @property
    def is_tie(self) -> bool:
        """Whether there is an interval, and it holds zero."""
        return abs(self.mean) <= self.half_width

    def text(self, unit: str | None = None) -> str:
        """`-5.0% ± 1.2`, or in `unit`."""
        change, half = self.percent
        if unit is None and not math.isnan(change):
            return change_text(change, half, self.is_tie)
        size = max(abs(self.mean), 10.0 if unit == "s" else 0.0)
        text = "+" * (self.mean >= 0) + number(self.mean, size)
        text += f" ± {number(self.half_width, size)}" * (self.seeds > 1)
        return f"{text} {unit or ''}".strip()

    def seeds_to_settle(self) -> int | None:
        """How many would show a difference of this size four times in five; None beyond 1000."""
        deviation = self.half_width / half_width(1.0, self.seeds, self.level)
        counts = np.arange(self.seeds + 1, MOST_SEEDS + 1)
        margins = stdtrit(counts - 1, (1 + self.level) / 2) + stdtrit(counts - 1, POWER)
        enough = counts[margins * deviation < abs(self.mean) * np.sqrt(counts)]
        return int(enough[0]) if len(enough) else None

    def settling_text(self) -> str:
        """What would end a tie."""
        if self.half_width == 0:
            return "equal in every seed"
        seeds = self.seeds_to_settle()
        if seeds is None:
            return f"it would take over {MOST_SEEDS:,} seeds to settle"
        return f"about {seeds} seeds would settle it"


@dataclass(frozen=True)
class Pairing:
    """How a result's differences are judged."""

    level: float = LEVEL
    is_exact: bool = False
    """Nothing in the study is random, so one seed is the whole answer."""

    def difference(self, ours: pd.Series, theirs: pd.Series) -> Difference:
        """Both are indexed by seed, and have no gaps."""
        _, own, other = np.intersect1d(ours.index, theirs.index, return_indices=True)
        if not (count := len(own)):
            return Difference(math.nan, math.nan, math.nan, 0, self.level)
        values, base = ours.to_numpy(float)[own], theirs.to_numpy(float)[other]
        gaps, percent = values - base, percent_change(values, base, self.level)
        half = 0.0 if self.is_exact else math.nan
        half = half_width(gaps.std(ddof=1), count, self.level) if count > 1 else half
        return Difference(
            float(gaps.mean()), float(half), float(base.mean()), count, self.level, percent
        )

    def all_pairs(self, figures: Sequence[pd.Series]) -> list[list[Difference]]:
        """`[i][j]` is i less j."""
        return [[self.difference(ours, theirs) for theirs in figures] for ours in figures]


def rank(against: Sequence[Difference], sign: int = 1) -> int:
    """One more than the number of rivals that are clearly lower, or with a `sign` of -1 higher."""
    return 1 + sum(each.is_clear and sign * each.mean > 0 for each in against)
