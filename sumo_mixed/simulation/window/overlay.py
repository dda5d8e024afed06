"""Writes over the road in sumo-gui, which has no text but that of its points of interest."""

from collections.abc import Sequence

from sumo_mixed.simulation.sumo.connection import Sumo
from sumo_mixed.simulation.sumo.gui import TEXT_KEY, VIEW
from sumo_mixed.simulation.window.painter import Colour

_CLEAR, _ON_TOP = (0, 0, 0, 0), 1000
_LINE, _LEGEND_WIDTH = 0.04, 0.25
"""As shares of the view's height, and of its width."""


class Overlay:
    """Lines of text at the top, and a legend at the lower left. Both follow the view."""

    def __init__(self, sumo: Sumo) -> None:
        self._sumo = sumo
        self._shown: dict[str, object] = {}

    def _write(self, key: str, x: float, y: float, text: str) -> None:
        """Centred, and just above this point."""
        name, poi = f"sumo-mixed.{key}", self._sumo.poi
        if name not in self._shown:
            poi.add(name, x, y, _CLEAR, layer=_ON_TOP + 1)
        if self._shown.get(name) != (x, y, text):
            poi.setPosition(name, x, y)
            poi.setParameter(name, TEXT_KEY, text)
        self._shown[name] = x, y, text

    def _fill(
        self, key: str, xs: tuple[float, float], ys: tuple[float, float], ink: Colour
    ) -> None:
        name, polygon = f"sumo-mixed.{key}", self._sumo.polygon
        shape = [(xs[0], ys[0]), (xs[1], ys[0]), (xs[1], ys[1]), (xs[0], ys[1])]
        if name not in self._shown:
            polygon.add(name, shape, ink, fill=True, layer=_ON_TOP)
        elif self._shown[name] != (shape, ink):
            polygon.setShape(name, shape)
            polygon.setColor(name, ink)
        self._shown[name] = shape, ink

    def show(self, lines: Sequence[str], legend: Sequence[tuple[str, Colour]]) -> None:
        """Neither list may get shorter."""
        (left, bottom), (right, top) = self._sumo.gui.getBoundary(VIEW)
        width, line = right - left, _LINE * (top - bottom)
        for number, text in enumerate(lines):
            self._write(f"line{number}", left + width / 2, top - (number + 1.3) * line, text)
        xs = left + 0.01 * width, left + (0.01 + _LEGEND_WIDTH) * width
        for number, (text, colour) in enumerate(reversed(legend)):
            y = bottom + (1.1 * number + 2) * line
            self._fill(f"colour{number}", xs, (y + 0.15 * line, y + 1.05 * line), colour)
            self._write(f"name{number}", sum(xs) / 2, y, text)
