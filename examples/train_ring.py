"""Trains one CAV to settle a ring with stable-baselines3's PPO, and compares it on unseen seeds.

python examples/train_ring.py [STEPS]
"""

import sys

import numpy as np
from stable_baselines3 import PPO

import sumo_mixed
import sumo_mixed.rl

SPEED_M_S, GAP_M = 15.0, 20.0  # the ring's steady state
SETTINGS = {"network.disturbance": "scatter"}  # each seed starts the vehicles otherwise


def errors(traffic: sumo_mixed.Traffic, row: int) -> list[float]:
    speed, gap = traffic.speed_m_s[row], min(traffic.gap_m[row], 100.0)
    return [
        (speed - SPEED_M_S) / 5,
        (gap - GAP_M) / 20,
        (traffic.leader_speed_m_s[row] - speed) / 5,
    ]


def steadiness(traffic: sumo_mixed.Traffic, row: int) -> float:
    return -float(np.abs(traffic.speed_m_s - SPEED_M_S).mean()) / SPEED_M_S


steps = int(sys.argv[1]) if sys.argv[1:] else 30_000
training = SETTINGS | {"simulation.detail": "none"}
options = {"settings": training, "observation": errors, "reward": steadiness}
with sumo_mixed.rl.single_env("ring", agents="cavs", **options) as env:
    # The first episode has this seed, and the others draw theirs from above a million.
    model = PPO("MlpPolicy", env, n_steps=1000, batch_size=100, gamma=0.97, seed=1000)
    network = model.learn(steps).policy

policy = sumo_mixed.rl.Policy(
    lambda seen: network.predict(seen, deterministic=True)[0], "cavs", observation=errors
)
result = sumo_mixed.compare(
    "ring", methods=["none", "h2", policy], penetration=0.05, seeds=10, settings=SETTINGS, jobs=1
)
columns = ["method", "final_speed_m_s", "final_speed_spread_m_s", "fuel_ml", "fuel_ml_change_pct"]
print(result.summary[[*columns, "fuel_ml_change_ci95_pct"]].round(2).to_string())
