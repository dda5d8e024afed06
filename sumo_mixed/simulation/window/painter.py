"""Colours the vehicles in sumo-gui by kind and driving mode."""

import numpy as np

from sumo_mixed.arrays import PerVehicle
from sumo_mixed.simulation.measures.measure import Step
from sumo_mixed.simulation.settings import UNCOMMANDED_NAMES
from sumo_mixed.simulation.world import TrackedWorld

Colour = tuple[int, int, int]
# By Mode, and then a CAV that has no command.
_COLOURS = [(230, 159, 0), (86, 180, 233), (0, 80, 220), (255, 110, 200), (245, 245, 245)]
_NAMES = ["Human driver", "CAV, ACC", "CAV, CACC", "CAV, following a plan"]


class Painter:
    """Recolours a vehicle when its mode changes."""

    def __init__(self, world: TrackedWorld, fleet: str) -> None:
        self._sumo, self._tracks = world.sumo, world.tracks
        self._mode, self._colour = PerVehicle(0.0), PerVehicle(-1.0)
        self._names, self._used = [*_NAMES, UNCOMMANDED_NAMES[fleet]], set[int]()

    @property
    def legend(self) -> list[tuple[str, Colour]]:
        """The colours that some vehicle has had."""
        return [(self._names[each], _COLOURS[each]) for each in sorted(self._used)]

    def paint(self, step: Step) -> None:
        """After each step."""
        if len(step.asked):
            self._mode[step.traffic.id] = step.asked["mode"]
        rows = self._tracks.rows
        mode = self._mode[rows["id"]].astype(int)
        colour = np.where(rows["is_cav"] & (mode == 0), len(_COLOURS) - 1, mode)
        for row in (colour != self._colour[rows["id"]]).nonzero()[0]:
            self._sumo.vehicle.setColor(self._tracks.names[row], (*_COLOURS[colour[row]], 255))
        # A vehicle that has just entered has had no command yet.
        self._used.update(colour[self._colour[rows["id"]] >= 0].tolist())
        self._colour[rows["id"]] = colour
