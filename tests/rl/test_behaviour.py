"""What agents see and do, against plain SUMO and against the same policy as a method."""

import os

import numpy as np
import pytest
from crossroads import Crossroads, flow
from rl.episodes import SHORT_RING, TWO_SIGNALS, columns, play
from support import SMALL, TIMINGS, apart, figures

from sumo_mixed.plugins import wrap
from sumo_mixed.rl import Policy, parallel_env

RANDOM_EPISODES = int(os.environ.get("SUMO_MIXED_EPISODES", 0))
"""On each network. By default there is one, on two of them."""
RANDOM_S = 300 if RANDOM_EPISODES else 100
SHARED = {
    "cologne3/cologne3.sumocfg": 25200,
    "cologne1/cologne1.sumocfg": 25200,
    "ingolstadt1/ingolstadt1.sumocfg": 57600,
    "acosta/run.sumocfg": 0,
    "acosta_persontrips/run.sumocfg": 0,
}
BUILT_IN = {
    "intersection": "both", "corridor": "both", "approach": "both", "arterial": "both",
    "town": "both", "ring": "cavs", "freeway": "cavs",
}  # fmt: skip


@pytest.fixture
def crossroads(tmp_path):
    demand = flow("west", 6, end=100) + flow("south", 9, end=100, kind="DEFAULT_VEHTYPE")
    return Crossroads(tmp_path, demand, end=250)


def its_own_program(observation, info):
    return int(40 <= info["time_s"] % 86 < 83)


def test_an_agent_that_follows_the_program_gets_plain_sumos_delay(warm, crossroads):
    steps = play(parallel_env(crossroads.config, interval_s=1), its_own_program)
    losses_s = [trip["timeLoss"] + trip["departDelay"] for trip in crossroads.plain()]
    assert columns(steps)["vehicles"] == len(losses_s)
    assert columns(steps)["delay_s"] == pytest.approx(np.mean(losses_s), abs=1e-3)
    assert [step[2:4] for step in steps[-2:]] == [
        ({"C": False}, {"C": cut}) for cut in (False, True)
    ]


def test_the_observation_and_reward_are_what_sumo_reports(warm, crossroads):
    lanes, figures_of = ("W_0", "S_0", "N2_0"), []

    def filling(traffic, junction):
        from libsumo import lane

        counts = (lane.getLastStepVehicleNumber, lane.getLastStepHaltingNumber)
        return [count(name) * 7.5 / lane.getLength(name) for count in counts for name in lanes]

    def waited(traffic, junction):
        from libsumo import lane, vehicle

        names = [name for each in lanes for name in lane.getLastStepVehicleIDs(each)]
        return sum(map(vehicle.getAccumulatedWaitingTime, names))

    def seen(**options):
        env = parallel_env(crossroads.config, **options)
        steps = play(env, its_own_program)
        env.close()
        figures_of.append({k: repr(v) for k, v in columns(steps).items() if k not in TIMINGS})
        return (np.array([step[part]["C"] for step in steps]) for part in (0, 1))

    (observations, rewards), (sumos, waited_s) = seen(), seen(observation=filling, reward=waited)
    assert observations[:, 3:] == pytest.approx(sumos)
    assert rewards == pytest.approx(-np.diff(waited_s, prepend=0) / 100)
    assert figures_of[0] == figures_of[1]
    assert rewards.min() < 0 < rewards.max()
    # A short radio hides vehicles from the agent, but not from its reward.
    heard, same_rewards = seen(settings={"v2x.range_m": 20})
    assert heard[:, 3:].max() <= 4 * 7.5 / 300 < observations[:, 3:].max()
    assert same_rewards == pytest.approx(rewards)


def test_a_stage_is_masked_until_its_minimum_has_passed(warm, crossroads):
    env = parallel_env(crossroads.config, padding=(3, 4))
    steps = play(env, lambda observation, _: int(observation[0]))[:5]
    # Each change takes 3 s of yellow, and then the green has its 5 s.
    assert [step[4]["C"]["action_mask"].tolist() for step in steps] == [
        [1, 1, 0], [0, 1, 0], [1, 1, 0], [1, 0, 0], [1, 1, 0],
    ]  # fmt: skip
    assert [step[0]["C"][3] for step in steps] == [1, 0, 1, 0, 1]
    assert env.observation_space("C").shape == (3 + 1 + 2 * 4,)


