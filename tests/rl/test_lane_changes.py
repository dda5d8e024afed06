"""The lane change as a CAV's action."""

import numpy as np
import pytest
from motorway import car, flows, motorway

import sumo_mixed
from sumo_mixed import InputError
from sumo_mixed.rl import Policy, parallel_env, single_env

HAS_LEFT, HAS_RIGHT = 9, 14


def test_an_action_changes_one_lane_and_the_observation_shows_it(tmp_path):
    source = motorway(tmp_path, car("a"), 30)["network.file"]
    with single_env(source, "cavs", penetration=1, lane_changes=True) as env:
        assert env.action_space.high.tolist() == [3, 1]
        observation, _ = env.reset(seed=1)
        assert observation[[HAS_LEFT, HAS_RIGHT]].tolist() == [1, 0]
        assert env.step([0, 0.4])[0][[HAS_LEFT, HAS_RIGHT]].tolist() == [1, 0]
        assert env.step([0, 0.6])[0][[HAS_LEFT, HAS_RIGHT]].tolist() == [0, 1]
        with pytest.raises(InputError, match="two finite numbers"):
            env.step(1.0)


def test_a_policy_changes_lanes_in_a_comparison(tmp_path):
    source = motorway(tmp_path, flows(end=30), 200)["network.file"]
    policy = Policy(lambda _: np.array([1.0, 1.0]), "cavs", lane_changes=True)
    options = {"penetration": 0.5, "seeds": 1, "out": tmp_path / "out", "progress": False}
    (run,) = sumo_mixed.compare(source, methods=[policy], **options).runs.itertuples()
    assert run.commanded_lane_changes > 2 and run.collisions == run.unfinished == 0


def test_signals_change_no_lanes():
    with pytest.raises(InputError, match="lane_changes is for CAVs"):
        parallel_env("town", lane_changes=True)
