"""What must hold on any scenario. SUMO_MIXED_GENERATED=1000 tries that many."""

import random
import xml.etree.ElementTree as ET
from collections import Counter

import pytest
from generator import SEEDS, TOP_SPEEDS_M_S, drawn_and_run
from signal_checks import check_signals, links_without_green, longest_red_s
from support import Chaos, Hog, apart, same_trips
from surveyed import Surveyed

from sumo_mixed import InputError
from sumo_mixed.retiming.plans import plan_file

OTHERS = ["joint", "actuated", "glosa+max-pressure", "cvsc", "sumo-glosa", "sumo-glosa+actuated"]
RESPONSIVE = ["actuated", "actuated", "joint", "joint", "max-pressure", "advanced-max-pressure"]
MAX_RED_S = 150


def check_equals_plain(outcome, plain, drawn):
    def trip(record):
        late_s = float(record.get("departDelay"))
        return float(record.get("depart")), float(record.get("timeLoss")) + late_s

    trips, people = outcome.recording.trips, outcome.recording.people
    on_road = trips[(trips.id >= 0) | trips.depart_s.notna()].set_index("vehicle")
    records = {record.get("id"): record for record in plain.iter("tripinfo")}
    assert set(on_road.index) == set(records)
    for name, ours in on_road[on_road.fate != "lost"].iterrows():
        depart_s, delay_s = trip(records[name])
        # Where SUMO's own time loss cannot be, `check_delay_adds_up` is the judge.
        is_ballistic = {"step-method.ballistic", "default.action-step-length"} & {*drawn.features}
        is_mended = is_ballistic and not 0 <= delay_s < ours.delay_s + 1
        assert ours.depart_s == depart_s
        assert is_mended or ours.delay_s == pytest.approx(delay_s, abs=1e-3)
        assert not ours.finished or ours.arrival_s == float(records[name].get("arrival"))
    losses = {
        record.get("id"): float(record.get("timeLoss")) for record in plain.iter("personinfo")
    }
    for person in people[people.finished].itertuples():
        assert person.delay_s == pytest.approx(losses[person.person], abs=1.01)


def check_delay_adds_up(outcome, plain, drawn):
    """Travel time less delay and dwell is the time that the distance takes at the limit."""
    factors = {r.get("id"): float(r.get("speedFactor")) for r in plain.iter("tripinfo")}
    trips = outcome.recording.trips
    if outcome.metrics["teleports"] or {"calibrator"} & set(drawn.features):
        return  # a jump takes no time, and a calibrator's own draws shift those of speed factors
    for trip in trips[trips.finished & trips.vehicle.isin(factors)].itertuples():
        top_m_s = TOP_SPEEDS_M_S.get(trip.type, 36.11)
        free_s = [
            trip.distance_m / min(limit * factors[trip.vehicle], top_m_s)
            for limit in drawn.speeds_m_s
        ]
        slack_s = 1.6 * drawn.step_s + 0.01 * trip.travel_time_s
        # Braking for a planned stop and pulling away from it are no delay.
        stopping_s = 22 * (trip.stop_time_s > 0)
        rest_s = trip.travel_time_s - trip.delay_s - trip.stop_time_s
        assert min(free_s) - slack_s <= rest_s <= max(free_s) + slack_s + stopping_s, trip


