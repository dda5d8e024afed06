"""Measures what a shortened step does by itself: the baseline with no CAVs, on both steps."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from sumo_mixed.study.experiment import Experiment
from sumo_mixed.study.experiment.axes import DEMAND
from sumo_mixed.study.run import Config, Run, digest

STEP_TABLE = "step.csv"
_COMPARED = ("delay_s", "travel_time_s", "fuel_g_per_km", "collisions", "teleports", "run")
_LIMIT = "simulation.max_step_s"


def _is_of_the_comparison(key: str) -> bool:
    """Whether the scenario as shipped has nothing of this setting."""
    return key.startswith(("fleet.", "humans.", "cav.")) or key == DEMAND


def _scenario(config: Config) -> str:
    return digest([config.method.label, config.resolved["network"], config.resolved["simulation"]])


def _shortened(experiment: Experiment) -> Iterator[tuple[dict[str, Any], Config, Config]]:
    """For each scenario whose step is shortened: its columns, and its shipped and short configs."""
    methods, seen = experiment.methods, set()
    method = next((m for m in methods if m.label == experiment.baseline.get("method")), methods[0])
    for columns, settings in experiment.points():
        if not settings.get(_LIMIT):
            continue
        plain = {key: value for key, value in settings.items() if not _is_of_the_comparison(key)}
        shipped, short = (
            experiment.configure(method, plain | change) for change in ({_LIMIT: None}, {})
        )
        if _scenario(short) in seen:
            continue
        seen.add(_scenario(short))
        steps_s = {"shipped_step_s": shipped.step_s(), "step_s": short.step_s()}
        if steps_s["step_s"] < steps_s["shipped_step_s"]:
            own = {key: value for key, value in columns.items() if not _is_of_the_comparison(key)}
            yield {"method": method.label, **own, **steps_s}, shipped, short


def step_table(
    experiment: Experiment, runs: Sequence[Run], execute: Callable[[Sequence[Run]], pd.DataFrame]
) -> pd.DataFrame | None:
    """A row for each such scenario and seed of `runs`. None if no step was shortened."""
    seeds, parts = sorted({run.seed for run in runs}), []
    for columns, shipped, short in _shortened(experiment):
        # With no CAVs every fleet gives the same run, which the sweep may have made already.
        made = (run.config for run in runs if run.penetration == 0)
        short = next((config for config in made if _scenario(config) == _scenario(short)), short)
        both = execute([Run(config, 0.0, seed) for config in (shipped, short) for seed in seeds])
        part = {**columns, "seed": seeds}
        for name in _COMPARED:
            values = both[name].tolist()
            part |= {f"shipped_{name}": values[: len(seeds)], name: values[len(seeds) :]}
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True) if parts else None
