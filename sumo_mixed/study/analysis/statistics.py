"""Student's intervals, for a mean and for a change in percent."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sumo_mixed.arrays import Floats

LEVEL = 0.95


def half_width(deviation: Any, count: Any, level: float = LEVEL) -> Any:
    """Half of Student's interval for a mean. One sample gives NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return deviation * stdtrit(count - 1, (1 + level) / 2) / np.sqrt(count)


def mean_and_half_width(samples: Any, level: float = LEVEL) -> tuple[Any, Any]:
    """Of a pandas column, or of each of its groups."""
    return samples.mean(), half_width(samples.std(), samples.count(), level)


def percent_terms(ours: Any, base: Any, ours_mean: Any, base_mean: Any) -> Any:
    """Each seed's term of a change in percent, given both sides' means over the paired seeds.

    Their mean is the change of the means, and Student's interval for that mean is the delta
    method's for a ratio, which allows for the noise in the baseline. NaN if the baseline is 0.
    """
    base_mean = np.where(base_mean == 0, np.nan, base_mean)
    residuals = ours - ours_mean / base_mean * base
    return 100 * (ours_mean - base_mean + residuals) / np.abs(base_mean)


def percent_change(ours: Floats, base: Floats, level: float = LEVEL) -> tuple[float, float]:
    """From `base` to `ours`, which are paired by seed; and half of its interval."""
    terms = percent_terms(ours, base, ours.mean(), base.mean())
    deviation = terms.std(ddof=1) if len(terms) > 1 else np.nan
    return float(terms.mean()), float(half_width(deviation, len(terms), level))


def select(table: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows with these values, or with any of a list of them."""
    keep = np.ones(len(table), dtype=bool)
    for key, value in where.items():
        values = value if isinstance(value, list) else [value]
        keep &= table[key].isin(values).to_numpy() if key in table else False
    return table[keep]
