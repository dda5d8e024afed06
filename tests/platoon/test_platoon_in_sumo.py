"""The two drivers and their road, closed loop in SUMO."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sumo_mixed
from sumo_mixed.control import Mode, Road
from sumo_mixed.controllers.platoon import PccPlus, Platoon
from sumo_mixed.controllers.platoon.settings import PccSettings, PlatoonSettings
from sumo_mixed.errors import InputError
from sumo_mixed.networks.approach import Approach
from sumo_mixed.networks.sumocfg import Sumocfg
from sumo_mixed.simulation.engine import Setup, simulate
from sumo_mixed.simulation.settings import SimulationSettings, V2xSettings
from sumo_mixed.study.claims import read_claims
from sumo_mixed.study.experiment import load_experiment

INCIDENTS = ("collisions", "red_light_runs", "teleports")
# Five vehicles 3 s apart. The first would reach the line at 34 s, and the green starts at 55 s.
FIVE = {"vehicles": 5, "volume_veh_h": 1200, "arrivals": "uniform", "observation_zone_m": 200}


def platoon(**settings):
    return Platoon(PlatoonSettings(**settings))


def run(driver, cavs=None, v2x=None, **network):
    with tempfile.TemporaryDirectory() as folder:
        scenario = Approach(**network).build(Path(folder), 1, 0.5)
        if cavs is not None:
            scenario = replace(scenario, cavs=frozenset(f"car{number}" for number in cavs))
        setup = Setup(1, 0.5, driver, v2x=v2x or V2xSettings(), trajectories=True)
        outcome = simulate(scenario, setup)
    assert [outcome.metrics[name] for name in (*INCIDENTS, "unfinished")] == [0] * 4
    return outcome


def at_line(outcome):
    """Each vehicle's first row past the stop line."""
    table = outcome.recording.trajectories
    return table[table["junction"] < 0].groupby("id").first()


def planners(outcome):
    table = outcome.recording.trajectories
    return set(table["id"][table["mode"] == Mode.PLANNED])


def test_one_cav_brings_its_platoon_to_the_green_at_the_best_speed_and_spacing():
    outcome = run(platoon(), cavs=[1, 3], **FIVE)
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


def test_only_the_forecast_keeps_a_plan_clear_of_waiting_humans():
    aware, blind = (run(platoon(forecast=each), [4], **FIVE) for each in (True, False))

    def slowest(outcome):
        table = outcome.recording.trajectories
        return table["speed_m_s"][(table["id"] == 3) & (table["stop_distance_m"] < 60)].min()

    assert slowest(aware) > 8 and slowest(blind) < 2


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


def test_platoons_beat_both_baselines_in_a_growing_queue():
    road = {"vehicles": 36, "volume_veh_h": 850, "exit_m": 100, "step_s": 0.2}
    ours = run(platoon(), **road).metrics
    none, pcc = (run(driver, **road).metrics for driver in (None, PccPlus(PccSettings())))
    for metric in ("attd_s", "approach_delay_s", "fuel_l_per_100km"):
        assert ours[metric] < min(none[metric], pcc[metric])
    assert ours["idling_s"] < 0.4 * none["idling_s"]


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


@pytest.mark.parametrize("driver", [platoon(max_followers=1), PccPlus(PccSettings())])
def test_a_real_junction(driver, scenarios, tmp_path):
    scenario = Sumocfg(file=scenarios / "ingolstadt1/ingolstadt1.sumocfg").build(tmp_path, 1, 0.5)
    simulation = SimulationSettings(sumo_options=("--end", "57900"))
    metrics = simulate(scenario, Setup(1, 0.5, driver, simulation=simulation)).metrics
    assert [metrics[name] for name in INCIDENTS] == [0] * 3
    assert metrics["solves"] > 10 and metrics["converged_pct"] >= 95


@pytest.mark.parametrize("study", ["platoon", "platoon/volume", "platoon/grid"])
@pytest.mark.parametrize("preset", ["quick", "paper"])
def test_every_published_claim_has_its_runs(study, preset):
    experiment = load_experiment(study, preset)
    identities = [each.identity for each in experiment.runs()]
    claims = read_claims(experiment.base / "published.toml", study)
    assert claims
    for claim in claims:
        for where in (claim["where"], claim["where"] | (claim["against"] or {})):
            assert any(where.items() <= identity.items() for identity in identities)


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
