"""D held whole."""

from functools import cached_property

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.interface import BLOCK_ROWS, Distance, Entries

# Below this share of non-zeros, skipping the zeros beats a BLAS product.
_MOSTLY_ZERO = 0.15


class Dense(Distance):
    """D as an N×N array, in single or double precision."""

    entries: Entries

    def __init__(self, matrix: Array) -> None:
        self.matrix = np.ascontiguousarray(matrix)
        self.n_samples = n = len(matrix)
        no_indices = np.empty(0, dtype=np.int32)
        self.entries = Entries(0.0, np.arange(n + 1) * n, no_indices, self.matrix.ravel())

    def dot(self, Y: Array) -> Array:
        return np.ascontiguousarray(_multiply(Y.T, self.matrix).T, dtype=np.float64)

    def add_product(self, change: Array, table: Array) -> None:
        matrix, unit = self._compact
        if share_of_nonzeros(change) < _MOSTLY_ZERO:
            _add_rows(matrix, unit, change, table)
        else:
            table += _multiply(change, matrix) * np.float64(unit)

    @cached_property
    def _compact(self) -> tuple[Array, float]:
        """D as a matrix times a unit. Past the cache's size, single precision is twice as fast."""
        if self.matrix.nbytes <= 2**23 or self.matrix.dtype == np.float32:
            return self.matrix, 1.0
        unit = float(self.matrix.max()) or 1.0
        return np.divide(self.matrix, unit, out=np.empty_like(self.matrix, np.float32)), unit


def _multiply(left: Array, matrix: Array) -> Array:
    """left @ matrix, in the precision of the symmetric matrix."""
    left = left.astype(matrix.dtype, copy=False)
    if len(matrix) <= BLOCK_ROWS:
        return np.asarray(left @ matrix)
    return np.hstack(map_blocks(lambda rows: left @ matrix[rows].T, len(matrix), BLOCK_ROWS // 8))


@vectorised
def share_of_nonzeros(change: Array) -> float:
    """Several times as fast as `np.count_nonzero`, which does not count floats in SIMD."""
    count = 0
    for row in change:
        for i in range(len(row)):
            count += row[i] != 0
    return count / change.size


@vectorised
def _add_rows(matrix: Array, unit: float, change: Array, table: Array) -> None:
    """table += unit · change @ matrix, skipping the zeros of `change`."""
    rows = np.zeros(len(matrix) + 4, dtype=np.int64)
    factors, sums = np.zeros(len(rows), matrix.dtype), np.empty(len(matrix), matrix.dtype)
    for j in range(len(change)):
        count, steps, target = 0, change[j], table[j]
        for i in range(len(steps)):
            if steps[i] != 0:
                rows[count], factors[count] = i, steps[i]
                count += 1
        factors[count : count + 4], sums[:] = 0, 0
        # Four rows to a pass keep more loads in flight.
        for at in range(0, count, 4):
            a, b = matrix[rows[at]], matrix[rows[at + 1]]
            c, d = matrix[rows[at + 2]], matrix[rows[at + 3]]
            fa, fb, fc, fd = factors[at], factors[at + 1], factors[at + 2], factors[at + 3]
            for i in range(len(sums)):
                sums[i] += fa * a[i] + fb * b[i] + fc * c[i] + fd * d[i]
        for i in range(len(sums)):
            target[i] += unit * sums[i]
