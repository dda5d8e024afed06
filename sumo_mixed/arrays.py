"""Array types, and storage that follows a vehicle through a run."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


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
        spare = np.full(int(np.max(ids)) + 1, self._initial, dtype=float)
        self._values = np.concatenate([self._values, spare])
        return self._values
