"""The compiled evaluator against SUMO, and the plans that it finds against tlsCoordinator's."""

import subprocess
import sys
import tempfile
import xml.etree.ElementTree as ET
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from bench import Line, seconds
from sumo_mixed.arrays import Floats
from sumo_mixed.controllers.offsets.trig_eco import TrigEco, TrigEcoSettings
from sumo_mixed.networks.arterial import Arterial
from sumo_mixed.networks.arterial.simulator import Simulator
from sumo_mixed.retiming.corridor import COLUMNS
from sumo_mixed.retiming.nsga import Genes, Nsga, NsgaSettings
from sumo_mixed.search.front import named_plans, pareto_front
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import GuardSettings, SimulationSettings
from sumo_mixed.simulation.sumo.installation import program
from sumo_mixed.study.analysis.statistics import percent_change

PENETRATION = 0.6
SEARCH_SEEDS, UNSEEN_SEEDS = range(1, 21), range(21, 41)
QUIET = SimulationSettings(sumo_options=("--no-warnings",))


def _in_sumo(offsets: Genes, seeds: Sequence[int]) -> Floats:
    rows = []
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            scenario = Arterial(offsets_s=offsets).build(Path(folder), seed, PENETRATION)
            setup = Setup(seed, PENETRATION, TrigEco(TrigEcoSettings()), simulation=QUIET)
            metrics = simulate(scenario, setup).metrics
        rows.append([metrics[name] for name in COLUMNS])
    return np.array(rows)


def _coordinated() -> Genes:
    """The offsets of SUMO's tlsCoordinator.py with its defaults, in whole steps."""
    tool = Path(program("sumo")).parent.parent / "tools" / "tlsCoordinator.py"
    with tempfile.TemporaryDirectory() as folder:
        Arterial().build(Path(folder), 1, 0.0)
        command = [sys.executable, str(tool), "-n", "road.net.xml", "-r", "road.rou.xml"]
        subprocess.run([*command, "-o", "plan.xml"], cwd=folder, check=True, capture_output=True)
        starts = [float(each.attrib["offset"]) for each in ET.parse(f"{folder}/plan.xml").getroot()]
    return tuple((np.diff(np.round(starts)) % 60).astype(int).tolist())


def _searched(simulator: Simulator) -> dict[str, Genes]:
    search, scores = Nsga(NsgaSettings(), 2, 60, seed=1), dict[Genes, Floats]()
    while candidates := search.ask():
        for offsets in set(candidates) - scores.keys():
            scores[offsets] = simulator.simulate(offsets).mean(axis=0)[:2]
        search.tell(np.array([scores[offsets] for offsets in candidates]))
    points = np.array(list(scores.values()))
    front = pareto_front(points)
    return {name: list(scores)[front[row]] for name, row in named_plans(points[front]).items()}


def measure() -> Iterator[Line]:
    fast = Simulator(Arterial(), TrigEcoSettings(), GuardSettings(), PENETRATION, SEARCH_SEEDS)
    sample = [(first, second) for first in range(6, 60, 12) for second in range(6, 60, 12)]
    fast.simulate(sample[0])
    _in_sumo(sample[0], [1])
    fast_s = seconds(lambda: [fast.simulate(offsets) for offsets in sample], 3) / len(SEARCH_SEEDS)
    sumo_s = seconds(lambda: [_in_sumo(offsets, [1]) for offsets in sample])
    fast_s, sumo_s = fast_s / len(sample), sumo_s / len(sample)
    value = f"{sumo_s / fast_s:.0f} times faster ({1000 * fast_s:.2f} ms, {1000 * sumo_s:.0f} ms)"
    yield Line("a compiled run against one in SUMO", value, "at least 50", sumo_s >= 50 * fast_s)
    whole_s = fast_s * 60 * 60 * len(SEARCH_SEEDS)
    yield Line("60 x 60 offsets x 20 seeds, at that rate", f"{whole_s:.0f} s on one core")

    theirs = _coordinated()
    base = _in_sumo(theirs, UNSEEN_SEEDS)
    time_s, fuel_ml = base.mean(axis=0)[:2]
    yield Line(f"tlsCoordinator.py {theirs}, on unseen seeds", f"{time_s:.1f} s, {fuel_ml:.1f} mL")
    for name, offsets in _searched(fast).items():
        ours = _in_sumo(offsets, UNSEEN_SEEDS)
        changes = [percent_change(ours[:, i], base[:, i]) for i in range(2)]
        value = ", ".join(
            f"{ours[:, i].mean():.1f} {unit} ({changes[i][0]:+.1f}% ± {changes[i][1]:.1f})"
            for i, unit in enumerate(("s", "mL"))
        )
        yield Line(f"our {name} plan {offsets}, on the same", value)
