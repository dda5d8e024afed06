"""How much more traffic a method or a fleet carries at today's delay."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.arrays import Floats
from sumo_mixed.study.analysis.statistics import LEVEL, half_width, select
from sumo_mixed.study.experiment.axes import DEMAND

WITHIN, BEYOND, BELOW = "within the sweep", "beyond the sweep", "below the sweep"
NO_REFERENCE, TOO_FEW = "no run at today's demand", "too few finished runs"
_FIGURES = (
    "outcome", "demand_scale", "headroom_pct", "headroom_low_pct", "headroom_high_pct",
    "swept_from_pct", "swept_to_pct", "seeds", "reference_delay_s", "reference_penetration",
)  # fmt: skip
_POINTS_BETWEEN = 100


def _crossing(demands: Floats, excess_s: Floats) -> float:
    """The zero nearest to today's demand, on the side that the sign there points to.

    Plus or minus infinity if the sweep has none on that side.
    """
    start = int(np.abs(demands - 1).argmin())
    is_over = excess_s > 1e-9
    if is_over[start]:
        under = np.flatnonzero(~is_over[:start])
        if not len(under):
            return -np.inf
        low = int(under[-1])
    elif is_over[start:].any():
        low = start + int(is_over[start:].argmax()) - 1
    else:
        return float(demands[-1]) if excess_s[-1] > -1e-9 else np.inf
    return float(np.interp(0, excess_s[low : low + 2], demands[low : low + 2]))


def equal_delay(demands: Floats, excess_s: Floats, level: float = LEVEL) -> list[float]:
    """The demand at which the mean excess is zero, and the low and high ends of its interval.

    `excess_s` has a row for each seed: its delay at each demand, less its own reference. The
    interval holds the demands at which a paired t test finds no excess, as in Fieller's method.
    """
    places = np.arange((len(demands) - 1) * _POINTS_BETWEEN + 1) / _POINTS_BETWEEN
    fine = np.interp(places, np.arange(len(demands)), demands)
    fine = np.union1d(fine, np.clip(1.0, demands[0], demands[-1]))
    curves_s = np.array([np.interp(fine, demands, row) for row in excess_s])
    mean_s = curves_s.mean(axis=0)
    if len(curves_s) < 2:
        return [_crossing(fine, mean_s), np.nan, np.nan]
    margin_s = half_width(curves_s.std(axis=0, ddof=1), len(curves_s), level)
    return [_crossing(fine, mean_s + side * margin_s) for side in (0, 1, -1)]


def _delays_s(runs: pd.DataFrame) -> pd.DataFrame:
    """Seeds by demands."""
    finished = runs[runs["status"] == "ok"].dropna(subset="delay_s")
    return finished.groupby(["seed", DEMAND])["delay_s"].first().unstack()


def _today_s(delays_s: pd.DataFrame) -> pd.Series:
    """Each seed's delay at demand 1, between the nearest demands if 1 was not run."""
    demands = delays_s.columns.to_numpy(float)
    if not len(demands) or not demands[0] <= 1 <= demands[-1]:
        return pd.Series(dtype=float)
    near = delays_s.loc[:, demands[demands <= 1].max() : demands[demands >= 1].min()].dropna()
    return pd.Series(
        [np.interp(1, near.columns, row) for row in near.to_numpy()], near.index, float
    )


def _figures(runs: pd.DataFrame, today_s: pd.Series, level: float) -> dict[str, Any]:
    if today_s.empty:
        return {"outcome": NO_REFERENCE, "seeds": 0}
    delays_s = _delays_s(runs[runs["seed"].isin(today_s.index)]).dropna()
    if delays_s.empty or delays_s.shape[1] < 2:
        return {"outcome": TOO_FEW, "seeds": 0}
    demands, today_s = delays_s.columns.to_numpy(float), today_s[delays_s.index]
    scales = equal_delay(demands, delays_s.sub(today_s, axis=0).to_numpy(), level)
    best, low, high = (each if np.isfinite(each) else np.nan for each in scales)
    percents = (round(100 * (each - 1), 9) for each in (best, low, high, *demands[[0, -1]]))
    outcome = {np.inf: BEYOND, -np.inf: BELOW}.get(scales[0], WITHIN)
    figures = [outcome, best, *percents, len(delays_s), today_s.mean()]
    return dict(zip(_FIGURES[:-1], figures, strict=True))


def reference_of(runs: pd.DataFrame, baseline: Mapping[str, Any]) -> dict[str, Any]:
    """What picks today's runs: the baseline, with as few CAVs as the sweep has."""
    own = {key: value for key, value in baseline.items() if key != DEMAND}
    return {"penetration": select(runs, own)["penetration"].min(), **own}


def headroom(
    runs: pd.DataFrame, keys: Sequence[str], baseline: Mapping[str, Any], level: float = LEVEL
) -> pd.DataFrame:
    """A row for each method, penetration and other swept value; none unless demand was swept."""
    identity = ["method", "penetration", *(key for key in keys if key != DEMAND)]
    rows = []
    if DEMAND in keys and runs[DEMAND].nunique() > 1:
        runs = runs.astype({DEMAND: float})
        reference = reference_of(runs, baseline)
        for values, own in runs.groupby(identity, sort=False, dropna=False):
            row = dict(zip(identity, values, strict=True))
            today = select(runs, row | reference)
            row |= _figures(own, _today_s(_delays_s(today)), level)
            rows.append(row | {"reference_penetration": today["penetration"].min()})
    return pd.DataFrame(rows, columns=[*identity, *_FIGURES])
