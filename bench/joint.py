"""An hour of cologne3 under `joint`, against the sumo program with the same outputs."""

import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench import Line
from sumo_mixed import Junction, Timing, Traffic
from sumo_mixed.compilation import clock
from sumo_mixed.controllers.joint import Joint
from sumo_mixed.controllers.joint.settings import JointSettings
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.sumo.configuration import read_configuration
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.simulation.sumo.launch import plain_command


def _plain_s(config: Path) -> float:
    with tempfile.TemporaryDirectory() as outputs:
        began = time.perf_counter()
        run_program("sumo", *plain_command(read_configuration(config), 1, Path(outputs)))
        return time.perf_counter() - began


def _joint_s(config: Path) -> float:
    joint = Joint(JointSettings())
    setup = Setup(1, 0.5, joint, joint, SimulationSettings(detail="trips"))
    return simulate(Scenario(config), setup).metrics["wall_s"]


class _Timed(Joint):
    """Counts the junctions that are planned, and the time that it takes."""

    plans, planning_s = 0, 0.0

    def retime_all(self, junctions: Sequence[Junction], traffic: Traffic) -> dict[int, Timing]:
        began = clock()
        timings = super().retime_all(junctions, traffic)
        self.plans, self.planning_s = self.plans + len(timings), self.planning_s + clock() - began
        return timings


def _decision_ms(config: Path) -> float:
    joint = _Timed(JointSettings())
    simulate(Scenario(config), Setup(1, 0.5, joint, joint))
    return 1000 * joint.planning_s / joint.plans


def measure() -> Iterator[Line]:
    config = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), "cologne3", "cologne3.sumocfg")
    if not config.is_file():
        yield Line("skipped", "set SUMO_MIXED_SCENARIOS to a folder that holds cologne3")
        return
    rounds = [(_plain_s(config), _joint_s(config)) for _ in range(4)]
    plain, ours = map(min, zip(*rounds, strict=True))
    yield Line("plain SUMO", f"{plain:.2f} s")
    yield Line("joint, trips", f"{ours:.2f} s")
    yield Line("joint / plain SUMO", f"{ours / plain:.2f}", "at most 2.5", ours <= 2.5 * plain)
    decision_ms = _decision_ms(config)
    yield Line("one junction's decision", f"{decision_ms:.3f} ms", "under 1", decision_ms < 1)
