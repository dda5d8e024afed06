"""Each vehicle's fate and charge, against plain SUMO's records and closed forms."""

import math
from statistics import mean

import pytest
from crossroads import Crossroads, car, flow, greens_s
from generator import tag

from sumo_mixed import InputError, compare
from sumo_mixed.simulation.sumo.installation import run_program
from sumo_mixed.simulation.vehicles.assignment import cav_rank

ALWAYS_GREEN = "GGg:100"


def delay(records):
    return mean(each["timeLoss"] + each["departDelay"] for each in records)


@pytest.mark.parametrize("own_device", [False, True])
def test_speed_advice_hides_no_delay(tmp_path, own_device):
    options = {"device__glosa__probability": 1, "device__glosa__range": 300} if own_device else {}
    road = Crossroads(tmp_path, car("a", "west", 0), "rGr:45 ryr:3 Grr:40 yrr:3", **options)
    (trip,) = road.run("none" if own_device else "sumo-glosa", 1).recording.trips.itertuples()
    assert trip.waiting_time_s == 0
    assert trip.delay_s == pytest.approx(trip.travel_time_s - trip.distance_m / 10, abs=1)
    assert trip.delay_s > 15


@pytest.mark.parametrize(("limit_s", "period"), [(20, 1), (0, 1), (0, 0.7), (0.5, "exp(1)")])
def test_dropped_vehicles_count_alike_under_every_method(tmp_path, limit_s, period):
    mixed = '<vType id="lorry" vClass="truck"/><vTypeDistribution id="mix" vTypes="steady lorry"/>'
    demand = flow("west", period, end=100, kind="mix")
    everyone = Crossroads(tmp_path, demand, ALWAYS_GREEN, mixed, end=900).plain()
    cavs = sum(r["vType"] == "steady" and cav_rank(1, r["id"]) < 0.5 for r in everyone)
    road = Crossroads(tmp_path, demand, more=mixed, max_depart_delay=limit_s)
    none, actuated = road.run(), road.run("actuated")
    for outcome in (none, actuated):
        assert (outcome.metrics["vehicles"], outcome.metrics["cavs"]) == (len(everyone), cavs)
    assert (
        none.metrics["dropped"] == none.metrics["unfinished"] == len(everyone) - len(road.plain())
    )
    dropped = none.recording.trips.query("fate == 'dropped'")
    assert len(dropped) > 20
    assert list(dropped.delay_s) == pytest.approx(list(400 - dropped.due_s))


def test_vehicles_that_scale_leaves_out_were_never_due(tmp_path):
    demand = "".join(car(f"v{i}", "west", 5 * i) for i in range(30))
    road = Crossroads(tmp_path, demand, scale=0.5, max_depart_delay=0)
    metrics, plain = road.run().metrics, road.plain()
    on_time = [record for record in plain if record["departDelay"] == 0]
    assert (metrics["vehicles"], metrics["unfinished"], len(on_time)) == (15, 0, 15)
    assert metrics["delay_s"] == pytest.approx(delay(plain))


@pytest.mark.parametrize(
    "remover",
    [
        tag("vaporizer", id="E", begin=60, end=120),
        tag("calibrator", tag("flow", begin=0, end=200, vehsPerHour=200), id="c", edge="E", pos=50),
    ],
)
def test_a_vehicle_that_the_scenario_removes_is_charged_until_then(tmp_path, remover):
    road = Crossroads(tmp_path, flow("west", 5), more=remover)
    metrics, plain = road.run().metrics, road.plain()
    assert metrics["removed"] == sum(bool(record["vaporized"]) for record in plain) > 5
    assert (metrics["vehicles"], metrics["unfinished"]) == (40, 0)
    assert metrics["delay_s"] == pytest.approx(delay(plain))


def test_one_that_is_removed_while_it_waits_to_enter_still_counts(tmp_path):
    demand = flow("west", 0.5, end=20)
    road = Crossroads(tmp_path, demand, ALWAYS_GREEN, tag("vaporizer", id="W", begin=30, end=31))
    trips = road.run().recording.trips
    outside = trips[trips.depart_s.isna()]
    assert len(trips) == 40 and len(outside) > 10 and set(outside.fate) == {"removed"}
    assert list(outside.delay_s) == pytest.approx(list(30 - outside.due_s))


