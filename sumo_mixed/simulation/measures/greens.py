"""When each link across a stop line had green."""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Floats
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.signals.states import GO, fitted, showing
from sumo_mixed.simulation.stop_lines import StopLines


class Green(NamedTuple):
    """A link's green time since the run began, at each of its signal's changes."""

    times_s: Floats
    so_far_s: Floats
    starts_s: Floats
    ends_s: Floats


def greens_by_way(lines: StopLines, signals: Signals, end_s: float) -> dict[int, Green]:
    """A turn on red counts only for a link that has no green. One with no letter always has."""
    logs: dict[int, list[tuple[float, str]]] = {}
    for time_s, junction, state, _ in signals.log:
        logs.setdefault(junction, []).append((time_s, state))
    greens = {}
    for junction, log in logs.items():
        rows = np.flatnonzero(signals.junction_of == junction).tolist()
        times_s = np.array([*(time_s for time_s, _ in log), end_s])
        states = [fitted(state, len(rows)) + "G" for _, state in log]
        goes, stops_first = (np.array([showing(s, k) for s in states]) for k in (GO, "s"))
        shown = np.zeros((len(log) + 2, len(rows) + 1))
        shown[1:-1] = np.where(goes.any(axis=0), goes, stops_first)
        so_far_s = np.cumsum(shown[:-1] * np.diff(times_s, prepend=0)[:, None], axis=0)
        letters = zip([*rows, -1], so_far_s.T, np.diff(shown, axis=0).T, strict=True)
        of_movement = {
            row: Green(times_s, sums, times_s[edges > 0], times_s[edges < 0])
            for row, sums, edges in letters
        }
        for way in np.flatnonzero(lines.junction_of == junction).tolist():
            greens[way] = of_movement.get(lines.ways[way].movement, of_movement[-1])
    return greens
