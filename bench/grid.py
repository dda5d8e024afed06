"""A generated grid of signals, against the sumo program writing the same outputs."""

import random
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from bench import Line
from sumo_mixed import Result
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import program, run_program
from sumo_mixed.simulation.sumo.launch import plain_command

TARGETS = {"none": 1.3, "joint": 1.7}
SPARE_MB, BLOCK_M, BLOCKS = 300, 200, 8
TRIPS_AN_HOUR = 150
"""For each signal."""


class Cost(NamedTuple):
    """Wall time, and the peak memory of the largest process."""

    seconds: float
    peak_mb: float


def write_grid(folder: Path, columns: int, rows: int, end_s: int) -> Path:
    """Two-lane streets, and random trips of `BLOCKS` blocks that mostly go straight on."""
    folder.mkdir()
    run_program(
        *("netgenerate", "--grid", f"--grid.x-number={columns}", f"--grid.y-number={rows}"),
        *(f"--grid.length={BLOCK_M}", f"--grid.attach-length={BLOCK_M}", "--default.lanenumber=2"),
        *("--tls.guess", "--no-turnarounds", "-o", folder / "net.xml"),
    )
    onward: dict[str, list[str]] = {}
    for link in ET.parse(folder / "net.xml").iter("connection"):
        if link.get("tl"):
            weight = 3 if link.get("dir") == "s" else 1
            onward.setdefault(link.attrib["from"], []).extend([link.attrib["to"]] * weight)
    rng, starts, trips = random.Random(1), list(onward), []
    count = TRIPS_AN_HOUR * columns * rows * end_s // 3600
    for number in range(count):
        way = [rng.choice(starts)]
        while len(way) < BLOCKS and way[-1] in onward:
            way.append(rng.choice(onward[way[-1]]))
        trips.append(
            f'<vehicle id="{number}" depart="{number * end_s / count:.2f}" departLane="best">'
            f'<route edges="{" ".join(way)}"/></vehicle>'
        )
    (folder / "routes.xml").write_text(f"<routes>{''.join(trips)}</routes>")
    (folder / "grid.sumocfg").write_text(
        '<configuration><net-file value="net.xml"/><route-files value="routes.xml"/>'
        f'<end value="{end_s}"/><no-warnings value="true"/></configuration>'
    )
    return folder / "grid.sumocfg"


def _peak_mb(pid: int) -> float:
    """Of this process or any below it."""
    try:
        own_kb = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")[1].split()[0]
        lists = [path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children")]
    except (OSError, IndexError):  # it has just ended
        return 0.0
    return max([int(own_kb) / 1024, *map(_peak_mb, map(int, " ".join(lists).split()))])


def _watched(*words: object) -> Cost:
    began, peak_mb = time.perf_counter(), 0.0
    with subprocess.Popen(list(map(str, words)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak_mb = max(peak_mb, _peak_mb(process.pid))
            time.sleep(0.02)
    assert process.returncode == 0
    return Cost(time.perf_counter() - began, peak_mb)


def _plain(config: Path) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        words = plain_command(read_configuration(config), 1, Path(out))
        return min(_watched(program("sumo"), *words) for _ in range(2))


def _ours(config: Path, method: str, seeds: int = 3) -> Cost:
    """The quickest run of a `compare`, and the peak of all of it, trajectories and report too."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "sumo_mixed", "compare", config, "--out", out, "--jobs=1"]
        peak_mb = _watched(*command, f"--methods={method}", f"--seeds={seeds}").peak_mb
        return Cost(Result(out).runs["wall_s"].min(), peak_mb)


def _growth(name: str, small: float, large: float, unit: str, limit: float) -> Line:
    value = f"{large / small:.2f} ({small:.1f} to {large:.1f} {unit})"
    return Line(name, value, f"at most {limit:g}", large <= limit * small)


def measure() -> Iterator[Line]:
    if sys.platform != "linux":
        yield Line("skipped", "memory is read from /proc")
        return
    with tempfile.TemporaryDirectory() as scratch:
        small = write_grid(Path(scratch, "small"), 5, 5, 600)
        _ours(small, "joint", 1)  # compiles whatever is not cached yet
        city = write_grid(Path(scratch, "city"), 16, 16, 600)
        sumo, costs = _plain(city), {method: _ours(city, method) for method in TARGETS}
        sumo = min(sumo, _plain(city))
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

        brief = _ours(small, "joint")
        tenfold = write_grid(Path(scratch, "wide"), 25, 10, 600)
        wide, growth = _ours(tenfold, "joint", 2), _plain(tenfold).seconds / _plain(small).seconds
        yield Line("10 x the signals, the sumo program: time", f"{growth:.2f}")
        yield _growth("10 x the signals, joint: time", brief.seconds, wide.seconds, "s", 11)
        long = _ours(write_grid(Path(scratch, "long"), 5, 5, 6000), "joint", 2)
        yield _growth("10 x the duration, joint: time", brief.seconds, long.seconds, "s", 11)
        yield _growth("10 x the duration, joint: memory", brief.peak_mb, long.peak_mb, "MB", 1.1)
