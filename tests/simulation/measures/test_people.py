"""Walkers, riders and occupants: their delay, and their calls for green."""

import math
from statistics import mean

import pytest
from crossroads import Crossroads, car, flow, greens_s, shown, walkers
from generator import tag
from support import Hog

from sumo_mixed import InputError

OWN_STAGE = "Grrr:25 yrrr:3 rrrr:2 rrrG:10 rrrr:6 rrGr:20 rryr:3 rrrr:2"
SHARED_LETTER = "Grr:25 yrr:3 rrr:2 rGr:15 ryr:3 rrr:2 rrG:20 rry:3 rrr:2"
BUS = '<vType id="bus" vClass="bus" sigma="0" speedDev="0"/>'
STOPS = BUS + "".join(
    tag("busStop", id=name, lane=lane, startPos=100, endPos=120)
    for name, lane in (("near", "W_1"), ("far", "E_1"))
)
TRAFFIC = flow("west", 9) + flow("north", 12)


def test_walkers_delay_and_longest_wait_are_plain_sumos(tmp_path):
    road = Crossroads(tmp_path, walkers(23), OWN_STAGE, crossing=3)
    metrics, plain = road.run().metrics, road.plain("walk")
    assert metrics["pedestrian_delay_s"] == pytest.approx(mean(w["timeLoss"] for w in plain))
    assert metrics["person_delay_s"] == pytest.approx(metrics["pedestrian_delay_s"])
    longest_s = max(walk["waitingTime"] for walk in plain)
    assert (
        metrics["pedestrian_longest_wait_s"] == pytest.approx(longest_s, abs=1) and longest_s > 40
    )


def test_a_walker_who_never_gets_across_is_charged(tmp_path):
    metrics = Crossroads(tmp_path, walkers(999), "Grrr:999", crossing=3, end=200).run().metrics
    assert 180 < metrics["pedestrian_delay_s"] == metrics["pedestrian_longest_wait_s"] < 200


@pytest.mark.parametrize(("program", "crossing"), [(OWN_STAGE, 3), (SHARED_LETTER, 1)])
@pytest.mark.parametrize("method", ["max-pressure", "joint", "actuated", Hog])
def test_a_waiting_walker_calls_the_stage(tmp_path, program, crossing, method):
    outcome = Crossroads(tmp_path, TRAFFIC + walkers(40), program, crossing=crossing).run(method)
    assert list(outcome.recording.people.finished) == [True] * 5
    assert outcome.metrics["pedestrian_longest_wait_s"] < 75
    assert outcome.metrics["signal_violations"] == 0


def test_a_crossing_that_nobody_waits_for_is_left_out_with_its_clearance(tmp_path):
    outcome = Crossroads(tmp_path, TRAFFIC, OWN_STAGE, crossing=3).run("max-pressure")
    assert not greens_s(outcome, "rrrG")
    assert "yrrr:3 rrrr:2 rrGr" in shown(outcome)
    assert math.isnan(outcome.metrics["pedestrian_delay_s"])


def ride(tmp_path, **options):
    plan = tag("walk", edges="W", busStop="near") + tag("ride", busStop="far", lines="L")
    stops = tag("stop", busStop="near", duration=10) + tag("stop", busStop="far", duration=10)
    demand = tag("person", plan, id="rider", depart=0, departPos=100)
    demand += car("bus", "west", 20, stops, "bus", line="L") + car("car", "north", 20)
    return Crossroads(
        tmp_path, demand, "rrGr:110 rryr:3 Grrr:60 yrrr:3", STOPS, crossing=3, **options
    )


def test_person_delay_is_a_mean_over_riders_and_occupants(tmp_path):
    road = ride(tmp_path)
    (rider,), loss_s = road.plain("personinfo"), {r["id"]: r["timeLoss"] for r in road.plain()}
    assert rider["timeLoss"] > 20
    for given, bus, cars in (({}, 1, 1.5), ({"bus": 30, "passenger": 2}, 30, 2)):
        settings = {f"simulation.occupancy.{name}": people for name, people in given.items()}
        metrics = road.run(settings=settings).metrics
        total_s = rider["timeLoss"] + bus * loss_s["bus"] + cars * loss_s["car"]
        assert metrics["people"] == 1 + bus + cars
        assert metrics["person_delay_s"] == pytest.approx(total_s / (1 + bus + cars), abs=0.3)
        assert metrics["bus_delay_s"] == loss_s["bus"]
    with pytest.raises(InputError, match="did you mean 'bus'"):
        road.run(settings={"simulation.occupancy.buss": 3})


def test_a_ride_that_has_not_ended_is_charged_so_far(tmp_path):
    recording = ride(tmp_path, end=110).run().recording
    bus = recording.trips.set_index("vehicle").loc["bus"]
    assert not recording.people.finished[0] and bus.waiting_time_s > 10
    assert bus.waiting_time_s < recording.people.ride_delay_s[0] <= bus.delay_s


def test_nobody_counts_twice_and_a_bus_without_riders_is_not_empty(tmp_path):
    driver = tag("person", tag("personTrip", from_="W", to="E", modes="car"), id="p", depart=0)
    demand = driver + car("bus", "north", 0, kind="bus") + car("full", "north", 9, personNumber=4)
    outcome = Crossroads(tmp_path, demand, OWN_STAGE, BUS, crossing=3).run()
    trips = outcome.recording.trips
    assert dict(zip(trips.vehicle, trips.occupants, strict=True)) == {
        "p_0": 0,
        "bus": 20,
        "full": 4,
    }
    assert outcome.metrics["people"] == 25
