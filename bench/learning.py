"""An hour of cologne3 as a learning environment, against sumo-rl's, under the same actions.

The two change stages by different rules, so random actions can jam one more than the other.
"""

import importlib.util
import itertools
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from bench import Line

BEGIN_S, LENGTH_S, INTERVAL_S = 25200, 3600, 5
SEEDS, DECISIONS_A_STAGE = (1, 2, 3), 4


def _ours_s(config: Path, actions: str) -> float:
    """The least wall time of an episode, from `reset` to its last `info`."""
    from sumo_mixed.rl import parallel_env

    env, times_s = (
        parallel_env(config, interval_s=INTERVAL_S, settings={"simulation.detail": "none"}),
        [],
    )
    for seed in SEEDS:
        stages = {agent: env.action_space(agent) for agent in env.possible_agents}
        began = time.perf_counter()
        env.reset(seed=seed)
        _play(env, stages, seed, actions, lambda _: not env.agents)
        times_s.append(time.perf_counter() - began)
    env.close()
    return min(times_s)


def _play(env: Any, stages: dict[str, Any], seed: int, actions: str, is_over: Any) -> None:
    rng = np.random.default_rng(seed)
    for step in itertools.count():
        chosen = {
            name: rng.integers(each.n)
            if actions == "random"
            else step // DECISIONS_A_STAGE % each.n
            for name, each in stages.items()
        }
        if is_over(env.step(chosen)):
            return


def _sumo_rl_s(config: Path, actions: str) -> float:
    """The same. Its own class is timed, without the PettingZoo wrappers that would slow it."""
    env = import_module("sumo_rl").SumoEnvironment(
        net_file=str(config.with_suffix(".net.xml")),
        route_file=str(config.with_suffix(".rou.xml")),
        begin_time=BEGIN_S,
        num_seconds=LENGTH_S,
        delta_time=INTERVAL_S,
        yellow_time=3,  # as in the network's programs
        time_to_teleport=300,  # as in SUMO, and so here
        sumo_warnings=False,
        additional_sumo_cmd="--no-step-log",
    )
    times_s = []
    for seed in SEEDS:
        began = time.perf_counter()
        env.reset(seed=seed)
        stages = {agent: env.action_spaces(agent) for agent in env.ts_ids}
        _play(env, stages, seed, actions, lambda outcome: outcome[2]["__all__"])
        times_s.append(time.perf_counter() - began)
    env.close()
    return min(times_s)


def _apart_s(config: Path, actions: str) -> float:
    """sumo-rl chooses libsumo by the environment, as it is imported."""
    variables = {"SUMO_HOME": import_module("sumo").SUMO_HOME, "LIBSUMO_AS_TRACI": "quiet"}
    words = [sys.executable, "-m", "bench.learning", str(config), actions]
    done = subprocess.run(words, env=os.environ | variables, stdout=subprocess.PIPE, check=True)
    return float(done.stdout.split()[-1])


def measure() -> Iterator[Line]:
    config = Path(os.environ.get("SUMO_MIXED_SCENARIOS", ""), "cologne3", "cologne3.sumocfg")
    if not config.is_file():
        yield Line("skipped", "set SUMO_MIXED_SCENARIOS to a folder that holds cologne3")
        return
    for actions in ("random", "in turn"):
        ours_s = _ours_s(config, actions)
        yield Line(
            f"{actions}, parallel_env, detail none", f"{LENGTH_S / ours_s:.0f} simulated s per s"
        )
        if importlib.util.find_spec("sumo_rl") is None:
            yield Line("sumo-rl skipped", "it is not installed: pip install sumo-rl")
            continue
        theirs_s = _apart_s(config, actions)
        yield Line(f"{actions}, sumo-rl", f"{LENGTH_S / theirs_s:.0f} simulated s per s")
        ratio = theirs_s / ours_s
        yield Line(
            f"{actions}, speed against sumo-rl", f"{ratio:.2f}", "at least 1.25", ratio >= 1.25
        )


if __name__ == "__main__":
    print(_sumo_rl_s(Path(sys.argv[1]), sys.argv[2]))
