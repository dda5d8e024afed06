"""A command counts as overruled only where something ahead held its vehicle back."""

import pytest
from crossroads import Crossroads, car

from sumo_mixed import Commands

IDM = '<vType id="idm" carFollowModel="IDM" speedDev="0"/>'


class FullThrottle:
    """Asks for far more than its engine or the limit allows, and looks at nothing."""

    def drive(self, traffic):
        return Commands(traffic.cavs, 50.0)


def counts(tmp_path, program, method=FullThrottle, authority="advise", kind="steady"):
    demand = car("a", "west", 0, kind=kind, departSpeed=0)
    road = Crossroads(tmp_path, demand, program, IDM, end=200)
    outcome = road.run(method, 1.0, {"simulation.authority": authority})
    return outcome.metrics, outcome.recording.trips.iloc[0]


@pytest.mark.parametrize("kind", ["steady", "idm"])
def test_limits_of_speed_and_acceleration_are_not_safety(tmp_path, kind):
    metrics, trip = counts(tmp_path, "Grr:500", kind=kind)
    assert metrics["safety_checked_commands"] == pytest.approx(trip.travel_time_s, abs=1)
    assert metrics["safety_interventions"] == metrics["safety_checked_commands"]
    assert metrics["safety_overruled_commands"] == 0


@pytest.mark.parametrize("authority", ["advise", "drive"])
def test_each_step_held_at_a_red_is_counted(tmp_path, authority):
    metrics, trip = counts(tmp_path, "rGr:90 ryr:3 Grr:400 yrr:3", authority=authority)
    assert trip.waiting_time_s > 50
    assert trip.waiting_time_s <= metrics["safety_overruled_commands"] <= trip.waiting_time_s + 12


def test_a_driver_that_leaves_the_following_to_sumo_is_not_overruled_by_it(tmp_path):
    metrics, _ = counts(tmp_path, "rGr:90 ryr:3 Grr:400 yrr:3", "brisk")
    assert metrics["safety_interventions"] > 50 and metrics["safety_overruled_commands"] == 0
