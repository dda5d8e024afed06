"""Builds a controller's `Traffic` from the engine's tracks."""

from typing import Any

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled, jitable
from sumo_mixed.simulation.signals.network import Signals
from sumo_mixed.simulation.vehicles.tracks import TRACK, Records
from sumo_mixed.traffic import ARRAYS, Surroundings, Traffic

_DERIVED = {
    float: ("position_m", "leader_speed_m_s", "stop_distance_m", "past_stop_m"),
    np.int64: ("junction", "movement", "stop_lane", "light", "timetable_row"),
    bool: ("leader_is_cav", "must_yield", "connected"),
}
_COPIED = {k: [n for n, each in ARRAYS.items() if each.kind is k and each.track] for k in _DERIVED}
_FIELDS = [name for kind in _DERIVED for name in (*_DERIVED[kind], *_COPIED[kind])]
_OFFSETS = {name: place[1] for name, place in (TRACK.fields or {}).items()}
# The places of the copied fields within a track, in units of their own size.
_NUMBERS, _INDICES, _FLAGS = (
    tuple(_OFFSETS[ARRAYS[name].track] // np.dtype(kind).itemsize for name in names)
    for kind, names in _COPIED.items()
)


@jitable
def _block(cells: Any, count: int, derived: int, places: tuple[int, ...]) -> Any:
    """A row for each field: first the derived ones, still unset, and then the copied ones."""
    block, width = (
        np.empty((derived + len(places), count), cells.dtype),
        len(cells) // max(count, 1),
    )
    for field, place in enumerate(places):
        for row in range(count):
            block[derived + field, row] = cells[row * width + place]
    return block


@compiled
def _blocks(
    tracks: Records, junction_of: Ints, stop_lane: Ints, light: Ints, must_yield: Bools
) -> tuple[Floats, Ints, Bools]:
    numbers = _block(tracks.view(np.float64), len(tracks), 4, _NUMBERS)
    indices = _block(tracks.view(np.int64), len(tracks), 5, _INDICES)
    flags = _block(tracks.view(np.bool_), len(tracks), 3, _FLAGS)
    for row, own in enumerate(tracks):
        ahead = tracks[own["leader"] if own["leader"] >= 0 else row]
        at_m = own["lane_start_m"] + own["along_m"]
        movement = -1 if own["stops_before_line"] else own["movement"]
        to_line_m = max(own["next_line_m"] - at_m, 0.0) if movement >= 0 else np.inf
        for field, number in enumerate(
            (at_m, ahead["speed_m_s"], to_line_m, at_m - own["last_line_m"])
        ):
            numbers[field, row] = number
        for field, index in enumerate(
            (junction_of[movement], movement, stop_lane[movement], light[movement], movement)
        ):
            indices[field, row] = index
        flags[0, row] = own["leader"] >= 0 and ahead["is_cav"]
        flags[1, row], flags[2, row] = must_yield[movement], True
    return numbers, indices, flags


def traffic_of(
    tracks: Records, signals: Signals, now_s: float, step_s: float, surroundings: Surroundings
) -> Traffic:
    """The vehicles as they stand, under the signals as they stand."""
    numbers, indices, flags = _blocks(
        tracks, signals.junction_of, signals.stop_lane, signals.light, signals.must_yield
    )
    for block in (numbers, indices, flags):
        block.setflags(write=False)
    traffic = object.__new__(Traffic)  # a frozen class's own constructor takes ten times as long
    arrays = zip(_FIELDS, (*numbers, *indices, *flags), strict=True)
    vars(traffic).update(arrays, time_s=now_s, step_s=step_s, timetable=signals.timetable)
    vars(traffic)["_surroundings"] = surroundings
    return traffic
