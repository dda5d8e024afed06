"""Loop detectors. They give presence and counts, and nothing of who a vehicle is or where it goes.

A vehicle that is reporting by radio is taken to be matched with its report, and so is not counted.
"""

from typing import NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.simulation.sensing.wiring import Wiring
from sumo_mixed.simulation.vehicles.tracks import Records

_ENTRY_M = 3.0
"""The loop at a zone's far end spans a standstill gap, so a queue over it always shows."""
_SECOND_CHANCE_S = 10.0
"""A missed vehicle that stays on a detector is drawn again this often, as it creeps."""
_LAST_LINE_M, _TO_LINE_M, _HIDDEN_UNTIL_S = range(3)
"""What is remembered of each vehicle. The last is NaN off a detector, and -inf once seen."""


class Readings(NamedTuple):
    """Of one step. By queue, but for `passed`."""

    present: Ints
    """On the stop-line detector."""
    left: Ints
    """Over the line."""
    is_covered: Bools
    """Whether any vehicle is over the detector's far end."""
    passed: Ints
    """By approach: over its upstream loop."""


class Detectors:
    """All of a network's."""

    def __init__(
        self, wiring: Wiring, lane_length_m: Floats, miss_rate: float, rng: np.random.Generator
    ) -> None:
        self._wiring, self._lane_length_m = wiring, lane_length_m
        self._miss_rate, self._rng = miss_rate, rng
        self._memory = np.zeros((0, 3))

    def read(self, tracks: Records, lines: Records, reports: Bools, now_s: float) -> Readings:
        """`lines` has each id's stop lines; `reports` says which vehicles are known by radio."""
        self._memory = with_room(self._memory, tracks["id"], np.nan)
        misses = np.zeros(len(tracks), bool)
        if self._miss_rate:
            misses = self._rng.random(len(tracks)) < self._miss_rate
        wiring, lengths_m, memory = self._wiring, self._lane_length_m, self._memory
        return Readings(*_read(wiring, lengths_m, tracks, lines, memory, reports, misses, now_s))


@compiled
def _read(
    wiring: Wiring,
    lane_length_m: Floats,
    tracks: Records,
    lines: Records,
    memory: Floats,
    reports: Bools,
    misses: Bools,
    now_s: float,
) -> tuple[Ints, Ints, Bools, Ints]:
    queues = len(wiring.lane)
    present, left = np.zeros(queues, np.int64), np.zeros(queues, np.int64)
    is_covered, passed = np.zeros(queues, np.bool_), np.zeros(len(wiring.loop_m), np.int64)
    for row, own in enumerate(tracks):
        known, lane, is_counted = memory[own["id"]], own["lane"], not reports[row]
        line = lines[own["id"]]
        if line["last_line_m"] > known[_LAST_LINE_M]:
            queue, hidden_until_s = wiring.queue_of[line["last_way"]], known[_HIDDEN_UNTIL_S]
            is_missed = misses[row] if np.isnan(hidden_until_s) else hidden_until_s > -np.inf
            if queue >= 0 and wiring.zone_m[queue] > 0:
                left[queue] += is_counted and not is_missed
            known[_TO_LINE_M] = known[_HIDDEN_UNTIL_S] = np.nan
        known[_LAST_LINE_M] = line["last_line_m"]
        if lane < 0:
            continue
        to_end_m, is_on = lane_length_m[lane] - own["along_m"], False
        for wire in range(wiring.first_wire[lane], wiring.first_wire[lane + 1]):
            queue, to_line_m = wiring.wire_queue[wire], to_end_m + wiring.wire_end_m[wire]
            if to_line_m > wiring.zone_m[queue]:
                continue
            is_on = True
            if not (known[_HIDDEN_UNTIL_S] == -np.inf or known[_HIDDEN_UNTIL_S] > now_s):
                known[_HIDDEN_UNTIL_S] = now_s + _SECOND_CHANCE_S if misses[row] else -np.inf
            if known[_HIDDEN_UNTIL_S] == -np.inf:
                present[queue] += is_counted
                is_covered[queue] |= to_line_m + own["length_m"] + _ENTRY_M > wiring.zone_m[queue]
        if not is_on:
            known[_HIDDEN_UNTIL_S] = np.nan
        approach = wiring.lane_approach[lane]
        to_line_m = to_end_m + wiring.lane_end_m[lane] if approach >= 0 else np.inf
        if approach >= 0 and 0 <= to_line_m < wiring.loop_m[approach] <= known[_TO_LINE_M]:
            passed[approach] += is_counted and not misses[row]
        known[_TO_LINE_M] = to_line_m
    return present, left, is_covered, passed
