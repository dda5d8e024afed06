"""The three solvers against each other, and against the problem written out in cvxpy."""

import itertools
import sys

import numpy as np
import pytest

from sumo_mixed.controllers.mpc.big_m import gurobi_environment, solve_big_m
from sumo_mixed.controllers.mpc.cuts import search_cuts, try_every_cut
from sumo_mixed.controllers.mpc.problem import Problem, Stream, growing_knots
from sumo_mixed.controllers.mpc.settings import MpcSettings
from sumo_mixed.errors import InputError


def pose(is_cav, speeds, gaps, first_line_m, knots, reds_s=(), leader_speed=10.0):
    is_cav, gaps, knots = np.array(is_cav, bool), np.array(gaps, float), list(knots)
    behind_cav = np.append(False, is_cav[:-1])
    stream = Stream(
        is_cav,
        np.array(speeds, float),
        np.full(len(gaps), 20.0),
        gaps,
        np.where(is_cav, np.where(behind_cav, 0.1, 0.5), 1.0),
        first_line_m + np.append(0.0, (gaps[1:] + 5).cumsum()),
    )
    reds = tuple((knots.index(start), knots.index(end)) for start, end in reds_s)
    knots_s = np.array(knots, float)
    return Problem(stream, knots_s, reds, leader_speed * knots_s, 1.0, 1.5, MpcSettings())


def small_problem(seed):
    """Three vehicles that meet a red in mid-horizon, in under Gurobi's 200 variables."""
    rng = np.random.default_rng(seed)
    gaps = [rng.choice([np.inf, 15.0]), *rng.uniform(6, 14, 2)]
    is_cav = [True, *(rng.random(2) < 0.5)]
    return pose(is_cav, rng.uniform(5, 8, 3), gaps, rng.uniform(22, 60), range(12), [(6, 9)])


def passers(problem, plan):
    return int((plan.travel_m[:, problem.reds[0][0]] > problem.stream.line_m).sum())


@pytest.fixture(scope="module")
def gurobi():
    pytest.importorskip("gurobipy")
    return gurobi_environment()


def test_search_enumeration_and_gurobi_agree(gurobi):
    cuts_seen = set()
    for seed in range(16):
        problem = small_problem(seed)
        reference = solve_big_m(problem, gurobi)
        cuts_seen.add(passers(problem, reference))
        for plan in (try_every_cut(problem), search_cuts(problem, (0,))):
            assert plan.cost == pytest.approx(reference.cost, abs=1e-3, rel=1e-5)
            np.testing.assert_allclose(plan.accel_m_s2, reference.accel_m_s2, atol=5e-3)
    assert len(cuts_seen) >= 3


def test_they_agree_with_two_reds_and_unequal_steps(gurobi):
    knots = [0, 1, 2, 4, 7, 10, 14, 18, 22, 26, 31]
    problem = pose([1, 0, 1], [8, 7, 6], [np.inf, 25, 70], 40, knots, [(7, 14), (18, 26)])
    reference = solve_big_m(problem, gurobi)
    for plan in (try_every_cut(problem), search_cuts(problem, (0, 0))):
        assert plan.cost == pytest.approx(reference.cost, abs=1e-3)
        np.testing.assert_allclose(plan.travel_m, reference.travel_m, atol=0.02)


def test_beyond_the_pip_licence_the_user_is_told_the_alternative(gurobi):
    problem = pose([1] * 4, [10] * 4, [np.inf, 20, 20, 20], np.inf, range(21))
    try:
        plan = solve_big_m(problem, gurobi)
    except InputError as error:
        assert "allows 200" in str(error) and "mpc.solver = 'exact'" in str(error)
    else:  # a full licence
        assert plan.cost == pytest.approx(try_every_cut(problem).cost, abs=1e-3)


def test_a_missing_gurobipy_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    with pytest.raises(InputError, match=r"sumo-mixed\[gurobi\]"):
        gurobi_environment()


