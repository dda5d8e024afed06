"""The drivers and their road, closed loop in SUMO."""

import numpy as np
import pandas as pd
import pytest
from approach_runs import (
    FIVE,
    INCIDENTS,
    as_printed,
    at_line,
    planned,
    planners,
    platoon,
    run,
)

import sumo_mixed
from sumo_mixed.control import Mode, Road
from sumo_mixed.controllers.platoon import PccPlus, PccPlusForecast, Platoon
from sumo_mixed.controllers.platoon.settings import PccSettings, PlanSettings, PlatoonSettings
from sumo_mixed.errors import InputError
from sumo_mixed.networks.sumocfg import Sumocfg
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import SimulationSettings, V2xSettings
from sumo_mixed.study.experiment import load_experiment
from sumo_mixed.study.experiment.claims import read_claims


@pytest.mark.parametrize("driver", [as_printed, platoon])
def test_one_cav_brings_its_platoon_to_the_green_at_the_best_speed_and_spacing(driver):
    outcome = run(driver(), cavs=[1, 3], **FIVE)
    crossing, table = at_line(outcome), outcome.recording.trajectories
    assert 55.0 < crossing["time_s"].iloc[0] < 55.6
    then = table[table["time_s"] == crossing["time_s"].iloc[0]].sort_values("id")
    assert then["speed_m_s"].to_numpy() == pytest.approx(12.326, abs=0.4)
    assert -np.diff(then["position_m"]) == pytest.approx(23.822, abs=1.5)
    assert planners(outcome) == {0}
    assert table["stop_distance_m"][table["mode"] == Mode.PLANNED].max() == pytest.approx(
        300, abs=2
    )
    assert (outcome.metrics["solves"], outcome.metrics["followers_mean"]) == (1, 4)


def test_a_failed_solve_is_counted_and_leaves_the_cav_driving_like_a_human():
    failed, plain = run(platoon(max_iterations=1), [1], **FIVE), run(None, [1], **FIVE)
    assert failed.metrics["solver_failures"] == failed.metrics["solves"] == 1
    pd.testing.assert_frame_equal(failed.recording.trajectories, plain.recording.trajectories)


def test_on_an_open_green_a_leader_averages_midway_between_the_limit_and_the_best_speed():
    outcome = run(as_printed(), [1], **FIVE | {"vehicles": 1, "green_s": 60})
    entry, crossing = planned(outcome).iloc[0], at_line(outcome).iloc[0]
    expected_s = entry.stop_distance_m / ((15 + 12.326) / 2)
    assert crossing.time_s - entry.time_s == pytest.approx(expected_s, abs=0.15)


@pytest.mark.parametrize(("replan_share", "is_replanned"), [(0.25, False), (0.1, True)])
def test_a_plan_ends_6_m_behind_a_queue_and_is_made_again_only_far_from_the_line(
    replan_share, is_replanned
):
    outcome = run(as_printed(replan_share=replan_share), [8], **FIVE | {"vehicles": 8})
    rows = planned(outcome)
    last = rows[rows["time_s"] < 55].iloc[-1]
    assert 6 <= rows["gap_m"].min() < 7.5
    assert 0.1 * 300 < last.stop_distance_m < 0.25 * 300
    assert (outcome.metrics["replans"] > 0) == is_replanned


def test_a_cav_that_would_miss_its_platoons_green_leads_the_next():
    outcome = run(platoon(), range(1, 9), **FIVE | {"vehicles": 8, "green_s": 8, "red_s": 44})
    crossing = at_line(outcome)
    first_of_next = crossing.index[crossing["time_s"] > 100][0]
    assert planners(outcome) == {0, first_of_next}
    assert crossing["time_s"][first_of_next] == pytest.approx(110.3, abs=0.3)


def test_pcc_plus_is_at_the_estimated_queue_tail_when_the_green_starts():
    outcome = run(PccPlus(PccSettings(queue_wave_m_s=2.0)), [1], **FIVE)
    own = outcome.recording.trajectories.query("id == 0")
    entry = own[own["mode"] == Mode.PLANNED].iloc[0]
    # The tail leaves the line at 20 s; the CAV would meet it if it kept its speed.
    meeting_s = (entry.stop_distance_m + entry.speed_m_s * entry.time_s + 40) / (
        entry.speed_m_s + 2
    )
    at_green_m = np.interp(55.2, own["time_s"], own["position_m"])
    assert 500 - at_green_m == pytest.approx(2 * (meeting_s - 20), abs=1.0)


def test_a_platoon_is_no_longer_than_the_green_lets_through():
    metrics = run(as_printed(), [1], **FIVE | {"green_s": 5, "red_s": 47}).metrics
    assert metrics["followers_mean"] == int(5 * 12.326 / 23.822)


def test_the_measures_agree_with_sumos_own_when_the_queue_reaches_the_entry():
    road = {"observation_zone_m": 50, "control_zone_m": 50, "exit_m": 50, "volume_veh_h": 1500}
    outcome = run(None, vehicles=24, **road)
    trips, crossing = outcome.recording.trips, at_line(outcome)
    assert trips["depart_delay_s"].max() > 5
    waiting_s = trips["waiting_time_s"].to_numpy()
    assert trips["idling_s"].to_numpy() == pytest.approx(waiting_s, abs=0.25)
    delay_s = crossing["time_s"].to_numpy() - trips["due_s"].to_numpy() - 100 / 15
    assert trips["approach_delay_s"].to_numpy() == pytest.approx(delay_s - 0.15, abs=0.06)
    assert outcome.metrics["attd_s"] == pytest.approx(trips["attd_s"][12:].mean())


