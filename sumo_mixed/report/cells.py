"""The result's tables as text, for the page, the terminal and the scorecard."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from sumo_mixed.report.charts import varying
from sumo_mixed.report.style import label, value_text
from sumo_mixed.study.result import Result
from sumo_mixed.study.statistics import SAFETY_COUNTS


def number(value: Any, like: float | None = None) -> str:
    """A cell. A float gets three or four significant digits, or the decimals that `like` would."""
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    size = abs(value if like is None else like)
    if like is None and value == round(value):
        return f"{value:.0f}"
    return f"{value:.{0 if size >= 1000 else 1 if size >= 10 else 2 if size >= 1 else 3}f}"


def with_interval(mean: float, half_width: float, is_change: bool = False) -> str:
    """`12.3 ± 0.4`, or for a change `-5.0% ± 1.2`."""
    if math.isnan(mean):
        return ""
    if is_change:
        return f"{mean:+.1f}%" + ("" if math.isnan(half_width) else f" ± {half_width:.1f}")
    return number(mean, mean) + ("" if math.isnan(half_width) else f" ± {number(half_width, mean)}")


def identity_cells(result: Result, rows: pd.DataFrame) -> dict[str, list[str]]:
    """The leading columns of a table of runs or of the summary."""
    keys = dict.fromkeys(["method", *varying(result, result.runs)])
    return {label(key): [value_text(value) for value in rows[key]] for key in keys}


def results_table(result: Result, metrics: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the summary: each metric's mean with its paired change, and what went wrong."""
    columns = identity_cells(result, rows)
    for metric in metrics:
        parts = rows[[metric, f"{metric}_change_pct", f"{metric}_change_ci95_pct"]]
        columns[label(metric)] = [
            number(mean, mean)
            + (f" ({text})" if (text := with_interval(change, half, True)) else "")
            for mean, change, half in parts.itertuples(index=False)
        ]
    counts = rows[[*SAFETY_COUNTS, "failed"]].rename(columns={"failed": "failed_runs"})
    columns["Incidents"] = [
        ", ".join(f"{name.replace('_', ' ')}: {count}" for name, count in row.items() if count)
        or "none"
        for row in counts.to_dict("records")
    ]
    return pd.DataFrame(columns)


def safety_table(result: Result) -> pd.DataFrame:
    """Totals for each method over all its runs."""
    totals = [
        *SAFETY_COUNTS,
        "unfinished",
        "safety_interventions",
        "ttc_conflicts",
        "hard_brakings",
        "impossible_brakings",
    ]
    by_method = result.runs.groupby("method", sort=False)
    table = (
        by_method[[name for name in ("vehicles", *totals) if name in result.runs]].sum().astype(int)
    )
    table.insert(0, "runs", by_method.size())
    return table.reset_index().rename(columns=label)


def claims_table(result: Result) -> pd.DataFrame:
    """The paper's figures beside ours."""
    rows = [
        {
            "Claim": claim.claim,
            "Source": claim.source,
            "Where": claim.where,
            "Paper": f"{claim.paper:+g}%" if claim.unit else f"{claim.paper:g}",
            "Ours": with_interval(claim.ours, claim.ci95, bool(claim.unit)),
            "Verdict": claim.verdict,
        }
        for claim in result.claims.itertuples()
    ]
    return pd.DataFrame(rows)


def verdict_counts(result: Result) -> str:
    """Such as "3 reproduced, 1 same direction"."""
    counts = result.claims["verdict"].value_counts()
    order = ("reproduced", "same direction", "not reproduced")
    return ", ".join(f"{counts[name]} {name}" for name in order if name in counts)


def departure_text(result: Result) -> str:
    """A warning for verdicts on a study whose settings were changed; otherwise empty."""
    keys = [key for key in result.manifest["overrides"] if "." in key]
    return f" This run changed {', '.join(keys)}, so it is not the paper's set-up." if keys else ""


def baseline_text(result: Result) -> str:
    """The baseline in words."""
    return ", ".join(
        value_text(value) if key == "method" else f"{key} {value_text(value)}"
        for key, value in result.baseline.items()
    )
