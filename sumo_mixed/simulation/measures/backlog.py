"""Watches the vehicles that wait to enter, since SUMO keeps no record of one that it discards."""

from typing import NamedTuple

from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.sumo.vehicle_types import declared_name


class Due(NamedTuple):
    """A vehicle that was to enter."""

    name: str
    type: str
    due_s: float
    route: tuple[str, ...] = ()
    """Its edges; of a trip that SUMO has not routed yet, only those that the scenario names."""


def read_due(sumo: Sumo, name: str) -> Due:
    """Of a vehicle that is waiting to enter."""
    due_s = sumo.simulation.getTime() - sumo.vehicle.getDepartDelay(name)
    type_name = declared_name(sumo.vehicle.getTypeID(name), name)
    return Due(name, type_name, round(due_s, 4), sumo.vehicle.getRoute(name))


class Backlog:
    """One that SUMO discards without a step's wait, as under `scale`, was never due."""

    def __init__(self, sumo: Sumo) -> None:
        self._sumo, self._pending = sumo, bare(sumo, "simulation").getPendingVehicles
        self._listed: tuple[str, ...] = ()
        self.waiting: dict[str, Due] = {}
        self.discarded: list[tuple[Due, float]] = []
        """Each with the time at which it went."""

    def observe(self, began_s: float) -> None:
        """Catch up with the step that began at `began_s`."""
        listed = self._pending()
        if listed == self._listed:
            return
        self._listed, before = listed, self.waiting
        self.waiting = {name: before.get(name) or read_due(self._sumo, name) for name in listed}
        if gone := before.keys() - self.waiting.keys():
            gone -= set(self._sumo.simulation.getDepartedIDList())
            self.discarded += [(before[name], began_s) for name in sorted(gone)]