def test_one_that_a_jam_removes_is_charged_to_the_end(tmp_path):
    options = {"time_to_teleport": 20, "time_to_teleport__remove": True}
    outcome = Crossroads(tmp_path, car("a", "west", 0), "rGr:999", **options).run()
    (trip,) = outcome.recording.trips.itertuples()
    assert (trip.fate, trip.travel_time_s) == ("lost", 400)
    assert (outcome.metrics["unfinished"], outcome.metrics["removed"]) == (1, 0)


def test_a_calibrators_own_vehicles_are_in_the_means_and_counted_apart(tmp_path):
    wish = tag("flow", begin=0, end=200, vehsPerHour=900, route="on")
    more = tag("route", id="on", edges="E") + tag("calibrator", wish, id="c", edge="E", pos=50)
    road = Crossroads(tmp_path, flow("west", 12, end=120), more=more)
    metrics, plain = road.run().metrics, road.plain()
    assert metrics["vehicles"] == road.run("actuated").metrics["vehicles"] == 10
    assert metrics["added"] == len(plain) - 10 > 10
    assert metrics["delay_s"] == pytest.approx(delay(plain))


def test_a_car_that_nobody_fetches_is_not_charged(tmp_path):
    demand = car("parked", "west", "triggered", departSpeed=0) + car("a", "south", 0)
    road = Crossroads(tmp_path, demand)
    metrics = road.run().metrics
    assert metrics["delay_s"] == pytest.approx(delay(road.plain()))
    assert metrics["unfinished"] == 0


def test_a_name_that_is_used_again_is_another_vehicle(tmp_path):
    demand = "".join(
        car(name, way, at_s)
        for name, way, at_s in (
            ("x", "south", 0),
            ("a", "west", 250),
            ("b", "west", 500),
            ("x", "west", 800),
        )
    )
    road = Crossroads(tmp_path, demand, end=1000)
    outcome = road.run("cacc", 1, trajectories=True)
    assert list(outcome.recording.trips.id) == [0, 1, 2, 3]
    assert list(outcome.recording.trajectories.groupby("id").position_m.first()) == [5.1] * 4
    assert road.run().metrics["delay_s"] == pytest.approx(delay(road.plain()))


@pytest.mark.parametrize(
    "place", [{"lane": "S_0"}, {"lane": "S_0", "parking": True}, {"edge": "S"}], ids=str
)
def test_a_planned_stop_is_no_wait_and_calls_no_green(tmp_path, place):
    stop = tag("stop", endPos=285, duration=200, **place)
    road = Crossroads(tmp_path, car("bus", "south", 0, stop) + flow("west", 8, end=260))
    none = road.run()
    assert none.metrics["longest_wait_s"] == max(record["waitingTime"] for record in road.plain())
    assert none.recording.junctions.delay_s[0] < 1.1 * none.metrics["delay_s"]
    signals = road.run("max-pressure").recording.signals
    assert 230 < signals.time_s[signals.state == "rGr"].min() < 260
    # These two visit an empty stage once in each maximum green, and no more.
    for method in ("actuated", "joint"):
        assert set(greens_s(road.run(method), "rGr")[:3]) == {5}
        assert min(greens_s(road.run(method), "Grr")[:3]) >= 45


def test_energy_is_per_kilometre_of_the_vehicles_that_use_it(tmp_path):
    types = """<vType id="electric" vClass="evehicle" emissionClass="Energy/unknown"/>
        <vType id="taxi" vClass="taxi"/><vType id="bike" vClass="bicycle"/>"""
    demand = flow("west", 20, kind="electric") + flow("south", 20, kind="taxi")
    road = Crossroads(
        tmp_path, demand + flow("north", 40, kind="bike"), "Grr:20 yrr:3 rGg:20 ryy:3", types
    )
    metrics, plain = road.run(penetration=1).metrics, road.plain()

    def per_km(kind, amount):
        own = [record for record in plain if record["vType"] == kind]
        return sum(r[amount] for r in own) / sum(r["routeLength"] for r in own) * 1000

    assert metrics["electricity_wh_per_km"] == pytest.approx(per_km("electric", "electricity_abs"))
    assert metrics["fuel_g_per_km"] == pytest.approx(per_km("taxi", "fuel_abs") / 1000)
    assert metrics["zone_fuel_g_per_km"] > metrics["fuel_g_per_km"]
    assert metrics["bicycle_delay_s"] == pytest.approx(
        delay(r for r in plain if r["vType"] == "bike")
    )
    assert metrics["cavs"] == 20
    assert math.isnan(metrics["human_delay_s"]) and math.isnan(metrics["bus_delay_s"])


