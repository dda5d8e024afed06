"""The baselines that `joint` is set against."""

import pytest
from crossroads import Crossroads, car, flow, greens_s, logic, shown

from sumo_mixed import InputError
from sumo_mixed.study.reading import flatten


def test_delay_based_is_what_plain_sumo_does_with_that_program(tmp_path):
    demand = flow("west", "exp(0.25)") + flow("south", "exp(0.1)")
    settings = {"delay-based": {"range_m": 80, "min_time_loss_s": 2, "max_stretch": 1.5}}
    settings = flatten(settings)
    ours = Crossroads(tmp_path, demand, "Grr:30 yrr:3 rGr:20 ryr:3").run("delay-based", 0, settings)
    parameters = '<param key="detectorRange" value="80"/><param key="minTimeLoss" value="2"/>'
    program = logic("Grr:30:5:45 yrr:3 rGr:20:5:30 ryr:3", kind="delay_based")
    road = Crossroads(tmp_path, demand, program.replace("<phase", parameters + "<phase", 1))
    assert shown(ours) == shown(road.run()) and len(set(greens_s(ours, "Grr"))) > 3
    assert ours.metrics["signal_violations"] == 0


def test_delay_based_needs_a_choice(tmp_path):
    with pytest.raises(InputError, match="two stages or more"):
        Crossroads(tmp_path, flow("west", 5), "Grr:30 yrr:3 rrr:9").run("delay-based")


def test_greedy_counts_only_those_near_the_line(tmp_path):
    far = "".join(car(f"w{i}", "west", 0, departPos=20 * i + 10) for i in range(5, -1, -1))
    demand = car("near", "south", 0, departPos=280, departSpeed=0) + far
    road = Crossroads(tmp_path, demand, end=60)
    first_s = {
        method: greens_s(road.run(method, 0, {f"{method}.interval_s": 10}), "Grr")[0]
        for method in ("greedy", "max-pressure")
    }
    assert first_s["greedy"] == 10 and first_s["max-pressure"] >= 30


def test_a_cav_that_waits_back_from_the_line_is_not_starved(tmp_path):
    program = "Grr:40:5:300 yrr:3:3:3 rGr:40:5:50 ryr:3:3:3"
    road = Crossroads(tmp_path, flow("west", 3, 250) + car("lone", "south", 60), program, end=250)
    trips = road.run("joint+max-pressure", 1, {"max-pressure.max_wait_s": 10}).recording.trips
    assert trips.set_index("vehicle")["waiting_time_s"]["lone"] < 30


def test_advanced_max_pressure_keeps_a_green_for_moving_vehicles(tmp_path):
    demand = car("near", "south", 0, departPos=280, departSpeed=0) + flow(
        "west", 3, 60, departPos=150
    )
    road = Crossroads(tmp_path, demand, end=100)
    weights = ({"advanced-max-pressure.moving_weight": each} for each in (1, 0))
    kept, cut = (greens_s(road.run("advanced-max-pressure", 0, w), "Grr")[0] for w in weights)
    assert cut <= 15 and kept >= 60


def test_brisk_cavs_drive_as_sumos_do_without_dawdling(tmp_path):
    kinds = '<vType id="idle" sigma="0.9" speedDev="0"/>'
    roads = (Crossroads(tmp_path, flow("west", 4, kind=k), more=kinds) for k in ("idle", "steady"))
    idle, steady = roads
    brisk_s, own_s = idle.run("brisk", 1).metrics["delay_s"], idle.run().metrics["delay_s"]
    assert (
        brisk_s == pytest.approx(steady.run().metrics["delay_s"], rel=0.05)
        and brisk_s < 0.8 * own_s
    )
