"""`network.demand_scale` on a user's scenario."""

import gzip
import os
from collections import Counter

import numpy as np
import pytest
from crossroads import Crossroads, car, flow, walkers
from generator import draw, tag
from pandas.testing import assert_frame_equal
from support import apart, figures, simulate

from sumo_mixed import InputError
from sumo_mixed.simulation.census import census
from sumo_mixed.simulation.demand.scaling import Changes, changed
from sumo_mixed.simulation.sumo.configuration import read_configuration

KEY = "network.demand_scale"
MIXES = """<vType id="lorry" vClass="truck"/><vType id="bus" vClass="bus"/>
<vTypeDistribution id="mix" vTypes="steady lorry bus" probabilities="6 3 1"/>
<routeDistribution id="any"><route refId="west"/><route id="other" edges="S N"/></routeDistribution>
<busStop id="halt" lane="W_0" startPos="100" endPos="120"/>"""
EITHER = tag("routeDistribution", tag("route", edges="W E") + tag("route", edges="S N"))
FLOWS = {
    "number": {"number": 40, "end": 400, "route": "west"},
    "period": {"period": 7.5, "end": 300, "from_": "S", "to": "N"},
    "counted": {"period": 5, "number": 30, "route": "any"},
    "hourly": {"vehsPerHour": 400, "route": "north"},
    "chance": {"probability": 0.1, "end": "0:06:00", "route": "any"},
    "poisson": {"period": "exp(0.1)", "route": "south"},
}


def listed(config, scale, seed=1):
    with changed(
        read_configuration(config), Changes(scale), seed, "libsumo", False
    ) as configuration:
        end_s = configuration.seconds("end")
        found = census(configuration, seed, "libsumo")
    return {each.due for each in found if not 0 <= end_s <= each.due.due_s}


def streams(vehicles):
    return Counter(each.name.partition(".")[0] for each in vehicles)


def everything(folder, **options):
    demand = "".join(tag("flow", id=k, type="mix", begin=0, **v) for k, v in FLOWS.items())
    demand += tag("flow", EITHER, id="either", begin=0, period=10)
    demand += tag("interval", tag("flow", id="inner", number=20, route="west"), begin=0, end=100)
    demand += tag("include", href="more/packed.xml.gz")
    demand += "".join(
        tag("trip", id=f"trip.{i}", depart=9 * i, from_="S", to="N") for i in range(40)
    )
    added = "".join(car(f"added.{i}", "west", 390 - 13 * i, kind="mix") for i in range(30))
    scenario = Crossroads(folder, demand, more=MIXES + added, **options)
    (scenario.folder / "more").mkdir()
    packed = tag("routes", flow("north", 12, 400, "packed")).encode()
    (scenario.folder / "more/packed.xml.gz").write_bytes(gzip.compress(packed))
    return scenario


@pytest.mark.parametrize("options", [{}, {"scale": 1.5}, {"scale": 0.6, "random_depart_offset": 9}])
def test_lower_demand_is_part_of_higher_and_each_stream_is_scaled(options, tmp_path):
    scenario = everything(tmp_path, **options)
    before = {p: p.read_bytes() for p in scenario.folder.rglob("*") if p.is_file()}
    scales = [0.5, 0.8, 1, 1.3, 2.5]
    demands = [listed(scenario.config, scale) for scale in scales]
    today = streams(demands[2])
    assert len(today) == len(FLOWS) + 5
    for scale, lower, higher in zip(scales, demands, demands[1:], strict=False):
        assert lower < higher, scale  # names, types, times and routes
    for scale, vehicles in zip(scales, demands, strict=True):
        for stream, count in streams(vehicles).items():
            assert abs(count - scale * today[stream]) < 1, (scale, stream)
    assert max(v.due_s for v in demands[-1] if v.name.startswith("inner")) < 110
    assert {p: p.read_bytes() for p in scenario.folder.rglob("*") if p.is_file()} == before


def test_added_vehicles_are_no_twins_and_spread_evenly(tmp_path):
    cars = "".join(car(f"car.{i}", "west", 4 * i) for i in range(900))
    scenario = Crossroads(tmp_path, cars, end=3600)
    due_s = {each.name: each.due_s for each in listed(scenario.config, 2)}
    apart_s = np.array([due_s[f"car.{i}#1"] - due_s[f"car.{i}"] for i in range(900)])
    assert np.mean(np.abs(apart_s) < 4) < 0.03 and np.abs(apart_s).max() <= 300
    assert np.histogram(list(due_s.values()), 6, (0, 3600))[0] == pytest.approx(300, abs=20)
    assert listed(scenario.config, 0.5, seed=2) != listed(scenario.config, 0.5)


