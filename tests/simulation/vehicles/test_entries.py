"""A CAV is one from its first try to enter: a whole fleet equals plain SUMO with such a type."""

import pytest
from crossroads import Crossroads, car, flow
from generator import tag

GREEN = "GGr:900"
NO_ERRORS = {"sigmaerror": 0, "sigmagap": 0, "sigmaleader": 0, "treaction": 0.001}


def road(folder, demand, program=GREEN, more="", **traits):
    kind = tag("vType", id="car", **({"speedDev": 0} | traits))
    return Crossroads(folder, demand, program, kind + more, step_length=0.5, end=300)


def assert_same_trips(outcome, plain):
    trips = outcome.recording.trips.query("finished").set_index("vehicle")
    theirs = {trip["id"]: (trip["depart"], trip["arrival"]) for trip in plain.plain()}
    assert (
        dict(zip(trips.index, zip(trips.depart_s, trips.arrival_s, strict=True), strict=True))
        == theirs
    )
    assert len(theirs) > 10 and set(trips.type) == {"car"}


@pytest.mark.parametrize(
    "demand",
    [
        flow("west", 2, 80, kind="car", departSpeed="desired"),
        flow("west", "exp(0.6)", 80, kind="car", departSpeed="avg"),
        "".join(car(f"car{i}", "west", 170 + 1.7 * i, kind="car") for i in range(40)),
    ],
    ids=["even flow", "random flow", "vehicles"],
)
def test_a_cav_enters_at_its_fleets_gap(tmp_path, demand):
    outcome = road(tmp_path, demand, tau=1.8).run("none", 1, {"fleet.kind": "acc"})
    assert_same_trips(outcome, road(tmp_path, demand, tau=1.1, sigma=0))


def test_a_cautious_cav_enters_at_its_own_gap_and_speed(tmp_path):
    demand = flow("west", 2, 60, kind="car", departSpeed="desired")
    outcome = road(tmp_path, demand, speedFactor=1.3).run("none", 1, {"fleet.kind": "cautious"})
    assert_same_trips(outcome, road(tmp_path, demand, tau=2, sigma=0))


def test_platoons_form_at_a_full_entry(tmp_path):
    """At 10 m/s a car takes 0.75 s beyond its gap, and enters on a whole step."""
    demand = flow("west", 1, 40, kind="car", departSpeed="desired")
    settings = {"fleet.kind": "cacc", "fleet.platoon_size": 4}
    trips = road(tmp_path, demand, tau=1.8).run("none", 1, settings).recording.trips
    assert trips.depart_s.diff()[1:].tolist() == ([1.5, 1.5, 1.5, 2.5] * 10)[:39]
    assert (trips.delay_s - trips.depart_delay_s).max() < 0.01


def test_a_cav_enters_at_the_gap_for_whom_it_follows(tmp_path):
    demand = flow("west", 1, 40, kind="car", departSpeed="desired")
    settings = {"fleet.kind": "cacc", "fleet.platoon_size": 40}
    trips = road(tmp_path, demand, tau=2.2, sigma=0).run("none", 0.6, settings).recording.trips
    pairs = zip(trips.is_cav, trips.is_cav[1:], trips.depart_s.diff()[1:], strict=False)
    assert set(pairs) == {(True, True, 1.5), (False, True, 2), (True, False, 3), (False, False, 3)}


def test_a_fleet_leaves_a_seed_its_vehicles_and_nested_cavs(tmp_path):
    mix = '<vType id="van" length="7"/><vTypeDistribution id="mix" vTypes="car van"/>'
    demand = flow("west", "exp(0.4)", 90, kind="mix") + flow("south", 3, 90, kind="mix")
    scenario, seen, cavs = road(tmp_path, demand, more=mix), [], []
    for method, kind, share in [("none", "as-is", 0), ("none", "cacc", 0.3), ("brisk", "acc", 0.7)]:
        trips = scenario.run(method, share, {"fleet.kind": kind}).recording.trips
        seen.append(set(zip(trips.vehicle, trips.type, trips.due_s.round(3), strict=True)))
        cavs.append(set(trips.vehicle[trips.is_cav]))
    assert seen[0] == seen[1] == seen[2] and cavs[0] < cavs[1] < cavs[2]


@pytest.mark.parametrize(
    ("model", "human", "automated"),
    [
        ("EIDM", {}, NO_ERRORS),
        ("Krauss", {"startupDelay": 1.5}, {}),
        ("IDMM", {"adaptTime": 20}, {"adaptFactor": 1}),
        ("KraussX", {"tmp1": 0.5}, {}),
    ],
)
def test_a_fleet_removes_a_models_human_traits(tmp_path, model, human, automated):
    demand, program = flow("west", 4, 80, kind="car"), "rGG:50 ryy:3 Grr:40 yrr:3"
    shared = {"carFollowModel": model, "accel": 2, "speedDev": 0.1}
    outcome = road(tmp_path, demand, program, **shared, **human).run(
        "none", 1, {"fleet.kind": "acc"}
    )
    assert_same_trips(
        outcome, road(tmp_path, demand, program, tau=1.1, sigma=0, **shared, **automated)
    )
    assert not outcome.warnings


@pytest.mark.parametrize(
    ("more", "words"),
    [
        (tag("rerouter", id="detour", edges="W", vTypes="car"), "EIDM type 'car' keep its sigma"),
        (tag("vType", tag("param", key="has.driverstate.device", value="true"), id="tired")
         + car("late", "south", 0, kind="tired"), "'tired' keep the errors of SUMO's driverstate"),
        (tag("calibrator", tag("flow", begin=0, end=9, route="south", vehsPerHour=9), id="count",
             edge="S", pos=9), "With a calibrator, a flow's vehicle"),
    ],
    ids=["rerouter", "driverstate", "calibrator"],
)  # fmt: skip
def test_what_a_fleet_cannot_change_is_named(tmp_path, more, words):
    scenario = road(tmp_path, flow("west", 9, 20, kind="car"), more=more, carFollowModel="EIDM")
    assert words in " ".join(scenario.run("none", 1, {"fleet.kind": "acc"}).warnings)


@pytest.mark.parametrize(
    ("traits", "start", "options", "free_m_s"),
    [
        ({"speedFactor": 1.25}, "max", {}, 12.5),
        ({"speedFactor": 1.5, "maxSpeed": 12}, 11, {"step_method__ballistic": "true"}, 12),
        ({"speedFactor": 0.8}, "max", {}, 8),
    ],
)
def test_the_time_that_caution_costs_is_delay(tmp_path, traits, start, options, free_m_s):
    kind = tag("vType", id="car", speedDev=0, **traits)
    demand = flow("west", 20, 40, kind="car", departSpeed=start)
    scenario = Crossroads(tmp_path, demand, GREEN, kind, step_length=0.25, end=120, **options)
    recording = scenario.run("none", 1, {"fleet.kind": "cautious"}).recording
    trips = recording.trips
    lost_s = trips.travel_time_s - trips.distance_m / free_m_s
    assert trips.delay_s.tolist() == pytest.approx(lost_s.tolist(), abs=0.3)
