"""A vehicle's command, as one record from the driver that gives it to SUMO."""

from dataclasses import fields
from typing import Any

import numpy as np

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands
from sumo_mixed.errors import ControllerError
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import Traffic

# Each field's value for a vehicle that has no command, which also gives its type. One that
# `Commands` also has is filled from there.
_UNCOMMANDED: dict[str, Any] = {
    "speed_m_s": np.nan,
    "mode": 0,
    "by_method": False,  # and not by the network's own humans or script
    "by_fleet": False,
    "is_exact": False,  # SUMO's checks are off
}
COMMAND = np.dtype([(name, type(value)) for name, value in _UNCOMMANDED.items()], align=True)
_BLANK = np.array([tuple(_UNCOMMANDED.values())], COMMAND)
_GIVEN = [each.name for each in fields(Commands) if each.name in _UNCOMMANDED]
_PROBLEMS = (
    "Commands.rows must be rows of the traffic, or a mask over them",
    "a commanded speed is NaN or infinite",
    "a driver may command CAVs only; choose rows from traffic.cavs",
)
NO_COMMANDS = _BLANK[:0]


def uncommanded(count: int) -> Records:
    """A `COMMAND` for each of `count` vehicles, all left to SUMO."""
    return _BLANK.repeat(count)


def copy_of(commands: Records) -> Records:
    """As `commands.copy()`, which goes field by field and is several times slower."""
    return np.frombuffer(bytearray(commands.tobytes()), COMMAND)


def unpack(commands: Commands, traffic: Traffic, by_method: bool) -> tuple[Ints, Records]:
    """The commanded rows and their records. Raises `ControllerError` if they cannot be applied."""
    if not isinstance(commands, Commands):
        raise ControllerError(f"drive() returned a {type(commands).__name__}, not Commands or None")
    if not commands.solver_failures >= 0:
        raise ControllerError(f"solver_failures is {commands.solver_failures}; it is a count")
    rows = np.asarray(commands.rows)
    if rows.dtype == bool and rows.shape == (len(traffic),):
        rows = rows.nonzero()[0]
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise ControllerError(_PROBLEMS[0])
    rows, records = rows.astype(np.int64), np.zeros(len(rows), COMMAND)
    for name in _GIVEN:
        try:
            records[name] = getattr(commands, name)
        except ValueError:
            count, what = np.size(getattr(commands, name)), name.partition("_")[0]
            raise ControllerError(
                f"Commands has {len(rows)} vehicles but {count} {what}s"
            ) from None
    if (problem := _first_problem(rows, records, traffic.is_cav, by_method)) >= 0:
        raise ControllerError(f"{_PROBLEMS[problem]} (at {traffic.time_s:g} s)")
    return rows, records


@compiled
def _first_problem(rows: Ints, records: Records, is_cav: Bools, by_method: bool) -> int:
    for i, row in enumerate(rows):
        own = records[i]
        if not 0 <= row < len(is_cav):
            return 0
        if not np.isfinite(own["speed_m_s"]):
            return 1
        if by_method and not is_cav[row]:
            return 2
        own["by_method"], own["mode"] = by_method, own["mode"] * by_method
    return -1


@compiled
def place(commands: Records, rows: Ints, records: Records) -> None:
    """Give these rows their commands, in place of any earlier ones. Nobody reverses."""
    for i, row in enumerate(rows):
        commands[row] = records[i]
        commands[row]["speed_m_s"] = max(records[i]["speed_m_s"], 0.0)