def check_counts(outcome, plain, drawn):
    """Each approach has passed the motor vehicles that left its edge in plain SUMO."""
    if outcome.metrics["teleports"]:
        return  # SUMO does not count a vehicle out of an edge that it has teleported onto
    edges = ET.parse(drawn.config.parent.with_name("plain") / "edges.xml").iter("edge")
    left = Counter({e.get("id"): int(e.get("left")) - int(e.get("vaporized", 0)) for e in edges})
    for trip in plain.iter("tripinfo"):  # one that parks leaves its edge twice
        has_parked = trip.get("id").startswith("v") and float(trip.get("stopTime")) > 0
        left[trip.get("departLane").rpartition("_")[0]] -= has_parked
    approaches = outcome.recording.approaches
    passed = dict(zip(approaches.approach, approaches.passed, strict=True))
    assert passed == {edge: left[edge] for edge in passed}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_invariants_hold(seed, tmp_path):
    (drawn, plain), rng = drawn_and_run(tmp_path, seed), random.Random(seed)
    print(drawn.features)
    before = {path: path.read_bytes() for path in drawn.config.parent.iterdir()}
    methods = (
        ["none", ("cacc", Chaos), rng.choice(OTHERS)] if drawn.can_be_timed else ["none", "cacc"]
    )
    if drawn.rings and methods[-1] == "cvsc":
        methods[-1] += "+none"  # rings have no cycle to share out
    authority = rng.choice(["advise", "advise", "drive"])
    settings = {"network.file": str(drawn.config), "simulation.authority": authority}
    outcomes = [apart(method, base=settings, penetration=0.5, seed=seed + 1) for method in methods]
    assert {path: path.read_bytes() for path in drawn.config.parent.iterdir()} == before
    check_equals_plain(outcomes[0], plain, drawn)
    check_counts(outcomes[0], plain, drawn)
    for method, outcome in zip(methods[:2], outcomes, strict=False):
        brief = apart(method, {"simulation.detail": "trips"}, 0.5, seed + 1, settings)
        assert same_trips(outcome, brief), method
    for method, outcome in zip(methods, outcomes, strict=True):
        print(method, authority)
        # SUMO picks whom to scale by counting all that it has built, a calibrator's own too.
        is_comparable = "scale" not in drawn.features or not any(
            o.metrics["added"] for o in outcomes
        )
        for count in ("vehicles", "cavs"):
            assert outcome.metrics[count] == outcomes[0].metrics[count] or not is_comparable
        check_delay_adds_up(outcome, plain, drawn)
        if drawn.switches and method != ("cacc", Chaos):
            continue  # a scenario's own jump between programs is counted, and is no fault of ours
        assert outcome.metrics["signal_violations"] == 0
        check_signals(outcome, drawn)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_caller_is_served(seed, tmp_path):
    forced = {"time-to-teleport": False, "WAUT": False, "no signal": False}
    drawn, rng = drawn_and_run(tmp_path, seed, forced)[0], random.Random(seed)
    if not drawn.can_be_timed:
        pytest.skip("its programs branch")
    # Arrivals end at 120 s, and SUMO teleports a vehicle that has stood for 300 s.
    settings = {"simulation.sumo_options": ["--end", str(drawn.begin_s + 420)]}
    method, limit_s = rng.choice(RESPONSIVE), 280
    if rng.random() < 0.5:
        method, limit_s = rng.choice([method, Hog, Chaos]), MAX_RED_S + drawn.step_s
        settings |= {"signals.max_red_s": MAX_RED_S}
        settings |= {"signals.order": rng.choice(["free", "cyclic"])}
    elif rng.random() < 0.5:
        settings |= {"sensing.mode": "connected+detectors", "signals.order": "cyclic"}
    print(drawn.features, method, settings)
    base = {"network.file": str(drawn.config)}
    try:
        outcome = apart(method, settings, 0.3, seed + 1, base, trajectories=True)
    except InputError as error:
        assert "raise signals.max_red_s" in str(error)
        pytest.skip("its shortest cycle is longer than the limit")
    assert longest_red_s(outcome, drawn) <= limit_s
    unserved = sum(len(links_without_green(drawn, k)) for k in outcome.recording.junctions.name)
    assert outcome.metrics["signal_violations"] <= unserved * ("signals.max_red_s" in settings)
    check_signals(outcome, drawn)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_shortest_plan_keeps_the_programs_rules(seed, tmp_path):
    drawn, file = drawn_and_run(tmp_path, seed)[0], tmp_path / "plan.add.xml"
    if drawn.switches or drawn.rings or not drawn.can_be_timed:
        pytest.skip("it may have no signal to retime")
    try:
        space = Surveyed(drawn.config, min_cycle_s=10).space
    except InputError as error:
        assert "fewer than two green stages" in str(error)
        pytest.skip("its only signal has one stage")
    file.write_bytes(plan_file(space.programs, space.plan(0 * space.choices), "shortest"))
    check_signals(apart(str(file), base={"network.file": str(drawn.config)}), drawn)
