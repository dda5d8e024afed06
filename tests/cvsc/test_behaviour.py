"""CVSC and its baselines in SUMO."""

import pytest
from support import incidents, simulate

from sumo_mixed import InputError, Mode
from sumo_mixed.report.charts import greens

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


def test_minimum_greens_that_exceed_the_cycle_are_refused():
    with pytest.raises(InputError, match=r"cvsc\.min_green_s needs 80 s.*lower it"):
        simulate("cvsc", {"cvsc.min_green_s": 20})
