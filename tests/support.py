"""Small roads and runs that many tests share."""

import atexit
import functools
import subprocess
import sys
from pathlib import Path

from sumo_mixed import Timing
from sumo_mixed.columns import RUNS
from sumo_mixed.study.experiment.naming import parse_measure, parse_method
from sumo_mixed.study.run import Run, configure
from sumo_mixed.study.running.pool import Pool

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


class Chaos:
    """A signal controller that asks for any stage at any moment."""

    def start(self, road):
        self._rng, self._taken = road.rng, set()

    def retime(self, junction, traffic):
        if junction.index in self._taken and self._rng.random() > 0.2 * traffic.step_s:
            return None
        self._taken.add(junction.index)
        stages = self._rng.integers(len(junction.stages), size=3).tolist()
        return Timing(list(zip(stages, self._rng.uniform(0, 12, 3), strict=True)))


class Hog:
    """A signal controller that wants the first stage for ever."""

    def retime(self, junction, traffic):
        return Timing([(0, 1e5)])


def _run(
    method,
    settings=None,
    penetration=1.0,
    seed=1,
    base=SMALL,
    backend="libsumo",
    measures=(),
    **more,
):
    settings, measures = {**base, **(settings or {})}, list(map(parse_measure, measures))
    config = configure(parse_method(method), settings, Path(), backend, measures)
    return Run(config, penetration, seed, **more)


def simulate(*arguments, **options):
    """One run in this process, on a small intersection unless `base` says otherwise."""
    return _run(*arguments, **options).execute()


@functools.cache
def _pool():
    pool = Pool(1)
    atexit.register(pool.__exit__)
    return pool


def apart(*arguments, **options):
    """The same in a worker process, as in a sweep: only there does a run repeat plain SUMO's."""
    ((_, reply),) = _pool().map(Run.execute, [_run(*arguments, **options)], 120)
    if reply.error:
        raise (reply.kind or RuntimeError)(f"{reply.error}\n{reply.log[-3000:]}")
    return reply.value


def incidents(outcome):
    return [outcome.metrics[name] for name in ("collisions", "red_light_runs", "teleports")]


def figures(outcome):
    """The metrics that must repeat exactly."""
    return {k: repr(float(v)) for k, v in outcome.metrics.items() if k not in TIMINGS}


def same_trips(first, second):
    """Whether two runs have the same trips and people, and the same figures from them."""
    ours, theirs = figures(first), figures(second)
    names = [each.name for each in RUNS if each.detail == "trips" and not each.needs]
    return (
        all(ours[name] == theirs[name] for name in (*names, "collisions", "signal_violations"))
        and first.recording.trips.equals(second.recording.trips[list(first.recording.trips)])
        and first.recording.people.equals(second.recording.people)
    )


def command(*arguments, **options):
    """The command line, as a user runs it."""
    words = [*COMMAND, *map(str, arguments)]
    return subprocess.run(words, capture_output=True, text=True, timeout=280, **options)
