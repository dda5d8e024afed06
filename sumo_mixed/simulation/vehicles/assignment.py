"""Decides which vehicles are CAVs."""

import hashlib
from dataclasses import dataclass

CAR_CLASSES = frozenset({"passenger", "private", "hov", "taxi", "vip", "evehicle"})
"""SUMO's vehicle classes that are ordinary cars."""


def cav_rank(seed: int, name: str) -> float:
    """A uniform number in [0, 1) that depends on nothing else, so not on the method.

    A vehicle is a CAV at every penetration above its rank.
    """
    digest = hashlib.blake2b(f"{seed}:{name}".encode(), digest_size=6).digest()
    return int.from_bytes(digest) / 2**48


@dataclass(frozen=True)
class Assignment:
    """The CAVs that a network has named, or else a seeded share of the cars."""

    named: frozenset[str] | None
    seed: int
    penetration: float

    def can_be_cav(self, vehicle_class: str) -> bool:
        """Whether such a vehicle is a CAV at some penetration."""
        return self.named is not None or vehicle_class in CAR_CLASSES

    def is_cav(self, name: str, vehicle_class: str) -> bool:
        """Whether this vehicle is one."""
        if self.named is not None:
            return name in self.named
        return vehicle_class in CAR_CLASSES and cav_rank(self.seed, name) < self.penetration
