"""Array types, and storage that follows a vehicle through a run."""

import functools
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Frozen = TypeVar("Frozen")
Table = TypeVar("Table", bound=NDArray[Any])
Named = TypeVar("Named", bound=tuple[Any, ...])


def gather(kind: type[Named], source: object) -> Named:
    """A named tuple of the like-named attributes of `source`, which compiled code can take."""
    return tuple.__new__(kind, _getter(kind)(source))


@functools.cache
def _getter(kind: Any) -> "attrgetter[Any]":
    return attrgetter(*kind._fields)


def with_room(table: Table, ids: Ints, fill: float) -> Table:
    """`table`, or a longer copy of it, with a row for each of these vehicle ids."""
    needed = int(ids.flat[ids.argmax()]) + 1 if ids.size else 0  # argmax is far faster than max
    if needed <= len(table):
        return table
    spare = np.full((max(needed, 1024), *table.shape[1:]), fill, dtype=table.dtype)
    return cast(Table, np.concatenate([table, spare]))


class PerVehicle:
    """A number for each vehicle, indexed by `Traffic.id`; it grows as vehicles appear."""

    def __init__(self, initial: float = np.nan) -> None:
        self._initial = initial
        self._values = np.full(1024, initial, dtype=float)

    def __getitem__(self, ids: Ints) -> Floats:
        try:
            return self._values[ids]
        except IndexError:
            return self._grown(ids)[ids]

    def __setitem__(self, ids: Ints, values: Floats | Ints | Bools | float) -> None:
        try:
            self._values[ids] = values
        except IndexError:
            self._grown(ids)[ids] = values

    def _grown(self, ids: Ints) -> Floats:
        self._values = with_room(self._values, np.asarray(ids), self._initial)
        return self._values


def changed(frozen: Frozen, **fields: Any) -> Frozen:
    """As `dataclasses.replace`, at a tenth of the cost. It keeps cached properties."""
    copy = object.__new__(type(frozen))
    vars(copy).update(vars(frozen), **fields)
    return copy
