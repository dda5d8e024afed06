"""The signals of CVSC and GlidePath in SUMO."""

import numpy as np
import pytest
from crossroads import Crossroads, flow, greens_s
from support import simulate

from sumo_mixed import InputError
from sumo_mixed.controllers.cvsc import Cvsc
from sumo_mixed.simulation.signals.turners import Turners
from sumo_mixed.study.analysis.greens import greens
from sumo_mixed.study.experiment import load_experiment

EVEN = {"network.approach_m": 900, "network.duration_s": 400, "network.step_s": 0.5}


def mean_greens_s(outcome):
    """Of each stage, while vehicles keep coming."""
    table = greens(outcome.recording.signals)
    return table[table.time_s.between(120, 480)].groupby("stage").green_s.mean().to_numpy()


@pytest.mark.parametrize("volume_veh_h", [98, 255])
def test_even_demand_gets_even_greens_and_cavs_keep_their_times(volume_veh_h):
    outcome = simulate("cvsc", EVEN | {"network.volume_veh_h": volume_veh_h})
    assert mean_greens_s(outcome) == pytest.approx([13] * 4, abs=0.5)
    assert outcome.metrics["arrival_error_mean_s"] < 1


def test_the_last_stage_gets_the_green_for_vehicles_that_are_not_in_range_yet():
    # 900 veh/h on its lanes is 15 CAVs a cycle, a second apart: more than the fixed 13 s serve.
    busy_last = EVEN | {"network.od_ratios": "1:1:1:15", "network.volume_veh_h": 200}
    trips = simulate("cvsc", busy_last).recording.trips
    # Whoever gets the first green that it can reach is delayed by less than one red.
    assert trips[trips.due_s > 200].delay_s.mean() < 60 - 13


def test_each_cycle_shows_the_greens_that_were_announced_a_cycle_before(monkeypatch):
    timings, retime = [], Cvsc.retime

    def watched(*arguments):
        if timing := retime(*arguments):
            timings.append([green_s for _, green_s in timing.greens])
        return timing

    monkeypatch.setattr(Cvsc, "retime", watched)
    uneven = {"network.od_ratios": "1:1:1:6", "network.duration_s": 240, "network.step_s": 0.5}
    table = greens(simulate("none+cvsc", uneven, 0.0).recording.signals)
    shown_s = table[table.time_s > 59].green_s.to_numpy()[:16].reshape(4, 4)
    assert shown_s == pytest.approx(np.array(timings)[:4, 4:8])
    assert shown_s[:, 3].max() > 20


@pytest.mark.parametrize("optimiser", ["enumeration", "slsqp"])
def test_the_signal_keeps_its_cycle_and_gives_the_busy_stage_more(optimiser):
    uneven = {"network.od_ratios": "1:1:6:1", "network.duration_s": 300, "network.step_s": 0.5}
    uneven |= {"network.approach_m": 800, "cvsc.optimiser": optimiser}
    timed = simulate("none+cvsc", uneven, 0.0)
    table = greens(timed.recording.signals)
    assert table[table.stage == 0].time_s.diff().dropna().between(59.4, 61.1).all()
    assert table.green_s.between(5, 35).all()
    assert table.groupby("stage").green_s.mean().idxmax() == 2
    assert timed.metrics["delay_s"] < 0.8 * simulate("none", uneven, 0.0).metrics["delay_s"]


def test_a_red_that_is_held_for_turners_does_not_shift_the_cycle(tmp_path, monkeypatch):
    monkeypatch.setattr(Turners, "are_caught", lambda *_: True)
    demand = flow("west", 2, 500) + flow("south", 20, 500) + flow("north", 30, 500)
    road = Crossroads(tmp_path, demand, "Grr:20 yrr:3 rrr:1 rGg:32 ryy:3 rrr:1", end=500)
    outcome = simulate("none+cvsc", None, 0.0, base={"network.file": str(road.config)})
    signals = outcome.recording.signals
    assert max(greens_s(outcome, "rrr")) == 1 + 10
    assert set(signals.time_s[signals.state == "ryy"] % 60) == {56}


def test_where_stages_share_a_lane_an_overload_takes_no_green_that_another_road_needs(tmp_path):
    demand = flow("west", 1.5, 500) + flow("south", 6, 500)
    road = Crossroads(tmp_path, demand, "Grr:20 yrr:3 rGg:25 ryg:3 rrG:6 rry:3", end=500)
    own, timed = (road.run(method, 0).recording.trips for method in ("none", "none+cvsc"))
    own_s, timed_s = (t.delay_s[t.vehicle.str.startswith("south")].mean() for t in (own, timed))
    assert timed_s < 1.1 * own_s


def test_minimum_greens_that_exceed_the_cycle_are_refused():
    with pytest.raises(InputError, match=r"cvsc\.min_green_s needs 80 s.*lower it"):
        simulate("cvsc", {"cvsc.min_green_s": 20})


def test_the_extending_signal_lengthens_each_planned_green_and_cuts_none(tmp_path):
    demand = flow("west", 2) + flow("south", 60)
    outcome = Crossroads(tmp_path, demand, "Grr:12 yrr:3 rGr:21 ryr:3").run("glidepath-extension")
    busy_s, quiet_s = greens_s(outcome, "Grr"), greens_s(outcome, "rGr")
    assert (min(busy_s), max(busy_s)) == (12, 50)
    assert min(quiet_s) == 21 and max(quiet_s) < 25


@pytest.mark.parametrize(("study", "volume_veh_h"), [("cvsc", 255.4), ("cvsc/light", 97.7)])
def test_the_studies_load(study, volume_veh_h):
    # 0.8 of 1466 veh/h, times 13.5 s of green in 62, or shared by twelve routes.
    network = load_experiment(study).runs()[0].config.network
    assert network.lane_volume_veh_h == pytest.approx(volume_veh_h, abs=0.2)
