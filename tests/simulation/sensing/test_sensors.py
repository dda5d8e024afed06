"""What controllers see under `[sensing]`, in real SUMO."""

import pytest
from crossroads import Crossroads, car, flow, shown
from probes import ViewLog
from support import SMALL, apart, figures, incidents

from sumo_mixed import InputError, Timing
from sumo_mixed.rl import Policy

RED_FOR_WEST = "rGr:300 ryr:3 Grr:20 yrr:3"
AV = '<vType id="av" sigma="0" speedDev="0"/>'
ONLY_AV = {"fleet.types": "av"}


def witness(road, mode, *times_s, **settings):
    settings = {f"sensing.{key}": value for key, value in {"mode": mode, **settings}.items()}
    return road.run(ViewLog(*times_s), 1, ONLY_AV | settings).metrics


@pytest.mark.parametrize("mode", ["all", "connected", "detectors", "connected+detectors"])
def test_what_is_hidden_changes_nothing_that_a_controller_sees(tmp_path, mode):
    seen = flow("south", 9, 60, kind="av")
    # These end their trips before the detectors, and take numbers between the CAVs'.
    hidden = flow("west", 4, 60, arrivalPos=200).replace('route="west"', 'from="W" to="W"')
    roads = (Crossroads(tmp_path, each, more=AV, end=100) for each in (seen, seen + hidden))
    first, second = (witness(road, mode)["digest"] for road in roads)
    assert (first == second) == (mode != "all")


def queue(tmp_path, kinds):
    """They stand at a red, 7.5 m apart from 1 m before the line."""
    cars = "".join(car(f"v{i:02}", "west", 2 * i, kind=kind) for i, kind in enumerate(kinds))
    return Crossroads(tmp_path, cars, RED_FOR_WEST, AV, end=70)


def test_a_stopped_cav_tells_how_many_stand_ahead_of_it(tmp_path):
    road = queue(tmp_path, [*["steady"] * 7, "av"])
    for mode in ("connected", "connected+detectors"):
        seen = witness(road, mode, 55)
        assert (seen["count_0_55"], seen["tail_0_55"]) == (8, pytest.approx(53.5, abs=0.5))


def test_a_detector_counts_what_is_on_it_and_an_upstream_loop_the_rest(tmp_path):
    road = queue(tmp_path, ["steady"] * 12)
    near, both = witness(road, "detectors", 25, 50), witness(road, "detectors", 65, upstream_m=200)
    assert (near["count_0_25"], near["count_0_50"]) == (0, 4)
    assert (both["count_0_65"], both["tail_0_65"]) == (12, pytest.approx(83.5, abs=1))
    assert both["queue_error_veh"] < 0.15 * both["queue_veh"]
    assert near["queue_bias_veh"] < -0.3 * near["queue_veh"]


def test_a_loop_misses_the_stated_share(tmp_path):
    cars = flow("west", 2.5, 100)
    road = Crossroads(tmp_path, cars, RED_FOR_WEST, AV, end=150)
    seen = witness(road, "detectors", 149, upstream_m=280, miss_rate=0.5)
    passed = 38  # the queue then reaches back over the loop
    assert abs(seen["count_0_149"] - passed / 2) < 3 * (passed / 4) ** 0.5


def test_unseen_arrivals_join_the_queue_at_the_flow_that_was_counted(tmp_path):
    road = Crossroads(tmp_path, flow("west", 6, 600), "Grr:400 yrr:3 rGr:200 ryr:3", AV, end=500)
    seen = witness(road, "detectors", 499)
    assert seen["count_0_499"] == pytest.approx((499 - 403) / 6, abs=3)


def test_with_no_cav_and_no_detector_the_program_runs(tmp_path):
    road = Crossroads(tmp_path, flow("west", 7) + flow("south", 11), end=250)
    blind, plain = road.run("joint", 0, {"sensing.mode": "connected"}), road.run("none", 0)
    assert shown(blind) == shown(plain) and blind.metrics["delay_s"] == plain.metrics["delay_s"]
    assert (
        road.run("joint", 0, {"sensing.mode": "detectors"}).metrics["delay_s"]
        < 0.7 * plain.metrics["delay_s"]
    )


