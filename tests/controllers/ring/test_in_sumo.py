"""The ring and its controllers, closed loop in SUMO."""

import functools
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

import sumo_mixed
from sumo_mixed import Commands, InputError
from sumo_mixed.networks.ring import Ring, av_places
from sumo_mixed.networks.ring.measures import by_vehicle, gaps_m
from sumo_mixed.study.experiment import load_experiment, studies
from sumo_mixed.study.experiment.naming import parse_method
from sumo_mixed.study.reading import flatten
from sumo_mixed.study.run import Run, configure

SCATTER = {"disturbance": "scatter"}


def prepared(method, penetration=0.05, seed=1, **sections):
    settings = {"network.kind": "ring"} | flatten(sections)
    config = configure(parse_method(method), settings, Path())
    return Run(config, penetration, seed, trajectories=True)


def run(method, **settings):
    return prepared(method, **settings).execute()


@functools.cache
def braking_test(method):
    return run(method)


def test_the_networks_own_drivers_keep_their_law_when_a_method_only_advises():
    advised = run("none", simulation={"authority": "advise"})
    assert advised.metrics["fuel_ml"] == pytest.approx(braking_test("none").metrics["fuel_ml"])


def test_an_undisturbed_ring_cruises():
    outcome = run("none", network={"disturbance": "none", "duration_s": 40})
    table = outcome.recording.trajectories
    assert table["gap_m"].to_numpy() == pytest.approx(20, abs=1e-6)
    assert table["speed_m_s"].to_numpy() == pytest.approx(15, abs=1e-6)
    rate_ml_s = 0.444 + 0.09 * (0.333 + 0.00108 * 15**2) * 15
    assert outcome.metrics["fuel_ml"] == pytest.approx(20 * 40 * rate_ml_s)
    assert outcome.metrics["free_fuel_ml"] == pytest.approx(outcome.metrics["fuel_ml"])
    assert outcome.metrics["settling_time_s"] == 0


def test_the_speed_bound_is_that_of_humans_who_have_all_the_gaps():
    bound = braking_test("h2").metrics["free_final_speed_m_s"]
    network = {"vehicles": 19, "mean_gap_m": 400 / 19, "disturbance": "none", "duration_s": 5}
    assert bound == pytest.approx(run("none", network=network).metrics["final_speed_m_s"])
    assert bound == pytest.approx(15 * (1 - np.cos(np.pi * (400 / 19 - 5) / 30)))


@pytest.mark.parametrize("method", ["none", "cacc", "follower-stopper", "pi-saturation", "h2"])
def test_nothing_is_random_in_the_braking_test(method):
    network = {"duration_s": 15, "braking": {"at_s": 0}}
    first, second = (run(method, seed=seed, network=network).recording for seed in (1, 2))
    assert first.trajectories.equals(second.trajectories)


def test_the_sixth_vehicle_brakes_and_starts_a_wave_that_stays():
    outcome = braking_test("none")
    table = outcome.recording.trajectories
    speeds = by_vehicle(table, "speed_m_s").to_numpy()
    assert speeds[[200, 210, 220], 5] == pytest.approx([15, 10, 5])
    assert speeds[220, :5] == pytest.approx(15)
    assert speeds[-1].min() < 1 < 25 < speeds[-1].max()
    assert outcome.metrics["settled"] == 0
    assert np.isnan(outcome.metrics["settling_time_s"])
    assert gaps_m(table, 500, 5) == pytest.approx(by_vehicle(table, "gap_m").to_numpy(), abs=1e-6)


def test_h2_beats_the_heuristics():
    h2 = braking_test("h2").metrics
    assert h2["fuel_ml"] < 0.6 * braking_test("none").metrics["fuel_ml"]
    assert h2["collisions"] == 0
    for method in ("follower-stopper", "pi-saturation"):
        other = braking_test(method).metrics
        assert h2["fuel_ml"] < other["fuel_ml"]
        assert h2["max_av_gap_m"] < other["max_av_gap_m"]
        assert (other["settled"], other["collisions"]) == (1, 0)


