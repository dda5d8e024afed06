"""The drivers of CVSC and its baselines in SUMO, and the bound on what they can save."""

import math

import pytest
from support import Hog, incidents, simulate

from sumo_mixed import Mode
from sumo_mixed.controllers.cacc import Cacc

LONG = {"network.approach_m": 900, "network.volume_veh_h": 100, "network.step_s": 0.2}


def test_cavs_glide_through_where_cacc_stops():
    cacc, cvsc, glidepath = (simulate(name, LONG) for name in ("cacc", "cvsc+none", "glidepath"))
    assert cacc.metrics["waiting_time_s"] > 8
    for outcome in (cvsc, glidepath):
        assert incidents(outcome) == [0, 0, 0]
        assert outcome.metrics["waiting_time_s"] < 0.5
        assert outcome.metrics["fuel_g_per_km"] < 0.95 * cacc.metrics["fuel_g_per_km"]
    assert cvsc.metrics["arrival_error_median_s"] < 0.5


def test_a_cav_uses_cacc_behind_a_cav_and_acc_behind_a_human():
    table = simulate("cacc", {"network.step_s": 0.5}, 0.5, trajectories=True).recording.trajectories
    table = table[table.movement >= 0].sort_values(["time_s", "lane", "stop_distance_m"])
    leader_is_cav = table.groupby(["time_s", "lane"]).is_cav.shift()
    followers = table[table.is_cav & leader_is_cav.notna()]
    assert ((followers["mode"] == Mode.CACC) == leader_is_cav[followers.index]).all()
    assert set(followers["mode"]) == {Mode.ACC, Mode.CACC}


def test_cavs_aim_a_saturation_headway_apart_and_cross_when_they_planned_to():
    busy = LONG | {"network.volume_veh_h": 255}
    outcome = simulate("cvsc", busy, trajectories=True)
    assert outcome.metrics["arrival_error_mean_s"] < 0.5
    assert outcome.metrics["arrival_error_max_s"] < 1.5
    table = outcome.recording.trajectories
    crossings = table[table.movement >= 0].groupby("id").last().sort_values("time_s")
    headways_s = crossings.groupby("movement").time_s.diff()
    # CACC's time gap, and a car and its minimum gap at the free speed.
    assert headways_s[headways_s < 3].median() == pytest.approx(0.6 + 7 / 16, abs=0.25)


def test_among_humans_car_following_caps_the_profile_and_leaves_the_guard_little_to_do():
    mixed = LONG | {"network.volume_veh_h": 200, "network.duration_s": 200, "network.step_s": 0.5}
    outcome = simulate("cvsc+none", mixed, 0.5)
    assert incidents(outcome) == [0, 0, 0]
    assert outcome.metrics["safety_interventions"] < 20


@pytest.mark.parametrize(
    ("emission_class", "speed_m_s"),
    [("HBEFA3/PC_G_EU4", 16), ("HBEFA4/PC_petrol_Euro-4", 12), ("Energy/unknown", 16)],
)
def test_the_free_columns_are_those_of_a_road_that_always_has_green(emission_class, speed_m_s):
    road = {"network.od_ratios": "1:0:0:0", "network.volume_veh_h": 60, "network.step_s": 0.5}
    road |= {"network.emission_class": emission_class, "network.human.desired_speed_m_s": speed_m_s}
    metrics = simulate((Cacc, Hog), road).metrics
    for name in ("fuel_g_per_km", "co2_g_per_km", "mean_speed_m_s"):
        assert metrics[f"free_{name}"] == pytest.approx(metrics[name], rel=0.01, nan_ok=True)
    assert math.isnan(metrics["free_fuel_g_per_km"]) == emission_class.startswith("Energy")
