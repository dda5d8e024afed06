"""Adds seeds until every paired change is known closely enough."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from sumo_mixed.study.analysis.statistics import LEVEL, half_width

FIRST_BATCH = 20
"""A few seeds that happen to miss a rare gridlock agree well, and would end the sweep."""
BATCH = 5
"""The least that is added."""
DEFAULT_MAX_SEEDS = 50
HEADLINE_METRICS = 4
STOPPING_LEVEL = 0.97
"""A rule that stops on a narrow interval favours samples that happen to agree, and its 95%
intervals would hold the truth less often than that. This level makes up for it."""


def unseen_share(seeds: int) -> float:
    """An event in a larger share of runs has come up in this many seeds, 95 times in 100."""
    return float(1 - (1 - LEVEL) ** (1 / seeds))


def seeds_until(points: float, most: int, widest_after: Callable[[int], float]) -> int:
    """The number of seeds to stop at. `widest_after(n)` runs n, and gives the widest half width."""
    count = min(FIRST_BATCH, most)
    while (widest := widest_after(count)) > points and count < most:
        # No more than double, since a few seeds say little about the spread.
        choices = np.arange(count + BATCH, 2 * count + 1)
        deviation = widest / half_width(1.0, count, STOPPING_LEVEL)
        enough = choices[half_width(deviation, choices, STOPPING_LEVEL) <= points]
        count = min(most, int(enough[0] if len(enough) else choices[-1]))
    return count


def half_widths(summary: pd.DataFrame, metrics: Sequence[str]) -> pd.Series:
    """In points, by row and headline metric. A change that rests on one seed has no limit."""
    known = [name for name in metrics if f"{name}_change_pct" in summary][:HEADLINE_METRICS]
    widths = {
        (row, name): width if width == width else np.inf
        for name in known
        for row, width in summary[f"{name}_change_ci95_pct"].items()
        if pd.notna(summary.at[row, f"{name}_change_pct"])
    }
    return pd.Series(widths, dtype=float)