def test_after_a_long_silence_the_program_returns_until_a_cav_comes(tmp_path):
    class Hasty:
        def retime(self, junction, traffic):
            return Timing([(junction.stage, 6)])

    cars = car("a", "west", 0, kind="av") + car("b", "west", 600, kind="av")
    road = Crossroads(tmp_path, cars, more=AV, end=700)
    signals = road.run(Hasty(), 1, ONLY_AV | {"sensing.mode": "connected"}).recording.signals
    greens = signals.assign(green_s=-signals.time_s.diff(-1)).query("stage >= 0").dropna()
    assert set(greens.query("20 < time_s < 300 or time_s > 620").green_s) == {6}
    assert set(greens.query("380 < time_s < 560").green_s) == {40}


@pytest.mark.parametrize(
    "method", ["joint", "cvsc", "glidepath", "trig-eco+greedy", "brisk+advanced-max-pressure"]
)
def test_every_kind_of_method_runs_in_the_field_on_a_poor_radio(method):
    field = {"sensing.mode": "connected+detectors", "signals.order": "cyclic"}
    field |= {"signals.max_red_s": 90, "v2x.packet_loss": 0.3, "network.duration_s": 40}
    outcome = apart(method, field | {"network.step_s": 0.5}, 0.4, base=SMALL)
    assert incidents(outcome) == [0, 0, 0] and outcome.metrics["signal_violations"] == 0
    assert outcome.metrics["unfinished"] == 0


@pytest.mark.parametrize("method", ["mpc", "platoon"])
def test_drivers_that_predict_humans_run_on_the_estimate(tmp_path, method):
    road = Crossroads(tmp_path, flow("south", 4, 30), end=130)
    outcome = road.run(method, 0.4, {"sensing.mode": "connected+detectors"})
    assert incidents(outcome) == [0, 0, 0] and outcome.metrics["unfinished"] == 0
    assert outcome.metrics["updates"] > outcome.metrics["solver_failures"]


def test_a_learner_drives_the_same_cavs_whatever_the_signals_see(tmp_path):
    road = Crossroads(tmp_path, flow("west", 5, 40), end=100)
    timid = Policy(lambda seen: 1.0 if seen[0] < 0.15 else -1.0, "cavs")
    sensed, plain = (road.run(timid, 0.5, {"sensing.mode": m}) for m in ("connected", "all"))
    assert figures(plain).items() <= figures(sensed).items()
    assert plain.metrics["delay_s"] > road.run().metrics["delay_s"] + 5


@pytest.mark.parametrize(
    ("method", "settings", "message"),
    [
        ("joint", {"sensing.mode": "radar"}, "sensing.mode"),
        ("joint", {"sensing.upstream_m": 20}, "within stop_line_m"),
        ("joint", {"sensing.miss_rate": 1}, "sensing.miss_rate"),
        ("joint", {"signals.max_red_s": 8}, "at signal 'C', .* a red of 12 s; raise signals.max"),
        ("delay-based", {"sensing.mode": "detectors"}, "detectors of its own"),
    ],
)
def test_bad_limits_are_named(tmp_path, method, settings, message):
    with pytest.raises(InputError, match=message):
        Crossroads(tmp_path, flow("west", 5)).run(method, 0.5, settings)


def test_joint_does_not_end_a_green_within_a_platoon_that_it_cannot_see_yet(tmp_path):
    platoon = flow("west", 2.4, 30, departPos=255)
    road = Crossroads(tmp_path, platoon + car("side", "south", 5, departPos=250), end=90)

    def worst_s(range_m):  # with a range no longer than its sight, it expects nobody beyond
        outcome = road.run("joint", 0, {"sensing.mode": "detectors", "joint.range_m": range_m})
        return outcome.recording.trips.query("vehicle != 'side'")["delay_s"].head(8).max()

    assert worst_s(300) < 1 and worst_s(30) > 5
