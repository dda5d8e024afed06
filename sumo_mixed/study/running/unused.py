"""Finds what a command asked for and a sweep had no use for. Each function yields warnings."""

import difflib
from collections.abc import Iterator, Sequence

import pandas as pd

from sumo_mixed.columns import BOOKKEEPING
from sumo_mixed.plugins import registered
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.plans import is_planner
from sumo_mixed.study.reading import normal_key
from sumo_mixed.study.run import ENGINE_SECTIONS, Config, taken_tables

_OF_DETECTORS = ("stop_line_m", "upstream_m", "miss_rate")
_FLEETS_THAT_READ = {
    "acc_headway_s": ("acc", "cacc"),
    **dict.fromkeys(
        ("cacc_headway_s", "platoon_size", "platoon_headway_s", "link_range_m"), ("cacc",)
    ),
    **dict.fromkeys(("cautious_headway_s", "cautious_margin_s"), ("cautious",)),
    **dict.fromkeys(("closing_s_per_s", "opening_s_per_s"), ("cautious", "acc", "cacc")),
    "law": ("commercial-acc",),
}
_DIFFER_ANYWAY = ("wall_s", "decision_ms_", "cavs", "cav_", "human_")
"""The starts of the columns that go by the clock, or by who is called a CAV."""


def _figures(experiment: Experiment, runs: pd.DataFrame) -> list[str]:
    identity = {"method", "penetration", "seed", *BOOKKEEPING, *experiment.keys}
    return [name for name in runs if name not in identity]


def unknown_metrics(experiment: Experiment, runs: pd.DataFrame) -> Iterator[str]:
    """A controller's own columns are known only once it has run."""
    if not (runs["status"] == "ok").any():
        return
    known = _figures(experiment, runs)
    for metric in map(normal_key, experiment.header.report.metrics):
        if metric not in known:
            close = difflib.get_close_matches(metric, known, n=1, cutoff=0.85)
            hint = f"did you mean '{close[0]}'?" if close else "take a column of runs.csv."
            yield f"report.metrics names '{metric}', which no run measured; {hint}"


def _why_unread(key: str, config: Config) -> str:
    """Why these runs take no notice of this key of the engine's; empty if they may."""
    table, _, name = key.partition(".")
    if table not in ENGINE_SECTIONS:
        return ""
    driver, signal, fleet = config.method.driver, config.method.signal, config.fleet.kind
    times_signals = signal is not None and not is_planner(signal)
    posts_limits = config.method.limits is not None
    has_controller = driver is not None or times_signals or posts_limits
    kinds = _FLEETS_THAT_READ.get(name.partition(".")[0], (fleet,))
    if key == "humans.compliance" and not posts_limits:
        return "no method posts speed limits; add one, such as vsl"
    if table == "cav" and driver is None and not (posts_limits and name == "compliance"):
        return "no method has a driver whose commands it could bind; add one, such as glosa"
    if table == "fleet" and fleet not in kinds:
        return f"no run has a fleet that uses it; set fleet.kind to {' or '.join(kinds)}"
    if table == "sensing" and name in _OF_DETECTORS and not config.engine[table].has_detectors:
        return "no run has detectors; add them to sensing.mode"
    if not has_controller and (table == "sensing" or (table == "v2x" and fleet != "cacc")):
        return "no method has a controller whose view could be limited; add one"
    if table == "signals" and not (times_signals or (signal and name == "max_red_s")):
        return "no method has a signal controller; add one, such as actuated"
    return ""


def _unread(experiment: Experiment, configs: Sequence[Config]) -> dict[str, str]:
    """The keys that no run takes notice of, each with the reason."""
    used = {each.name for method in experiment.methods for each in method.controllers}
    reasons = {}
    for key in experiment.overrides:
        name, dot, _ = key.removeprefix("sweep.").partition(".")
        if dot and name in registered("controllers") and name not in used:
            reasons[key.removeprefix("sweep.")] = f"no method uses {name}; add it to the methods"
    taken = taken_tables(experiment.methods)
    for key in (*experiment.settings, *experiment.varied):
        if key.partition(".")[0] not in taken and all(_why_unread(key, c) for c in configs):
            reasons[key] = _why_unread(key, configs[0])
    return reasons


def _changes_nothing(experiment: Experiment, runs: pd.DataFrame, key: str) -> bool:
    runs = runs[runs["vehicles"].notna()]  # finished, and with trips to go by
    others = [k for k in ("method", "penetration", "seed", *experiment.keys) if k != key]
    figures = [name for name in _figures(experiment, runs) if not name.startswith(_DIFFER_ANYWAY)]
    alike = runs.groupby(others, dropna=False)
    is_varied = (alike[key].nunique() > 1).any()
    return bool(is_varied and (alike[figures].nunique(dropna=False) == 1).all(axis=None))


def unused_settings(
    experiment: Experiment, configs: Sequence[Config], runs: pd.DataFrame
) -> Iterator[str]:
    """Those that no run reads, and the swept ones whose values all gave the same figures."""
    unread = _unread(experiment, configs)
    for reason in dict.fromkeys(unread.values()):
        keys = [key for key in unread if unread[key] == reason]
        verb = "has" if len(keys) == 1 else "have"
        yield f"{' and '.join(keys)} {verb} no effect, since {reason}."
    for key in ("penetration", *experiment.swept):
        if key not in unread and _changes_nothing(experiment, runs, key):
            hint = "a CAV drives as a human does unless a fleet or a driver changes that"
            hint = hint if key == "penetration" else "check that these methods and roads use it"
            yield f"Every value of {key} gave the same results; {hint}."
