"""The environments as Gymnasium and PettingZoo define them, and as a program uses them."""

import copy
import os
import pickle
import re
import signal
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import supersuit
from crossroads import Crossroads, flow
from gymnasium.utils.env_checker import check_env
from pettingzoo.test import parallel_api_test, parallel_seed_test
from rl.episodes import ONE_SIGNAL, SHORT_RING, TWO_SIGNALS, play
from support import PROJECT, TIMINGS

from sumo_mixed import InputError
from sumo_mixed.rl import Policy, parallel_env, single_env


@pytest.mark.filterwarnings("ignore:.*(not having a spec|symmetric and normalized)")
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "agents", "settings"),
    [("town", "signals", ONE_SIGNAL), ("ring", "cavs", SHORT_RING)],
)
def test_gymnasiums_checks_pass(warm, source, agents, settings):
    check_env(single_env(source, agents, settings=settings))


def test_the_action_masks_are_those_of_the_last_info(warm):
    env = single_env("town", "signals", settings=ONE_SIGNAL)
    masks = [env.reset(seed=1)[1]["action_mask"].tolist()]
    for _ in range(6):
        masks.append(env.step(1)[-1]["action_mask"].tolist())
        assert env.action_masks().tolist() == masks[-1]
    env.close()
    assert not np.all(masks)


@pytest.mark.filterwarnings("ignore:No agents present but not all possible_agents")
@pytest.mark.filterwarnings("error")
def test_pettingzoos_checks_pass(warm, tmp_path):
    # The road empties between the cars, so agents come, go, and are missing altogether.
    config = Crossroads(tmp_path, flow("west", 50) + flow("south", 70), end=260).config
    for is_late in (False, True):
        env = parallel_env(config, "cavs", penetration=1, interval_s=3, cavs_join_late=is_late)
        parallel_api_test(env)
        env.close()
    env = parallel_env(config, "both", penetration=1, interval_s={"cavs": 3})
    parallel_api_test(env)
    env.close()
    parallel_seed_test(lambda: pickle.loads(pickle.dumps(env)))


def random_cavs(folder, **options):
    config = Crossroads(folder, flow("west", "exp(0.1)", 60), "GGr:400", end=100).config
    return parallel_env(config, "cavs", penetration=1, interval_s=5, **options)


def test_possible_agents_stay_and_a_cav_is_idle_until_it_enters(warm, tmp_path):
    early, late = (random_cavs(tmp_path, cavs_join_late=each) for each in (False, True))
    possible = list(early.possible_agents)
    for seed in (2, 3):
        with_idle, without = (play(env, lambda *_: 1.0, seed) for env in (early, late))
        assert early.possible_agents == late.possible_agents == possible
        assert len(set().union(*(step[0] for step in without))) > 1
        for (seen, rewards, ended, _, infos), usual in zip(with_idle, without, strict=True):
            for agent in usual[0]:
                assert (rewards[agent], ended[agent]) == (usual[1][agent], usual[2][agent])
                assert (seen[agent] == usual[0][agent]).all()
            for agent in seen.keys() - usual[0].keys():
                assert not (infos[agent]["on_road"] or seen[agent].any() or rewards[agent])


def test_cavs_beyond_the_names_are_left_to_sumo(warm, tmp_path, monkeypatch):
    monkeypatch.setattr("sumo_mixed.rl.parallel._SPARE_SD", -0.5)
    config = Crossroads(tmp_path, flow("west", 20, 100), "GGr:400").config
    env = parallel_env(config, "cavs", penetration=1, interval_s=5)
    with pytest.warns(UserWarning, match="SUMO drives the rest"):
        steps = play(env, lambda *_: 1.0)
    assert set().union(*(step[0] for step in steps)) == {"cav_0", "cav_1"}
    assert steps[-1][4]["cav_1"]["cavs"] == 5


def test_supersuits_wrappers_play_cavs_through_an_episodes_end(warm, tmp_path):
    env = supersuit.black_death_v3(random_cavs(tmp_path))
    vector = supersuit.concat_vec_envs_v1(supersuit.pettingzoo_env_to_vec_env_v1(env), 2)
    seeds = [info["seed"] for info in vector.reset()[1]]
    for _ in range(22):
        seen, *_, infos = vector.step(np.ones((vector.num_envs, 1), np.float32))
        assert seen.shape == (2 * len(env.possible_agents), 8)
        seeds += [info["seed"] for info in infos if "seed" in info]
    assert len(set(seeds)) == 4  # two copies, each in its second episode


