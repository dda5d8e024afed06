"""Controllers that predict a queue's discharge know the fleet."""

import numpy as np
import pytest
from support import simulate

from sumo_mixed import Road
from sumo_mixed.controllers.cvsc.headways import Saturations
from sumo_mixed.controllers.cvsc.settings import CvscSettings
from sumo_mixed.controllers.joint.prediction import (
    STANDING,
    WALKERS,
    Approach,
    Costs,
    Vehicles,
    predict,
)
from sumo_mixed.controllers.joint.settings import JointSettings
from sumo_mixed.simulation.settings import FleetSettings

SIGNAL = {
    "network.kind": "freeway", "network.segment": "signal", "network.lanes": 1,
    "network.vehicles": 90, "network.speed_limit_m_s": 13.9, "network.approach_m": 200,
    "network.exit_m": 200, "network.human_headway_s": 1, "network.dawdling": 0.5,
    "network.cycle_s": 60, "network.green_s": 35,
}  # fmt: skip


class Watcher:
    """Notes the headways that `joint` and `cvsc` expect of the first full queue."""

    def start(self, road: Road):
        self.cvsc_s = 1 / Saturations(road, CvscSettings()).points[-1].flow_veh_s

    def drive(self, traffic):
        if traffic.time_s == 20:
            rows = traffic.queue_order[10:50]
            usual_s, lane = JointSettings().headway_s, np.zeros(1, int)
            learned = np.zeros((1, 62)), [usual_s], [1.0]
            approach = Approach(
                rows, 0, lane, np.zeros(1, STANDING), np.zeros(0, WALKERS), *learned
            )
            vehicles = Vehicles(*(getattr(traffic, name) for name in Vehicles._fields))
            costs = Costs(2000, 2.6, 30, 75, 5, usual_s, 1, False)
            arrivals = predict(vehicles, approach, costs, 20)
            self.joint_s = usual_s * arrivals.entries["headway_factor"].mean()

    def summary(self):
        return {"cvsc_s": self.cvsc_s, "joint_s": self.joint_s}


@pytest.mark.parametrize("kind", ["cautious", "acc", "cacc"])
def test_the_expected_headway_is_the_one_measured(kind):
    metrics = simulate(Watcher, {"fleet.kind": kind}, base=SIGNAL).metrics
    measured_s = 3600 / metrics["saturation_flow_veh_h"]
    assert metrics["joint_s"] == pytest.approx(measured_s, rel=0.04)
    assert metrics["cvsc_s"] == pytest.approx(measured_s, rel=0.04)
    gap_s = FleetSettings(kind=kind).headways.mean_s(1)
    assert measured_s == pytest.approx(gap_s + 7.5 / 13.9, rel=0.04)


def test_without_a_fleet_joints_first_headway_is_near_that_of_sumos_humans():
    metrics = simulate(Watcher, base=SIGNAL).metrics
    assert metrics["joint_s"] == pytest.approx(3600 / metrics["saturation_flow_veh_h"], rel=0.1)
