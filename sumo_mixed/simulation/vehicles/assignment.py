"""Decides which vehicles are CAVs."""

import functools
import hashlib
from dataclasses import dataclass

from sumo_mixed.errors import InputError, unknown
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.setup import Setup
from sumo_mixed.simulation.sumo.configuration import Configuration
from sumo_mixed.simulation.sumo.vehicle_types import read_vehicle_types

CAR_CLASSES = frozenset({"passenger", "private", "hov", "taxi", "vip", "evehicle"})
"""SUMO's vehicle classes that are ordinary cars."""


def seeded_rank(seed: int, name: str, purpose: str = "") -> float:
    """A uniform number in [0, 1) for a vehicle. It depends on nothing else, so not on a method."""
    digest = hashlib.blake2b(f"{seed}:{name}".encode(), digest_size=6, person=purpose.encode())
    return int.from_bytes(digest.digest()) / 2**48


@functools.lru_cache(maxsize=1 << 16)
def cav_rank(seed: int, name: str) -> float:
    """A vehicle is a CAV at every penetration above its rank."""
    return seeded_rank(seed, name)


@dataclass(frozen=True)
class Assignment:
    """The CAVs that a network has named, or else a seeded share of these classes and types."""

    named: frozenset[str] | None
    seed: int
    penetration: float
    classes: frozenset[str] = CAR_CLASSES
    types: frozenset[str] = frozenset()

    def can_be_cav(self, vehicle_class: str, type_name: str = "") -> bool:
        """Whether such a vehicle is a CAV at some penetration."""
        if self.named is not None or vehicle_class in self.classes:
            return True
        # SUMO names the type of a vehicle with changes of its own `type@vehicle`.
        return type_name in self.types or type_name.partition("@")[0] in self.types

    def is_cav(self, name: str, vehicle_class: str, type_name: str = "") -> bool:
        """Whether this vehicle is one."""
        if self.named is not None:
            return name in self.named
        is_able = self.can_be_cav(vehicle_class, type_name)
        return is_able and self.penetration > 0 and cav_rank(self.seed, name) < self.penetration


def assignment_of(scenario: Scenario, setup: Setup, configuration: Configuration) -> Assignment:
    """Raises an `InputError` for a choice of types or classes that the scenario cannot meet."""
    fleet = setup.fleet
    if not (fleet.types or fleet.classes):
        return Assignment(scenario.cavs, setup.seed, setup.penetration)
    if scenario.cavs is not None:
        raise InputError(
            "fleet.types and fleet.classes are for your own scenario, and this network picks "
            "its CAVs itself; remove them"
        )
    declared = read_vehicle_types(configuration)
    known = {*declared.types, *declared.distributions}
    for name in fleet.types:
        if name not in known:
            raise InputError(f"fleet.types: {unknown('vehicle type', name, known)}")
    types = frozenset[str]().union(*map(declared.members, fleet.types))
    return Assignment(None, setup.seed, setup.penetration, frozenset(fleet.classes), types)
