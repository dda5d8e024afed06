"""The result's tables as text, for the page, the terminal and the scorecard."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from sumo_mixed.report.charts import varying
from sumo_mixed.report.style import label, run_label, value_text
from sumo_mixed.study.precision import half_widths, unseen_share
from sumo_mixed.study.result import ResultTables
from sumo_mixed.study.statistics import SAFETY_COUNTS
from sumo_mixed.study.verdicts import VERDICTS

UNMEASURED = "not measured"
MAX_NAMED = 5
MAX_WARNINGS = 8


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


def change_text(percent: float, half_width: float, is_tie: bool) -> str:
    """The paired difference decides a tie, so one that the percentage hides is named."""
    is_hidden = is_tie and abs(percent) > half_width
    return with_interval(percent, half_width, True) + ", a tie" * is_hidden


def identity_cells(result: ResultTables, rows: pd.DataFrame) -> dict[str, list[str]]:
    """The leading columns of a table of runs or of the summary."""
    keys = dict.fromkeys(["method", *varying(result, result.runs)])
    return {label(key): [value_text(value) for value in rows[key]] for key in keys}


def means_table(result: ResultTables, metrics: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """Rows of the summary: each metric's mean, with its paired change."""
    columns = identity_cells(result, rows)
    for metric in metrics:
        parts = rows[[metric, f"{metric}_change_pct", f"{metric}_change_ci95_pct"]]
        parts = parts.assign(is_tie=rows[f"{metric}_change"].abs() <= rows[f"{metric}_change_ci95"])
        columns[label(metric)] = [
            number(mean, mean) + (f" ({text})" if (text := change_text(*change)) else "")
            for mean, *change in parts.itertuples(index=False)
        ]
    return pd.DataFrame(columns)


def _incidents(row: Mapping[str, Any]) -> str:
    counts = {name.replace("_", " "): row[name] for name in SAFETY_COUNTS}
    counts["failed runs"] = row["failed"]
    seen = ", ".join(f"{name}: {count:.0f}" for name, count in counts.items() if count > 0)
    unmeasured = ", ".join(name for name, count in counts.items() if math.isnan(count))
    return (seen or "none") + (f" ({unmeasured} {UNMEASURED})" if unmeasured else "")


def overruled_shares(rows: pd.DataFrame) -> pd.Series:
    """Of each row's commands, the share overruled for safety. Rows with none are left out."""
    overruled, checked = "safety_overruled_commands", "safety_checked_commands"
    counts = rows.reindex(columns=[overruled, checked]).astype(float)
    return (counts[overruled] / counts[checked]).dropna()


def share_text(share: float) -> str:
    """Such as "0.4%" or "62%"."""
    return "<0.1%" if 0 < share < 0.001 else f"{share:.{1 if 0 < share < 0.1 else 0}%}"


def _with_overruled(table: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """`table` has a row for each of `rows`."""
    if (shares := overruled_shares(rows)).empty:
        return table
    texts = shares.map(share_text).reindex(rows.index, fill_value="")
    return table.assign(**{"Commands overruled": texts.to_numpy()})


def results_table(result: ResultTables, metrics: Sequence[str], rows: pd.DataFrame) -> pd.DataFrame:
    """`means_table`, with what went wrong."""
    incidents = [_incidents(row) for row in rows.to_dict("records")]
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
    return table.reset_index().rename(columns={"method": label("method")})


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


def precision_text(result: ResultTables) -> str:
    """With a space before it: whether a precision that was asked for is met, and where not."""
    if not result.manifest["precision"]:
        return ""
    points, seeds = 100 * result.manifest["precision"], result.runs["seed"].nunique()
    widths = half_widths(result.summary, result.manifest["metrics"])
    short = widths[widths > points].sort_values(ascending=False)
    limit = (
        f" A gridlock that strikes fewer than {unseen_share(seeds):.0%} of runs may not have come "
        "up yet, and is then in no interval."
    )
    if widths.empty:
        return " No headline metric has a paired change, so the precision was not used."
    if short.empty:
        return (
            f" With {seeds} seeds every headline change is known within {points:g} points.{limit}"
        )
    keys = list(dict.fromkeys(["method", *varying(result, result.runs)]))
    places = [
        f"{label(metric)} for {run_label(result.summary.loc[row], keys)} "
        + (f"(± {width:.1f})" if math.isfinite(width) else "(one seed)")
        for (row, metric), width in short.head(MAX_NAMED).items()
    ]
    more = [f"and {len(short) - MAX_NAMED} more"] * (len(short) > MAX_NAMED)
    return (
        f" The limit of {seeds} seeds fell short of a precision of {points:g} points in: "
        f"{'; '.join(places + more)}.{limit}"
    )


def departure_text(result: ResultTables) -> str:
    """A warning for verdicts on a study whose settings were changed; otherwise empty."""
    keys = [key for key in result.manifest["overrides"] if "." in key]
    return f" This run changed {', '.join(keys)}, so it is not the paper's set-up." if keys else ""


def warm_up_text(result: ResultTables) -> str:
    """A sentence on the warm-up, with a space before it; empty if there is none."""
    lengths_s = result.manifest["warm_up_s"]
    if not any(lengths_s):
        return ""
    length = " or ".join(f"{each:g}" for each in lengths_s)
    return f" Vehicles and people that were due in the warm-up of {length} s are in no mean."


def unpaired_text(result: ResultTables) -> str:
    """A warning, with a space before it, where a seed's methods met different vehicles."""
    runs = result.runs[result.runs["status"] == "ok"]
    if "cavs" not in runs:
        return ""
    alike = runs.groupby(["seed", "penetration", *result.manifest["keys"]], dropna=False)
    if (alike[["vehicles", "cavs"]].nunique() <= 1).all(axis=None):
        return ""
    return (
        " The methods of a seed did not all meet the same vehicles, so the pairing is loose. "
        "SUMO's scale, for one, picks other vehicles once a calibrator has added some."
    )


def warning_lines(result: ResultTables) -> list[str]:
    """The runs' warnings, each with the methods that gave it unless all did."""
    warnings, count = result.manifest.get("warnings", {}), result.runs["method"].nunique()
    # One that only some methods gave bears on the comparison, so it must not be the one cut off.
    ordered = sorted(warnings.items(), key=lambda each: len(each[1]))
    lines = [
        f"Warning{' for ' + ', '.join(methods) if len(methods) < count else ''}: {text}"
        for text, methods in ordered[:MAX_WARNINGS]
    ]
    more = len(warnings) - len(lines)
    return lines + [f"{more} more warnings are in manifest.json."] * bool(more)


def baseline_text(result: ResultTables) -> str:
    """The baseline in words."""
    return ", ".join(
        value_text(value) if key == "method" else f"{key} {value_text(value)}"
        for key, value in result.baseline.items()
    )