def test_humans_are_only_those_who_could_have_been_cavs(tmp_path):
    demand = flow("west", 20) + flow("south", 40, kind="lorry")
    metrics = (
        Crossroads(
            tmp_path,
            demand,
            ALWAYS_GREEN.replace("GGg", "Ggg"),
            '<vType id="lorry" vClass="truck"/>',
        )
        .run()
        .metrics
    )
    assert metrics["human_fuel_g_per_km"] == pytest.approx(metrics["cav_fuel_g_per_km"], rel=0.01)
    assert metrics["fuel_g_per_km"] > 1.2 * metrics["human_fuel_g_per_km"]


def test_the_warm_up_counts_from_the_scenarios_begin_and_is_in_no_mean(tmp_path):
    demand = flow("west", 9, begin=1000, end=1200)
    road = Crossroads(tmp_path, demand, "rGr:90 ryr:3 Grr:400 yrr:3", begin=992, end=1400)
    outcome = road.run(settings={"simulation.warm_up_s": 107})
    later = [record for record in road.plain() if record["depart"] - record["departDelay"] >= 1099]
    assert (
        outcome.metrics["vehicles"] == outcome.recording.junctions.vehicles[0] == len(later) == 12
    )
    assert (
        outcome.metrics["delay_s"]
        == outcome.metrics["person_delay_s"]
        == pytest.approx(delay(later))
    )
    assert outcome.metrics["longest_wait_s"] == 0 < road.run().metrics["longest_wait_s"]
    with pytest.raises(InputError, match="leaves nothing to measure"):
        road.run(settings={"simulation.warm_up_s": 408})


@pytest.mark.parametrize(("side", "conflicts"), [("left", 0), ("right", 1)])
def test_bicycles_conflict_only_in_line(tmp_path, side, conflicts):
    bike = {"vClass": "bicycle", "speedDev": 0, "sigma": 0, "desiredMaxSpeed": 9, "lcSpeedGain": 0}
    types = tag("vType", id="slow", maxSpeed=1, latAlignment="right", **bike)
    types += tag("vType", id="fast", maxSpeed=9, latAlignment=side, tau=0.5, decel=7, **bike)
    demand = car("a", "west", 0, kind="slow", departPosLat="right")
    demand += car("b", "west", 60, kind="fast", departPosLat=side)
    road = Crossroads(
        tmp_path, demand, ALWAYS_GREEN, types, lateral_resolution=0.5, step_length=0.5
    )
    assert road.run().metrics["ttc_conflicts"] == conflicts


def test_the_report_says_when_methods_did_not_meet_the_same_vehicles(tmp_path):
    wish = tag("flow", begin=0, end=300, vehsPerHour=1200, route="on")
    more = tag("route", id="on", edges="E") + tag("calibrator", wish, id="c", edge="E", pos=50)
    demand = "".join(car(f"v{i}", "west", 3 * i) for i in range(90))
    road = Crossroads(tmp_path, demand, more=more, scale=0.5, route_steps=1)
    settings = {"trajectories": "none"}
    result = compare(
        road.config, methods="none,actuated", seeds=1, settings=settings, out=tmp_path / "out"
    )
    assert len(result.runs[["vehicles", "cavs"]].drop_duplicates()) == 2
    assert "did not all meet the same vehicles" in (result.folder / "report.html").read_text()


def test_a_saved_state_is_carried_on(tmp_path):
    road = Crossroads(tmp_path, flow("west", 2, end=100) + flow("south", 9))
    state = tmp_path / "state.xml"
    run_program("sumo", "-c", road.config, "--save-state.times", "60", "--save-state.files", state)
    road = Crossroads(tmp_path, "", load_state=state, begin=60)
    plain = road.plain()
    none, glosa = (road.run(method).metrics for method in ("none", "sumo-glosa"))
    assert none["vehicles"] == glosa["vehicles"] == len(plain) > 40
    assert none["delay_s"] == pytest.approx(delay(plain))


def test_sumo_glosa_equips_more_cavs_than_a_command_line_holds(tmp_path):
    crowd = flow("south", 0.002, end=16, name="a-name-that-is-long-enough")
    road = Crossroads(tmp_path, crowd + car("a", "west", 0), "rGr:45 ryr:3 Grr:40 yrr:3", end=50)
    trips = road.run("sumo-glosa", 1, backend="traci").recording.trips
    assert trips.is_cav.sum() == 8001
    assert trips.set_index("vehicle").waiting_time_s["a"] == 0
