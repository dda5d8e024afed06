"""The report's opening sentences: what was best, who gained and lost, and what weakens that."""

import math
from collections import Counter

import pandas as pd

from sumo_mixed.columns import SAFETY_COUNTS
from sumo_mixed.study.analysis import remarks
from sumo_mixed.study.analysis.comparison import Comparison, shown_metrics
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.pairing import Difference
from sumo_mixed.study.analysis.places import Places, change_in_delay
from sumo_mixed.study.analysis.remarks import advice
from sumo_mixed.study.analysis.standings import Standings, words_and_unit
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.summary import overruled_shares
from sumo_mixed.study.analysis.variants import variant_lines
from sumo_mixed.study.analysis.wording import listed, share_text, with_interval
from sumo_mixed.study.experiment.axes import SCENARIO
from sumo_mixed.study.method import TUNED

_GROUPS = {
    "human_delay_s": "human drivers", "cav_delay_s": "CAVs", "bus_delay_s": "buses",
    "bicycle_delay_s": "cyclists", "pedestrian_delay_s": "pedestrians",
}  # fmt: skip
_MAX_LISTED = 4
_NOTABLY_UNFINISHED = 0.01
_NOTABLY_OVERRULED = 0.05
_CONTROL = "brisk+actuated"
_TIED = "did not clearly change"


def _some(items: list[str]) -> list[str]:
    more = len(items) - _MAX_LISTED
    return items if more <= 1 else [*items[:_MAX_LISTED], f"{more} more"]


def standings_of(comparison: Comparison) -> Standings | None:
    """By the first of the study's metrics that a rival has."""
    found = (Standings(comparison, metric) for metric in shown_metrics(comparison.result))
    return next((each for each in found if each.order), None)


def _alone(standings: Standings) -> str:
    """With no rival, the range over the sweep."""
    comparison, metric, row = standings.comparison, standings.metric, standings.order[0]
    words, means = words_and_unit(metric)[0], comparison.result.summary[metric].dropna()
    if len(means) > 1:
        low, high = (
            f"{standings.value_text(means[end])} ({comparison.full_name(end)})"
            for end in (means.idxmin(), means.idxmax())
        )
        return f"Mean {words} ran from {low} to {high}."
    value = with_interval(means[row], comparison.result.summary.at[row, f"{metric}_ci95"])
    value = f"{value} {words_and_unit(metric)[1]}".strip()
    return (
        f"Under {comparison.name(row)}, {words} was {value}; there is nothing to compare it with."
    )


def _against(standings: Standings, row: int, other: int) -> str:
    """Such as "31.2 s against 41.0 s for Do-nothing (-23.9% ± 3.1)"."""
    gap, name = standings.between(row, other), standings.comparison.name(other)
    if not gap.seeds:
        return f"{standings.value_text(standings.mean(row))}, in no seed that {name} finished"
    ours, theirs = (standings.value_text(each) for each in (gap.base + gap.mean, gap.base))
    seeds = f", 95% interval over {gap.seeds} paired seeds" * (gap.seeds > 1)
    return f"{ours} against {theirs} for {name} ({gap.text()}{seeds})"


def _best(standings: Standings) -> str:
    comparison, (leader, second, *_), base = standings.comparison, standings.order, standings.base
    what, tied = f"the {standings.best} {words_and_unit(standings.metric)[0]}", standings.tied
    other = second if base in (None, leader) else base
    assert other is not None
    name, figures = comparison.name(leader), _against(standings, leader, other)
    unsure = [row for row in standings.order[1:] if not standings.between(row, leader).is_clear]
    if tied:
        names = listed(_some([comparison.name(row) for row in (leader, *tied)]))
        settling = standings.between(tied[0], leader).settling_text()
        between = f" between {name} and {comparison.name(tied[0])}" * (len(tied) > 1)
        between = f"{between.strip()}, " * bool(between)
        text = f"{names} tied for {what} ({between}{settling}); {name} had {figures}"
    elif not unsure:
        text = f"{name}{', the baseline,' * (leader == base)} had {what}: {figures}"
    elif other not in unsure:
        names = listed(_some([comparison.name(row) for row in unsure]))
        text = f"{name} had {what}: {figures}, though too few runs of {names} finished to rank"
    else:
        text = (
            f"{name} had {what}, {figures}, but with fewer than two paired seeds there is no "
            "interval, so the order may be chance"
        )
    mark = ":" if name[0].isdigit() else ","  # or "V/C 0.8, 20% CAVs" would read as one list
    return f"With {comparison.setting}{mark} {text}." if comparison.setting else f"{text}."


