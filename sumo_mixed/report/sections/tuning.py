"""The sections of a tuning's report: the winners' settings, and the trials behind them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from sumo_mixed.report.section import Section
from sumo_mixed.report.style import PALETTE, label, panels, shared_legend
from sumo_mixed.study.analysis.method_names import method_name
from sumo_mixed.study.analysis.result import ResultTables
from sumo_mixed.study.analysis.statistics import select
from sumo_mixed.study.analysis.tuning import by_importance, is_at_an_end, tuning_lines
from sumo_mixed.study.analysis.wording import value_text


def _text(value: Any) -> str:
    return "none" if value is None else value_text(value).lower()


def _rows(result: ResultTables) -> Iterator[dict[str, str]]:
    for name, own in result.manifest["tuning"]["methods"].items():
        for key, each in by_importance(own):
            ends = (each["low"], each["high"]) if "low" in each else each["choices"]
            yield {
                "Tuned method": method_name(name, result.methods),
                "Setting": key,
                "Range": (" to " if "low" in each else ", ").join(map(_text, ends)),
                "Default": _text(each["default"]),
                "Tuned": _text(each["tuned"]) + " *" * is_at_an_end(each),
                "Importance": "" if each["importance"] is None else f"{each['importance']:.0%}",
            }


def _plain_numbers(axis: Axis) -> None:
    """A logarithmic axis would use mathematical text, which the report's style shows raw."""
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")


def _draw(axes: Axes, trials: pd.DataFrame, own: dict[str, Any], objectives: list[str]) -> None:
    key = by_importance(own)[0][0]
    up = trials[f"first_seed_{objectives[-1]}"]
    if len(objectives) == 2:
        across, words = trials[f"first_seed_{objectives[0]}"], label(objectives[0])
    elif "low" in own["settings"][key]:
        across, words = pd.to_numeric(trials[key]), key.partition(".")[2]
        axes.set_xscale("log" if own["settings"][key]["log"] else "linear")
        _plain_numbers(axes.xaxis)
    else:
        across, words = trials[key].map(_text), key.partition(".")[2]
    is_barred = trials["barred"].notna()
    for name, rows, look, colour in (
        ("Tried", ~is_barred, ".", "#888888"),
        ("Barred", is_barred, "x", "#BBBBBB"),
        ("Front", trials["on_front"] & (len(objectives) == 2), "o", PALETTE[2]),
        ("Defaults", trials["trial"] == 1, "s", "black"),
        ("Winner", trials["is_winner"], "*", PALETTE[1]),
    ):
        if rows.any():
            size = 11 if look == "*" else 5
            axes.plot(across[rows], up[rows], look, color=colour, ms=size, label=name)
    axes.set(xlabel=words, ylabel=label(objectives[-1]))
    if up.min() > 0 and up.max() > 5 * up.min():
        axes.set_yscale("log")
        _plain_numbers(axes.yaxis)


def _trials(result: ResultTables) -> Section:
    tuning, trials = result.manifest["tuning"], result.table("trials.csv")
    figure, all_axes = panels(len(tuning["methods"]), height_in=2.8)
    for axes, (name, own) in zip(all_axes, tuning["methods"].items(), strict=True):
        _draw(axes, select(trials, {"method": name}), own, list(tuning["objectives"]))
        axes.set_title(method_name(name, result.methods).replace(" + ", " +\n"))
    shared_legend(figure, 5)
    across = "The front is of the finalists, and the winner is its compromise."
    if len(tuning["objectives"]) == 1:
        across = "The horizontal axis is the setting that mattered most, and the others vary too."
    text = (
        f"Each point is a trial on the search's first seed. {across} The best trials then raced on "
        "more seeds, so the winner need not be the best here. Settings are barred if they have "
        "more incidents than the defaults, keep vehicles out, or make one wait too long. "
        "trials.csv has them all."
    )
    return Section("The trials", text, figure)


def sections(result: ResultTables) -> Iterator[Section]:
    """They open the report."""
    if not (lines := tuning_lines(result)):
        return
    text = (
        "tuned.toml has these settings, for compare --settings. A star marks a value at the end of "
        "its range, so a wider range may hold a better one. Importance is the share of the "
        "trials' order that this setting alone explains. It is empty where there were too few."
    )
    yield Section(
        "Tuned settings", text, table=pd.DataFrame(_rows(result)), finding=" ".join(lines)
    )
    yield _trials(result)