def test_services_and_people_stay_as_they_are(tmp_path):
    demand = flow("south", 10) + flow("west", 50, name="line", line="7")
    demand += flow("west", 50, name="class", kind="bus")
    halt = tag("stop", busStop="halt", until=40)
    demand += tag("flow", halt, id="stopping", route="west", begin=0, end=200, period=100)
    demand += car("own", "west", "triggered", departSpeed=0, departPos=0)
    demand += car("lift", "north", 30)
    demand += tag("person", tag("ride", from_="W", to="E", lines="own"), id="driver", depart=40)
    demand += tag("person", tag("ride", to="E", from_="N2", lines="lift"), id="guest", depart=41)
    scenario = Crossroads(tmp_path, demand, more=MIXES)
    people = scenario.run().recording.people
    today = dict(zip(people.person, people.finished, strict=True))
    assert today["driver"]
    for scale in (0.25, 2):
        recording = scenario.run(settings={KEY: scale}).recording
        counts = Counter(name.partition(".")[0] for name in recording.trips.vehicle)
        kept = {"line": 4, "class": 4, "stopping": 2, "own": 1, "lift": 1}
        assert counts == {"south": 20 * scale, **kept}
        assert dict(zip(recording.people.person, recording.people.finished, strict=True)) == today


def test_a_service_keeps_what_was_drawn_for_it(tmp_path):
    demand = flow("south", 2, kind="mix") + flow("west", "exp(0.1)", name="chance", line="1")
    demand += "".join(car(f"line.{i}", "any", 9 * i, kind="mix", line="2") for i in range(20))
    config = Crossroads(tmp_path, demand, more=MIXES).config
    half, today = listed(config, 0.5), listed(config, 1)
    assert half < today and streams(today - half) == {"south": 50}


def test_a_flows_stops_move_with_each_vehicle(tmp_path):
    stop = tag("stop", lane="W_0", endPos=50, until=30)
    scenario = Crossroads(tmp_path, tag("flow", stop, id="van", route="west", end=300, period=100))
    trips = scenario.run(settings={KEY: 0.67}).recording.trips
    assert len(trips) == 2 and trips.stop_time_s.between(15, 25).all()


@pytest.mark.parametrize("rate", [{"probability": 0.05}, {"period": "exp(0.05)"}, {"period": 20}])
@pytest.mark.parametrize("options", [{}, {"random_depart_offset": 30}, {"scale": 1.5}])
def test_a_hair_more_demand_is_the_same_run(tmp_path, rate, options):
    """With timed stops, a device for some, and flows that vie for one entry within a step."""
    stop = tag("stop", lane="E_0", endPos=200, until=120, parking="true")
    demand = tag("flow", stop, id="van", route="west", begin=0, end=150, **rate)
    demand += flow("west", 3.7, 150, kind="mix") + flow("west", "exp(0.2)", 150, "other", "mix")
    devices = {"device__glosa__probability": 0.5, "end": 250}
    scenario = Crossroads(tmp_path, demand, more=MIXES, **devices, **options)
    today, same = (scenario.run(settings={KEY: s}).recording.trips for s in (1, 1.000001))
    assert_frame_equal(today, same)


@pytest.mark.parametrize(
    ("traits", "options"), [({}, {}), ({"scale": 3}, {}), ({}, {"scale": 2}), ({}, {"scale": 0.5})]
)
def test_people_are_the_same_at_any_demand(tmp_path, traits, options):
    kind = tag("vType", id="stroller", vClass="pedestrian", **traits)
    chance = walkers(9, 60).replace('period="9"', 'probability="0.2" type="stroller"')
    demand = flow("west", 5, 60, kind="mix") + walkers(7.5, 60).replace("walker", "even") + chance
    scenario = Crossroads(tmp_path, demand, "GrrG:900", MIXES + kind, 3, end=150, **options)
    today, more = (scenario.run(settings={KEY: s}).recording.people for s in (1, 1.4))
    assert len(today) > 6
    assert_frame_equal(today[["person", "depart_s"]], more[["person", "depart_s"]])


def test_an_incident_happens_once_and_is_named(tmp_path):
    def halt(**more):
        return tag("stop", lane="S_0", endPos=100, duration=5, **more)

    def mark(value):
        return tag("param", key="sumo-mixed.scaled", value=value)

    demand = flow("west", 10, 100) + flow("north", 50, 100).replace("</", mark("false") + "</")
    demand += tag("flow", halt(), id="once", route="south", begin=0, end=9, number=1)
    demand += car("crash", "blocked", 10) + car("parks", "south", 20, halt(parking="true"))
    demand += car("van", "south", 30, mark("true") + halt())
    scenario = Crossroads(tmp_path, demand, more=tag("route", halt(), id="blocked", edges="S N"))
    for scale, scaled_too in ((0.001, {}), (3, {"west": 30, "parks": 3, "van": 3})):
        outcome = scenario.run(settings={KEY: scale})
        names = outcome.recording.trips.vehicle.str.extract("([a-z]+)")[0]
        assert Counter(names) == {"north": 2, "once": 1, "crash": 1, **scaled_too}
        assert "demand: 'once', 'crash'. To" in " ".join(outcome.warnings)
    with pytest.raises(InputError, match="of 'van' is 'maybe'"):
        Crossroads(tmp_path, car("van", "south", 0, mark("maybe"))).run(settings={KEY: 2})


