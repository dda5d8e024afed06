"""Seeded arrivals, and the choice of CAVs among them."""

from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.vehicles.assignment import cav_rank


def random_arrivals(
    rng: np.random.Generator, volume_veh_h: float, count: int, min_headway_s: float = 0.0
) -> Floats:
    """`count` arrival times: Poisson, or with headways shifted up by a minimum, at one volume."""
    spread_s = max(3600 / volume_veh_h - min_headway_s, 0.0)
    return np.cumsum(min_headway_s + rng.exponential(spread_s, count))


def on_steps(times_s: Floats, step_s: float) -> Floats:
    """Round times to whole steps, so that no vehicle is late merely by waiting for one."""
    return np.round(np.round(times_s / step_s) * step_s, 3)


def choose_cavs(names: Sequence[str], seed: int, penetration: float) -> frozenset[str]:
    """A random choice of exactly this share. It includes the choice at any lower share."""
    ranked = sorted(names, key=lambda name: cav_rank(seed, name))
    return frozenset(ranked[: int(penetration * len(names) + 0.5 + 1e-9)])
