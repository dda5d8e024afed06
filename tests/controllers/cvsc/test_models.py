"""Du et al.'s formulas, against values worked out independently."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sumo_mixed import Cruise, Idm, MixedDiagram
from sumo_mixed.controllers.cvsc.arrival import CHAINED, Discharge, planned_arrivals
from sumo_mixed.controllers.cvsc.greens import GreenBounds, by_enumeration, by_slsqp, delay_cost
from sumo_mixed.controllers.cvsc.waves import LaneState, served
from sumo_mixed.models.speed_profile import cruise_speed, fit_profile, speed_at
from sumo_mixed.traffic import Timetable

DIAGRAM = MixedDiagram(Idm(), Cruise())
quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


@pytest.mark.parametrize(
    ("share", "flow_veh_h", "speed", "wave"),
    [(0, 1466, 10.03, 3.98), (0.6, 1948, 11.55, 5.64), (1, 3470, 16.0, 11.67)],
)
def test_saturation(share, flow_veh_h, speed, wave):
    top = DIAGRAM.saturation(share)
    assert 3600 * top.flow_veh_s == pytest.approx(flow_veh_h, abs=1)
    assert (top.speed_m_s, top.start_wave_speed_m_s) == pytest.approx((speed, wave), abs=0.02)


def test_the_printed_profile():
    profile = fit_profile(16, 400, 40, 2, 10, printed_limits=True)
    assert profile[2:] == pytest.approx((0.1160, 0.3333), abs=1e-4)
    assert cruise_speed(profile) == pytest.approx(7.911, abs=1e-3)


@quick
@given(st.floats(0, 20), st.floats(20, 800), st.floats(5, 90), st.floats(0.5, 3), st.booleans())
def test_a_profile_covers_its_distance_within_its_limits(speed, distance, duration, limit, printed):
    profile = fit_profile(speed, distance, duration, limit, 1.5, printed)
    assume(profile.first_rate_per_s > 0 and abs(profile.speed_change_m_s) > 0.1)
    times = np.linspace(0, duration, 4001)
    speeds, step = np.array([speed_at(profile, t) for t in times]), times[1]
    assert speeds[0] == pytest.approx(speed, abs=1e-9)
    assert np.trapezoid(speeds, times) == pytest.approx(distance, rel=1e-3)
    assert np.abs(np.diff(speeds)).max() / step <= limit * 1.001
    assert np.abs(np.diff(speeds, 2)).max() / step**2 <= 1.5 * 1.01


@quick
@given(st.integers(0, 15), st.floats(0.005, 0.03), st.floats(0, 45), st.floats(5, 35))
def test_the_waves_serve_what_a_point_queue_does(queued, density, red_s, green_s):
    top, jam = DIAGRAM.saturation(0), DIAGRAM.jam_density_veh_m
    moving_m = queued / jam + (np.arange(60) + 0.5) / density
    distances = np.concatenate([(np.arange(queued) + 0.5) / jam, moving_m])
    speed = top.speed_m_s
    lane = LaneState(distances, queued / jam, math.inf, density, speed, speed, jam, top)
    crossing_s, count = red_s, 0
    for distance in distances:
        crossing_s = max(crossing_s + 1 / top.flow_veh_s, distance / speed)
        count += crossing_s <= red_s + green_s
    assert abs(served(lane, np.array([red_s]), np.array([green_s]))[0] - count) <= 1


def test_arrivals_follow_at_the_headway_of_the_penetration_ahead():
    # Two lanes, each with three vehicles that could all reach a green from 30 to 35 s.
    arrays = {
        "queue_order": np.arange(6),
        "stop_lane": np.repeat([0, 1], 3),
        "timetable_row": np.zeros(6, int),
        "is_cav": np.array([True, True, True, False, True, True]),
        "stop_distance_m": np.tile([100.0, 150.0, 200.0], 2),
        "speed_m_s": np.full(6, 16.0),
        "speed_limit_m_s": np.full(6, 16.0),
    }
    starts_s = np.array([[30.0, 90.0]])
    table = Timetable(starts_s, starts_s + 5, starts_s + 5, np.array([np.inf]))
    traffic = SimpleNamespace(time_s=0.0, timetable=table, **arrays)
    headways_s = np.linspace(2.4, 1.2, 7)  # from no CAVs to all
    discharge = Discharge(headways_s, 16 * headways_s, 3.0, 0.5, 0.73, 2.0)
    cavs_alone, behind_a_human = [30.5, 31.7, 32.9], [33.0, 34.8, 90.5]
    arrivals_s = planned_arrivals(traffic, CHAINED, discharge, 800)
    assert arrivals_s == pytest.approx(cavs_alone + behind_a_human)


def test_the_cost_is_the_mean_time_to_clear_plus_its_spread():
    clearing_s = np.array([[8.0, 0, 0, 0], [2, 2, 2, 2]])
    assert delay_cost(clearing_s, 1.0, 0.1) == pytest.approx([2 + 0.1 * (36 + 3 * 4), 2])


def test_four_stages_in_a_60_s_cycle_have_6529_plans():
    bounds = GreenBounds((5,) * 4, (35,) * 4, 52)
    assert bounds.count() == len(bounds.plans) == 6529


def fluid_cost(queues):
    return lambda plans: delay_cost(np.maximum(queues - 0.4 * plans, 0) / 0.4, 1.0, 0.1)


def test_enumeration_equals_brute_force_and_slsqp_comes_close():
    bounds, usual = GreenBounds((5,) * 3, (25,) * 3, 39), np.full(3, 13.0)
    cost = fluid_cost(np.array([12.0, 3.0, 7.0]))
    every = np.array([p for p in itertools.product(range(5, 26), repeat=3) if sum(p) == 39])
    best = cost(every).min()
    assert cost(by_enumeration(cost, bounds, usual)[None])[0] == pytest.approx(best)
    assert cost(by_slsqp(cost, bounds, usual, 0.1)[None])[0] <= 1.02 * best < cost(usual[None])[0]


@quick
@given(
    st.lists(st.tuples(st.integers(3, 9), st.integers(2, 14), st.floats(0, 20)), min_size=2,
             max_size=4),
    st.floats(0, 1),
)  # fmt: skip
def test_green_plans_respect_the_cycle_and_their_bounds(stages, fullness):
    shortest, spare, queues = map(np.array, zip(*stages, strict=True))
    total_s = round(shortest.sum() + fullness * spare.sum(), 1)
    bounds = GreenBounds(tuple(shortest), tuple(shortest + spare), total_s)
    cost, usual = fluid_cost(queues), bounds.nearest(np.full(len(stages), 10.0))
    for plan in (by_enumeration(cost, bounds, usual), by_slsqp(cost, bounds, usual, 0.1)):
        assert plan.sum() == pytest.approx(total_s, abs=1e-6)
        assert (plan >= shortest - 1e-6).all() and (plan <= shortest + spare + 1e-6).all()