def test_an_incident_may_be_spelled_in_any_way_and_a_flow_of_them_is_named(tmp_path):
    halt = tag("stop", edge="S", endPos=100, duration=5)
    routes = tag("routeDistribution", tag("route", halt, id="blocked", edges="S N"), id="drawn")
    demand = tag("flow", halt, id="brief", route="south", begin=0, end=1, period=5)
    demand += tag("flow", halt, id="vans", route="south", begin=0, end=100, number=2)
    scenario = Crossroads(tmp_path, demand + car("crash", "drawn", 10), more=routes)
    outcome = scenario.run(settings={KEY: 3})
    names = outcome.recording.trips.vehicle.str.extract("([a-z]+)")[0]
    assert Counter(names) == {"brief": 1, "crash": 1, "vans": 6}
    said = " ".join(outcome.warnings)
    assert "any demand: 'brief', 'crash'." in said and "as traffic: 'vans'." in said


@pytest.mark.parametrize("names", [["v", "v#2"], ["v", "v#1", "v##1", "v#"], ["f.0#1"]])
def test_copies_take_names_that_are_free(tmp_path, names):
    demand = flow("south", 10, 20, "f") + "".join(car(name, "west", 5) for name in names)
    config = Crossroads(tmp_path, demand).config
    twice, thrice = listed(config, 2), listed(config, 3)
    assert len({each.name for each in thrice}) == 3 * (len(names) + 2) and twice < thrice


def test_a_seed_gives_every_method_the_same_vehicles_and_cavs(tmp_path):
    scenario = everything(tmp_path, end=120)

    def vehicles(method, scale):
        trips = scenario.run(method, settings={KEY: scale}).recording.trips
        return set(zip(trips.vehicle, trips.due_s.round(3), trips.is_cav, strict=True))

    more = vehicles("none", 1.2)
    assert more == vehicles("sumo-glosa+max-pressure", 1.2)
    assert vehicles("none", 0.7) < vehicles("none", 1) < more
    assert figures(scenario.run(settings={KEY: 1})) == figures(scenario.run())


def test_a_calibrator_does_not_undo_the_scale(tmp_path):
    wish = tag("flow", begin=0, end=400, route="west", vehsPerHour=360, type="steady")
    more = tag("calibrator", wish, id="count", edge="W", pos=50)
    outcome = Crossroads(tmp_path, flow("west", 10, 400), more=more).run(settings={KEY: 2})
    assert outcome.metrics["vehicles"] == 80 and outcome.metrics["removed"] < 15


def test_a_name_may_be_used_again(tmp_path):
    demand = car("shuttle", "west", 0) + car("bus", "south", 250, kind="bus")
    demand += car("bus2", "south", 500, kind="bus")
    scenario = Crossroads(tmp_path, demand + car("shuttle", "south", 800), more=MIXES, end=1200)
    trips = scenario.run(settings={KEY: 1.001}).recording.trips
    assert list(trips.vehicle) == ["shuttle", "bus", "bus2", "shuttle"]


@pytest.mark.parametrize("seed", range(int(os.environ.get("SUMO_MIXED_GENERATED", "30")) // 10))
def test_drawn_scenarios_scale(seed, tmp_path):
    drawn = draw(tmp_path / "scenario", seed)
    print(drawn.features)
    if {"calibrator", "lateral-resolution"} <= set(drawn.features):
        pytest.skip("SUMO 1.28 itself can crash on a calibrator in sublanes")
    base = {"network.file": str(drawn.config)}
    demands = []
    for scale in (0.6, 1, 1.5):
        outcome = apart("none", {KEY: scale}, base=base)
        trips = outcome.recording.trips.query("not added")
        demands.append(set(zip(trips.vehicle, trips.due_s.round(3), strict=True)))
        # The zones count who passed a signal by other means.
        passed = outcome.recording.junctions.vehicles.sum()
        assert outcome.recording.approaches.vehicles.sum() >= passed or "bicycles" in drawn.features
    # A calibrator's own vehicles shift what SUMO draws, so a census cannot foretell it.
    if not (
        "calibrator" in drawn.features and {"scale", "random-depart-offset"} & {*drawn.features}
    ):
        assert demands[0] < demands[1] < demands[2]


@pytest.mark.parametrize("scale", [0, -1, float("nan"), float("inf"), "lots"])
def test_a_bad_scale_is_named(scale, tmp_path):
    with pytest.raises(InputError, match=KEY):
        Crossroads(tmp_path, flow("west", 10)).run(settings={KEY: scale})


def test_what_cannot_be_scaled_is_an_error(tmp_path):
    with pytest.raises(InputError, match="no vehicle, trip or flow to scale"):
        Crossroads(tmp_path, flow("west", 50, line="7")).run(settings={KEY: 2})
    with pytest.raises(InputError, match=r"sweep network\.volume_to_capacity \(--vc\) or"):
        simulate("none", {KEY: 1.2})