def test_a_free_trip_has_the_delay_and_fuel_of_the_top_speed():
    metrics = run(None, vehicles=1, arrivals="uniform", green_s=100).metrics
    assert metrics["attd_s"] == pytest.approx(300 / 14.66 - 20, abs=0.01)
    power_kw = 0.269 * 14.66 + 0.0171 * 14.66**2 + 0.000672 * 14.66**3
    assert metrics["fuel_l_per_100km"] == pytest.approx((0.666 + 0.072 * power_kw) / 0.1466, 0.01)


@pytest.mark.parametrize(
    "road",
    [
        {},
        {"speed_limit_m_s": 10.2, "ovm": {"middle_speed_m_s": 4.0, "speed_swing_m_s": 6.0}},
        {"humans": "idm", "idm": {"desired_speed_m_s": 11.0}},
        {"humans": "idm", "idm": {"desired_speed_m_s": 20.0}},
    ],
)
def test_the_bound_is_what_a_vehicle_does_alone_on_a_green_road(road):
    bound = run(None, step_s=0.5, **FIVE | road).metrics
    alone = run(None, **FIVE | road | {"vehicles": 1, "green_s": 300}).metrics
    for name in ("attd_s", "approach_delay_s", "fuel_l_per_100km", "idling_s"):
        # An OVM driver enters at the limit, a little above its own speed.
        assert bound[f"free_{name}"] == pytest.approx(alone[name], rel=0.01, abs=0.05)
    assert bound["free_fuel_l_per_100km"] < 0.95 * bound["fuel_l_per_100km"]


@pytest.mark.parametrize("humans", ["ovm", "idm"])
def test_lanes_are_changed_before_the_control_zone_only(humans):
    outcome = run(platoon(max_followers=1), lanes=2, vehicles=16, humans=humans, step_s=0.2)
    table = outcome.recording.trajectories
    lanes_used = lambda rows: rows.groupby("id")["lane"].nunique().max()  # noqa: E731
    assert lanes_used(table[table["position_m"] < 499]) == 2
    assert lanes_used(table[table["position_m"].between(501, 799)]) == 1
    assert planners(outcome)


def test_random_gains_differ_between_drivers_and_stay_within_their_spread():
    road = {"vehicles": 12, "arrivals": "uniform", "volume_veh_h": 600, "step_s": 0.5}
    table = run(None, gain_spread=0.1, **road).recording.trajectories
    first = table.groupby("id").first()
    gains = first["requested_accel_m_s2"] / (0.85 * (14.66 - first["speed_m_s"]))
    assert gains.between(0.899, 1.101).all() and gains.std() > 0.02


def test_a_plan_outlasts_a_lossy_radio():
    v2x = V2xSettings(packet_loss=0.9, latency_s=0.5, timeout_s=0.5)
    crossing = at_line(run(platoon(), [1], v2x, **FIVE)).iloc[0]
    assert 55.0 < crossing["time_s"] < 55.6 and crossing["speed_m_s"] > 11


@pytest.mark.parametrize("driver", [platoon(), PccPlus(PccSettings())])
def test_a_road_without_signals_is_refused(driver):
    with pytest.raises(InputError, match="signal"):
        driver.start(Road(0.1, "drive", (), np.random.default_rng(1)))


@pytest.mark.parametrize(
    "driver", [platoon(max_followers=1), PccPlus(PccSettings()), PccPlusForecast(PlanSettings())]
)
def test_a_real_junction(driver, scenarios, tmp_path):
    scenario = Sumocfg(file=scenarios / "ingolstadt1/ingolstadt1.sumocfg").build(tmp_path, 1, 0.5)
    simulation = SimulationSettings(sumo_options=("--end", "57900"))
    metrics = simulate(scenario, Setup(1, 0.5, driver, simulation=simulation)).metrics
    assert [metrics[name] for name in INCIDENTS] == [0] * 3
    assert metrics["solves"] > 10 and metrics["converged_pct"] >= 95


@pytest.mark.parametrize("study", ["platoon", "platoon/volume", "platoon/grid"])
def test_every_published_claim_has_its_runs_and_they_are_of_the_method_as_printed(study):
    for preset in ("paper", "paper" if study == "platoon" else "scorecard"):
        experiment = load_experiment(study, preset)
        runs = experiment.runs()
        claims = read_claims(experiment.base / "published.toml", study)
        assert claims
        for claim in claims:
            for where in (claim["where"], claim["where"] | (claim["against"] or {})):
                assert any(where.items() <= each.identity.items() for each in runs)
                assert "forecast" not in where.get("method", "")
        ours = [each.config for each in runs if each.config.method.label == "platoon"]
        assert {config.resolved["platoon"]["forecast"] for config in ours} == {False}


def test_the_headline_report_is_whole(tmp_path):
    settings = {"network.vehicles": 4, "network.step_s": 0.5, "report.metrics": "attd_s"}
    result = sumo_mixed.run(
        "platoon", methods="platoon", seeds=1, settings=settings, out=tmp_path, jobs=1
    )
    page = (tmp_path / "report.html").read_text()
    assert result.failed.empty and "Incomplete analysis" not in page
    assert "12.326 m/s" in page and (tmp_path / "figures/one-vehicle.png").exists()


def test_a_cav_does_not_wait_in_front_of_someone_who_is_bound_elsewhere():
    class SecondTurnsOff(Platoon):
        def drive(self, traffic):
            lanes = np.where(traffic.id == 1, -1, traffic.stop_lane)
            return super().drive(traffic.altered(stop_lane=lanes))

    outcome = run(SecondTurnsOff(PlatoonSettings()), [1], **FIVE)
    table = outcome.recording.trajectories
    assert outcome.metrics["solves"] >= 1
    assert table.query("id == 0 and time_s == 50")["stop_distance_m"].item() < 2
