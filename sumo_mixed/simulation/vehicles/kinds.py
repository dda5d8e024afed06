"""What the engine needs to know of SUMO's vehicle types."""

from typing import NamedTuple

from sumo_mixed.simulation.sumo.connection import Sumo


class Kind(NamedTuple):
    """One vehicle type."""

    vehicle_class: str
    powertrain: int
    """Numbers its emission class, within the run."""
    length_m: float
    width_m: float
    min_gap_m: float
    decel_m_s2: float


class Kinds(dict[str, Kind]):
    """By type name, each read on first use."""

    def __init__(self, sumo: Sumo) -> None:
        self._types = sumo.vehicletype
        self.powertrains: dict[str, int] = {}

    def __missing__(self, name: str) -> Kind:
        types, known = self._types, self.powertrains
        self[name] = Kind(
            types.getVehicleClass(name),
            known.setdefault(types.getEmissionClass(name), len(known)),
            types.getLength(name),
            types.getWidth(name),
            types.getMinGap(name),
            types.getDecel(name),
        )
        return self[name]

    def read_all(self) -> dict[str, Kind]:
        """Every type, for use once SUMO has closed."""
        return {**self, **{name: self[name] for name in self._types.getIDList()}}
