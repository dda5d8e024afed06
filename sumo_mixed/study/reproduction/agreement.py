"""Sets the figures of a rerun beside those of the folder that it reproduces."""

import numpy as np
import pandas as pd

from sumo_mixed.columns import BOOKKEEPING, column
from sumo_mixed.study.analysis.result import ResultTables

TOLERANCE = 1e-9
"""Relative. A CSV file keeps more digits than this."""


def _is_timing(name: str) -> bool:
    return name == "wall_s" or "_ms_" in name or column(name).unit == "ms"


def agreement(before: ResultTables, after: ResultTables) -> pd.DataFrame:
    """A row for each `figure`: its `runs`, the `equal` ones, and the `largest` gap in percent.

    A run that only one side has, or has finished, differs in every figure that it has.
    """
    identity = ["method", "penetration", "seed", *before.manifest["keys"]]
    old, new = (
        each.runs.set_index(each.runs[identity].astype(str).fillna("").agg("|".join, axis=1))
        for each in (before, after)
    )
    # An older folder opens with an empty column for each figure that came later.
    stored = old.columns.intersection(pd.read_csv(before.folder / "runs.csv", nrows=0).columns)
    names = [k for k in stored if k not in (*identity, *BOOKKEEPING) and not _is_timing(k)]
    old, new = old[names].astype(float).align(new.reindex(columns=names).astype(float))
    is_measured = old.notna() | new.notna()
    is_equal = is_measured & np.isclose(old, new, rtol=TOLERANCE, atol=1e-12)
    gaps = (100 * (new - old).abs() / old.abs()).where(~is_equal)
    table = pd.DataFrame(
        {"runs": is_measured.sum(), "equal": is_equal.sum(), "largest": gaps.max()}
    )
    return table[table["runs"] > 0].rename_axis("figure").reset_index()
