"""Derives each movement's green windows from the states that a signal is going to show."""

import functools
from collections.abc import Sequence

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.simulation.signals.states import Showing, lights
from sumo_mixed.traffic import GREEN, RED, WINDOWS


@functools.lru_cache(maxsize=4096)
def _window_edges(states: tuple[str, ...]) -> Ints:
    """Where windows start, turn yellow and close, as indices into the times at which states start.

    One past the end of those times stands for never.
    """
    never = len(states) + 1
    columns = np.array([lights(state) for state in states]).T
    edges = np.full((3, len(columns), WINDOWS), never, dtype=np.int64)
    for movement, column in enumerate(columns):
        is_open = np.concatenate([[False], column != RED, [False]])
        flips = (is_open[1:] != is_open[:-1]).nonzero()[0].reshape(-1, 2)[:WINDOWS]
        for window, (start, end) in enumerate(flips):
            green = (column[start:end] == GREEN).nonzero()[0]
            green_end = start + (green[-1] + 1 if len(green) else 0)
            closes = end < len(states)
            edges[:, movement, window] = (
                (start, green_end, end) if closes else (start, never, never)
            )
    return edges


def green_windows(now_s: float, planned: Sequence[Showing], cycle: Sequence[Showing]) -> Floats:
    """Green starts, green ends and red starts, stacked, each with a row per movement.

    `cycle` follows `planned` and repeats. A window that is open already starts at `now_s`.
    """
    states, ends = zip(*planned, strict=True)
    cycle_states, cycle_ends = zip(*cycle, strict=True)
    period_s = cycle_ends[-1] - ends[-1]
    repeats = np.add.outer(period_s * np.arange(WINDOWS + 1), cycle_ends).ravel()
    times = np.concatenate([(now_s, *ends), repeats, (np.inf,)])
    return times[_window_edges(states + cycle_states * (WINDOWS + 1))]
