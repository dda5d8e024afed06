"""Other human drivers, measured in SUMO by means that their calibration does not use."""

import numpy as np
import pytest
from crossroads import Crossroads, car, flow
from generator import tag
from scipy.optimize import brentq
from support import _run, apart, incidents, simulate

from sumo_mixed import InputError
from sumo_mixed.models.spread import factors

SIGNAL = {
    "network.kind": "freeway",
    "network.segment": "signal",
    "network.lanes": 1,
    "network.vehicles": 150,
    "network.speed_limit_m_s": 13.89,
    "network.speed_deviation": 0.1,
    "network.approach_m": 200,
    "network.exit_m": 200,
}
BALLISTIC = {"simulation.sumo_options": ["--step-method.ballistic", "true"]}
MIXED = (
    tag("vType", id="van", length=6.5, maxSpeed=9, carFollowModel="IDM", delta=2)
    + tag("vType", id="lorry", vClass="truck", accel=0.9)
    + tag("vType", id="bike", vClass="bicycle")
    + flow("west", 6, kind="van")
    + flow("south", 9, kind="lorry")
    + flow("north", 30, kind="bike")
)


def discharge(settings):
    outcome = simulate("none", settings, 0.0, base=SIGNAL)
    assert incidents(outcome) == [0, 0, 0] and outcome.warnings == []
    # A model on too long a step passes one hard stop at a yellow down the whole queue.
    assert outcome.metrics["hard_brakings"] < 30
    return outcome.metrics["saturation_flow_veh_h"], outcome.metrics["start_up_loss_s"]


@pytest.mark.parametrize(
    ("model", "more"),
    [
        ("krauss", {"network.step_s": 1}),
        ("krauss", BALLISTIC),
        ("idm", {}),
        ("idm", BALLISTIC),
        ("idm", {"network.vehicle_length_m": 4}),
        ("eidm", {}),
        ("w99", {"network.step_s": 0.25}),
        ("fitted", {}),
    ],
)
def test_a_named_model_leaves_a_queue_as_real_drivers_do(model, more):
    flow_veh_h, loss_s = discharge({"humans.model": model, **more})
    assert flow_veh_h == pytest.approx(1900, rel=0.05 if model == "fitted" else 0.04)
    assert loss_s == pytest.approx(2.0, abs=0.6)


@pytest.mark.parametrize(("model", "wanted"), [("as-is", 1600), ("as-is", 2200), ("fitted", 1650)])
def test_the_headway_is_found_for_a_measured_flow(model, wanted):
    settings = {"humans.model": model, "humans.saturation_flow_veh_h": wanted}
    assert discharge(settings)[0] == pytest.approx(wanted, rel=0.04)


def test_a_flow_out_of_reach_is_refused():
    with pytest.raises(InputError, match=r"3000: the nearest .* shorter step-length"):
        discharge({"humans.saturation_flow_veh_h": 3000, "network.step_s": 1})


def drivers_on(road, method, penetration=0.0, seed=1):
    """By vehicle: what SUMO has for it once it is on the road."""
    base, found = {"network.file": str(road.config)}, {}
    with _run(method, {"humans.model": "idm"}, penetration, seed, base).loaded() as loop:
        vehicle = loop.world.sumo.vehicle
        for _ in range(400):
            loop.step()
            for name in vehicle.getIDList():
                keys = ("Tau", "Accel", "Length", "MaxSpeed", "VehicleClass", "SpeedFactor")
                found[name] = tuple(getattr(vehicle, f"get{key}")(name) for key in keys)
    return found


def test_each_vehicle_draws_its_driver_from_the_seed_alone_and_keeps_its_type(tmp_path):
    road = Crossroads(tmp_path, MIXED)
    drivers = drivers_on(road, "none")
    vans = np.array([own[:4] for name, own in drivers.items() if name.startswith("west")])
    assert len(set(vans[:, 0])) > 10 and 0.08 < vans[:, 0].std() / vans[:, 0].mean() < 0.22
    assert (vans[:, 2:] == (6.5, 9)).all()
    lorries = [own for name, own in drivers.items() if name.startswith("south")]
    assert {(own[1], own[4]) for own in lorries} == {(0.9, "truck")}
    assert len({own[0] for own in lorries}) > 5
    assert drivers["north.0"][:2] == (1.0, 1.2)  # a cyclist, as SUMO has one
    others = drivers_on(road, "brisk+actuated", 0.5)
    cavs = {name for name in drivers.keys() & others if others[name] != drivers[name]}
    assert 5 < len(cavs) < len(vans) - 5 and {others[name][:2] for name in cavs} == {(1.0, 2.6)}
    assert {others[name][5] == drivers[name][5] for name in cavs} == {True}
    assert drivers_on(road, "none", seed=2)["west.3"][:2] != drivers["west.3"][:2]


def test_the_spread_is_as_stated_and_the_parameters_are_unrelated():
    drawn = np.array(list(factors(dict.fromkeys("abcde", 0.2)).values()))
    assert drawn.mean(axis=1) == pytest.approx(1)
    assert drawn.std(axis=1) == pytest.approx(0.2, rel=0.05)
    assert abs(np.corrcoef(drawn) - np.eye(5)).max() < 0.15


