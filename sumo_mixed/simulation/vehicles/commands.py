"""A vehicle's command, as one record from the driver that gives it to SUMO."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sumo_mixed.arrays import Bools, Ints
from sumo_mixed.compilation import compiled
from sumo_mixed.control import Commands
from sumo_mixed.errors import ControllerError
from sumo_mixed.simulation.vehicles.tracks import Records
from sumo_mixed.traffic import Traffic

# Each field's value for a vehicle that has no command, which also gives its type.
_UNCOMMANDED: dict[str, Any] = {
    "speed_m_s": np.nan,
    "mode": 0,
    "lane_change": 0,
    "refusal": 0,  # why a method's command was not carried out, as a place in `LIMITS`
    "by_method": False,  # its speed, and not by the network's own humans or script
    "by_fleet": False,
    "is_exact": False,  # SUMO's checks are off
    "is_steered": False,  # `lane_change` counts
}
COMMAND = np.dtype([(name, type(value)) for name, value in _UNCOMMANDED.items()], align=True)
_BLANK = np.array([tuple(_UNCOMMANDED.values())], COMMAND)
_PROBLEMS = (
    "Commands.rows must be rows of the traffic, or a mask over them",
    "a commanded speed is NaN or infinite",
    "a driver may command CAVs only; choose rows from traffic.cavs",
    "a lane change must be +1, -1 or 0",
)
NO_COMMANDS, _NO_ROWS = _BLANK[:0], np.zeros(0, np.int64)


class Given(NamedTuple):
    """One driver's commands: rows with their records, for speeds and for lanes."""

    rows: Ints = _NO_ROWS
    records: Records = NO_COMMANDS
    steered: Ints = _NO_ROWS
    lane_change: Ints = _NO_ROWS

    def only(self, keeps: Callable[[Ints], Bools]) -> "Given":
        """Those of the rows that `keeps` marks."""
        speeds, lanes = keeps(self.rows), keeps(self.steered)
        return Given(
            self.rows[speeds], self.records[speeds], self.steered[lanes], self.lane_change[lanes]
        )


def uncommanded(count: int) -> Records:
    """A `COMMAND` for each of `count` vehicles, all left to SUMO."""
    return _BLANK.repeat(count)


def copy_of(commands: Records) -> Records:
    """As `commands.copy()`, which goes field by field and is several times slower."""
    return np.frombuffer(bytearray(commands.tobytes()), COMMAND)


def listed(answer: object) -> Sequence[Commands]:
    """What `drive` has returned. Raises `ControllerError` for anything else."""
    parts = answer if isinstance(answer, list | tuple) else () if answer is None else (answer,)
    if not all(isinstance(each, Commands) for each in parts):
        raise ControllerError(f"drive() returned a {type(answer).__name__}, not Commands or None")
    return parts


def unpack(parts: Sequence[Commands], traffic: Traffic, by_method: bool) -> Given:
    """Raises `ControllerError` if they cannot be applied."""
    given = [_unpack(each, traffic, by_method) for each in parts] or [Given()]
    if len(given) == 1:
        return given[0]
    rows, records, steered, lane_change = zip(*given, strict=True)
    joined = np.concatenate(records, dtype=COMMAND)
    return Given(np.concatenate(rows), joined, np.concatenate(steered), np.concatenate(lane_change))


def _fill(column: Any, values: Any, what: str) -> None:
    try:
        column[:] = values
    except (TypeError, ValueError):
        count = np.size(values)
        raise ControllerError(f"Commands has {len(column)} vehicles but {count} {what}s") from None


def _unpack(commands: Commands, traffic: Traffic, by_method: bool) -> Given:
    if not commands.solver_failures >= 0:
        raise ControllerError(f"solver_failures is {commands.solver_failures}; it is a count")
    rows = np.asarray(commands.rows)
    if rows.dtype == bool and rows.shape == (len(traffic),):
        rows = rows.nonzero()[0]
    if rows.ndim != 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise ControllerError(_PROBLEMS[0])
    rows, records = rows.astype(np.int64), np.zeros(len(rows), COMMAND)
    if commands.speed_m_s is None and commands.lane_change is None:
        raise ControllerError("Commands has neither speed_m_s nor lane_change; give one")
    if commands.speed_m_s is not None:
        _fill(records["speed_m_s"], commands.speed_m_s, "speed")
        _fill(records["mode"], commands.mode, "mode")
    if (problem := _first_problem(rows, records, traffic.is_cav, by_method)) >= 0:
        raise ControllerError(f"{_PROBLEMS[problem]} (at {traffic.time_s:g} s)")
    if commands.lane_change is None:
        return Given(rows, records)
    _fill(sides := np.zeros(len(rows)), commands.lane_change, "lane change")
    if ((sides != 0) & (np.abs(sides) != 1)).any():
        raise ControllerError(f"{_PROBLEMS[3]} (at {traffic.time_s:g} s)")
    count = 0 if commands.speed_m_s is None else len(rows)
    return Given(rows[:count], records[:count], rows, sides.astype(np.int64))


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


def give(commands: Records, given: Given) -> None:
    """Put one driver's commands in place of any earlier ones."""
    _place(commands, given.rows, given.records)
    if len(given.steered):
        commands["lane_change"][given.steered] = given.lane_change
        commands["is_steered"][given.steered] = True


@compiled
def _place(commands: Records, rows: Ints, records: Records) -> None:
    """Nobody reverses."""
    for i, row in enumerate(rows):
        commands[row] = records[i]
        commands[row]["speed_m_s"] = max(records[i]["speed_m_s"], 0.0)
