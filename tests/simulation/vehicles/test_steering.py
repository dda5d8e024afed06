"""Lane commands, and speed commands on a lane that ends, in real SUMO."""

import numpy as np
import pytest
from motorway import STEADY, car, flows, motorway, watch
from support import incidents

from sumo_mixed import Commands
from sumo_mixed.errors import ControllerError

AUTHORITIES = [{"simulation.authority": each} for each in ("advise", "drive")]


def run(base, look, settings=None, **options):
    """The outcome, and its steps with each lane's name and index."""
    outcome = watch(base, look, settings, trajectories=True, **options)
    steps, lanes = outcome.recording.trajectories, outcome.recording.geometry["lanes"]
    name = steps["lane"].map(lambda lane: lanes[lane]["name"])
    return outcome, steps.assign(name=name, index=name.str[-1].astype(int))


def first_goes(side):
    return lambda _, traffic: Commands(traffic.id == 0, lane_change=side)


@pytest.mark.parametrize("settings", AUTHORITIES)
@pytest.mark.parametrize("step", [1, 0.1])
def test_one_command_is_one_change_in_that_step(tmp_path, settings, step):
    def look(_, traffic):
        side = {3: 1, 9: -1}.get(round(traffic.time_s, 3), 0)
        return Commands.accelerate(traffic, traffic.cavs, 0.0, lane_change=side)

    outcome, steps = run(motorway(tmp_path, car("a"), 15, step), look, settings)
    left_s = steps["time_s"][steps["index"] == 1]
    assert (left_s.min(), left_s.max()) == pytest.approx((3 + step, 9))
    assert outcome.metrics["commanded_lane_changes"] == 2
    assert outcome.metrics["refused_lane_commands"] == 0
    assert steps["speed_m_s"].to_numpy() == pytest.approx(20)


def test_a_refused_command_lapses_and_says_why(tmp_path):
    def look(_, traffic):
        speeds = np.where(traffic.id == 0, 20, 20 if traffic.time_s < 5 else 30)
        side = (traffic.id == 0) * {2: 1, 3: -1}.get(traffic.time_s, 0)
        return Commands(traffic.cavs, speeds, lane_change=side)

    outcome, steps = run(motorway(tmp_path, car("a") + car("b", lane=1), 25), look)
    own = steps[steps["id"] == 0].set_index("time_s")
    assert own["limited_by"][[2.5, 3.0, 3.5]].tolist() == ["no-gap", "command", "no-lane"]
    assert (own["index"] == 0).all() and outcome.metrics["refused_lane_commands"] == 2


def test_changes_are_three_seconds_apart(tmp_path):
    base = motorway(tmp_path, car("a", "joins", speed=10, departEdge=1), 8, 0.1)
    _, steps = run(base, lambda _, traffic: Commands(traffic.cavs, 10, lane_change=1))
    changed_s = steps["time_s"][steps["index"].diff() > 0]
    assert np.diff(changed_s) == pytest.approx([3.1])
    assert "just-changed" in set(steps["limited_by"])


def test_staying_ends_overtaking_until_the_vehicle_is_released(tmp_path):
    types = STEADY + '<vType id="slow" sigma="0" maxSpeed="10" lcKeepRight="1" lcCooperative="0"/>'
    demand = car("a") + car("b", at_m=100, speed=10, kind="slow")
    base = motorway(tmp_path, demand, 50, types=types)
    _, steps = run(base, lambda r, t: first_goes(0)(r, t) if t.time_s < 30 else None)
    assert 30 < steps["time_s"][(steps["id"] == 0) & (steps["index"] == 1)].min() < 40


@pytest.mark.parametrize("side", [1, 0])
def test_a_vehicle_that_is_kept_left_still_takes_its_exit(tmp_path, side):
    outcome, steps = run(motorway(tmp_path, car("a", "leaves", 1), 120), first_goes(side))
    assert steps["name"].iloc[-1] == "exit_0" and steps["speed_m_s"].min() > 15
    assert outcome.metrics["unfinished"] == 0 and "route" in set(steps["limited_by"])


def test_far_from_its_exit_it_may_overtake(tmp_path):
    _, steps = run(motorway(tmp_path, car("a", "leaves"), 5), first_goes(1))
    assert steps["name"].iloc[-1] == "up_1"


@pytest.mark.parametrize(
    "lanes", ['<lane index="1" allow="bus"/>', '<lane index="0" changeLeft="bus"/>']
)
def test_a_closed_lane_or_a_solid_line_is_not_crossed(tmp_path, lanes):
    _, steps = run(motorway(tmp_path, car("a"), 10, lanes={"up": lanes}), first_goes(1))
    assert set(steps["name"]) == {"up_0"} and set(steps["limited_by"][1:]) == {"no-lane"}