@pytest.mark.parametrize(("method", "fleet"), [("none", "cacc"), ("brisk", "as-is")])
def test_cavs_drive_alike_under_any_humans(tmp_path, method, fleet):
    road = Crossroads(tmp_path, flow("west", 4, kind="DEFAULT_VEHTYPE") + flow("south", 7))
    settings = {"fleet.kind": fleet, "simulation.max_step_s": 0.5}

    def trips(humans, share):
        return road.run(method, share, settings | {"humans.model": humans}).recording.trips

    assert trips("as-is", 1.0).equals(trips("idm", 1.0))
    own, other = trips("as-is", 0.5), trips("idm", 0.5)
    assert abs(other["delay_s"] - own["delay_s"]).mean() > 1
    kept = ["vehicle", "is_cav", "type", "due_s"]
    assert sorted(own[kept].itertuples(index=False)) == sorted(other[kept].itertuples(index=False))


def test_a_cav_with_no_fleet_and_no_driver_is_one_of_the_humans(tmp_path):
    road, humans = Crossroads(tmp_path, flow("west", 4)), {"humans.model": "krauss"}
    few, many = (road.run("actuated", share, humans).metrics["delay_s"] for share in (0.0, 1.0))
    assert few == many != road.run("actuated", 0.0).metrics["delay_s"]


def test_they_replace_a_papers_own_humans_and_its_bounds_are_left_empty():
    settings = {"network.disturbance": "none", "humans.model": "idm", "humans.spread": 0}
    settings |= {"humans.headway_s": 1.5, "humans.min_gap_m": 3}
    metrics = simulate("none", settings, 0.0, base={"network.kind": "ring"}).metrics
    steady_m_s = brentq(lambda v: (3 + 1.5 * v) / np.sqrt(1 - (v / 30) ** 4) - 20, 0, 29)
    assert metrics["final_speed_m_s"] == pytest.approx(steady_m_s, rel=0.005)
    assert np.isnan(metrics["free_final_speed_m_s"]) and metrics["human_headway_s"] == 1.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "method"),
    [
        ({"kind": "corridor", "vehicles": 12}, "mpc"),
        ({"kind": "approach", "vehicles": 12}, "pcc-plus"),
        ({"kind": "arterial", "duration_s": 80, "step_s": 0.5}, "trig-eco"),
    ],
)
def test_on_a_papers_road_only_the_humans_change(network, method):
    base = {f"network.{key}": value for key, value in network.items()}

    def run(humans, share):
        outcome = simulate(method, {"humans.model": humans}, share, base=base)
        assert incidents(outcome) == [0, 0, 0]
        return outcome.recording.trips["fuel_g"].sum()

    assert run("krauss", 1.0) == run("as-is", 1.0)
    assert run("krauss", 0.5) != run("as-is", 0.5)


def test_a_vehicle_that_a_calibrator_retypes_gets_a_driver_again(tmp_path):
    retyping = tag("flow", begin=0, end=400, type="long")
    more = tag("vType", id="long", length=7, tau=4) + tag(
        "calibrator", retyping, id="c", edge="W", pos=10
    )
    road = Crossroads(tmp_path, flow("west", 20), more=more)
    own = drivers_on(road, "none")["west.1"]
    assert own[2] == 7 and own[0] < 2


def test_what_it_cannot_replace_is_named(tmp_path):
    picking = tag("rerouter", tag("interval", begin=0, end=9), id="r", edges="W", vTypes="steady")
    outcome = Crossroads(tmp_path, car("a", "west", 0), more=picking).run(
        settings={"humans.model": "krauss"}
    )
    assert "'steady' keeps its own drivers" in " ".join(outcome.warnings)
    outcome = Crossroads(tmp_path, car("a", "west", 0)).run(settings={"humans.headway_s": 0.5})
    assert "Most human drivers keep 1 s" in " ".join(outcome.warnings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"humans.model": "imd"}, "humans.model = 'imd'"),
        ({"humans.headway_s": 1, "humans.saturation_flow_veh_h": 1800}, "both set the headway"),
        ({"humans.spread": 0.1}, "no mean to vary"),
        ({"humans.model": "idm", "humans.spread.tau": 0.1}, "spread has 'tau'"),
        ({"humans.headway_s": 1.2}, "this network's own model drives"),
    ],
)
def test_bad_settings_are_named(settings, words):
    with pytest.raises(InputError, match=words):
        apart("none", settings, base={"network.kind": "ring"})


@pytest.mark.parametrize(("starts_s", "room_m"), [(3, 1.82), (3.5, 0.82), (3.5, 3.25)])
def test_on_a_divided_step_a_cav_minds_a_leader_halted_at_a_red(tmp_path, starts_s, room_m):
    demand = tag("vType", id="own", sigma=0, minGap=1.5) + "".join(
        car(name, "south", 0, kind=kind, departPos=at_m - room_m, departSpeed=0)
        for name, kind, at_m in (("leader", "steady", 300), ("cav", "own", 293.45))
    )
    base = {"network.file": str(Crossroads(tmp_path, demand).config), "fleet.types": ["own"]}
    with _run("brisk", {"simulation.max_step_s": 0.5}, 1.0, 1, base).loaded() as loop:
        sumo, vehicle = loop.world.sumo, loop.world.sumo.vehicle
        loop.step()
        vehicle.setSpeedMode("leader", 16)  # it drives at the line, where SUMO halts it on the spot
        while (now_s := sumo.simulation.getTime()) < 9:
            may_go = vehicle.getLanePosition("leader") < 299.99
            vehicle.setSpeed("leader", 1.6 * max(now_s + 0.5 - starts_s, 0) * may_go)
            loop.step()
            assert sumo.simulation.getCollidingVehiclesNumber() == 0
        assert vehicle.getLanePosition("cav") == pytest.approx(293.5, abs=0.02)
