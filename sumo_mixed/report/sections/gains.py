"""Where V/C and penetration were both swept: the gain at each pair of them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from sumo_mixed.report.figures.gains import gains_figure
from sumo_mixed.report.section import Section
from sumo_mixed.study.analysis import remarks
from sumo_mixed.study.analysis.comparison import Comparison, in_words, shown_metrics
from sumo_mixed.study.analysis.standings import words_and_unit
from sumo_mixed.study.analysis.wording import listed
from sumo_mixed.study.experiment.axes import VOLUME_TO_CAPACITY

MAX_GROUPS, MAX_METRICS, MAX_SENTENCES = 6, 3, 3
LEGEND = (
    "Each cell is the change in percent from the baseline, paired by seed. Blue is better and red "
    "is worse, on a scale for each panel. A tie is left white."
)


def changed_groups(comparison: Comparison, key: str, metric: str) -> list[tuple[str, pd.DataFrame]]:
    """The rows that have a change, in named groups that differ only in `key` and penetration."""
    result = comparison.result
    rows = result.summary.dropna(subset=f"{metric}_change")
    others = dict.fromkeys(["method", *comparison.varying])
    keys = [each for each in others if each not in (key, "penetration")]
    groups = rows.groupby(keys, sort=False, dropna=False)

    def name(row: pd.Series) -> str:
        condition = f" ({in_words(row, keys[1:])})" * (len(keys) > 1)
        return in_words(row, keys[:1], result.methods) + condition

    return [(name(own.iloc[0]), own) for _, own in groups]


def _sentence(name: str, rows: pd.DataFrame, metric: str, baseline: str) -> str:
    percents = rows[f"{metric}_change_pct"].dropna()
    if percents.empty:
        return ""
    low, high = (
        f"{percents[row]:+.1f}% ({in_words(rows.loc[row], [VOLUME_TO_CAPACITY, 'penetration'])})"
        for row in (percents.idxmin(), percents.idxmax())
    )
    text = f"Against {baseline}, {name} changed {words_and_unit(metric)[0]} by "
    text += f"between {low} and {high}." if low != high else f"{low}."
    change, half = rows[f"{metric}_change"], rows[f"{metric}_change_ci95"]
    if half.isna().any():
        return f"{text} With one seed there is no interval, so that may be chance."
    counts = {"clearly fell": change < -half, "clearly rose": change > half}
    counts["did not clearly change"] = change.abs() <= half
    verbs = listed(f"{verb} in {own.sum()}" for verb, own in counts.items() if own.any())
    return f"{text} Of {len(rows)} conditions, it {verbs}."


def sections(comparison: Comparison) -> Iterator[Section]:
    """One, which opens the report, or none."""
    result, metrics = comparison.result, shown_metrics(comparison.result)[:MAX_METRICS]
    if not (metrics and {VOLUME_TO_CAPACITY, "penetration"} <= {*comparison.varying}):
        return
    groups: Sequence[tuple[str, pd.DataFrame]]
    if not (groups := changed_groups(comparison, VOLUME_TO_CAPACITY, metrics[0])):
        return
    baseline = remarks.baseline_text(result)
    sentences = (_sentence(*group, metrics[0], baseline) for group in groups[:MAX_SENTENCES])
    more = f" It shows {MAX_GROUPS} of {len(groups)} series, and summary.csv has all."
    yield Section(
        "Gain by penetration and V/C",
        LEGEND + remarks.capacity_text(result) + more * (len(groups) > MAX_GROUPS),
        gains_figure(groups[:MAX_GROUPS], VOLUME_TO_CAPACITY, metrics),
        finding=" ".join(sentences).strip(),
    )
