"""How a sweep's time and memory grow with jobs, vehicles and runs."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bench import Line
from sumo_mixed.result import Result
from sumo_mixed.study.store.tables import to_csv

# Each measurement gets a process of its own, because peak memory never falls.
_MEASURED = """
import json, sys, time
began = time.perf_counter()
import sumo_mixed
arguments = json.loads(sys.argv[1])
if "study" in arguments:
    result = sumo_mixed.run(progress=False, **arguments)
    assert not len(result.failed)
else:
    (result := sumo_mixed.Result(arguments["out"])).write_report()
# A process's own ru_maxrss starts at that of the one that spawned it, so ask Linux instead.
own_kb = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
worker_kb = float(result.runs["peak_kb"].max())
print(json.dumps([time.perf_counter() - began, own_kb / 1024, worker_kb / 1024]))
"""
_BRIEF = {"network.approach_m": 50, "network.exit_m": 50, "network.duration_s": 20}
# A run's process is no child of the sweep's, so it reports its own peak.
_WEIGHED = """
from sumo_mixed.controllers.cvsc import Cvsc

class Weighed(Cvsc):
    def summary(self):
        status = open("/proc/self/status").read()
        return {"peak_kb": int(status.split("VmHWM:")[1].split()[0])}
"""
_STUDY = """
methods = ["weighed.py:Weighed"]
penetration = 0.6
trajectories = "none"
network.kind = "intersection"
report.metrics = ["delay_s"]
"""


class Cost(NamedTuple):
    """Wall time from import to report, and peak memory."""

    seconds: float
    parent_mb: float
    worker_mb: float


def _cost(**arguments: Any) -> Cost:
    words = [sys.executable, "-c", _MEASURED, json.dumps(arguments, default=str)]
    return Cost(*json.loads(subprocess.check_output(words).splitlines()[-1]))


def _tenfold(name: str, unit: str, small: float, large: float, limit: float = 10) -> Line:
    value = f"{large / small:.2f} ({small:.1f} to {large:.1f} {unit})"
    return Line(name, value, f"at most {limit:g}", large <= limit * small)


def _report_on_10_000(folder: Path) -> Cost:
    """The rows are copies of real ones, spread over 20 penetrations and 4 methods."""
    runs = Result(folder).runs
    index = np.arange(10_000)
    many = runs.iloc[index % len(runs)].assign(
        method=[f"method {i}" for i in index % 4],
        penetration=index // 4 % 20 / 20,
        seed=index // 80,
    )
    (folder / "runs.csv").write_bytes(to_csv(many))
    return _cost(out=folder)


def measure() -> Iterator[Line]:
    if sys.platform != "linux":
        yield Line("skipped", "memory is read from /proc")
        return
    with tempfile.TemporaryDirectory() as scratch:
        study, out = Path(scratch, "study.toml"), Path(scratch, "out")
        study.write_text(_STUDY)
        Path(scratch, "weighed.py").write_text(_WEIGHED)

        def sweep(seeds: int, jobs: int, settings: dict[str, Any]) -> Cost:
            shutil.rmtree(out, ignore_errors=True)
            return _cost(study=study, out=out, seeds=seeds, jobs=jobs, settings=settings)

        sweep(1, 1, _BRIEF)  # compiles whatever is not cached yet
        rounds = [[sweep(24, jobs, {}).seconds for jobs in (1, 2)] for _ in range(2)]
        one, two = map(min, zip(*rounds, strict=True))
        value = f"{one / two:.2f} ({one:.0f} s and {two:.0f} s for 24 runs)"
        yield Line("speed of 2 jobs / 1 job", value, "at least 1.7", one >= 1.7 * two)

        small, large = (sweep(4, 1, {"network.volume_veh_h": volume}) for volume in (30, 300))
        yield _tenfold("10 x the vehicles: time", "s", small.seconds, large.seconds)
        yield _tenfold("10 x the vehicles: worker memory", "MB", small.worker_mb, large.worker_mb)

        small, large = (sweep(seeds, 2, _BRIEF | {"network.step_s": 1}) for seeds in (100, 1000))
        yield _tenfold("10 x the runs: time", "s", small.seconds, large.seconds)
        yield _tenfold("10 x the runs: parent memory", "MB", small.parent_mb, large.parent_mb, 1.2)

        seconds = _report_on_10_000(out).seconds
        yield Line("report on 10,000 rows", f"{seconds:.1f} s", "under 30 s", seconds < 30)