@pytest.mark.parametrize(
    ("method", "fuel_ml", "gap_m", "settled_s"),
    [
        ("h2", 3006.7, 40.89, 59.0),
        ("follower-stopper", 3715.7, 58.72, 80.59),
        ("pi-saturation", 3623.9, 66.61, 96.14),
    ],
)
def test_sumo_agrees_with_a_separate_simulator(method, fuel_ml, gap_m, settled_s):
    # The figures are from point vehicles with no guard, by Euler steps of 0.01 s. FollowerStopper
    # is sensitive to their order, so its figures update speed before position, as SUMO does.
    ours = run(method, network={"step_s": 0.01}, guard={"enabled": False}).metrics
    assert ours["fuel_ml"] == pytest.approx(fuel_ml, rel=0.01)
    assert ours["max_av_gap_m"] == pytest.approx(gap_m, rel=0.025)
    assert ours["settling_time_s"] == pytest.approx(settled_s, rel=0.025)


@pytest.mark.parametrize(("penetration", "target"), [(0.05, 15), (0.05, 16), (0.1, 17.5)])
def test_h2_steers_a_random_start_to_its_target(penetration, target):
    outcome = run("h2", penetration=penetration, network=SCATTER, h2={"target_speed_m_s": target})
    speeds = by_vehicle(outcome.recording.trajectories, "speed_m_s").to_numpy()
    assert np.ptp(speeds[0]) > 2
    assert speeds[-1] == pytest.approx(target, abs=0.001)
    assert outcome.metrics["collisions"] == 0


def test_h2_acts_on_a_braking_far_ahead_before_its_leader_does():
    network = {"duration_s": 1, "braking": {"at_s": 0, "vehicle": 11}}
    speeds = by_vehicle(run("h2", network=network).recording.trajectories, "speed_m_s").iloc[-1]
    assert speeds.iloc[-1] == pytest.approx(15, abs=1e-6)
    assert abs(speeds.iloc[0] - 15) > 0.01


def test_a_second_av_about_halves_the_settling_time():
    network = SCATTER | {"vehicles": 40, "duration_s": 80}
    one, two = (
        run("h2", penetration=share, network=network).metrics["strict_settling_time_s"]
        for share in (0.025, 0.05)
    )
    assert 0.4 < two / one < 0.7


def test_a_wrong_av_gap_ends_at_the_predicted_speed():
    metrics = run("h2", network=SCATTER, h2={"target_speed_m_s": 16, "av_gap_m": 20.637}).metrics
    assert metrics["final_speed_m_s"] == pytest.approx(15.23, abs=0.01)
    assert metrics["predicted_speed_m_s"] == pytest.approx(15.23, abs=0.01)


def test_h2_holds_a_gap_beyond_the_sensors_range():
    network = {"vehicles": 12, "mean_gap_m": 34, "disturbance": "none", "duration_s": 150}
    metrics = run("h2", penetration=0.1, network=network, h2={"target_speed_m_s": 3}).metrics
    assert metrics["max_av_gap_m"] > 280
    assert metrics["final_speed_m_s"] == pytest.approx(3, abs=0.01)


def test_h2_works_over_a_lossy_radio():
    metrics = run("h2", v2x={"packet_loss": 0.3, "latency_s": 0.2}).metrics
    assert (metrics["settled"], metrics["collisions"]) == (1, 0)
    assert metrics["fuel_ml"] != braking_test("h2").metrics["fuel_ml"]


def test_h2_calms_sumos_own_unequal_drivers():
    network = {"humans": "idm", "idm_spread": 0.2, "mean_gap_m": 12, "duration_s": 150}
    none, h2 = (run(method, network=network) for method in ("none", "h2"))
    assert none.metrics["final_speed_spread_m_s"] > 1
    assert h2.metrics["final_speed_spread_m_s"] < 0.1
    assert h2.metrics["collisions"] == 0
    assert np.ptp(by_vehicle(h2.recording.trajectories, "gap_m").iloc[-1, 1:]) > 2


class Reckless:
    def drive(self, traffic):
        return Commands(traffic.cavs, 17.0)


@pytest.mark.parametrize(("duration_s", "collisions"), [(9.8, 0), (10.2, 1)])
def test_a_collision_is_an_overlap_of_bumpers(duration_s, collisions):
    # Humans with this gentle a touch hold 15 m/s, so the gap of 20 m is gone at 10 s.
    ovm = {"sensitivity_per_s": 1e-6, "damping_per_s": 0}
    network = {"disturbance": "none", "duration_s": duration_s, "ovm": ovm}
    metrics = run(Reckless, network=network, guard={"enabled": False}).metrics
    assert metrics["collisions"] == collisions
    assert metrics["min_gap_m"] == pytest.approx(20 - 2 * duration_s, abs=0.01)


