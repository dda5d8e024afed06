"""The paper's central ideas, each by what it alone brings about."""

import numpy as np
import pytest

from sumo_mixed.controllers.mpc import allocation
from sumo_mixed.controllers.mpc.cuts import search_cuts, try_every_cut
from sumo_mixed.controllers.mpc.problem import Problem, Stream
from sumo_mixed.controllers.mpc.settings import MpcSettings
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.two_vehicle import TwoVehicles


def stream(is_cav, speeds_m_s, line_m):
    count, gaps_m = len(is_cav), np.append(np.inf, np.diff(line_m) - 5)
    speeds_m_s, limits_m_s = np.array(speeds_m_s, float), np.full(count, 20.0)
    return Stream(np.array(is_cav), speeds_m_s, limits_m_s, gaps_m, np.ones(count), line_m)


def test_the_plan_for_a_cav_and_a_human_is_the_closed_form_21():
    weights = {"cav_distance_weight": 0.1, "human_distance_weight": 0.1, "cav_accel_weight": 1}
    pair = TwoVehicles(horizon_s=10, human_accel_weight=1, **weights)
    speeds = 10 + pair.speed_lead_m_s() * np.array([0.5, -0.5])  # w1 / w2 is 1 over their mean
    vehicles = stream([True, False], speeds, np.array([900.0, 1000.0]))
    knots_s, settings = np.linspace(0, 10, 101), MpcSettings(update_s=0.1, ghr_slack_weight=1e4)
    plan = try_every_cut(Problem(vehicles, knots_s, (), 0 * knots_s, 1.0, 1.5, settings))
    expected = pair.optimal_accel_m_s2(knots_s[:-1] + 0.05)
    np.testing.assert_allclose(plan.accel_m_s2[0], expected, atol=0.01)


def test_a_cav_gives_up_its_run_up_for_the_humans_behind_it(run):
    road = {"zone_m": 400, "green_s": 15, "red_s": 60, "volume_veh_h": 1000, "first_vehicles": "C"}
    alone, leading = (run(1 / n, vehicles=n, **road).recording.trips for n in (1, 5))
    assert leading.leaving_speed_m_s[0] < alone.leaving_speed_m_s[0] - 2


@pytest.mark.parametrize(
    "green_s, lines_m, posed",
    [
        ((30, 70), [300, 400], [(2, 70)]),  # Fig. 2(a): the rest of the red, and a green
        ((-5, 35), [300, 400], [(2, 35)]),  # Fig. 2(b): the rest of the green
        ((-5, 35), [300, 900], [(2, 35), (1, 175)]),  # Algorithm A1: the second CAV, a cycle on
    ],
)
def test_who_is_planned_and_for_how_long(monkeypatch, green_s, lines_m, posed):
    seen = []

    def search(problem, guess):
        seen.append((len(problem.stream), problem.knots_s[-1]))
        return search_cuts(problem, guess)

    monkeypatch.setattr(allocation, "search_cuts", search)
    vehicles = stream([True, True], [15, 15], np.array(lines_m, float))
    greens_s = np.array(green_s) + 140.0 * np.arange(3)[:, None]
    situation = allocation.Situation(vehicles, 0, np.zeros(2), greens_s, np.full(2, np.inf))
    allocation.Planner(MpcSettings(), Idm()).decide(situation)
    assert seen == posed


def test_the_varying_horizon_slows_a_cav_for_a_red_that_20_s_do_not_reach(run):
    def speed_at_300_m(horizon):
        mpc = {"horizon": horizon, "allocation": False}
        path = run(1, mpc, vehicles=1, zone_m=600, green_s=10, red_s=80).recording.trajectories
        return np.interp(300, path.position_m, path.speed_m_s)

    # The line is then 500 m away, or 25 s at the limit.
    assert speed_at_300_m("varying") < 17 and speed_at_300_m("fixed") > 19


def test_allocation_spares_a_cav_the_stop_at_the_end_of_a_green(run):
    lone = {"vehicles": 1, "zone_m": 600, "red_s": 30}
    with_it, without = (run(1, {"allocation": on}, **lone).metrics for on in (True, False))
    assert with_it["leaving_speed_m_s"] > without["leaving_speed_m_s"] + 2
    assert with_it["safety_interventions"] == 0


def test_a_cav_closes_up_to_table_is_headway_for_its_leader(run):
    road = {"vehicles": 10, "first_vehicles": "CCCHCHCCHH", "volume_veh_h": 1500, "zone_m": 600}
    path = run(0.6, **road).recording.trajectories.query("speed_m_s > 5 and position_m < 800")
    least_s = ((path.gap_m - 2) / path.speed_m_s).groupby(path.id).min()
    np.testing.assert_allclose(least_s[[1, 2, 7]], 0.1, atol=0.02)
    np.testing.assert_allclose(least_s[[4, 6]], 0.5, atol=0.12)
    assert least_s[[3, 5, 8, 9]].min() > 0.9