def _change(comparison: Comparison, row: int, base: int, metric: str) -> Difference:
    return comparison.pairing.difference(
        comparison.figures(row, metric), comparison.figures(base, metric)
    )


def _verb(change: Difference) -> str:
    if change.is_clear:
        return "fell" if change.mean < 0 else "rose"
    return _TIED if change.is_tie else "moved"


def _group_changes(comparison: Comparison, row: int, base: int) -> list[str]:
    if (comparison.runs["unfinished"] == comparison.runs["vehicles"]).all():
        return []  # on a ring nobody arrives, and delay says little
    verbs: dict[str, list[str]] = {}
    for metric, who in _GROUPS.items():
        if metric in comparison.runs and (change := _change(comparison, row, base, metric)).seeds:
            verbs.setdefault(_verb(change), []).append(f"{who} ({change.text()})")
    tied = verbs.pop(_TIED, [])
    clauses = [f"{verb} for {listed(names)}" for verb, names in sorted(verbs.items())]
    text = [f"delay {listed(clauses, ', and ')}"] if clauses else []
    unsure = "the change in delay for {} is within its interval, so it may be chance"
    return text + ([unsure.format(listed(tied))] if tied else [])


def _at_signals(places: Places, row: int, base: int) -> list[str]:
    signals = places.signals([row, base])
    signals = signals[signals["row"] == row].dropna(subset="delay_change_s")
    if (count := len(signals)) < 2:
        return []
    rising = signals.sort_values("delay_change_s")
    changes = {each.name: change_in_delay(each) for each in rising.itertuples()}
    fell, rose = ([k for k, v in changes.items() if _verb(v) == w] for w in ("fell", "rose"))
    what = "control delay" if places.has_control_delay else "the time lost"

    def at(name: str) -> str:
        return f"{places.title(name)} ({changes[name].text('s')} a vehicle)"

    if rose:
        return [f"{what} rose at {len(rose)} of {count} signals, and most at {at(rose[-1])}"]
    if len(fell) == count:
        return [f"{what} fell at all {count} signals, and least at {at(fell[-1])}"]
    if any(each.is_tie for each in changes.values()):
        return [f"{what} clearly fell at {len(fell)} of {count} signals, and clearly rose at none"]
    lowest, *_, highest = changes
    return [f"the change in {what} ran from that at {at(lowest)} to that at {at(highest)}"]


def _other_conditions(standings: Standings, row: int) -> list[str]:
    """How the same choice did in the conditions that the first sentence leaves out."""
    comparison, metric = standings.comparison, standings.metric
    summary = comparison.result.summary
    others = select(summary, summary.loc[row, comparison.competing].to_dict()).drop(row)
    pairs = others[[f"{metric}_change", f"{metric}_change_ci95"]].to_numpy(float).tolist()
    verbs = Counter(
        _verb(Difference(change, 0.0 if comparison.pairing.is_exact else half, math.nan, 2))
        for change, half in pairs
        if change == change
    )
    if not verbs or "moved" in verbs:
        return []
    count, words = verbs.total(), words_and_unit(metric)[0]
    if count == 1:
        return [f"in the sweep's other condition, {words} {next(iter(verbs))}"]
    counts = listed(f"{verb} in {number}" for verb, number in sorted(verbs.items()))
    return [f"of the sweep's {count} other conditions, {words} {counts}"]


def _who(standings: Standings, places: Places) -> str:
    comparison, row, base = standings.comparison, standings.subject, standings.base
    if base is None or comparison.references[row] != base:
        return ""
    clauses = _group_changes(comparison, row, base)
    for metric in [m for m in shown_metrics(comparison.result) if m != standings.metric][:1]:
        if (change := _change(comparison, row, base, metric)).seeds:
            clauses.append(f"{words_and_unit(metric)[0]} {_verb(change)} ({change.text()})")
    clauses += _at_signals(places, row, base) + _other_conditions(standings, row)
    if not clauses:
        return ""
    first, *rest = clauses
    opening = f"With {comparison.name(row)} instead of {comparison.name(base)}, {first}."
    return " ".join([opening, *(f"{each[0].upper()}{each[1:]}." for each in rest)])