def printed_cost(problem, passes):
    """(23)-(24) with its printed weights and hard signal rows, for one setting of the binaries."""
    cp = pytest.importorskip("cvxpy")
    stream, steps = problem.stream, len(problem.knots_s) - 1
    d, v, a = cp.Variable((3, steps + 1)), cp.Variable((3, steps + 1)), cp.Variable((3, steps))
    w1, w2 = 1 / (stream.speed_m_s.sum() * steps), 1 / (3 * steps)
    rules = [d[:, 0] == -stream.line_m, v[:, 0] == stream.speed_m_s, v >= 0, v <= 20, a >= -1.5]
    rules += [a <= 1, d[:, 1:] == d[:, :-1] + v[:, :-1] + a / 2, v[:, 1:] == v[:, :-1] + a]
    cost = -w1 * cp.sum(d[:, -1] - d[:, 0]) + w2 * cp.sum_squares(a)
    for i in range(3):
        rules.append(d[i, 6:10] >= 2.5 if passes[i] else d[i, 6:10] <= -1)
        if i:
            short = stream.headway_s[i] * v[i, 1:] + 7 - (d[i - 1, 1:] - d[i, 1:])
            cost += 100 * w2 * cp.sum_squares(cp.pos(short))
        if not stream.is_cav[i]:
            cost += 10 * w2 * cp.sum_squares(a[i] - (v[i - 1, :-1] - v[i, :-1]) / 4)
    return cp.Problem(cp.Minimize(cost), rules).solve(solver="CLARABEL") / w2


def test_cuts_find_the_best_of_all_binaries_of_the_printed_problem():
    problem = pose([1, 0, 1], [6, 7, 6], [np.inf, 9, 20], 30, range(12), [(6, 9)])
    costs = {p: printed_cost(problem, p) for p in itertools.product([0, 1], repeat=3)}
    best, plan = min(costs, key=costs.get), try_every_cut(problem)
    assert 0 < sum(best) == passers(problem, plan) < 3
    assert plan.cost == pytest.approx(costs[best], abs=1e-3)


def test_growing_steps_give_nearly_the_first_accelerations_of_equal_steps():
    stream = [1, 0, 0, 1, 1, 0], [15, 17, 18, 19, 20, 20], [np.inf, 60, 90, 100, 120, 130], 500
    knots = growing_knots(120, [80])
    coarse, fine = (try_every_cut(pose(*stream, k, [(0, 80)])) for k in (knots, range(121)))
    assert len(knots) < 25
    assert fine.accel_m_s2[0, 0] < -0.2
    np.testing.assert_allclose(coarse.accel_m_s2[:, 0], fine.accel_m_s2[:, 0], atol=0.05)


@pytest.mark.parametrize("horizon, switches", [(1, []), (7, [0, 1, 6]), (280, [100, 140, 240])])
def test_knots_rise_and_include_every_switch(horizon, switches):
    knots = growing_knots(horizon, switches)
    assert knots[:2] == [0, 1] and knots[-1] == horizon
    assert set(switches) <= set(knots) and (np.diff(knots) >= 1).all()


def test_a_cav_that_cannot_stop_for_a_red_brakes_fully():
    plan = try_every_cut(pose([1], [20], [np.inf], 60, range(21), [(0, 15)]))
    assert plan.accel_m_s2[0, 0] == pytest.approx(-1.5, abs=1e-3)


def test_a_stream_at_a_standstill_or_over_the_limit_has_a_plan():
    standing = try_every_cut(pose([1, 0], [0, 0], [np.inf, 2], 0.4, range(21), [(0, 10)]))
    assert standing.travel_m[0, 10] < 0.01 < standing.travel_m[0, 11]
    speeding = try_every_cut(pose([1], [26], [np.inf], np.inf, range(21)))
    assert 26 + speeding.accel_m_s2.sum() <= 20 + 1e-3
