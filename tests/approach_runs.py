"""Short runs on the paper's road, and what the tests read from them."""

import tempfile
from dataclasses import replace
from pathlib import Path

from sumo_mixed.control import Mode
from sumo_mixed.controllers.platoon import Platoon
from sumo_mixed.controllers.platoon.settings import PlatoonSettings
from sumo_mixed.networks.approach import Approach
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import V2xSettings

INCIDENTS = ("collisions", "red_light_runs", "teleports")
# Five vehicles 3 s apart. The first would reach the line at 34 s, and the green starts at 55 s.
FIVE = {"vehicles": 5, "volume_veh_h": 1200, "arrivals": "uniform", "observation_zone_m": 200}


def platoon(**settings):
    return Platoon(PlatoonSettings(**settings))


def as_printed(**settings):
    return platoon(forecast=False, **settings)


def run(driver, cavs=None, v2x=None, **network):
    with tempfile.TemporaryDirectory() as folder:
        scenario = Approach(**network).build(Path(folder), 1, 0.5)
        if cavs is not None:
            scenario = replace(scenario, cavs=frozenset(f"car{number}" for number in cavs))
        setup = Setup(1, 0.5, driver, v2x=v2x or V2xSettings(), trajectories=True)
        outcome = simulate(scenario, setup)
    assert [outcome.metrics[name] for name in (*INCIDENTS, "unfinished")] == [0] * 4
    return outcome


def at_line(outcome):
    """Each vehicle's first row past the stop line."""
    table = outcome.recording.trajectories
    return table[table["junction"] < 0].groupby("id").first()


def planned(outcome):
    table = outcome.recording.trajectories
    return table[table["mode"] == Mode.PLANNED]


def planners(outcome):
    return set(planned(outcome)["id"])
