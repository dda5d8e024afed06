"""Derives each movement's green windows from the states that a signal is going to show."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.signals.states import lights
from sumo_mixed.traffic import GREEN, RED, WINDOWS, Timetable


class Forecast(NamedTuple):
    """The states to come, from the present one. Those after the first `planned` repeat."""

    states: tuple[str, ...]
    ends_s: Sequence[float]
    planned: int


@functools.lru_cache(maxsize=2048)
def _lights(states: tuple[str, ...]) -> Ints:
    return np.array([lights(state) for state in states], dtype=np.int8)


class Windows:
    """The green windows of all movements, with a last row for a vehicle that faces no signal."""

    def __init__(self, movements: int) -> None:
        self._times_s = np.full((3, movements + 1, WINDOWS), np.inf)
        self._times_s[0, -1, 0] = -np.inf
        self._firm_until_s, self._open_since_s = np.full((2, movements + 1), np.inf)
        self._timetable: Timetable | None = None

    def write(self, first: int, forecast: Forecast, firm_until_s: float, now_s: float) -> None:
        """Replace the windows of the signal whose movements start at the row `first`."""
        self._timetable = None
        _write(
            _lights(forecast.states),
            np.array(forecast.ends_s),
            forecast.planned,
            now_s,
            firm_until_s,
            first,
            self._times_s,
            self._firm_until_s,
            self._open_since_s,
        )

    @property
    def timetable(self) -> Timetable:
        """The object is a new one after each change."""
        if self._timetable is None:
            starts, ends, reds = self._times_s.copy()
            self._timetable = Timetable(starts, ends, reds, self._firm_until_s.copy())
        return self._timetable


@compiled
def _write(
    lights: Ints,
    ends_s: Floats,
    planned: int,
    now_s: float,
    firm_s: float,
    first: int,
    times_s: Floats,
    firm_until_s: Floats,
    open_since_s: Floats,
) -> None:
    green_start_s, green_end_s, red_start_s = times_s[0], times_s[1], times_s[2]
    period_s = ends_s[-1] - ends_s[planned - 1]
    for movement in range(lights.shape[1]):
        row = first + movement
        is_red = lights[0, movement] == RED
        open_since_s[row] = np.inf if is_red else min(open_since_s[row], now_s)
        times_s[:, row], firm_until_s[row] = np.inf, firm_s
        window, is_open, start_s, green_until_s = 0, False, now_s, now_s
        for lap in range(WINDOWS + 1):
            for state in range(planned if lap else 0, len(ends_s)):
                light, end_s = lights[state, movement], period_s * lap + ends_s[state]
                if window < WINDOWS and is_open != (light != RED):
                    if is_open:
                        green_end_s[row, window], red_start_s[row, window] = green_until_s, start_s
                        window += 1
                    else:
                        green_start_s[row, window] = green_until_s = start_s
                    is_open = not is_open
                if light == GREEN:
                    green_until_s = end_s
                start_s = end_s
        green_start_s[row, 0] = min(green_start_s[row, 0], open_since_s[row])
