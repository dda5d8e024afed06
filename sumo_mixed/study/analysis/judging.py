"""Measures each claim in a result's tables, and gives it a verdict."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.study.analysis import verdicts
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.analysis.statistics import (
    LEVEL,
    mean_and_half_width,
    percent_terms,
    select,
)

COLUMNS = [
    "claim", "source", "where", "metric", "unit", "paper", "ours", "ci95", "verdict",
    "relation", "free_cruise", "seeds", "main", "is_tie",
]  # fmt: skip
_LACKED_IN_OLDER_FOLDERS: dict[str, Any] = {
    "order": None, "trend": None, "along": {}, "calibrated": False, "free": None, "main": False,
    "exact": False, "confirmed": True,
}  # fmt: skip

Fields = Mapping[str, Any]


def _per_seed(table: pd.DataFrame, where: Fields, column: str) -> pd.Series:
    rows = select(table, where).dropna(subset=column)
    seeds = rows["seed"] if "seed" in rows else np.zeros(len(rows))
    return rows[column].groupby(seeds).mean()


def _paired(
    table: pd.DataFrame, claim: Fields, where: Fields, column: str
) -> tuple[pd.Series, pd.Series]:
    """The column and the claim's reference, over the seeds that have both."""
    base = _per_seed(table, {**where, **claim["against"]}, claim["metric"])
    ours, base = _per_seed(table, where, column).align(base, join="inner")
    return ours, base


def _figure(table: pd.DataFrame, claim: Fields, where: Fields, column: str) -> pd.Series:
    """By seed: the column, or its term of the change from the claim's reference in percent."""
    if claim["against"] is None:
        return _per_seed(table, where, column)
    ours, base = _paired(table, claim, where, column)
    return percent_terms(ours, base, ours.mean(), base.mean()).dropna()


def _trend(table: pd.DataFrame, claim: Fields) -> tuple[pd.Series, dict[str, str]]:
    """By seed, the rise of a least-squares line over the values that ran; and their range."""
    [(key, values)] = claim["along"].items()
    figures = {v: _figure(table, claim, claim["where"] | {key: v}, claim["metric"]) for v in values}
    points = pd.DataFrame({v: figure for v, figure in figures.items() if len(figure)}).dropna()
    if points.shape[1] < 2:
        return pd.Series(dtype=float), {}
    places = points.columns.to_numpy(float)
    centred = places - places.mean()
    # Counted from the first point, so that a flat line is exactly flat.
    rises = points.sub(points.iloc[:, 0], axis=0) @ (centred * np.ptp(places) / (centred @ centred))
    return rises, {key: f"{places.min():g} to {places.max():g}"}


def _regions(claim: Fields) -> verdicts.Regions:
    if claim["paper"] is None:
        return verdicts.signed((claim["order"] or claim["trend"]) in ("lower", "falls"))
    if claim["at_most"]:
        return verdicts.up_to(claim["paper"])
    near = verdicts.near_value if claim["against"] is None else verdicts.near_change
    return near(claim["paper"])


def _row(table: pd.DataFrame, claim: Fields, level: float) -> dict[str, Any] | None:
    where, free = claim["where"], np.nan
    if claim["trend"]:
        ours, along = _trend(table, claim)
        where = where | along
    else:
        ours = _figure(table, claim, where, claim["metric"])
        if claim["free"] in table:
            free = _figure(table, claim, where, claim["free"]).mean()
    if not len(ours):
        return None
    is_exact = len(ours) == 1 and (claim["exact"] or "seed" not in table)

    mean, half = mean_and_half_width(ours, level)
    interval, is_tie = verdicts.around(mean, 0.0 if is_exact else half), False
    if claim["against"] is not None and not claim["trend"]:
        gap = Pairing(level, is_exact).difference(*_paired(table, claim, where, claim["metric"]))
        is_tie = gap.is_tie
        if claim["order"]:
            interval = verdicts.around(gap.mean, gap.half_width)
        elif is_tie:
            interval = verdicts.Span(min(interval.low, 0.0), max(interval.high, 0.0))
    verdict = verdicts.verdict(_regions(claim), interval, claim["calibrated"])
    return {
        "claim": claim["text"],
        "source": claim["source"],
        "where": ", ".join(f"{key.rpartition('.')[2]} {value}" for key, value in where.items()),
        "metric": claim["metric"],
        "unit": "" if claim["against"] is None else "%",
        "paper": np.nan if claim["paper"] is None else claim["paper"],
        "ours": mean,
        "ci95": half,
        "verdict": verdict if claim["confirmed"] else verdicts.UNCONFIRMED,
        "relation": claim["order"] or claim["trend"] or "at most" * claim["at_most"],
        "free_cruise": free,
        "seeds": len(ours),
        "main": claim["main"],
        "is_tie": bool(is_tie),
    }


def judge(
    claims: Sequence[Fields], read: Callable[[str], pd.DataFrame], level: float = LEVEL
) -> pd.DataFrame:
    """A row for each claim whose runs are in the result."""
    rows = (
        _row(table, {**_LACKED_IN_OLDER_FOLDERS, **claim}, level)
        for claim in claims
        if claim["metric"] in (table := read(claim["table"]))
    )
    return pd.DataFrame([row for row in rows if row], columns=COLUMNS)
