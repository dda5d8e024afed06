"""What tuning gained for each method, judged on the seeds that its search never saw."""

from typing import Any

import pandas as pd

from sumo_mixed.study.analysis.comparison import pairing_of
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.pairing import Difference
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.standings import words_and_unit
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.wording import listed
from sumo_mixed.study.method import TUNED

_NOTABLE_SHARE, _NEAR_END = 0.1, 0.02


def _by_seed(result: ResultTables, label: str, metric: str) -> pd.Series:
    """The mean over the conditions, as in the search."""
    runs = select(result.runs, {"method": label})
    return runs.groupby("seed")[metric].mean(skipna=False).dropna()


def gain(result: ResultTables, label: str, metric: str) -> Difference:
    """The tuned method less its defaults."""
    both = (_by_seed(result, each, metric) for each in (label + TUNED, label))
    return pairing_of(result).difference(*both)


def by_importance(own: dict[str, Any]) -> list[tuple[str, dict[str, Any]]]:
    """One method's settings, from the manifest."""
    return sorted(own["settings"].items(), key=lambda item: -(item[1]["importance"] or 0))


def is_at_an_end(setting: dict[str, Any]) -> bool:
    """Whether a wider range might hold a better value."""
    if "low" not in setting or setting["tuned"] == setting["default"]:
        return False
    low, high, value = (setting[name] for name in ("low", "high", "tuned"))
    if setting["log"]:
        return bool(min(value / low, high / value) <= (high / low) ** _NEAR_END)
    return bool(min(value - low, high - value) <= _NEAR_END * (high - low))


def _sentence(result: ResultTables, label: str, own: dict[str, Any]) -> str:
    name = method_name(label, result.methods)
    if own["keeps_defaults"]:
        return f"For {name}, no settings did better than the defaults."
    clauses = []
    for metric in result.manifest["tuning"]["objectives"]:
        if metric in result.runs and (change := gain(result, label, metric)).seeds:
            verdict = ", a tie" * (change.is_tie and not change.text().endswith("tie"))
            clauses.append(f"{words_and_unit(metric)[0]} by {change.text()}{verdict}")
    if not clauses:
        return f"For {name}, no final run can show what tuning did."
    keys = [
        k.partition(".")[2]
        for k, v in by_importance(own)
        if (v["importance"] or 0) >= _NOTABLE_SHARE
    ]
    most = f"; {listed(keys)} mattered most" if keys and len(own["settings"]) > 1 else ""
    return f"For {name}, tuning changed {listed(clauses)}{most}."


def _leader(result: ResultTables) -> list[str]:
    """The best of the tuned methods against the next, in the first objective."""
    tuning = result.manifest["tuning"]
    metric, sign = next(iter(tuning["objectives"].items()))
    labels = tuning["methods"] if metric in result.runs else ()
    figures = {k: own for k in labels if len(own := _by_seed(result, k + TUNED, metric))}
    if len(order := sorted(figures, key=lambda label: sign * figures[label].mean())) < 2:
        return []
    gap = pairing_of(result).difference(figures[order[0]], figures[order[1]])
    first, second = (method_name(label, result.methods) for label in order[:2])
    words = words_and_unit(metric)[0]
    if gap.is_clear:
        best = "lowest" if sign > 0 else "highest"
        return [f"Once tuned, {first} had the {best} {words}: {gap.text()} from {second}."]
    verdict = "tied" if gap.is_tie else "need more seeds to be ranked"
    return [f"Once tuned, {first} and {second} led, and {verdict} in {words} ({gap.text()})."]


def tuning_lines(result: ResultTables) -> list[str]:
    """None unless the result is a tuning's."""
    if "tuning" not in result.manifest:
        return []
    methods = result.manifest["tuning"]["methods"]
    counts = sorted(each["runs"] for each in methods.values())
    fewer = f" (or {counts[0]}, where that tried all there is)" * (counts[0] < counts[-1])
    lines = [
        f"Each method was tuned with {counts[-1]} runs{fewer}, and then judged on other seeds."
    ]
    lines += _leader(result)
    lines += [_sentence(result, label, own) for label, own in methods.items()]
    tuned = {"none", *methods, *(label + TUNED for label in methods)}
    if rest := [method_name(k, result.methods) for k in result.methods if k not in tuned]:
        lines.append(
            f"There was nothing to tune in {listed(rest)}; --range gives a setting a range."
        )
    return lines
