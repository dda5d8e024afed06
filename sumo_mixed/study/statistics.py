"""Means over seeds, and differences paired by seed, with 95% intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from sumo_mixed.arrays import Floats

LEVEL = 0.95
SAFETY_COUNTS = (
    "collisions",
    "red_light_runs",
    "signal_violations",
    "teleports",
    "solver_failures",
)
"""Summed over seeds, where other columns are averaged."""


def half_width(deviation: Any, count: Any, level: float = LEVEL) -> Any:
    """Half of Student's interval for a mean. One sample gives NaN."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return deviation * stdtrit(count - 1, (1 + level) / 2) / np.sqrt(count)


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


def usable_baseline(runs: pd.DataFrame, baseline: Mapping[str, Any]) -> dict[str, Any]:
    """The baseline as given if it ran, and otherwise the first method."""
    if baseline and len(select(runs, baseline)):
        return dict(baseline)
    return {"method": runs["method"].iloc[0]}


def independent_columns(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The identity columns, less a penetration that follows from `keys`, as from a count of AVs."""
    follows = keys and (runs.groupby(list(keys), dropna=False)["penetration"].nunique() == 1).all()
    return ["method", *([] if follows else ["penetration"]), *keys]


def _total(counts: pd.Series, group: pd.Series, is_ok: pd.Series) -> pd.Series:
    """Empty where a finished run did not measure the count."""
    is_unmeasured = (counts.isna() & is_ok).groupby(group).any()
    return counts.groupby(group).sum().astype(int).mask(is_unmeasured)


def summarise(
    runs: pd.DataFrame, keys: Sequence[str], baseline: Mapping[str, Any], level: float = LEVEL
) -> pd.DataFrame:
    """A row per method, penetration and swept value. Failed runs are counted, never averaged.

    A change is the mean difference from the baseline run of the same seed, in the column's unit
    and as a percentage of the baseline's mean over those seeds.
    """
    identity = ["method", "penetration", *keys]
    skipped = {*identity, "seed", "status", "run", "error", *SAFETY_COUNTS}
    metrics = [name for name in runs if name not in skipped]
    group = runs.groupby(identity, sort=False, dropna=False).ngroup()
    is_ok = runs["status"] == "ok"
    values = runs[metrics].astype(float)
    independent = independent_columns(runs, keys)
    shared = [name for name in (*independent, "seed") if name not in baseline]
    reference = select(runs, baseline).drop_duplicates(shared)[[*shared, *metrics]]
    base = runs[shared].merge(reference, on=shared, how="left")[metrics].astype(float)
    base.index = values.index
    base[runs.index.isin(select(runs, baseline).index)] = np.nan
    paired = values.where(base.notna()), base.where(values.notna())
    means = (side.groupby(group).transform("mean") for side in paired)
    parts = {}
    for mean_end, half_end, samples in (
        ("", "_ci95", values),
        ("_change_pct", "_change_ci95_pct", percent_terms(*paired, *means)),
        ("_change", "_change_ci95", values - base),
    ):
        by_group = samples.groupby(group)
        parts[mean_end] = by_group.mean()
        parts[half_end] = half_width(by_group.std(), by_group.count(), level)
    columns = {name: runs[name].groupby(group).first() for name in identity}
    columns |= {"seeds": is_ok.groupby(group).sum(), "failed": (~is_ok).groupby(group).sum()}
    columns |= {name: _total(runs[name], group, is_ok) for name in SAFETY_COUNTS}
    columns |= {name + end: part[name] for name in metrics for end, part in parts.items()}
    return pd.DataFrame(columns).reset_index(drop=True)
