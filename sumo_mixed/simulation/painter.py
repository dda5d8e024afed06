"""Colours the vehicles in sumo-gui by kind and driving mode."""

from collections.abc import Mapping

import numpy as np

from sumo_mixed.arrays import PerVehicle
from sumo_mixed.simulation.measures.measure import Measure, Step
from sumo_mixed.simulation.world import TrackedWorld

_VIEW = "View #0"
# By Mode, and then a CAV that has no command.
_COLOURS = [(230, 159, 0), (86, 180, 233), (0, 80, 220), (0, 230, 120), (245, 245, 245)]
LEGEND = (
    "orange: human; light blue: ACC; blue: CACC; green: following a plan; white: uncommanded CAV"
)


class Painter(Measure):
    """Frames the view, and recolours a vehicle when its mode changes."""

    def __init__(self, world: TrackedWorld, view: Mapping[str, float]) -> None:
        self._sumo, self._tracks = world.sumo, world.tracks
        self._mode, self._colour = PerVehicle(0.0), PerVehicle(-1.0)
        world.sumo.gui.setSchema(_VIEW, "real world")
        if view:
            x, y, half = view["x_m"], view["y_m"], view["width_m"] / 2
            world.sumo.gui.setBoundary(_VIEW, x - half, y - half * 0.6, x + half, y + half * 0.6)

    def observe(self, step: Step) -> None:
        if len(step.asked):
            self._mode[step.traffic.id] = step.asked["mode"]
        rows = self._tracks.rows
        mode = self._mode[rows["id"]].astype(int)
        colour = np.where(rows["is_cav"] & (mode == 0), len(_COLOURS) - 1, mode)
        for row in (colour != self._colour[rows["id"]]).nonzero()[0]:
            self._sumo.vehicle.setColor(self._tracks.names[row], (*_COLOURS[colour[row]], 255))
        self._colour[rows["id"]] = colour
