"""Checks commands, and sends them to SUMO with as few calls as possible."""

import numpy as np

from sumo_mixed.arrays import Bools, Floats, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands
from sumo_mixed.errors import ControllerError
from sumo_mixed.simulation.sumo.connection import Sumo, bare
from sumo_mixed.simulation.vehicles.authority import Orders
from sumo_mixed.simulation.vehicles.tracks import Records, Tracks
from sumo_mixed.traffic import Traffic

# SUMO's speed modes: all its safety checks, and none. Its default, 31, also caps braking at the
# comfortable rate, and so takes emergency braking away from a commanded vehicle.
_DEFAULT, _CHECKED, EXACT_MODE = 31, 27, 32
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
    if not commands.solver_failures >= 0:
        raise ControllerError(f"solver_failures is {commands.solver_failures}; it is a count")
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
def _changes(tracks: Records, speeds: Floats, is_exact: Bools) -> tuple[Ints, Floats, Ints]:
    """Returns the rows with a new speed, those speeds, and the rows with a new mode."""
    rows, values = np.empty(len(tracks), np.int64), np.empty(len(tracks))
    switched, new_speeds, new_modes = np.empty(len(tracks), np.int64), 0, 0
    for row, own in enumerate(tracks):
        speed = _RELEASED if np.isnan(speeds[row]) else speeds[row]
        if speed != own["set_speed_m_s"]:  # a speed stays set until it is replaced
            own["set_speed_m_s"], rows[new_speeds], values[new_speeds] = speed, row, speed
            new_speeds += 1
        mode = EXACT_MODE if is_exact[row] else _DEFAULT if speed == _RELEASED else _CHECKED
        if mode != own["speed_mode"]:
            own["speed_mode"], switched[new_modes] = mode, row
            new_modes += 1
    return rows[:new_speeds], values[:new_speeds], switched[:new_modes]


class Actuator:
    """Holds vehicles at commanded speeds, and returns to SUMO those that have no command."""

    def __init__(self, sumo: Sumo, tracks: Tracks) -> None:
        self._tracks = tracks
        self._set_speed = bare(sumo, "vehicle").setSpeed
        self._set_mode = bare(sumo, "vehicle").setSpeedMode

    def apply(self, orders: Orders) -> None:
        """Send what differs from the step before."""
        tracks, names, set_speed = self._tracks.rows, self._tracks.names, self._set_speed
        rows, speeds, switched = _changes(tracks, orders.speed_m_s, orders.is_exact)
        for row in switched.tolist():
            self._set_mode(names[row], self._tracks.cells.speed_mode[row])
        for row, speed in zip(rows.tolist(), speeds.tolist(), strict=True):
            set_speed(names[row], speed)
