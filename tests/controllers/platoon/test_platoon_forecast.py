"""This project's forecast, under both drivers, closed loop in SUMO."""

import pandas as pd
import pytest
from approach_runs import FIVE, as_printed, at_line, planned, planners, platoon, run

from sumo_mixed.controllers.platoon import PccPlus, PccPlusForecast, PlatoonForecast
from sumo_mixed.controllers.platoon.settings import FormationSettings, PccSettings, PlanSettings
from sumo_mixed.study.experiment import load_experiment


def platoon_forecast(**settings):
    return PlatoonForecast(FormationSettings(**settings))


def pcc_plus():
    return PccPlus(PccSettings())


def pcc_plus_forecast():
    return PccPlusForecast(PlanSettings())


def test_bare_platoon_is_platoon_forecast():
    bare, named = (run(each(max_followers=0), [4], **FIVE) for each in (platoon, platoon_forecast))
    pd.testing.assert_frame_equal(bare.recording.trajectories, named.recording.trajectories)


@pytest.mark.parametrize(
    ("aware", "blind"), [(platoon_forecast, as_printed), (pcc_plus_forecast, pcc_plus)]
)
def test_only_the_forecast_keeps_a_plan_clear_of_waiting_humans(aware, blind):
    def slowest(driver):
        table = run(driver(), [4], **FIVE).recording.trajectories
        return table["speed_m_s"][(table["id"] == 3) & (table["stop_distance_m"] < 60)].min()

    assert slowest(aware) > 8 and slowest(blind) < 2


@pytest.mark.parametrize("driver", [platoon_forecast, pcc_plus_forecast])
def test_one_plan_reaches_the_green_that_the_cav_would_get_anyway_behind_a_long_queue(driver):
    road = FIVE | {"vehicles": 5, "green_s": 8, "red_s": 44}
    outcome, plain = run(driver(), [5], **road), run(None, **road)
    rows, cycles = planned(outcome), [at_line(each)["time_s"][4] // 55 for each in (outcome, plain)]
    assert outcome.metrics["solves"] == 1 and cycles == [2, 2]
    assert rows["stop_distance_m"].min() < 2 and rows["gap_m"].min() > 6


def test_a_plan_stays_behind_a_platoon_that_slows_down_far_from_the_line():
    outcome = run(platoon_forecast(max_followers=0), [1, 5], **FIVE | {"green_s": 5, "red_s": 47})
    assert planners(outcome) == {0, 4} and outcome.metrics["replans"] == 0
    assert planned(outcome)["gap_m"].min() > 7


def test_under_pcc_plus_forecast_each_cav_plans_for_itself_and_the_first_ends_at_its_mean_speed():
    outcome = run(pcc_plus_forecast(), [1, 3], **FIVE)
    entry, (first, second, third) = planned(outcome).iloc[0], at_line(outcome).iloc[:3].itertuples()
    assert planners(outcome) == {0, 2} and outcome.metrics["followers_mean"] == 0
    assert 55.0 < first.time_s < 55.6
    assert first.speed_m_s == pytest.approx(entry.stop_distance_m / (55.2 - entry.time_s), abs=0.2)
    assert third.speed_m_s > second.speed_m_s


def test_with_the_forecast_platoons_beat_both_baselines_in_a_growing_queue():
    road = {"vehicles": 36, "volume_veh_h": 850, "exit_m": 100, "step_s": 0.2}
    ours = run(platoon_forecast(), **road).metrics
    none, pcc = (run(driver, **road).metrics for driver in (None, pcc_plus()))
    for metric in ("attd_s", "approach_delay_s", "fuel_l_per_100km"):
        assert ours[metric] < min(none[metric], pcc[metric])
    assert ours["idling_s"] < 0.4 * none["idling_s"]


@pytest.mark.parametrize("humans", [{"ovm": {"steepness_per_m": 0.104}}, {"humans": "idm"}])
def test_humans_who_are_not_known_are_taken_for_the_papers(humans):
    def final_speed(is_known):
        road = FIVE | humans | {"vehicles": 1, "humans_known": is_known}
        return planned(run(platoon_forecast(), [1], **road))["speed_m_s"].iloc[-1]

    assert final_speed(False) == pytest.approx(12.326, abs=0.05)
    assert final_speed(True) != pytest.approx(12.326, abs=0.05)


def test_the_study_of_other_humans_hides_them():
    networks = {
        each.point["case"]: each.config.network for each in load_experiment("platoon/humans").runs()
    }
    paper = networks.pop("known")
    assert len(networks) == 3
    for network in networks.values():
        assert not network.humans_known
        assert (network.humans, network.ovm) != (paper.humans, paper.ovm)