def _lead_over_control(standings: Standings) -> str:
    """A commanded CAV has no speed noise, so the fair rival is one whose CAVs have none either."""
    comparison, methods = standings.comparison, standings.comparison.result.summary["method"]
    rivals = [row for row in standings.order if row != standings.base]
    control = _CONTROL + TUNED * (_CONTROL + TUNED in comparison.result.methods)
    controls = [row for row in rivals if methods[row] == control]
    others = [row for row in rivals if methods[row] not in (_CONTROL, control)]
    if SCENARIO in comparison.competing and others:  # a method's lead is that on the same roads
        scenarios = comparison.result.summary[SCENARIO]
        controls = [row for row in controls if scenarios[row] == scenarios[others[0]]]
    if not (controls and others and (gap := standings.between(others[0], controls[0])).seeds):
        return ""
    return (
        "A CAV that follows commands drives without SUMO's random speed noise, which alone saves "
        f"time. The stricter baseline is therefore {comparison.name(controls[0])}. With "
        f"{comparison.name(others[0])} instead of that, {words_and_unit(standings.metric)[0]} "
        f"{_verb(gap)} ({gap.text()})."
    )


def _overruled(comparison: Comparison) -> list[tuple[str, float]]:
    """Each row's name and share of commands overruled for safety, the highest first."""
    shares = overruled_shares(comparison.result.summary).sort_values(ascending=False)
    return [(comparison.full_name(row), share) for row, share in shares.head(_MAX_LISTED).items()]


def _by_method(counts: pd.Series, methods: pd.Series) -> str:
    if methods.nunique() == 1:
        return ""
    totals = counts.groupby(methods, sort=False).sum()
    named = [f"{method_name(k, totals.index)}: {n:.0f}" for k, n in totals[totals > 0].items()]
    return f" ({', '.join(_some(named))})"


def _unfinished(standings: Standings | None) -> list[str]:
    """Those who are still on their way are charged only so far, which can flatter a method."""
    if standings is None or standings.base is None:
        return []
    comparison, rows = standings.comparison, (standings.subject, standings.base)
    ours, theirs = (
        comparison.figures(row, "unfinished").sum()
        / max(comparison.figures(row, "vehicles").sum(), 1)
        for row in rows
    )
    if max(ours, theirs) < _NOTABLY_UNFINISHED or ours == theirs == 1:  # nobody leaves a ring
        return []
    return [
        f"{ours:.0%} of vehicles under {comparison.name(rows[0])} and {theirs:.0%} under "
        f"{comparison.name(rows[1])} had not arrived by the end"
    ]


def caveats(comparison: Comparison, standings: Standings | None) -> list[str]:
    """Whatever weakens the finding, over the whole sweep."""
    result, runs, found = comparison.result, comparison.result.runs, []
    if failed := len(result.failed):
        where = _by_method(runs["status"] != "ok", runs["method"])
        found.append(f"{failed} of {len(runs)} runs failed{where}")
    for name in SAFETY_COUNTS:
        if total := runs[name].sum():
            words = name.replace("_light", "-light").replace("_", " ")
            words = words.removesuffix("s" * int(total == 1))
            found.append(f"{total:.0f} {words}{_by_method(runs[name], runs['method'])}")
    if uncounted := comparison.runs["red_light_runs"].isna().sum():
        found.append(f"red-light runs were not counted in {uncounted} of {len(runs)} runs")
    if notable := [
        f"{share_text(share)} under {name}"
        for name, share in _overruled(comparison)
        if share >= _NOTABLY_OVERRULED
    ]:
        found.append(
            f"commands were overruled for safety ({'; '.join(notable)}), so the guard or SUMO did "
            "that part of the driving"
        )
    if remarks.unpaired_text(result):
        found.append("the methods met different vehicles")
    return found + _unfinished(standings)


def sentences(comparison: Comparison, standings: Standings | None, places: Places) -> list[str]:
    """A few, then any signals that a retiming left alone, and any warnings."""
    if standings is None:
        text = ["No finished run has a figure to compare, so there is no finding."]
    elif len(standings.order) == 1:
        text = [_alone(standings)]
    else:
        text = [*(advice(comparison.result) or [_best(standings)]), _who(standings, places)]
        text.append(_lead_over_control(standings))
        text += variant_lines(comparison, places, standings.order[0])
    if weaknesses := caveats(comparison, standings):
        text.append(f"Read this with care: {'; '.join(weaknesses)}.")
    else:
        text.append("No run failed or had a collision, a red-light run or a teleport.")
    if (shares := _overruled(comparison)) and shares[0][1] < _NOTABLY_OVERRULED:
        name, share = shares[0]
        most = share_text(share).lstrip("<")
        text[-1] += (
            f" At most {most} of commands were overruled for safety ({name})."
            if share
            else " No command was overruled for safety."
        )
    return [each for each in text if each] + remarks.warning_lines(comparison.result)
