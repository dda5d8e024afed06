"""Which runs the others are compared with."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Ints
from sumo_mixed.study.analysis.statistics import select


def usable_baseline(runs: pd.DataFrame, baseline: Mapping[str, Any]) -> dict[str, Any]:
    """The baseline as given if it ran, and otherwise the first method."""
    if baseline and len(select(runs, baseline)):
        return dict(baseline)
    return {"method": runs["method"].iloc[0]}


def independent_columns(runs: pd.DataFrame, keys: Sequence[str]) -> list[str]:
    """The identity columns, less a penetration that follows from `keys`, as from a count of AVs."""
    follows = keys and (runs.groupby(list(keys), dropna=False)["penetration"].nunique() == 1).all()
    return ["method", *([] if follows else ["penetration"]), *keys]


def baseline_rows(table: pd.DataFrame, baseline: Mapping[str, Any], keys: Sequence[str]) -> Ints:
    """For each row, the place of the baseline's row that is like it in `keys`; -1 for none."""
    shared = [key for key in keys if key not in baseline]
    rows = table.assign(_place=np.arange(len(table)), _any=0)
    bases = select(rows, baseline).drop_duplicates([*shared, "_any"])[[*shared, "_any", "_place"]]
    found = rows[[*shared, "_any"]].merge(bases, on=[*shared, "_any"], how="left")
    return np.asarray(found["_place"].fillna(-1), np.int64)
