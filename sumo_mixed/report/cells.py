"""The result's tables as text, for the page, the terminal and the scorecard."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sumo_mixed.columns import SAFETY_COUNTS
from sumo_mixed.report.style import label, value_text
from sumo_mixed.study.analysis.comparison import varying
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.summary import overruled_shares
from sumo_mixed.study.analysis.verdicts import VERDICTS
from sumo_mixed.study.analysis.wording import change_text, number, share_text, with_interval

UNMEASURED = "not measured"


def identity_cells(result: ResultTables, rows: pd.DataFrame) -> dict[str, list[str]]:
    """The leading columns of a table of runs or of the summary."""
    names = {each: method_name(each, result.methods) for each in result.methods}
    keys = [key for key in varying(result, result.runs) if key != "method"]
    others = {label(key): [value_text(value) for value in rows[key]] for key in keys}
    return {label("method"): [names[each] for each in rows["method"]], **others}


def means_table(result: ResultTables, metrics: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the summary: each metric's mean, with its paired change."""
    columns = identity_cells(result, rows)
    for metric in metrics:
        parts = rows[[metric, f"{metric}_change_pct", f"{metric}_change_ci95_pct"]]
        parts = parts.assign(is_tie=rows[f"{metric}_change"].abs() <= rows[f"{metric}_change_ci95"])
        columns[label(metric)] = [
            number(mean, mean or None) + (f" ({text})" if (text := change_text(*change)) else "")
            for mean, *change in parts.itertuples(index=False)
        ]
    return pd.DataFrame(columns)


def incidents_text(row: Mapping[str, Any]) -> str:
    """Of a row of the summary."""
    counts = {name.replace("_", " "): row[name] for name in SAFETY_COUNTS}
    counts["failed runs"] = row["failed"]
    seen = ", ".join(f"{name}: {count:.0f}" for name, count in counts.items() if count > 0)
    unmeasured = ", ".join(name for name, count in counts.items() if math.isnan(count))
    return (seen or "0") + (f" ({unmeasured} {UNMEASURED})" if unmeasured else "")


def _with_overruled(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """`table` has a row for each of `rows`."""
    if (shares := overruled_shares(rows)).empty:
        return table
    texts = shares.map(share_text).reindex(rows.index, fill_value="")
    return table.assign(**{"Commands overruled": texts.to_numpy()})


def results_table(result: ResultTables, metrics: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """`means_table`, with what went wrong."""
    incidents = [incidents_text(row) for row in rows.to_dict("records")]
    return _with_overruled(means_table(result, metrics, rows), rows).assign(Incidents=incidents)


def total_text(counts: pd.Series) -> str:
    """The sum of a column of runs.csv."""
    return UNMEASURED if counts.isna().all() else f"{counts.sum():.0f}"


def safety_table(result: ResultTables) -> pd.DataFrame:
    """Totals for each method over all its runs."""
    totals = [*SAFETY_COUNTS, "unfinished", "ttc_conflicts", "hard_brakings", "impossible_brakings"]
    totals += ["safety_interventions"]
    by_method = result.runs.groupby("method", sort=False)
    names = [name for name in ("vehicles", *totals) if name in result.runs]
    table = by_method[names].agg(total_text)
    table.insert(0, "runs", by_method.size())
    table = _with_overruled(table.rename(columns=label), by_method.sum(numeric_only=True))
    table = table.set_axis([method_name(each, result.methods) for each in table.index])
    if len(table) < len(table.columns):  # the page is longer than it is wide
        return table.T.rename_axis("Total").reset_index()
    return table.rename_axis(label("method")).reset_index()


def _published(claim: Any) -> str:
    figure = f"{claim.paper:+g}%" if claim.unit else f"{claim.paper:g}"
    return f"{claim.relation} {'' if math.isnan(claim.paper) else figure}".strip()


def _measured(claim: Any) -> str:
    if claim.unit:
        text = change_text(claim.ours, claim.ci95, claim.is_tie)
    else:
        text = with_interval(claim.ours, claim.ci95)
    if claim.relation not in ("falls", "rises"):
        return text
    if claim.unit:
        return text.replace("%", "") + " points"
    return f"+{text}" if claim.ours > 0 else text


def claims_table(claims: pd.DataFrame) -> pd.DataFrame:
    """The paper's figures beside ours, and beside the physical bound if any has one."""
    rows = [
        {
            "Claim": claim.claim,
            "Source": claim.source,
            "Where": claim.where,
            "Paper": _published(claim),
            "Ours": _measured(claim),
            "Free cruise": with_interval(claim.free_cruise, math.nan, bool(claim.unit)),
            "Verdict": claim.verdict,
        }
        for claim in claims.itertuples()
    ]
    unbounded = ["Free cruise"] if claims["free_cruise"].isna().all() else []
    return pd.DataFrame(rows).drop(columns=unbounded, errors="ignore")


def verdict_counts(claims: pd.DataFrame) -> str:
    """Such as "3 reproduced, 1 same direction"."""
    counts = claims["verdict"].value_counts()
    return ", ".join(f"{counts[name]} {name}" for name in VERDICTS if name in counts)
