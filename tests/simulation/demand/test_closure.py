"""Closed roads and shifted departures, on a street with a way round."""

import numpy as np
import pytest
from crossroads import Crossroads, car, flow
from generator import tag
from streets import bypass
from support import apart

from sumo_mixed import InputError

DIRECT = tag("route", edges="wA AB Be")
STOP = tag("stop", lane="Be_0", endPos=100, duration=30)
KINDS = {
    "a route of its own": tag("vehicle", DIRECT, id="v", depart=5),
    "a named route": DIRECT.replace("<route", '<route id="r"')
    + tag("vehicle", id="v", route="r", depart=5),
    "a drawn route": tag("routeDistribution", DIRECT, id="d")
    + tag("flow", id="v", route="d", end=9, number=1),
    "a trip": tag("trip", id="v", from_="wA", to="Be", depart=5),
    "a bus with a stop": tag("vType", id="bus", vClass="bus")
    + tag("route", STOP, id="r", edges="wA AB Be")
    + tag("vehicle", id="v", type="bus", route="r", depart=5),
}


def run(base, closed=(), **more):
    return apart("none", {"simulation.closed": closed}, 0, base=base, **more)


@pytest.mark.parametrize("kind", KINDS)
def test_a_vehicle_takes_the_way_round_or_is_charged_to_the_end(tmp_path, kind):
    base = bypass(tmp_path, {})
    (tmp_path / "routes").write_text(tag("routes", KINDS[kind]))
    today, round_, cut_off = (run(base, each) for each in ("", "AB", "AB,Ac"))
    before, after = (each.recording.trips.iloc[0] for each in (today, round_))
    assert after.distance_m - before.distance_m == pytest.approx(2 * 250 - 400, abs=25)
    assert after.finished and after.stop_time_s == before.stop_time_s
    lost = cut_off.recording.trips.iloc[0]
    assert (lost.fate, lost.delay_s) == ("no_route", 500 - before.due_s)
    assert [cut_off.metrics[k] for k in ("vehicles", "unfinished", "no_route_vehicles")] == [
        1,
        1,
        1,
    ]


@pytest.mark.parametrize("backend", ["libsumo", "traci"])
def test_only_those_who_must_are_rerouted_and_the_vehicles_stay_the_same(tmp_path, backend):
    base = bypass(tmp_path, {"wA AB Be": 400, "wA Ac cB Be": 100, "nA As": 200, "nA AB": 60})
    today, shut = run(base).recording, run(base, "AB", backend=backend).recording
    assert today.trips[["vehicle", "due_s"]].equals(shut.trips[["vehicle", "due_s"]])
    assert (
        shut.trips["vehicle"].str.startswith("nAAB") == (shut.trips["fate"] == "no_route")
    ).all()
    flows = shut.links.set_index("edge")["vehicles"]
    assert "AB" not in flows and flows["Ac"] == pytest.approx(flows["wA"], rel=0.05)


@pytest.mark.parametrize("lane", ["AB_0", "AB_1"])
@pytest.mark.parametrize("signals", ["static", "actuated", "NEMA"])
def test_a_closed_lane_leaves_its_road_open_to_every_turn(tmp_path, lane, signals):
    demand = {"wA AB Be": 300, "nA AB": 200}
    base = bypass(tmp_path, demand, "-L", "2", "--tls.default-type", signals)
    outcome = run(base, lane, trajectories=True)
    names = [each["name"] for each in outcome.recording.geometry["lanes"]]
    used = {names[number] for number in outcome.recording.trajectories["lane"].unique()}
    assert {"AB_0", "AB_1"} - used == {lane} and "Ac_0" not in used
    assert outcome.metrics["unfinished"] == outcome.metrics["collisions"] == 0


def test_stranded_trips_are_dear_in_a_run_that_has_no_end(tmp_path):
    road = Crossroads(tmp_path, flow("west", 20) + car("v", "south", 0), end=-1)
    trips = road.run(settings={"simulation.closed": "W"}).recording.trips
    assert trips.query("fate == 'no_route'")["delay_s"].min() == 600


def test_an_unknown_edge_is_named(tmp_path):
    with pytest.raises((InputError, RuntimeError), match="to close: 'ABx'; did you mean 'AB'"):
        run(bypass(tmp_path, {"nA As": 100}), "ABx")


def test_a_shift_moves_each_origin_whole_and_leaves_buses_and_random_flows(tmp_path):
    listed = "".join(car(f"w{at}", "west", at) for at in (0, 2, 4, 300, 302, 590))
    demand = flow("south", 50, 600) + flow("north", "exp(0.02)", 600) + listed
    bus = tag("vType", id="bus", vClass="bus") + car("bus", "south", 77, kind="bus")
    road, shifts = Crossroads(tmp_path, demand, more=bus, end=800), set()
    for seed in (1, 2, 3):
        today, moved = (
            road.run(
                settings={"simulation.departure_shift_s": each}, seed=seed
            ).recording.trips.set_index("vehicle")["due_s"]
            for each in (0, 300)
        )
        by_s = ((moved - today) % 600).round()
        assert len(moved) == len(today) and moved.between(0, 600).all()
        assert not by_s.filter(regex="bus|north").any()
        (west_s,), (south_s,) = (np.unique(by_s.filter(regex=each)) for each in ("^w", "south"))
        shifts |= {west_s, south_s}
    assert len(shifts) == 6
