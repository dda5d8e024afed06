import numpy as np
import pytest

from sumo_mixed.controllers.glosa import advised_speed
from sumo_mixed.controllers.offsets.approach import cav_speed
from sumo_mixed.controllers.offsets.fleet import CAR, SIGNAL
from sumo_mixed.controllers.offsets.humans import human_accel, time_to_line
from sumo_mixed.controllers.offsets.passage import NOBODY, predict_passage
from sumo_mixed.controllers.offsets.trig_eco import TrigEcoSettings, eco_accel
from sumo_mixed.networks.arterial import Arterial
from sumo_mixed.traffic import WINDOWS

ECO = TrigEcoSettings()


def car(speed, line_m, is_cav=False, **fields):
    record = np.zeros(1, CAR)[0]
    usual = {"speed_m_s": speed, "line_m": line_m, "is_cav": is_cav, "limit_m_s": 18}
    for name, value in (usual | {"gap_m": np.inf} | fields).items():
        record[name] = value
    return record


def signal(start_s, firm_until_s=np.inf):
    starts = start_s + 60.0 * np.arange(WINDOWS)
    return np.array([(starts, starts + 30, starts + 33, firm_until_s)], SIGNAL)[0]


@pytest.mark.parametrize(
    ("speed", "accel", "line_m"), [(10, -1, 40), (5, 2.5, 10), (10, 2.5, 400), (12, 0, 60)]
)
def test_time_to_line_matches_numerical_integration(speed, accel, line_m):
    times = np.arange(0, 30, 1e-4)
    covered = np.cumsum(np.clip(speed + accel * times, 0, 18)) * 1e-4
    expected = times[np.searchsorted(covered, line_m)]
    assert time_to_line(speed, accel, line_m, 18) == pytest.approx(expected, abs=1e-3)


def test_a_vehicle_that_halts_first_never_reaches_the_line():
    assert time_to_line(10, -1, 51, 18) == time_to_line(0, 0, 5, 18) == np.inf


def test_a_human_goes_coasts_or_stops_by_when_it_would_pass():
    def accel(now_s, **fields):
        return human_accel(car(15, 60, **fields), signal(0), Arterial().human.law(), now_s)

    assert accel(10) == pytest.approx(2.5 * (1 - (15 / 18) ** 4))
    assert accel(28) == 0  # passes on yellow without speeding up
    assert accel(28, gap_m=28, leader_speed_m_s=15) <= 0
    assert accel(31) < -2


def test_a_cav_passes_after_the_lost_time_and_a_headway_for_each_waiting_human():
    ahead = NOBODY
    for vehicle in (car(0, 2), car(0, 10), car(0, 18), car(18, 300, True)):
        ahead = predict_passage(vehicle, ahead, signal(40), ECO.rules(), 15.0)
    assert ahead == (40 + 3 + 3 * 2, True)


def test_a_cav_aims_for_the_next_green_only_if_it_cannot_make_this_one():
    assert predict_passage(car(18, 360, True), NOBODY, signal(0), ECO.rules(), 10.0) == (30, False)
    assert predict_passage(car(18, 360, True), NOBODY, signal(0), ECO.rules(), 14.0) == (60, True)


@pytest.mark.parametrize("step_s", [1.0, 0.1])
def test_the_rolling_horizon_glides_to_the_line_at_any_step(step_s):
    cav, light, accels = car(18, 401, True), signal(40), []
    for now_s in np.arange(0, 39, step_s):
        predict_passage(cav, NOBODY, light, ECO.rules(), now_s)
        accels.append(eco_accel(cav, light, ECO.rules(), ECO.limits(), now_s, step_s))
        cav["line_m"] -= (cav["speed_m_s"] + accels[-1] * step_s / 2) * step_s
        cav["speed_m_s"] += accels[-1] * step_s
    # The profile for 400 m in 40 s from 18 m/s, found by trying each frequency in steps of 0.01.
    assert cav["speed_m_s"] == pytest.approx(9.284, abs=0.03)
    assert cav["line_m"] == pytest.approx(1 + cav["speed_m_s"], abs=1)
    assert -4 <= min(accels) <= max(accels) <= 1e-9


@pytest.mark.parametrize(("leader_is_cav", "headway_s"), [(False, 1.3), (True, 0.9)])
def test_a_cav_follows_a_cav_more_closely_and_no_plan_takes_it_closer(leader_is_cav, headway_s):
    steady_gap_m = (2 + 12 * headway_s) / np.sqrt(1 - (12 / 18) ** 4)
    cav = car(12, 100, True, gap_m=steady_gap_m, leader_speed_m_s=12, leader_is_cav=leader_is_cav)
    predict_passage(cav, NOBODY, signal(0), ECO.rules(), 0.0)
    speeds = [cav_speed(cav, planned, ECO.rules(), 1.0) for planned in (np.nan, 2.0, -1.0)]
    assert speeds == pytest.approx([12, 12, 11])


def test_there_is_no_plan_for_a_green_that_is_only_estimated():
    cav, light = car(18, 400, True), signal(40, firm_until_s=5)
    predict_passage(cav, NOBODY, light, ECO.rules(), 0.0)
    assert np.isnan(eco_accel(cav, light, ECO.rules(), ECO.limits(), 0.0, 1.0))


def test_glosa_leaves_the_braking_distance_when_the_green_starts():
    speed = advised_speed(400, 35, 2)
    assert 400 - 35 * speed == pytest.approx(speed**2 / (2 * 2))
