"""A thousand signals under `joint`, against the sumo program writing the same outputs."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench import Line
from bench._grid import cost_of_compare, cost_of_sumo, write_grid

TARGET, SPARE_MB = 1.7, 500


def measure() -> Iterator[Line]:
    if sys.platform != "linux":
        yield Line("skipped", "memory is read from /proc")
        return
    with tempfile.TemporaryDirectory() as scratch:
        cost_of_compare(write_grid(Path(scratch, "small"), 2, 2, 100), "joint", 1)  # compiles
        city = write_grid(Path(scratch, "city"), 40, 25, 600)
        sumo = cost_of_sumo(city)
        yield Line(
            "1,000 signals, the sumo program", f"{sumo.seconds:.1f} s, {sumo.peak_mb:.0f} MB"
        )
        for detail in ("trips", "full"):
            seconds, peak_mb = cost_of_compare(city, "joint", 2, detail)
            ratio, spare_mb = seconds / sumo.seconds, peak_mb - sumo.peak_mb
            value = f"{ratio:.2f} times the sumo program ({seconds:.1f} s)"
            yield Line(f"joint, {detail}", value, f"at most {TARGET}", ratio <= TARGET)
            value = f"SUMO's plus {spare_mb:.0f} MB"
            yield Line(f"its memory, {detail}", value, f"at most {SPARE_MB}", spare_mb <= SPARE_MB)