def test_emergency_braking_alone_saves_drivers_who_barely_react():
    network = {"ovm": {"sensitivity_per_s": 0.01, "damping_per_s": 0}, "step_s": 0.02}
    network |= {"duration_s": 4, "braking": {"at_s": 0}}
    table = run("none", network=network, guard={"enabled": False}).recording.trajectories
    speed, gap, accel = (
        by_vehicle(table, c).to_numpy() for c in ("speed_m_s", "gap_m", "accel_m_s2")
    )
    first = ((speed[:, 6] ** 2 - speed[:, 5] ** 2) / (2 * gap[:, 6]) >= 5).argmax()
    assert accel[first : first + 2, 6] == pytest.approx([0, -5], abs=0.2)


@pytest.mark.parametrize("method", ["h2", "follower-stopper", "pi-saturation"])
@pytest.mark.parametrize("penetration", [0, 1])
def test_no_av_and_no_human(method, penetration):
    network = SCATTER | {"vehicles": 4, "duration_s": 20}
    metrics = run(method, penetration=penetration, network=network).metrics
    assert (metrics["cavs"], metrics["collisions"]) == (4 * penetration, 0)


def test_avs_are_spread_out_and_nested():
    assert av_places(20, 4) == [0, 5, 10, 15]
    chosen = [set(av_places(13, count)) for count in range(14)]
    assert all(fewer < more for fewer, more in pairwise(chosen))
    assert chosen[-1] == set(range(13))


def test_a_seed_fixes_the_drivers_at_every_penetration(tmp_path):
    ring = Ring(humans="idm", idm_spread=0.2, disturbance="scatter")

    def demand(seed, penetration):
        ring.build(tmp_path, seed, penetration)
        return (tmp_path / "road.rou.xml").read_text()

    assert demand(1, 0.0) == demand(1, 0.5) != demand(2, 0.5)


@pytest.mark.parametrize(
    ("method", "sections", "words"),
    [
        ("h2", {"h2": {"target_speed_m_s": 17}}, "above 0 and below 16.65"),
        ("h2", {"h2": {"av_gap_m": 500}}, "av_gap_m"),
        ("h2", {"network": {"kind": "intersection"}}, "closed road"),
        ("follower-stopper", {"follower-stopper": {"gaps_m": [3, 2, 1]}}, "rising order"),
        ("none", {"network": {"vehicles": 5}}, "braking.vehicle"),
        ("none", {"network": {"duration_s": 10}}, "braking.at_s"),
        ("none", {"network": {"avs": 2}}, "penetration"),
        ("none", {"network": {"idm_spread": 0.1}}, "humans"),
        ("none", {"network": SCATTER | {"mean_gap_m": 7}}, "scatter.position_m"),
    ],
)
def test_bad_settings_are_refused_before_a_run(method, sections, words):
    with pytest.raises(InputError, match=words):
        prepared(method, **sections).check()


@pytest.mark.parametrize("preset", ["quick", "paper"])
def test_every_study_has_valid_settings(preset):
    names = [name for name in studies() if name.partition("/")[0] == "ring"]
    assert len(names) == 5
    for name in names:
        assert load_experiment(name, preset, {"seeds": 1}).runs()


def test_the_report_shows_waves_and_analysis(tmp_path):
    overrides = {"methods": ["h2"], "network.duration_s": 25}
    result = sumo_mixed.run("ring", out=tmp_path, jobs=1, settings=overrides)
    page = (result.folder / "report.html").read_text()
    assert "Incomplete analysis" not in page
    for words in ("Time-space diagrams", "39 of 40", "0 to 16.650", "0.02691: unstable"):
        assert words in page


def test_the_finding_says_what_became_of_the_wave(tmp_path):
    result = sumo_mixed.run("ring", methods="none,h2", out=tmp_path, jobs=1)
    page, settled_s = (tmp_path / "report.html").read_text(), result.runs["settling_time_s"].max()
    lead = page.partition('class="lead">')[2].partition("</p>")[0]
    assert f"wave died out under H2 control (by {settled_s:.0f} s)" in lead
    assert "had not settled by the end under Do-nothing" in lead and "lowest ARRB fuel" in page
