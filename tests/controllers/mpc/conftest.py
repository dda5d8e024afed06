import pytest

from sumo_mixed.controllers.mpc import Mpc
from sumo_mixed.controllers.mpc.settings import MpcSettings
from sumo_mixed.networks.corridor import Corridor
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import V2xSettings


@pytest.fixture
def run(tmp_path):
    """Simulates the corridor under the MPC, and checks that nothing went wrong."""

    def run(penetration, mpc=None, v2x=None, **network):
        scenario = Corridor(**network).build(tmp_path, 1, penetration)
        driver, radio = Mpc(MpcSettings(**mpc or {})), V2xSettings(**v2x or {})
        outcome = simulate(scenario, Setup(1, penetration, driver, v2x=radio, trajectories=True))
        counts = ("collisions", "red_light_runs", "teleports", "unfinished")
        assert not any(outcome.metrics[name] for name in counts)
        return outcome

    return run
