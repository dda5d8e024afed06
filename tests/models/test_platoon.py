"""The OVM, the best platoon and the window rules, against closed forms."""

import numpy as np
import pytest
from scipy.optimize import brentq

from sumo_mixed.controllers.platoon.pcc_plus import distance_to_queue_m, queue_wave_m_s
from sumo_mixed.controllers.platoon.plans import Window, arrival_in
from sumo_mixed.errors import InputError
from sumo_mixed.models.car_following import Idm
from sumo_mixed.models.linear import LinearDriver, chain_system, linearise
from sumo_mixed.models.platoon_equilibrium import best_equilibrium, is_controllable, is_stable
from sumo_mixed.models.tanh_ovm import TanhOvm, View, signal_speed
from sumo_mixed.networks.approach import Approach
from sumo_mixed.networks.approach.measures import accel_cycles
from sumo_mixed.settings import validate

OVM = TanhOvm()


def test_the_best_platoon_of_the_papers_drivers():
    best = best_equilibrium(OVM)
    assert best.speed_m_s == pytest.approx(12.326, abs=5e-4)
    assert best.spacing_m == pytest.approx(23.822, abs=5e-4)
    assert best.followers(30) == pytest.approx(15.52, abs=5e-3)


@pytest.mark.parametrize("model", [Idm(), OVM.with_top_speed(25.0)])
def test_the_best_speed_of_any_model_solves_equation_27(model):
    def residual(speed):
        slope = (model.equilibrium_gap(speed + 1e-5) - model.equilibrium_gap(speed - 1e-5)) / 2e-5
        return model.equilibrium_gap(speed) + 4.0 - slope * speed

    top = 15.9 if isinstance(model, Idm) else 24.9
    assert best_equilibrium(model, 4.0).speed_m_s == pytest.approx(brentq(residual, 1, top), 1e-5)


def test_scaled_drivers_keep_their_standstill_gap_and_time_gaps():
    slow = OVM.with_top_speed(OVM.top_speed_m_s / 2)
    standstill = OVM.equilibrium_gap(0.0)
    assert slow.equilibrium_gap(0.0) == pytest.approx(standstill)
    assert slow.equilibrium_gap(5.0) - standstill == pytest.approx(
        (OVM.equilibrium_gap(10.0) - standstill) / 2
    )


def test_the_papers_platoon_is_stable_and_controllable_at_any_size():
    driver = linearise(OVM, best_equilibrium(OVM).speed_m_s)
    gains = driver.gap_gain_per_s2, driver.speed_gain_per_s, driver.leader_gain_per_s
    assert gains == pytest.approx((0.4398, 0.85, 0), abs=1e-4)
    assert is_stable(driver)
    assert all(is_controllable(driver, followers) for followers in (1, 10, 40))


@pytest.mark.parametrize("gains", [(0.4, 0.8, 0), (-0.1, 0.8, 0), (0.4, -0.1, 0.2)])
def test_theorem_1_agrees_with_the_eigenvalues(gains):
    driver = LinearDriver(*gains)
    followers_block = chain_system([driver] * 3)[0][2:, 2:]
    assert is_stable(driver) == (np.linalg.eigvals(followers_block).real.max() < 0)


def test_control_is_lost_where_theorem_2_gives_no_promise():
    assert not is_controllable(LinearDriver(0.25, 1.0, 0.5), 3)


def test_a_driver_stops_behind_a_standing_car_that_the_bare_model_would_hit():
    gaps = {}
    for is_guarded in (False, True):
        gap, speed, least = 200.0, OVM.top_speed_m_s, np.inf
        for _ in range(400):
            bare = max(speed + 0.1 * OVM.accel(gap, speed, 0.0), 0.0)
            guarded = signal_speed(View(speed, gap, 0.0, 1e4, False), OVM.law(), 3.0, 0.1)
            speed = guarded if is_guarded else bare
            gap -= 0.1 * speed
            least = min(least, gap)
        gaps[is_guarded] = least
    assert gaps[False] < 0
    assert gaps[True] == pytest.approx(2.0, abs=0.05)


@pytest.mark.parametrize("start_m", np.arange(5.0, 45.0, 2.5))
def test_at_yellow_a_driver_either_stops_or_is_through_in_time(start_m):
    line_m, speed = start_m, 14.0
    for step in range(200):
        speed = signal_speed(View(speed, 1e4, speed, line_m, step < 30), OVM.law(), 3.0, 0.1)
        line_m -= 0.1 * speed
        if line_m < 0:
            break
    assert (line_m < 0) == (start_m < 14.0**2 / (2 * 4.5))
    assert step < 30 or speed < 0.1


def test_the_arrival_is_the_earliest_that_the_speed_range_allows():
    speeds = (2.0, 13.663)
    assert arrival_in(Window(0, 30, 33), 0, 300, speeds) == pytest.approx(21.96, abs=0.01)
    assert arrival_in(Window(0, 20, 23), 0, 300, speeds) is None
    assert arrival_in(Window(55, 75, 78), 0, 300, speeds) == 55
    assert arrival_in(Window(165, 185, 188), 0, 300, speeds) is None


def test_the_queue_estimate_is_where_the_cav_meets_the_growing_tail():
    wave = queue_wave_m_s(750 / 3600, 14.66)
    assert wave == pytest.approx(1.70, abs=0.005)
    driven_m = distance_to_queue_m(300, 14, wave, -10)
    assert 300 - driven_m == pytest.approx(wave * (10 + driven_m / 14))
    assert distance_to_queue_m(300, 14, wave, 50) == 300


def test_cycles_count_dips_and_ignore_ripples():
    assert accel_cycles(np.array([14, 13.5, 14, 13.4, 14])) == 0
    assert accel_cycles(np.array([14, 5, 0, 0.5, 0, 8, 7.5, 9, 2, 14, 3])) == 2


@pytest.mark.parametrize(
    ("values", "named"),
    [
        ({"speed_limit_m_s": 10}, "speed_limit_m_s"),
        ({"volume_veh_h": 2500}, "volume_veh_h"),
        ({"volume_veh_h": 0.01}, "volume_veh_h"),
        ({"ovm": {"shift": 0.1}}, "shift"),
        ({"humans": "idm", "gain_spread": 0.1}, "gain_spread"),
    ],
)
def test_an_impossible_road_names_the_setting(values, named):
    with pytest.raises(InputError, match=named):
        validate(Approach, values, "network")
