"""Small roads and runs that many tests share."""

import subprocess
import sys
from pathlib import Path

from sumo_mixed.study.method import parse_method
from sumo_mixed.study.run import Run, configure

PROJECT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "sumo_mixed"]
TIMINGS = ["decision_ms_mean", "decision_ms_max", "wall_s"]
SMALL = {
    "network.kind": "intersection",
    "network.approach_m": 400,
    "network.exit_m": 100,
    "network.duration_s": 120,
    "network.volume_veh_h": 150,
}
TINY_TOML = """\
title = "Café crossing"
methods = ["none"]
penetration = [0.6]
seeds = 2
trajectories = "none"

[network]
kind = "intersection"
approach_m = 100
exit_m = 50
duration_s = 40
volume_veh_h = 200
step_s = 0.5

[report]
metrics = ["delay_s"]
"""


def simulate(method, settings=None, penetration=1.0, seed=1, base=SMALL, backend="libsumo", **more):
    """One run in this process, on a small intersection unless `base` says otherwise."""
    config = configure(parse_method(method), {**base, **(settings or {})}, Path(), backend)
    return Run(config, penetration, seed, **more).execute()


def incidents(outcome):
    return [outcome.metrics[name] for name in ("collisions", "red_light_runs", "teleports")]


def figures(outcome):
    """The metrics that must repeat exactly."""
    return {k: repr(float(v)) for k, v in outcome.metrics.items() if k not in TIMINGS}


def command(*arguments, **options):
    """The command line, as a user runs it."""
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=280, **options)
