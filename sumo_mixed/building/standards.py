"""The agencies' criteria for a model that matches its street."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import pandas as pd

from sumo_mixed.building.counted import geh
from sumo_mixed.errors import unknown
from sumo_mixed.formats.counts import TRAVEL_TIME

GEH_LIMIT, _SHARE, _SUM_GEH = 5.0, 0.85, 4.0


class Criterion(NamedTuple):
    text: str
    is_met: bool


def _within_band(counts: pd.DataFrame) -> pd.Series:
    observed = counts["observed_veh_h"]
    allowed = (0.15 * observed).where(observed >= 700, 100.0).where(observed <= 2700, 400.0)
    return (counts["simulated_veh_h"] - observed).abs() <= allowed


def _share(passes: pd.Series, what: str) -> Criterion:
    text = f"{passes.mean():.0%} of {len(passes)} {what}, where over {_SHARE:.0%} must"
    return Criterion(text, bool(passes.mean() > _SHARE))


def _fhwa(counts: pd.DataFrame) -> Iterator[Criterion]:
    yield _share(counts["geh"] < GEH_LIMIT, "counts have a GEH below 5")
    total = geh(counts["simulated_veh_h"].sum(), counts["observed_veh_h"].sum())
    yield Criterion(f"their sum has a GEH of {total:.1f}, which must be below 4", total < _SUM_GEH)


def _tag(counts: pd.DataFrame) -> Iterator[Criterion]:
    passes = (counts["geh"] < GEH_LIMIT) | _within_band(counts)
    yield _share(passes, "counts have a GEH below 5 or lie within their band of flows")


STANDARDS: dict[str, Callable[[pd.DataFrame], Iterator[Criterion]]] = {"FHWA": _fhwa, "TAG": _tag}


def standard_named(name: str) -> str:
    """Raises an `InputError` for an unknown one."""
    if name.strip().upper() not in STANDARDS:
        raise unknown("standard", name.upper(), STANDARDS)
    return name.strip().upper()


def judged_counts(table: pd.DataFrame) -> pd.DataFrame:
    """A count that cannot be true is no test of the model."""
    return table[table["geh"].notna() & (table["use"] != "impossible")]


def judge(table: pd.DataFrame, standard: str) -> list[Criterion]:
    """Of the rows of validation.csv."""
    counts = judged_counts(table)
    criteria = list(STANDARDS[standard](counts)) if len(counts) else []
    if len(times := table[table["kind"] == TRAVEL_TIME]):
        off_s = (times["simulated_s"] - times["observed_s"]).abs()
        passes = off_s <= (0.15 * times["observed_s"]).clip(lower=60.0)
        criteria.append(_share(passes, "travel times are within 15% or a minute"))
    return criteria
