"""A generated grid of signals, and the time and memory that a run of it takes."""

import random
import subprocess
import sys
import tempfile
import time
import xml.etree.ElementTree as ET
from pathlib import Path
from typing import NamedTuple

from sumo_mixed import Result
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import program, run_program
from sumo_mixed.simulation.sumo.launch import plain_command

BLOCK_M, BLOCKS = 200, 8
TRIPS_AN_HOUR = 150
"""For each signal."""


class Cost(NamedTuple):
    """Wall time, and the peak memory of the largest process."""

    seconds: float
    peak_mb: float


def write_grid(
    folder: Path, columns: int, rows: int, end_s: int, trips_an_hour: int = TRIPS_AN_HOUR
) -> Path:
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
    count = trips_an_hour * columns * rows * end_s // 3600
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


def cost_of_sumo(config: Path) -> Cost:
    with tempfile.TemporaryDirectory() as out:
        words = plain_command(read_configuration(config), 1, Path(out))
        return min(_watched(program("sumo"), *words) for _ in range(2))


def cost_of_compare(config: Path, method: str, seeds: int = 3, detail: str = "full") -> Cost:
    """The quickest run of a `compare`, and the peak of all of it, trajectories and report too."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "sumo_mixed", "compare", config, "--out", out, "--jobs=1"]
        peak_mb = _watched(
            *command, f"--methods={method}", f"--seeds={seeds}", f"--set=simulation.detail={detail}"
        ).peak_mb
        return Cost(Result(out).runs["wall_s"].min(), peak_mb)
