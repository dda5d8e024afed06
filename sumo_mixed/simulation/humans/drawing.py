"""Gives each human's vehicle its driver, as soon as SUMO has loaded it."""

from sumo_mixed.simulation.humans.replacing import HumanTypes
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.sumo.vehicle_types import change_type
from sumo_mixed.simulation.vehicles.assignment import Assignment, seeded_rank


class DriverDraw:
    """The draw goes by the seed and the vehicle's name, and so not by the method."""

    def __init__(self, sumo: Sumo, types: HumanTypes, assignment: Assignment) -> None:
        self._types, self._assignment = types, assignment
        self._vehicle, self._simulation = bare(sumo, "vehicle"), bare(sumo, "simulation")
        self._may_be_retyped = bool(sumo.calibrator.getIDList())
        self._assign(self._vehicle.getLoadedIDList())

    def update(self) -> None:
        """After each step, and before the vehicles are read."""
        if loaded := self._simulation.getLoadedIDList():
            exist = set(self._vehicle.getLoadedIDList())  # SUMO's `scale` discards some at once
            self._assign([name for name in loaded if name in exist])
        if self._may_be_retyped:
            self._assign(self._vehicle.getIDList())

    def _assign(self, names: list[str]) -> None:
        vehicle, assignment = self._vehicle, self._assignment
        for name in names:
            if not (copies := self._types.copies.get(own := vehicle.getTypeID(name))):
                continue
            if self._types.spares_cavs and assignment.is_cav(
                name, vehicle.getVehicleClass(name), own
            ):
                continue
            rank = seeded_rank(assignment.seed, name, "driver")
            change_type(vehicle, name, copies[int(rank * len(copies))])
