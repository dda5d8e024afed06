"""Speed and memory, each as a ratio to a reference that is timed in the same run.

Every module here has `measure()`, which yields `Line`s. Run them on an idle machine.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Line:
    """One measured figure."""

    name: str
    value: str
    target: str = ""
    is_met: bool | None = None


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The least CPU time of this process over `repeats` calls."""
    times = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return min(times)
