"""Shows a run in sumo-gui, with vehicles coloured by kind and driving mode."""

import os
import sys

import numpy as np

from sumo_mixed.arrays import PerVehicle
from sumo_mixed.errors import SetupError
from sumo_mixed.scenario import Scenario
from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.vehicles.authority import Wishes
from sumo_mixed.simulation.vehicles.tracks import Tracks
from sumo_mixed.traffic import Traffic

_VIEW = "View #0"
GUI_OPTIONS = {"start": "true", "quit-on-end": "true", "window-size": "1280,900", "delay": "150"}
# By Mode, and then a CAV that has no command.
_COLOURS = [(230, 159, 0), (86, 180, 233), (0, 80, 220), (0, 230, 120), (245, 245, 245)]
LEGEND = (
    "orange: human; light blue: ACC; blue: CACC; green: following a plan; white: uncommanded CAV"
)


def require_display() -> None:
    """Raise a `SetupError` if no window can open."""
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise SetupError("sumo-gui needs a display, and DISPLAY is not set; run without --gui")


class Painter:
    """Frames the view, and recolours a vehicle when its mode changes."""

    def __init__(self, sumo: Sumo, scenario: Scenario, tracks: Tracks) -> None:
        self._sumo, self._tracks = sumo, tracks
        self._colour = PerVehicle(-1.0)
        sumo.gui.setSchema(_VIEW, "real world")
        if scenario.view:
            x, y, half = scenario.view["x_m"], scenario.view["y_m"], scenario.view["width_m"] / 2
            sumo.gui.setBoundary(_VIEW, x - half, y - half * 0.6, x + half, y + half * 0.6)

    def see(self, traffic: Traffic, wishes: Wishes) -> None:
        """Colour each row by its `Mode`."""
        names, mode = self._tracks.names, wishes.mode
        colour = np.where(traffic.is_cav & (mode == 0), len(_COLOURS) - 1, mode)
        for row in (colour != self._colour[traffic.id]).nonzero()[0]:
            self._sumo.vehicle.setColor(names[row], (*_COLOURS[colour[row]], 255))
        self._colour[traffic.id] = colour