@pytest.mark.parametrize("options", [{"lateral_resolution": 0.8}, {"lanechange.duration": 3}])
def test_a_gradual_change_is_finished_and_not_called_refused(tmp_path, options):
    def look(_, traffic):
        return Commands(traffic.cavs, lane_change=int(traffic.time_s == 2))

    outcome, steps = run(motorway(tmp_path, car("a"), 10, **options), look)
    assert steps["name"].iloc[-1] == "up_1"
    assert (
        outcome.metrics["refused_lane_commands"],
        outcome.metrics["commanded_lane_changes"],
    ) == (0, 1)


@pytest.mark.parametrize("settings", AUTHORITIES)
def test_a_speed_holds_on_a_lane_that_ends_until_it_has_to_brake_for_the_end(tmp_path, settings):
    """Another keeps level with it, so that it cannot merge."""
    demand = car("a", "joins", 0, 5, 15, departEdge=1) + car("b", "main", 1, 5, 15, departEdge=1)

    def look(_, traffic):
        return Commands(traffic.cavs, 12 + 3 * np.cos(traffic.time_s / 3), lane_change=0)

    outcome, steps = run(motorway(tmp_path, demand, 200), look, settings)
    own = steps[(steps["id"] == 0) & steps["name"].isin(["accel_0", "taper_0"])][1:]
    to_end_m = 295 - own["position_m"] + own["position_m"].iloc[0]
    assert set(own["limited_by"][to_end_m > 80]) == {"command"} and (to_end_m > 80).sum() > 30
    taken_over = own[own["limited_by"] == "must-change"]
    assert len(taken_over) and (steps["mode"][taken_over.index - 2] == 0).all()
    assert outcome.metrics["unfinished"] == 0 and incidents(outcome) == [0, 0, 0]


def test_a_cav_that_does_not_comply_keeps_its_lane(tmp_path):
    _, steps = run(motorway(tmp_path, car("a"), 5), first_goes(1), {"cav.compliance": 0})
    assert set(steps["name"]) == {"up_0"}


def test_a_run_with_no_lane_command_has_no_such_columns(tmp_path):
    outcome = watch(motorway(tmp_path, car("a"), 3), lambda _, traffic: Commands(traffic.cavs, 5))
    assert "lane_commands" not in outcome.metrics


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lane_change": 2}, "must be [+]1, -1 or 0"),
        ({"lane_change": 0.5}, "must be [+]1, -1 or 0"),
        ({"lane_change": [1, 1]}, "1 vehicles but 2 lane changes"),
        ({}, "neither speed_m_s nor lane_change"),
    ],
)
def test_a_bad_lane_command_is_named(tmp_path, options, message):
    with pytest.raises(ControllerError, match=message):
        watch(motorway(tmp_path, car("a"), 3), lambda _, traffic: Commands(traffic.cavs, **options))


def random_episodes(folder, seeds):
    def look(road, traffic):
        sides = road.rng.integers(-1, 2, len(traffic.cavs))
        if road.authority == "advise":
            return Commands(traffic.cavs, lane_change=sides)
        faster = (traffic.speed_m_s < traffic.speed_limit_m_s)[traffic.cavs]
        return Commands.accelerate(traffic, traffic.cavs, road.rng.uniform(-1, 3) * faster, sides)

    bases = []
    gradual = {"lateral_resolution": 0.8}, {"lanechange.duration": 2}
    for step, options in zip((1, 0.5, 0.2, 0.25, 0.4), ({}, {}, {}, *gradual), strict=True):
        (own := folder / str(step)).mkdir()
        bases.append(motorway(own, flows(end=90), 400, step, **options))
    for seed in seeds:
        settings = AUTHORITIES[seed % 2] | ({"v2x.latency_s": 1} if seed % 7 == 0 else {})
        outcome = watch(bases[seed % 5], look, settings, (0.5, 1)[seed // 2 % 2], seed=seed)
        metrics = outcome.metrics
        assert incidents(outcome) == [0, 0, 0], seed
        assert metrics["unfinished"] == 0 and metrics["commanded_lane_changes"] > 50, seed


def test_random_lane_commands_cause_no_collision_and_no_missed_exit(tmp_path):
    random_episodes(tmp_path, range(1, 7))


@pytest.mark.slow
def test_nor_in_a_hundred_episodes(tmp_path):
    random_episodes(tmp_path, range(7, 107))
