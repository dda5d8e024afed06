"""summary.csv: means over seeds, and changes from the baseline."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.columns import BOOKKEEPING, SAFETY_COUNTS
from sumo_mixed.study.analysis.baselines import baseline_rows, independent_columns
from sumo_mixed.study.analysis.statistics import LEVEL, mean_and_half_width, percent_terms, select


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
    metrics = [n for n in runs if n not in {*identity, "seed", *BOOKKEEPING, *SAFETY_COUNTS}]
    group = runs.groupby(identity, sort=False, dropna=False).ngroup()
    is_ok, values = runs["status"] == "ok", runs[metrics].astype(float)

    rows = baseline_rows(runs, baseline, [*independent_columns(runs, keys), "seed"])
    base = values.iloc[rows].set_axis(values.index)
    base[(rows < 0) | runs.index.isin(select(runs, baseline).index)] = np.nan

    paired = values.where(base.notna()), base.where(values.notna())
    means = (side.groupby(group).transform("mean") for side in paired)
    parts = {}
    for mean_end, half_end, samples in (
        ("", "_ci95", values),
        ("_change_pct", "_change_ci95_pct", percent_terms(*paired, *means)),
        ("_change", "_change_ci95", values - base),
    ):
        parts[mean_end], parts[half_end] = mean_and_half_width(samples.groupby(group), level)
    columns = {name: runs[name].groupby(group).first() for name in identity}
    columns |= {"seeds": is_ok.groupby(group).sum(), "failed": (~is_ok).groupby(group).sum()}
    columns |= {name: _total(runs[name], group, is_ok) for name in SAFETY_COUNTS}
    columns |= {name + end: part[name] for name in metrics for end, part in parts.items()}
    return pd.DataFrame(columns).reset_index(drop=True)


def overruled_shares(rows: pd.DataFrame) -> pd.Series:
    """Of each row's commands, the share overruled for safety. Rows with none are left out."""
    overruled, checked = "safety_overruled_commands", "safety_checked_commands"
    counts = rows.reindex(columns=[overruled, checked]).astype(float)
    return (counts[overruled] / counts[checked]).dropna()
