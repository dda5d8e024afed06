"""Decides which vehicles are CAVs."""

import hashlib
from collections.abc import Callable

from sumo_mixed.simulation.sumo.connection import Sumo


def cav_rank(seed: int, name: str) -> float:
    """A uniform number in [0, 1) that depends on nothing else, so not on the method.

    A vehicle is a CAV at every penetration above its rank.
    """
    digest = hashlib.blake2b(f"{seed}:{name}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48


def cav_test(
    sumo: Sumo, named: frozenset[str] | None, seed: int, penetration: float
) -> Callable[[str], bool]:
    """A test of whether a vehicle that SUMO has loaded is a CAV."""
    if named is not None:
        return named.__contains__
    return lambda name: (
        cav_rank(seed, name) < penetration and sumo.vehicle.getVehicleClass(name) == "passenger"
    )
