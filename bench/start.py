"""How soon the command line answers, and how soon a sweep starts another run."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from bench import Line
from bench._light import one_more_seed_s, plain_sumo_s, write_scenario


def _fastest_s(*arguments: str) -> float:
    times = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], capture_output=True, check=True)
        times.append(time.perf_counter() - began)
    return min(times)


def measure() -> Iterator[Line]:
    bare, ours = _fastest_s("-c", "pass"), _fastest_s("-m", "sumo_mixed", "--help")
    value = f"{ours:.2f} s, {ours / bare:.1f} times an empty Python"
    yield Line("--help", value, "under 0.5 s", ours < 0.5)
    with tempfile.TemporaryDirectory() as folder:
        # So short that all of a run is its start and its end, but with vehicles for every kernel.
        config, seeds = write_scenario(Path(folder), 20), range(3, 43)
        ours, sumo = one_more_seed_s(config, "joint", "full", seeds), plain_sumo_s(config, seeds)
    value = f"{ours:.2f} s, {ours / sumo:.1f} times the sumo program"
    yield Line("starting one more run", value, "at most 0.2 s", ours <= 0.2)