def test_copies_draw_seeds_of_their_own_until_they_are_given_one(warm):
    def seeds(env, seed=None):
        infos = [env.reset(seed=seed)[1], env.reset()[1]]
        env.close()
        return [info.get("cav_0", info)["seed"] for info in infos]

    for make in (parallel_env, single_env):
        env = make("ring", "cavs", settings=SHORT_RING)
        own, packed = seeds(env, 5), pickle.dumps(env)
        copies = [pickle.loads(packed), pickle.loads(packed), copy.deepcopy(env)]
        assert len({seed for each in (env, *copies) for seed in seeds(each)}) == 8
        assert seeds(copies[0], 5) == own


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
def test_forks_draw_seeds_of_their_own():
    env = single_env("ring", "cavs", settings=SHORT_RING)
    env.reset()
    env.close()
    both = gymnasium.vector.AsyncVectorEnv([lambda: env] * 2, context="fork", daemon=False)
    try:
        assert len(set(both.reset()[1]["seed"])) == 2
    finally:
        both.close()


def test_environments_side_by_side_keep_their_own_traffic(warm):
    def make():
        return single_env("ring", "cavs", settings=SHORT_RING)

    def last_observations(seeds):
        both.reset(seed=seeds)
        return [both.step(np.zeros((2, 1)))[0] for _ in range(5)][-1].tolist()

    both = gymnasium.vector.SyncVectorEnv([make, make])
    first, second = last_observations([1, 2])
    assert first != second
    assert last_observations([2, 1]) == [second, first]


@pytest.mark.parametrize(
    ("source", "agents", "settings", "good", "bad"),
    [
        ("town", "signals", ONE_SIGNAL, 0, [3, -1, 1.0, np.nan, [0], True, None, "0"]),
        ("ring", "cavs", SHORT_RING, [0.5], [np.nan, [np.inf], [1, 2], [[1]], [], None, "1"]),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(warm, source, agents, settings, good, bad):
    env = single_env(source, agents, settings=settings)
    began_s = env.reset(seed=1)[1]["time_s"]
    for action in bad:
        with pytest.raises(
            InputError, match=r"the action of '(high-mill|cav_0)' is .* must be one"
        ):
            env.step(action)
    assert env.step(good)[4]["time_s"] - began_s == (5 if agents == "signals" else 0.5)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: parallel_env("twon"), "did you mean 'town'"),
        (lambda: parallel_env("town", "cars"), "did you mean 'cavs'"),
        (lambda: parallel_env("town", reward="wait"), "did you mean 'waiting'"),
        (lambda: parallel_env("town", "both", method="joint"), "no role is left"),
        (lambda: parallel_env("town", method="actuated"), "actuated is not a driver"),
        (lambda: parallel_env("town", interval_s=0), "above 0"),
        (lambda: parallel_env("ring"), "it times signals"),
        (lambda: parallel_env("ring", "cavs", penetration=0, settings=SHORT_RING), "no CAV"),
        (
            lambda: parallel_env("ring", "cavs", observation=lambda t, r: t.stop_distance_m),
            "finite",
        ),
        (lambda: parallel_env("town", settings=ONE_SIGNAL, padding=(2, 8)), r"needs \(3, 8\)"),
        (lambda: single_env("town", settings=TWO_SIGNALS), "use parallel_env"),
        (lambda: Policy("model.zip"), "give a function"),
    ],
)
def test_bad_input_names_its_cause(warm, make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_frame_shows_the_ring_and_its_one_cav(warm):
    env = single_env("ring", "cavs", settings=SHORT_RING, render_mode="rgb_array")
    env.reset(seed=1)
    frame = env.render()
    assert (frame.shape, frame.dtype) == ((640, 960, 3), np.uint8)
    cav, humans = (np.argwhere((frame == rgb).all(axis=2)) for rgb in ((0, 80, 220), (230, 159, 0)))
    assert len(humans) / len(cav) == pytest.approx(19, rel=0.15)
    assert np.hypot(*(humans - (320, 480)).T).mean() == pytest.approx(320 / 1.1, rel=0.02)
    env.step(0.0)
    assert (env.render() != frame).any()


def _ends(pid):
    for _ in range(200):
        try:
            if Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z":
                return True
        except OSError:
            return True
        time.sleep(0.05)
    return False


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_neither_a_crash_nor_close_leaves_a_process():
    def processes(traffic, junction):
        return [os.getpid(), os.getppid()]

    env = single_env("town", settings=ONE_SIGNAL, observation=processes)
    crashed = env.reset(seed=1)[0].astype(int)
    os.kill(crashed[0], signal.SIGKILL)
    with pytest.raises(RuntimeError, match="its process died"):
        env.step(0)
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    closed = env.reset(seed=1)[0].astype(int)
    env.close()
    assert all(map(_ends, [*crashed, *closed]))


def test_the_manuals_code_runs_and_its_policy_repeats_its_episode(warm, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (PROJECT / "docs/guides/learning.md").read_text("utf-8"), {"__name__": "page"}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)
    runs, info = names["result"].runs, names["infos"]["high-mill"]
    assert set(runs["status"]) == {"ok"}
    row = runs[(runs["method"] == "policy") & (runs["seed"] == 1)].iloc[0]
    row = row.drop([*TIMINGS, "run", "status", "error"])
    assert {name: info[name] for name in row.index} == pytest.approx(dict(row), nan_ok=True)
