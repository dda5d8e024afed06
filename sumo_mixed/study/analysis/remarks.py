"""What a reader must know of how a result came about, in sentences."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping

import pandas as pd

from sumo_mixed.columns import label
from sumo_mixed.errors import first_few
from sumo_mixed.plugins import find
from sumo_mixed.study.analysis.comparison import in_words, varying
from sumo_mixed.study.analysis.discharge import discharge_lines
from sumo_mixed.study.analysis.pairing import Pairing
from sumo_mixed.study.analysis.precision import half_widths, unseen_share
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.wording import number, run_label
from sumo_mixed.study.experiment.axes import HUMANS
from sumo_mixed.study.running.shortened_step import STEP_TABLE

MAX_NAMED = 5
MAX_WARNINGS = 8
_QUEUED_ON = re.compile(r"(?<=^The queue on )('.+?')(?= reached)")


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
    keys = [k for k, v in result.manifest["overrides"].items() if "." in k and v is not None]
    text = ""
    if (swept := f"sweep.{HUMANS}") in keys and (first := next(iter(result.by_humans), "")):
        text = f" Those are under the humans {first}."
        keys = [key for key in keys if key != swept or first != "as-is"]
    changes = f" This run changed {', '.join(keys)}, so it is not the paper's set-up."
    return text + changes * bool(keys)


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
    alike = runs.groupby(["seed", "penetration", *result.manifest["keys"]], dropna=False)
    if (alike[["vehicles", "cavs"]].nunique() <= 1).all(axis=None):
        return ""
    return (
        " The methods of a seed did not all meet the same vehicles, so the pairing is loose. "
        "SUMO's scale, for one, picks other vehicles once a calibrator has added some."
    )


def _merged(warnings: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """A busy model has many queues at its edge, and those of the same methods take one line."""
    names = defaultdict[tuple[str, str, tuple[str, ...]], list[str]](list)
    for text, methods in warnings.items():
        parts = _QUEUED_ON.split(text)
        before, name, after = parts if len(parts) == 3 else (text, "", "")
        names[before, after, tuple(sorted(methods))].append(name)
    return {
        before + first_few(own, MAX_NAMED) + after: warnings[before + own[0] + after]
        for (before, after, _), own in names.items()
    }


def warning_lines(result: ResultTables) -> list[str]:
    """The runs' warnings, each with the methods that gave it unless all did."""
    warnings, count = _merged(result.manifest.get("warnings", {})), result.runs["method"].nunique()
    # One that only some methods gave bears on the comparison, so it must not be the one cut off.
    ordered = sorted(warnings.items(), key=lambda each: len(each[1]))
    lines = [
        f"Warning{' for ' + ', '.join(methods) if len(methods) < count else ''}: {text}"
        for text, methods in ordered[:MAX_WARNINGS]
    ]
    more = len(warnings) - len(lines)
    lines += [f"{more} more warnings are in manifest.json."] * bool(more)
    return discharge_lines(result) + lines


def baseline_text(result: ResultTables) -> str:
    """The baseline in words."""
    return in_words(result.baseline, list(result.baseline), result.methods)


def capacity_text(result: ResultTables) -> str:
    """With a space before it: what a swept V/C means on this road."""
    if not (capacities := result.manifest["capacity"][:MAX_NAMED]):
        return ""
    cases = " That depends on the case. It is" * (len(capacities) > 1) or " Here that is"
    return f" V/C is demand over capacity.{cases} {'; or '.join(capacities)}."


def _movement(rows: pd.DataFrame, level: float) -> str:
    rows = rows.dropna(subset=["shipped_delay_s", "delay_s"])
    if rows.empty:
        return "could not be measured on both steps"
    before_s, after_s = float(rows["shipped_delay_s"].mean()), float(rows["delay_s"].mean())
    text = f"went from {number(before_s, before_s)} s as shipped to {number(after_s, after_s)} s"
    if before_s <= 0:
        return text
    return f"{text} ({Pairing(level).difference(rows['delay_s'], rows['shipped_delay_s']).text()})"


def step_text(result: ResultTables) -> str:
    """Sentences with a space before them, or nothing where every run kept its scenario's step."""
    if STEP_TABLE not in result.manifest["files"]:
        return ""
    table = result.table(STEP_TABLE)
    keys = list(table.columns[1 : table.columns.get_loc("shipped_step_s")])
    pairs = dict.fromkeys(zip(table["shipped_step_s"], table["step_s"], strict=True))
    steps = " and ".join(f"from {before:g} to {after:g} s" for before, after in pairs)
    scenarios = [rows for _, rows in table.groupby([*keys, "method"], sort=False, dropna=False)]
    moves = [
        _movement(rows, result.level)
        + (f" for {run_label(rows.iloc[0], keys)}" if len(scenarios) > 1 else "")
        for rows in scenarios[:MAX_NAMED]
    ]
    method = in_words(table.iloc[0], ["method"])
    words = result.manifest["settings"]["simulation"]["sumo_options"]
    often = "at each step" if "--default.action-step-length=0" in words else "as often as before"
    return (
        f" The step was shortened {steps} in every run, the baseline too, since a fleet or a "
        f"model of humans needs that; the scenario's own drivers decide {often}. By "
        f"that alone the delay of {method} with no CAVs {', and '.join(moves)}; see {STEP_TABLE}."
    )


def advice(result: ResultTables) -> list[str]:
    """The sentences with which a search answers its own question; none for a plain comparison."""
    target = result.manifest["advice"]
    return list(find("", "advice", target).load()(result)) if target else []


def conditions_text(result: ResultTables) -> str:
    """With a space before it: all of the above that bears on the table of results."""
    variants = result.manifest["variants"].items()
    text = "".join(f" {label} is {method}." for label, method in variants) + capacity_text(result)
    if (detail := result.manifest["settings"]["simulation"].get("detail", "full")) != "full":
        text += f' With simulation.detail = "{detail}", not everything was measured.'
    return text + unpaired_text(result) + precision_text(result) + step_text(result)
