"""Checks commands, and sends them to SUMO with as few calls as possible."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints, with_room
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands
from sumo_mixed.errors import ControllerError
from sumo_mixed.simulation.sumo.connection import Sumo, vehicle_call
from sumo_mixed.simulation.vehicles.observation import Observer
from sumo_mixed.traffic import Traffic

# SUMO's speed modes: all its safety checks, and none. Its default, 31, also caps braking at the
# comfortable rate, and so takes emergency braking away from a commanded vehicle.
_DEFAULT, _CHECKED, _EXACT = 31, 27, 32
_RELEASED = -1.0
_PROBLEMS = (
    "Commands.rows must be rows of the traffic, or a mask over them",
    "a commanded speed is NaN or infinite",
    "a driver may command CAVs only; choose rows from traffic.cavs",
)


def unpack(commands: Commands, traffic: Traffic, cavs_only: bool) -> tuple[Ints, Floats]:
    """The commanded rows and their speeds. Raises `ControllerError` if they cannot be applied."""
    if not isinstance(commands, Commands):
        raise ControllerError(f"drive() returned a {type(commands).__name__}, not Commands or None")
    rows = np.asarray(commands.rows)
    if rows.dtype == bool and rows.shape == (len(traffic),):
        rows = rows.nonzero()[0]
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise ControllerError(_PROBLEMS[0])
    rows, speeds = rows.astype(np.int64), np.empty(len(rows))
    try:
        speeds[:] = commands.speed_m_s
    except ValueError:
        count = np.size(commands.speed_m_s)
        raise ControllerError(f"Commands has {len(rows)} vehicles but {count} speeds") from None
    problem = _first_problem(rows, speeds, traffic.is_cav, cavs_only)
    if problem >= 0:
        raise ControllerError(f"{_PROBLEMS[problem]} (at {traffic.time_s:g} s)")
    return rows, speeds


@compiled
def _first_problem(rows: Ints, speeds: Floats, is_cav: Bools, cavs_only: bool) -> int:
    for i, row in enumerate(rows):
        if not 0 <= row < len(is_cav):
            return 0
        if not np.isfinite(speeds[i]):
            return 1
        if cavs_only and not is_cav[row]:
            return 2
    return -1


@compiled
def _changes(ids: Ints, speeds: Floats, exact: Bools, held: Floats) -> tuple[Ints, Floats, Ints]:
    """Update `held`. Returns the rows with a new speed, those speeds, and rows with a new mode."""
    rows, values = np.empty(len(ids), np.int64), np.empty(len(ids))
    switched, new_speeds, new_modes = np.empty(len(ids), np.int64), 0, 0
    for row, vehicle in enumerate(ids):
        speed = _RELEASED if np.isnan(speeds[row]) else speeds[row]
        if speed != held[vehicle, 0]:  # a speed stays set until it is replaced
            held[vehicle, 0], rows[new_speeds], values[new_speeds] = speed, row, speed
            new_speeds += 1
        mode = _EXACT if exact[row] else _DEFAULT if speed == _RELEASED else _CHECKED
        if mode != (held[vehicle, 1] if held[vehicle, 1] > 0 else _DEFAULT):
            held[vehicle, 1], switched[new_modes] = mode, row
            new_modes += 1
    return rows[:new_speeds], values[:new_speeds], switched[:new_modes]


class Actuator:
    """Holds vehicles at commanded speeds, and returns to SUMO those that have no command."""

    def __init__(self, sumo: Sumo) -> None:
        self._set_speed = vehicle_call(sumo, "setSpeed")
        self._set_mode = vehicle_call(sumo, "setSpeedMode")
        self._held = np.full((0, 2), _RELEASED)

    def apply(self, observer: Observer, ids: Ints, speed_m_s: Floats, exact: Bools) -> None:
        """Set a speed for each row, or NaN for none. `exact` rows go without SUMO's checks."""
        self._held = with_room(self._held, ids, _RELEASED)
        rows, speeds, switched = _changes(ids, speed_m_s, exact, self._held)
        names, set_speed = observer.names, self._set_speed
        for row in switched.tolist():
            self._set_mode(names[row], int(self._held[ids[row], 1]))
        for row, speed in zip(rows.tolist(), speeds.tolist(), strict=True):
            set_speed(names[row], speed)
