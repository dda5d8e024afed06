"""Sparse matrices, gathered a block of rows at a time.

SciPy's own conversions and products would take longer than solving a small program does.
"""

from typing import Any

import numpy as np

from sumo_mixed.arrays import Floats, Ints
from sumo_mixed.compilation import compiled, jitable

WIDTH = 7
"""The most variables in one row."""

Term = tuple[Ints, Floats | float]
"""Variables and their coefficients. The last axis runs along a row; variable -1 is left out."""
Columns = tuple[Floats, Ints, Ints]
"""Compressed columns: the values, their rows, and where each column starts."""


class Rows:
    """A matrix of up to `capacity` rows."""

    def __init__(self, capacity: int) -> None:
        self._variables = np.full((capacity, WIDTH), -1)
        self._values = np.zeros((capacity, WIDTH))
        self.count = 0

    def add(self, *terms: Term) -> slice:
        """Append a block, with a row for each entry of the terms' leading axes."""
        first = terms[0][0]
        block = slice(self.count, self.count + first.size // first.shape[-1])
        variables = self._variables[block].reshape(*first.shape[:-1], WIDTH)
        values, used = self._values[block].reshape(variables.shape), 0
        for columns, coefficients in terms:
            part = slice(used, used + columns.shape[-1])
            variables[..., part], values[..., part], used = columns, coefficients, part.stop
        self.count = block.stop
        return block

    def matrix(self, size: int) -> Any:
        """The rows as a SciPy matrix of `size` columns."""
        columns = _matrix(self._variables[: self.count], self._values, size)
        return _as_scipy(columns, self.count, size)

    def sum_of_squares(self, offsets: Floats, size: int) -> tuple[Any, Floats]:
        """The Hessian's upper triangle, and the gradient at 0, of |rows @ x + offsets|²."""
        hessian, gradient = _squared(self._variables[: self.count], self._values, offsets, size)
        return _as_scipy(hessian, size, size), gradient


def _as_scipy(columns: Columns, *shape: int) -> Any:
    from scipy.sparse import csc_matrix

    values, rows, starts = columns
    return csc_matrix((values, rows.astype(np.int32), starts.astype(np.int32)), shape=shape)


@jitable
def _by_column(variables: Ints, values: Floats, size: int) -> Columns:
    starts = np.zeros(size + 1, np.int64)
    for row in range(len(variables)):
        for k in range(WIDTH):
            if variables[row, k] >= 0 and values[row, k] != 0:
                starts[variables[row, k] + 1] += 1
    for column in range(size):
        starts[column + 1] += starts[column]
    entries, rows, free = np.empty(starts[-1]), np.empty(starts[-1], np.int64), starts.copy()
    for row in range(len(variables)):
        for k in range(WIDTH):
            column = variables[row, k]
            if column >= 0 and values[row, k] != 0:
                entries[free[column]], rows[free[column]] = values[row, k], row
                free[column] += 1
    return entries, rows, starts


@compiled
def _matrix(variables: Ints, values: Floats, size: int) -> Columns:
    return _by_column(variables, values, size)


@compiled
def _squared(variables: Ints, values: Floats, offsets: Floats, size: int) -> tuple[Columns, Floats]:
    entries, rows, starts = _by_column(variables, values, size)
    room = len(entries) * WIDTH
    products, others = np.empty(room), np.empty(room, np.int64)
    ends, gradient, sums = np.zeros(size + 1, np.int64), np.zeros(size), np.zeros(size)
    for column in range(size):
        lowest = column
        for entry in range(starts[column], starts[column + 1]):
            row = rows[entry]
            gradient[column] += 2 * entries[entry] * offsets[row]
            for k in range(WIDTH):
                other = variables[row, k]
                if 0 <= other <= column:
                    sums[other] += 2 * entries[entry] * values[row, k]
                    lowest = min(lowest, other)
        count = ends[column]
        for other in range(lowest, column + 1):
            if sums[other] != 0:
                products[count], others[count], sums[other] = sums[other], other, 0.0
                count += 1
        ends[column + 1] = count
    return (products[: ends[-1]], others[: ends[-1]], ends), gradient
