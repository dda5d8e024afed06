"""How soon the command line answers."""

import subprocess
import sys
import time
from collections.abc import Iterator

from bench import Line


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
