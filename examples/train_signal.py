"""Trains a signal with stable-baselines3's DQN, and compares it on seeds that it has not seen.

python examples/train_signal.py cologne1.sumocfg [STEPS]
"""

import sys

from stable_baselines3 import DQN

import sumo_mixed
import sumo_mixed.rl

scenario, steps = sys.argv[1], int(sys.argv[2]) if sys.argv[2:] else 30_000
with sumo_mixed.rl.single_env(
    scenario, agents="signals", settings={"simulation.detail": "none"}
) as env:
    # The first episode has this seed, and the others draw theirs from above a million.
    model = DQN("MlpPolicy", env, 1e-3, gamma=0.95, target_update_interval=500, seed=1000)
    network = model.learn(steps).policy

policy = sumo_mixed.rl.Policy(lambda seen: network.predict(seen, deterministic=True)[0], "signals")
methods = ["none", "max-pressure", "none+joint", "joint", policy]
result = sumo_mixed.compare(scenario, methods=methods, seeds=5, jobs=1)
columns = ["method", "delay_s", "delay_s_change_pct", "delay_s_change_ci95_pct", "longest_wait_s"]
print(result.summary[columns].round(1).to_string())
