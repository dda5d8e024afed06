"""The cost of a `cvsc` step at about 300 vehicles, 60% of them CAVs."""

import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from bench import Line
from sumo_mixed.controllers.cvsc import Cvsc
from sumo_mixed.controllers.cvsc.settings import CvscSettings
from sumo_mixed.networks.intersection import Intersection
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.engine import Setup, looping
from sumo_mixed.simulation.settings import SimulationSettings
from sumo_mixed.simulation.sumo.connection import Sumo

PENETRATION, WARM_UP_STEPS, TIMED_STEPS = 0.6, 2400, 600
"""The timed steps are one whole cycle, so they include a retiming."""


def _ms_per_step(step: Callable[[], object], count: int) -> float:
    began = time.perf_counter()
    for _ in range(count):
        step()
    return 1000 * (time.perf_counter() - began) / count


def _bare(scenario: Scenario) -> tuple[float, int]:
    with looping(scenario, Setup(1)) as loop:
        sumo = loop.world.sumo
        _ms_per_step(sumo.simulationStep, WARM_UP_STEPS)
        return _ms_per_step(sumo.simulationStep, TIMED_STEPS), sumo.vehicle.getIDCount()


def _cvsc(scenario: Scenario) -> tuple[float, int]:
    cvsc = Cvsc(CvscSettings())
    setup = Setup(1, PENETRATION, cvsc, cvsc, SimulationSettings(detail="trips"))
    with looping(scenario, setup) as loop:
        _ms_per_step(loop.step, WARM_UP_STEPS)
        return _ms_per_step(loop.step, TIMED_STEPS), loop.world.sumo.vehicle.getIDCount()


def _plain_step(sumo: Sumo, cavs: frozenset[str]) -> None:
    """What a script asks for to see the same traffic. It does no control work at all."""
    for name in sumo.vehicle.getIDList():
        speed = sumo.vehicle.getSpeed(name)
        sumo.vehicle.getLaneID(name)
        sumo.vehicle.getLanePosition(name)
        if name in cavs:
            sumo.vehicle.getLeader(name, 250)
            sumo.vehicle.getNextTLS(name)
            sumo.vehicle.setSpeed(name, min(speed + 0.2, 16.0))
    sumo.simulationStep()


def _plain_traci(scenario: Scenario) -> float:
    with looping(scenario, Setup(1, backend="traci")) as loop:
        sumo = loop.world.sumo
        sumo.simulationStep(WARM_UP_STEPS * sumo.simulation.getDeltaT())
        return _ms_per_step(lambda: _plain_step(sumo, scenario.cavs or frozenset()), 30)


def measure() -> Iterator[Line]:
    with tempfile.TemporaryDirectory() as folder:
        scenario = Intersection(volume_veh_h=385).build(Path(folder), 1, PENETRATION)
        rounds = [(*_bare(scenario), *_cvsc(scenario), _plain_traci(scenario)) for _ in range(5)]
    # The least of each, since other work on the machine can only add to a time.
    bare, bare_vehicles, ours, vehicles, plain = map(min, zip(*rounds, strict=True))
    yield Line("bare SUMO", f"{bare:.2f} ms a step, {bare_vehicles} vehicles")
    yield Line("cvsc, trips", f"{ours:.2f} ms a step, {vehicles} vehicles")
    ratio = (ours / vehicles) / (bare / bare_vehicles)  # without control, more are queued
    yield Line("cvsc / bare SUMO, per vehicle", f"{ratio:.2f}", "at most 2", ratio <= 2)
    yield Line("plain TraCI loop", f"{plain:.1f} ms a step")
    ratio = (plain / bare_vehicles) / (ours / vehicles)
    yield Line("plain TraCI loop / cvsc, per vehicle", f"{ratio:.1f}", "at least 20", ratio >= 20)