def test_a_cav_gets_its_acceleration_up_to_the_speed_limit(warm):
    settings = {**SHORT_RING, "network.disturbance": "none", "network.vehicles": 2}
    settings |= {"network.mean_gap_m": 200, "network.duration_s": 6}
    env = parallel_env("ring", "cavs", penetration=0.5, settings=settings)
    steps = play(env, lambda _, info: -2.0 if info["time_s"] < 2.4 else 50.0)
    speeds = [40 * step[0]["cav_0"][0] for step in steps]
    assert speeds[:9] == pytest.approx([29, 28, 27, 26, 27.5, 29, 30, 30, 30], abs=1e-4)
    assert steps[0][1] == {"cav_0": pytest.approx(29 / 30 - 1)}


@pytest.mark.parametrize(("agents", "other"), [("both", None), ("cavs", "actuated")])
def test_a_policy_gives_the_figures_of_its_episode(warm, agents, other):
    def choose(observation, info):
        if "action_mask" in info:
            return int(observation.sum() * 100) % len(info["action_mask"])
        return 2 * observation[2] + observation[3] - 0.3

    settings = {**TWO_SIGNALS, "v2x.packet_loss": 0.3, "v2x.latency_s": 1, "fleet.kind": "acc"}
    env = parallel_env("town", agents, method=other, penetration=0.4, settings=settings)
    steps, policy = play(env, choose, seed=7), Policy(choose, agents)
    method = (policy, other) if other else policy
    run = figures(apart(method, settings, 0.4, 7, base={"network.kind": "town"}))
    assert {name: repr(float(columns(steps)[name])) for name in run} == run
    ended = [agent for step in steps for agent, has_left in step[2].items() if has_left]
    assert ended and all(agent.startswith("cav_") for agent in ended)


def test_a_stored_run_never_stands_in_for_a_policy():
    policy = Policy(np.argmax)
    assert wrap(policy).fingerprint != wrap(policy).fingerprint


def at_random(env):
    """The last `info` of each episode. Masks are ignored, as many trainers ignore them."""
    for seed in range(1, max(RANDOM_EPISODES, 1) + 1):
        rng = np.random.default_rng(seed)

        def choose(observation, info, rng=rng):
            mask = info.get("action_mask")
            return rng.uniform(-2, 3) if mask is None else rng.integers(len(mask))

        yield columns(play(env, choose, seed))


@pytest.mark.parametrize("name", list(SHARED)[: None if RANDOM_EPISODES else 1])
def test_random_actions_break_no_signal_rule(warm, scenarios, name):
    settings = {"simulation.sumo_options": ["--end", str(SHARED[name] + RANDOM_S)]}
    for info in at_random(parallel_env(scenarios / name, "both", settings=settings)):
        assert info["vehicles"] > 0 and info["signal_violations"] == 0


@pytest.mark.parametrize("name", list(BUILT_IN)[: None if RANDOM_EPISODES else 1])
def test_random_actions_cause_no_collision_on_a_built_in_road(warm, name):
    settings = dict(SMALL) if name == "intersection" else {}
    if name != "ring":
        settings["simulation.sumo_options"] = ["--end", str(RANDOM_S / 2)]
    for info in at_random(parallel_env(name, BUILT_IN[name], penetration=0.5, settings=settings)):
        assert info["safety_interventions"] > 0
        assert (info["collisions"], info["signal_violations"]) == (0, 0)


def test_the_least_detail_gives_the_same_observations_and_nearly_the_same_rewards():
    episodes = []
    for detail in ("full", "none"):
        settings = TWO_SIGNALS | {"simulation.sumo_options": ["--end", "300"]}
        env = parallel_env("town", settings=settings | {"simulation.detail": detail})
        rng = np.random.default_rng(0)
        episodes.append(play(env, lambda _, info, rng=rng: rng.integers(len(info["action_mask"]))))
        env.close()
    seen, rewards = (
        [np.concatenate([np.hstack(list(step[part].values())) for step in e]) for e in episodes]
        for part in (0, 1)
    )
    assert np.array_equal(*seen) and np.corrcoef(rewards)[0, 1] > 0.99
    full, none = map(columns, episodes)
    assert full["red_light_runs"] == 0 and np.isnan([none["red_light_runs"], none["delay_s"]]).all()
