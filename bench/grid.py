"""A generated grid of signals, against the sumo program writing the same outputs."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import Line
from bench._grid import cost_of_compare, cost_of_sumo, write_grid

TARGETS = {"none": 1.3, "joint": 1.7}
SPARE_MB = 300


def _growth(name: str, small: float, large: float, unit: str, limit: float) -> Line:
    value = f"{large / small:.2f} ({small:.1f} to {large:.1f} {unit})"
    return Line(name, value, f"at most {limit:g}", large <= limit * small)


def measure() -> Iterator[Line]:
    if sys.platform != "linux":
        yield Line("skipped", "memory is read from /proc")
        return
    with tempfile.TemporaryDirectory() as scratch:
        small = write_grid(Path(scratch, "small"), 5, 5, 600)
        cost_of_compare(small, "joint", 1)  # compiles whatever is not cached yet
        city = write_grid(Path(scratch, "city"), 16, 16, 600)
        sumo, costs = (
            cost_of_sumo(city),
            {method: cost_of_compare(city, method) for method in TARGETS},
        )
        sumo = min(sumo, cost_of_sumo(city))
        yield Line("256 signals, the sumo program", f"{sumo.seconds:.1f} s, {sumo.peak_mb:.0f} MB")
        for method, (seconds, peak_mb) in costs.items():
            ratio, target, spare_mb = (
                seconds / sumo.seconds,
                TARGETS[method],
                peak_mb - sumo.peak_mb,
            )
            value = f"{ratio:.2f} times the sumo program ({seconds:.1f} s)"
            yield Line(f"256 signals, {method}", value, f"at most {target}", ratio <= target)
            value = f"SUMO's plus {spare_mb:.0f} MB"
            yield Line(f"its memory, {method}", value, f"at most {SPARE_MB}", spare_mb <= SPARE_MB)

        brief = cost_of_compare(small, "joint")
        tenfold = write_grid(Path(scratch, "wide"), 25, 10, 600)
        wide, growth = (
            cost_of_compare(tenfold, "joint", 2),
            cost_of_sumo(tenfold).seconds / cost_of_sumo(small).seconds,
        )
        yield Line("10 x the signals, the sumo program: time", f"{growth:.2f}")
        yield _growth("10 x the signals, joint: time", brief.seconds, wide.seconds, "s", 11)
        long = cost_of_compare(write_grid(Path(scratch, "long"), 5, 5, 6000), "joint", 2)
        yield _growth("10 x the duration, joint: time", brief.seconds, long.seconds, "s", 11)
        yield _growth("10 x the duration, joint: memory", brief.peak_mb, long.peak_mb, "MB", 1.1)
