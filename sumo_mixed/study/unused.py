"""Finds what a command asked for and a sweep had no use for."""

import difflib
from collections.abc import Iterator

import pandas as pd

from sumo_mixed.plugins import registered
from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.reading import normal_key


def unknown_metrics(experiment: Experiment, runs: pd.DataFrame) -> Iterator[str]:
    """A warning for each. A controller's own columns are known only once it has run."""
    if not (runs["status"] == "ok").any():
        return
    identity = {"method", "penetration", "seed", "status", "run", "error", *experiment.keys}
    known = [name for name in runs if name not in identity]
    for metric in map(normal_key, experiment.header.report.metrics):
        if metric not in known:
            close = difflib.get_close_matches(metric, known, n=1, cutoff=0.85)
            hint = f"did you mean '{close[0]}'?" if close else "take a column of runs.csv."
            yield f"report.metrics names '{metric}', which no run measured; {hint}"


def unused_settings(experiment: Experiment) -> Iterator[str]:
    """A warning for each that the command gives to a controller which none of its methods has."""
    used = {each.name for method in experiment.methods for each in method.controllers}
    for key in experiment.overrides:
        name, dot, _ = key.removeprefix("sweep.").partition(".")
        if dot and name in registered("controllers") and name not in used:
            yield f"{key} has no effect, since no method uses {name}; add it to the methods."
