"""One run of an arterial, by either evaluator."""

from pathlib import Path

from sumo_mixed.controllers.offsets.trig_eco import TrigEcoSettings
from sumo_mixed.networks.arterial import Arterial
from sumo_mixed.networks.arterial.simulator import Simulator
from sumo_mixed.retiming.corridor import COLUMNS
from sumo_mixed.simulation.settings import GuardSettings
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.run import Run, configure


def in_sumo(method, penetration, network, more=None, seed=1):
    settings = {f"network.{key}": value for key, value in network.items()}
    settings |= {"network.kind": "sumocfg" if "file" in network else "arterial", **(more or {})}
    config = configure(parse_method(method), settings, Path())
    return Run(config, penetration, seed, trajectories=True).execute()


def compiled(penetration, network, is_guarded=True):
    road = Arterial(**network)
    guard = GuardSettings(enabled=is_guarded)
    simulator = Simulator(road, TrigEcoSettings(), guard, penetration, [1])
    return dict(zip(COLUMNS, simulator.simulate(road.offsets_s)[0], strict=True))
