"""A paper's published figures, and the rule that sets ours beside them."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sumo_mixed.errors import InputError
from sumo_mixed.settings import Settings, validate
from sumo_mixed.study.reading import flatten, read_toml
from sumo_mixed.study.statistics import half_width, select

CHANGE_TOLERANCE = 0.25
CHANGE_FLOOR_PCT = 1.0
VALUE_TOLERANCE = 0.10
RULE = (
    "A change is reproduced if our mean is within a quarter of the paper's, or within 1 percentage "
    "point of it; otherwise it has the same direction if the signs agree. A value is reproduced if "
    "our mean is within 10% of the paper's, and a bound if our mean meets it. Verdicts use the "
    "mean alone, so read them with its interval."
)
COLUMNS = ["claim", "source", "where", "metric", "unit", "paper", "ours", "ci95", "verdict"]


class Claim(Settings):
    """A `[[claim]]` table: one published figure, or a row of them."""

    study: str
    text: str
    source: str
    """Where the paper says it."""
    metric: str
    paper: float | list[float]
    """With `against`, a signed change in percent. A list has an entry per value of `over`."""
    where: dict[str, Any] = {}
    against: dict[str, Any] | None = None
    """What to change in `where` to find the runs to compare with."""
    over: dict[str, list[Any]] = {}
    at_most: bool = False
    """The paper gives an upper bound."""
    table: str = "runs.csv"


def read_claims(path: Path, study: str) -> list[dict[str, Any]]:
    """The claims about one study, a figure each."""
    claims = []
    for table in read_toml(path).get("claim", []):
        tables = {key: flatten(table[key]) for key in ("where", "against", "over") if key in table}
        claim = validate(Claim, table | tables, f"{path.name}: claim")
        figures = claim.paper if isinstance(claim.paper, list) else [claim.paper]
        if any(len(values) != len(figures) for values in claim.over.values()):
            raise InputError(f"{path}: '{claim.text}' needs one figure for each value of 'over'")
        if study in (claim.study, claim.study.rpartition("/")[2]):
            for index, figure in enumerate(figures):
                where = claim.where | {key: values[index] for key, values in claim.over.items()}
                fields = claim.model_dump(exclude={"study", "over"})
                claims.append(fields | {"where": where, "paper": figure})
    return claims


def verdict(paper: float, ours: float, is_change: bool, at_most: bool = False) -> str:
    """Apply `RULE`."""
    if at_most:
        return "reproduced" if ours <= paper else "not reproduced"
    tolerance = VALUE_TOLERANCE * abs(paper)
    if is_change:
        tolerance = max(CHANGE_TOLERANCE * abs(paper), CHANGE_FLOOR_PCT)
    if abs(ours - paper) <= tolerance:
        return "reproduced"
    return "same direction" if is_change and ours * paper > 0 else "not reproduced"


def _per_seed(table: pd.DataFrame, where: Mapping[str, Any], metric: str) -> pd.Series:
    rows = select(table, where).dropna(subset=metric)
    seeds = rows["seed"] if "seed" in rows else np.zeros(len(rows))
    return rows[metric].groupby(seeds).mean()


def judge(claims: Sequence[Mapping[str, Any]], read: Callable[[str], pd.DataFrame]) -> pd.DataFrame:
    """A row for each claim whose runs are in the result."""
    rows = []
    for claim in claims:
        table, where, metric = read(claim["table"]), claim["where"], claim["metric"]
        if metric not in table:
            continue
        ours = _per_seed(table, where, metric)
        is_change = claim["against"] is not None
        if is_change:
            base = _per_seed(table, where | claim["against"], metric)
            seeds = ours.index.intersection(base.index)
            ours = (100 * (ours[seeds] - base[seeds]) / abs(base[seeds].mean())).dropna()
        if len(ours):
            rows.append(
                (
                    *(claim["text"], claim["source"]),
                    ", ".join(f"{key.rpartition('.')[2]} {value}" for key, value in where.items()),
                    *(metric, "%" if is_change else "", claim["paper"], ours.mean()),
                    half_width(ours.std(), len(ours)),
                    verdict(claim["paper"], ours.mean(), is_change, claim["at_most"]),
                )
            )
    return pd.DataFrame(rows, columns=COLUMNS)
