"""Why did it brake? Each scene has one possible cause."""

import pytest
from crossroads import Crossroads, car
from support import simulate

from sumo_mixed import Commands

IDM = '<vType id="idm" carFollowModel="IDM" speedDev="0"/>'
SLOW = '<vType id="slow" sigma="0" maxSpeed="3"/>'


class Crawl:
    def drive(self, traffic):
        return Commands.accelerate(traffic, traffic.cavs[traffic.speed_m_s[traffic.cavs] > 4], -1)


class Reckless:
    def drive(self, traffic):
        return Commands(traffic.cavs, traffic.speed_limit_m_s[traffic.cavs])


def steps_of(outcome, name):
    trips, steps = outcome.recording.trips.set_index("vehicle"), outcome.recording.trajectories
    return steps[steps["id"] == trips.at[name, "id"]].iloc[1:]


def braking_causes(steps):
    return set(steps["limited_by"][steps["accel_m_s2"] < -0.5])


@pytest.mark.parametrize("step_s", [1, 0.2])
@pytest.mark.parametrize("kind", ["steady", "idm"])
def test_the_first_at_a_red_stops_for_the_signal_and_the_second_for_the_first(
    tmp_path, kind, step_s
):
    demand = car("first", "south", 0, kind=kind) + car("second", "south", 15, kind=kind)
    road = Crossroads(tmp_path, demand, "Grr:70 rGr:99", IDM, end=90, step_length=step_s)
    outcome = road.run(trajectories=True)
    first, second = steps_of(outcome, "first"), steps_of(outcome, "second")
    assert braking_causes(first) - {"limit"} == {"signal"}
    assert braking_causes(second) - {"limit"} == {"leader"}
    assert set(first["limited_by"][first["time_s"] < 10]) == {"limit"}
    assert set(first["limited_by"][first["time_s"].between(71.5, 72.5)]) == {"none"}
    assert set(first["leader"]) == {-1} and set(second["leader"]) == {first["id"].iloc[0]}


def test_a_slow_leader_and_a_planned_stop_are_told_apart(tmp_path):
    stop = '<stop lane="S_0" endPos="150" duration="10"/>'
    demand = car("slow", "west", 0, kind="slow") + car("bus", "south", 0, stop)
    road = Crossroads(tmp_path, demand + car("fast", "west", 20), "GGr:900", SLOW, end=50)
    outcome = road.run(trajectories=True)
    assert braking_causes(steps_of(outcome, "fast")) - {"limit"} == {"leader"}
    assert braking_causes(steps_of(outcome, "bus")) - {"limit"} == {"stop"}


def test_a_command_that_is_met_is_the_cause(tmp_path):
    road = Crossroads(tmp_path, car("cav", "west", 0), "Grr:900", end=30)
    assert braking_causes(steps_of(road.run(Crawl, 1, trajectories=True), "cav")) == {"command"}


def test_the_guard_is_the_cause_as_often_as_it_is_counted():
    outcome = simulate(Reckless, {"network.duration_s": 40}, trajectories=True)
    steps = outcome.recording.trajectories
    assert braking_causes(steps) == {"guard"}
    assert (steps["limited_by"] == "guard").sum() == outcome.metrics["safety_interventions"]
