"""SUMO's letters for what a signal shows, a letter for each movement."""

import functools
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.traffic import GREEN, RED, YELLOW

EPSILON_S = 1e-6
GO, PRIORITY, STOPPING, STARTING = "GgOo", "GO", "yY", "u"
"""Green, green with priority, yellow and red-yellow. A dark signal, O or o, lets traffic go."""
_LIGHTS = {"r": RED, "u": RED, "y": YELLOW, "Y": YELLOW}

Showing = tuple[str, float]
"""A state and the time at which it ends."""


class Phase(NamedTuple):
    """A state, and how long it shows."""

    state: str
    duration_s: float
    min_s: float = 0.0
    max_s: float = 0.0


def fitted(state: str, count: int) -> str:
    """A letter for each of `count` movements. Programs may differ in their unused letters."""
    return state[:count].ljust(count, "r")


@functools.lru_cache(maxsize=16384)
def showing(state: str, letters: str) -> Bools:
    """Which movements show one of these letters."""
    return np.array([letter in letters for letter in state], dtype=bool)


@functools.lru_cache(maxsize=4096)
def rights(state: str) -> Bools:
    """Each movement's right to go, and then each one's right to go first.

    Two rights that a program never grants together conflict. A permissive turn shares its green
    with oncoming traffic, but not its priority.
    """
    return np.concatenate([showing(state, GO), showing(state, PRIORITY)])


@functools.lru_cache(maxsize=4096)
def lights(state: str) -> Ints:
    """`GREEN`, `YELLOW` or `RED` for each movement."""
    return np.array([_LIGHTS.get(letter, GREEN) for letter in state], dtype=np.int64)
