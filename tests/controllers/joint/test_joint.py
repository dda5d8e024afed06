import numpy as np
import pytest
from crossroads import Crossroads, car
from support import incidents, simulate

from sumo_mixed.controllers.joint.prediction import no_return_s
from sumo_mixed.controllers.joint.queues import ENTRY, LANE, Arrivals, Rules
from sumo_mixed.controllers.joint.search import best_plan
from sumo_mixed.controllers.joint.settings import JointSettings
from sumo_mixed.study.analysis.greens import greens

RULES = Rules(
    headway_s=np.where(np.eye(3, dtype=bool), 2.0, np.inf),
    flow_veh_s=0.5 * np.eye(3),
    change_s=3.0 * (1 - np.eye(3)),
    may_follow=~np.eye(3, dtype=bool),
    min_green_s=np.full(3, 5.0),
    max_green_s=np.full(3, 50.0),
    horizon_s=60.0,
    keeps_order=False,
)


def plan_for(*lanes, rules=RULES, room_s=0.0, yellow_s=0.7, unseen_veh_s=(0, 0, 0)):
    """The plan while stage 0 has had 10 s of green; lane i needs stage i."""
    counts = [len(lane) for lane in lanes]
    queues, entries = np.zeros(3, LANE), np.zeros(sum(counts), ENTRY)
    queues["end"], queues["crossed_s"] = np.cumsum(counts), -1e9
    queues["entry"], queues["start_up_s"], queues["gap_s"] = queues["end"] - counts, 1.0, 2.4
    entries[["weight", "headway_factor"]] = 1.0
    entries["arrival_s"], entries["yellow_s"] = np.concatenate(lanes), yellow_s
    entries["movement"] = np.repeat(np.arange(3), counts)
    entries["room_s"] = np.repeat(np.broadcast_to(room_s, 3), counts)
    arrivals = Arrivals(queues, entries, np.outer(unseen_veh_s, np.arange(62.0)))
    return best_plan(arrivals, rules, 0, -10.0, 0.0, 1.0)


def test_an_empty_green_ends_at_once_and_an_empty_stage_is_skipped():
    plan = plan_for([], [], [0, 1])
    assert plan[0].tolist() == (0, 10)
    assert plan[1]["stage"] == 2


def test_a_green_is_held_for_a_platoon_but_not_for_one_late_vehicle():
    assert plan_for([2, 4, 6, 8], [0], [])[0]["green_s"] >= 10 + 8 - 1
    assert plan_for([12], [0, 1, 2, 3], [])[0]["green_s"] == 10


def test_a_red_lane_where_nobody_is_seen_gets_green_for_those_who_are_expected():
    assert plan_for([], [], [])[0]["green_s"] == 50
    plan = plan_for([], [], [], unseen_veh_s=(0, 0, 0.2))
    assert plan[0]["green_s"] <= 14 and plan[1]["stage"] == 2


def test_it_keeps_to_gap_out_unless_the_gain_is_beyond_the_uncertainty():
    never_red = RULES._replace(flow_veh_s=np.maximum(RULES.flow_veh_s, [0, 0, 0.5]))
    sure, unsure = (
        plan_for([3.5], [0, 0], [], rules=never_red, unseen_veh_s=(0, 0, each)) for each in (0, 0.2)
    )
    assert (sure[0]["green_s"], unsure[0]["green_s"]) == (13, 10)


def test_a_green_ends_once_its_last_vehicle_can_no_longer_stop():
    assert plan_for([1.4], [0], [], yellow_s=1.5)[0]["green_s"] == 10
    assert plan_for([1.4], [0], [], yellow_s=0.0)[0]["green_s"] == 12


@pytest.mark.parametrize("step_s", [1, 0.25])
def test_it_knows_whom_sumo_lets_through_a_yellow(tmp_path, step_s):
    short_m = [3.0, 5.0, 7.5, 9.0, 11.0, 14.0]  # of the line, as each cycle's yellow begins
    cars = (
        car(i, "west", 40 * i, departPos=90 + 10 * step_s - each) for i, each in enumerate(short_m)
    )
    road = Crossroads(tmp_path, "".join(cars), "Grr:21 yrr:3 rGr:13 ryr:3", step_length=step_s)
    rows = road.run("none", 0, trajectories=True).recording.trajectories
    at_yellow = rows[np.isclose(rows.time_s, 40 * rows.id + 21)]
    at_red = rows[np.isclose(rows.time_s, 40 * rows.id + 30)]
    has_passed = (at_red.junction < 0).tolist()
    assert set(has_passed) == {True, False}
    assert has_passed == [
        no_return_s(row.speed_m_s, row.stop_distance_m, 10, 2.6, step_s) < 0
        for row in at_yellow.itertuples()
    ]


def test_stages_run_in_order_where_they_must():
    in_order = RULES._replace(may_follow=np.roll(np.eye(3, dtype=bool), 1, axis=1))
    assert plan_for([], [], [0, 1], rules=in_order)["stage"][:3].tolist() == [0, 1, 2]


def test_in_cyclic_order_a_plan_passes_over_an_empty_stage_but_not_a_called_one():
    cyclic = RULES._replace(keeps_order=True)
    assert plan_for([], [0], [0] * 9)[1]["stage"] == 2
    assert plan_for([], [0], [0] * 9, rules=cyclic)[1]["stage"] == 1
    assert plan_for([], [30], [0] * 9, rules=cyclic)[1]["stage"] == 2


def test_no_green_goes_to_a_queue_that_has_nowhere_to_go():
    assert plan_for([], [0] * 9, [0])[1]["stage"] == 1
    assert plan_for([], [0] * 9, [0], room_s=[0.0, 25.0, 0.0])[1]["stage"] == 2


def test_signals_and_cavs_each_contribute():
    coarse = {"network.step_s": 0.2}
    names = "none", "none+joint", "brisk+joint", "joint"
    none, signals, brisk, both = (simulate(name, coarse, 0.5) for name in names)
    for metric in ("delay_s", "fuel_g_per_km"):
        assert signals.metrics[metric] < 0.9 * none.metrics[metric]
    # Any commanded CAV gains by not dawdling. Knowing the plan saves fuel, and no time.
    assert both.metrics["fuel_g_per_km"] < 0.95 * brisk.metrics["fuel_g_per_km"]
    assert both.metrics["delay_s"] == pytest.approx(brisk.metrics["delay_s"], rel=0.1)
    assert incidents(both) == [0, 0, 0]
    assert greens(both.recording.signals).green_s.min() >= 5 - 1e-6


def test_the_fuel_objective_saves_fuel_and_yields_to_a_given_setting():
    quick, thrifty = (
        simulate("joint", {"network.step_s": 0.5, "joint.objective": each}, 1).metrics
        for each in ("vehicles", "fuel")
    )
    assert thrifty["fuel_g_per_km"] < 0.99 * quick["fuel_g_per_km"]
    own = JointSettings(objective="fuel", commit_s=3)
    assert (own.commit_s, own.run_up_m) == (3, 0)


def test_a_quiet_approach_is_not_starved_by_a_saturated_one():
    uneven = {"network.od_ratios": "30:1:1:1", "network.volume_veh_h": 500, "network.step_s": 0.5}
    uneven |= {"network.duration_s": 200, "joint.patience_s": 1000, "joint.max_wait_s": 75}
    table = simulate("none+joint", uneven, 0.0, trajectories=True).recording.trajectories
    first_in_line = table[(table.stop_distance_m < 5) & (table.speed_m_s < 0.1)]
    assert 60 < first_in_line.groupby("id").size().max() * 0.5 < 75 + 25
