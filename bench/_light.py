"""A user's light scenario, and what one more seed of it costs in a sweep."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from sumo_mixed.simulation.sumo.installation import program, run_program

_ARMS = ("left0", "bottom0", "right0", "top0")
_VEHICLES_AN_HOUR = 2000


def write_scenario(folder: Path, end_s: int) -> Path:
    """One signal with four two-lane arms, in 1 s steps."""
    grid = ("--grid", "--grid.number=1", "--grid.attach-length=200", "--default.lanenumber=2")
    run_program("netgenerate", *grid, "--tls.set=A0", "--no-turnarounds", "-o", folder / "net.xml")
    # Of each arm's vehicles, 20% turn right, 70% go straight and 10% turn left.
    flows = [
        f'<flow id="{arm}-{turn}" from="{arm}A0" to="A0{_ARMS[(index + turn) % 4]}" end="{end_s}" '
        f'probability="{share * _VEHICLES_AN_HOUR / 4 / 3600:.5f}" departLane="best"/>'
        for index, arm in enumerate(_ARMS)
        for turn, share in enumerate((0.2, 0.7, 0.1), 1)
    ]
    (folder / "routes.xml").write_text(f"<routes>{''.join(flows)}</routes>")
    (folder / "light.sumocfg").write_text(
        '<configuration><net-file value="net.xml"/><route-files value="routes.xml"/>'
        f'<end value="{end_s}"/></configuration>'
    )
    return folder / "light.sumocfg"


def _wall_s(*words: object) -> float:
    began = time.perf_counter()
    subprocess.run(list(map(str, words)), capture_output=True, check=True)
    return time.perf_counter() - began


def plain_sumo_s(config: Path, seeds: range) -> float:
    """The sumo program's mean time for a seed, writing every trip with its emissions."""
    with tempfile.TemporaryDirectory() as out:
        words = [program("sumo"), "-c", config, "--no-step-log", "--precision=4"]
        words += ["--tripinfo-output", Path(out, "trips.xml"), "--device.emissions.probability=1"]
        words += ["--tripinfo-output.write-unfinished", "--tripinfo-output.write-undeparted"]
        words += [f"--xml-validation{part}=never" for part in ("", ".net", ".routes")]
        return sum(_wall_s(*words, "--seed", seed) for seed in seeds) / len(seeds)


def sweep_s(config: Path, method: str, detail: str, seeds: int) -> float:
    """The whole `compare` command with one job, from its start to its report."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "sumo_mixed", "compare", config, "--out", out]
        command.append(f"--set=simulation.detail={detail}")
        return _wall_s(*command, f"--methods={method}", f"--seeds={seeds}", "--jobs=1")


def one_more_seed_s(config: Path, method: str, detail: str, seeds: range, rounds: int = 2) -> float:
    """The mean cost of `seeds`: a sweep that ends with them, less one that ends before them."""
    counts = seeds.start - 1, seeds.stop - 1
    times = [[sweep_s(config, method, detail, count) for count in counts] for _ in range(rounds)]
    before, after = map(min, zip(*times, strict=True))
    return float(after - before) / len(seeds)
