"""The three forms in which D is held. Solvers see D through `Distance` and nothing else."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.pairwise import partner

# Rows a thread takes at a time: enough to hide the call, few enough to stay in its cache.
BLOCK_ROWS = 4096
_NO_INDICES = np.empty(0, dtype=np.int32)


class Entries(NamedTuple):
    """D for compiled loops: zero on the diagonal, and `constant` + V off it.

    V is in CSR form. With no `indices`, its rows are stored whole.
    """

    constant: float
    indptr: Array
    indices: Array
    values: Array


class Distance(ABC):
    """A symmetric N×N dissimilarity with a zero diagonal."""

    n_samples: int

    @abstractmethod
    def dot(self, Y: Array) -> Array:
        """Return D @ Y as a new C-ordered array, for a float64 N×K array Y."""

    def add_product(self, change: Array, table: Array) -> None:
        """Add `change` @ D to `table`, both K×N. Zeros in `change` may be skipped, and the term
        may be rounded to single precision.
        """
        table += self.dot(np.ascontiguousarray(change.T)).T


class Stored(Distance):
    """A D whose rows can be read one by one."""

    entries: Entries


class Dense(Stored):
    """D held whole."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = np.ascontiguousarray(matrix)
        self.n_samples = n = len(matrix)
        self.entries = Entries(0.0, np.arange(n + 1) * n, _NO_INDICES, self.matrix.ravel())

    def dot(self, Y: Array) -> Array:
        # Below this share of non-zeros, skipping the zeros beats a BLAS product.
        if Y.shape[1] >= 16 and np.count_nonzero(Y) < 0.12 * Y.size:
            return np.ascontiguousarray(_combine_rows(self.matrix, Y).T)
        product: Array = self.matrix @ Y.astype(self.matrix.dtype, copy=False)
        return product.astype(np.float64, copy=False)

    def add_product(self, change: Array, table: Array) -> None:
        matrix, unit = self._compact
        if _share_of_nonzeros(change) < 0.2:
            _add_rows(matrix, unit, change, table)
        elif matrix.dtype == change.dtype:
            table += change @ matrix
        else:
            table += (change.astype(matrix.dtype) @ matrix) * np.float64(unit)

    @cached_property
    def _compact(self) -> tuple[Array, float]:
        """D as a matrix times a unit. Past the cache's size, single precision is twice as fast."""
        if self.matrix.nbytes <= 2**23 or self.matrix.dtype == np.float32:
            return self.matrix, 1.0
        unit = float(self.matrix.max()) or 1.0
        return np.divide(self.matrix, unit, out=np.empty_like(self.matrix, np.float32)), unit


class ConstantMinusSparse(Stored):
    """D = constant·(11ᵀ − I) − W, for a sparse symmetric W with nothing on its diagonal."""

    def __init__(self, constant: float, links: Matrix) -> None:
        self.constant = float(constant)
        self.links = links = sparse.csr_array(links)
        self.n_samples = links.shape[0]
        self.entries = Entries(
            self.constant,
            links.indptr.astype(np.int64),
            links.indices.astype(np.int32, copy=False),
            np.negative(links.data, dtype=np.float64),
        )

    def dot(self, Y: Array) -> Array:
        Y = np.ascontiguousarray(Y)
        product, totals = np.empty(Y.shape), np.ones(len(Y)) @ Y
        map_blocks(
            lambda rows: _sparse_product(self.entries, Y, totals, rows.start, product[rows]),
            self.n_samples,
            BLOCK_ROWS,
        )
        return product

    def add_product(self, change: Array, table: Array) -> None:
        if _share_of_nonzeros(change) < max(0.2, 4 / len(change)):
            _add_sparse_rows(self.entries, change, table)
        else:
            super().add_product(change, table)


class LowRank(Distance):
    """D_ij = ‖z_i − z_j‖² + r_i + r_j for i ≠ j, with r ≥ 0. Such a D is of negative type.

    `factor` is [Z, q, 1], dense or CSR, with q_i = ‖z_i‖² + r_i; `residuals` is r, if any.
    """

    def __init__(self, factor: Matrix, residuals: Array | None = None) -> None:
        self.factor, self.residuals = factor, residuals
        self.n_samples = factor.shape[0]
        # Slicing a CSR matrix copies it, so that is multiplied in one piece.
        self.block_rows = self.n_samples if sparse.issparse(factor) else BLOCK_ROWS

    def moments(self, Y: Array) -> Array:
        """Yᵀ·factor: for each cluster, the sums of z, of q and of 1."""

        def of_block(rows: slice) -> Array:
            part, factor = Y[rows], self.factor_rows(rows)
            if not sparse.issparse(factor) and _is_mostly_zero(part):
                return _sum_rows(factor, np.ascontiguousarray(part))
            return np.asarray(part.astype(factor.dtype, copy=False).T @ factor, dtype=np.float64)

        first, *others = map_blocks(of_block, self.n_samples, self.block_rows)
        return sum(others, first)

    def coefficients(self, moments: Array) -> Array:
        """The (d + 2)×K matrix that turns a sample's row of the factor into its row of DY."""
        return np.asarray(partner(moments).T, dtype=self.factor.dtype, order="C")

    def dot(self, Y: Array, moments: Array | None = None) -> Array:
        """With the `moments` of a larger set that holds these samples, their rows of its DY."""
        coefficients = self.coefficients(self.moments(Y) if moments is None else moments)
        product = np.empty(Y.shape)

        def fill(rows: slice) -> None:
            factor = self.factor_rows(rows)
            if sparse.issparse(factor) or factor.dtype != product.dtype:
                product[rows] = factor @ coefficients
            else:
                np.matmul(factor, coefficients, out=product[rows])
            if self.residuals is not None:
                product[rows] -= 2 * self.residuals[rows, None] * Y[rows]

        map_blocks(fill, self.n_samples, self.block_rows)
        return product

    def subset(self, rows: Array) -> "LowRank":
        return LowRank(self.factor[rows], None if self.residuals is None else self.residuals[rows])

    def among(self, rows: Array) -> Dense:
        """D restricted to a few samples."""
        return Dense(expand(self.factor[rows]))

    def factor_rows(self, rows: slice) -> Matrix:
        return self.factor if self.block_rows == self.n_samples else self.factor[rows]


def expand(factor: Matrix) -> Array:
    """All the distances among the rows [z, q, 1], as an exactly symmetric array."""
    features = factor[:, :-2]
    gram = as_dense(features @ features.T)
    _gram_to_distances(gram, np.ascontiguousarray(as_dense(factor[:, [-2]]).ravel()))
    return gram


@vectorised
def _gram_to_distances(gram: Array, norms: Array) -> None:
    for i in range(len(norms)):
        row = gram[i]
        for j in range(len(norms)):
            row[j] = max((norms[i] + norms[j]) - 2 * row[j], 0)
        row[i] = 0


def _is_mostly_zero(Y: Array) -> bool:
    """Whether skipping zeros beats a BLAS product, going by the first rows."""
    sample = Y[:64]
    return bool(np.count_nonzero(sample) <= len(sample) * max(3, Y.shape[1] // 6))


@vectorised
def _sum_rows(factor: Array, Y: Array) -> Array:
    sums = np.zeros((Y.shape[1], factor.shape[1]))
    for i in range(len(Y)):
        for j in range(Y.shape[1]):
            weight = Y[i, j]
            if weight != 0:
                for feature in range(factor.shape[1]):
                    sums[j, feature] += weight * factor[i, feature]
    return sums


@vectorised
def _combine_rows(matrix: Array, Y: Array) -> Array:
    n_samples, n_clusters = Y.shape
    product = np.zeros((n_clusters, n_samples))
    for i in range(n_samples):
        row = matrix[i]
        for j in range(n_clusters):
            weight = Y[i, j]
            if weight != 0:
                target = product[j]
                for other in range(n_samples):
                    target[other] += weight * row[other]
    return product


@vectorised
def _sparse_product(entries: Entries, Y: Array, totals: Array, first: int, out: Array) -> None:
    constant, indptr, indices, values = entries
    n_columns = Y.shape[1]
    for offset in range(len(out)):
        i = first + offset
        if n_columns == 1:
            total = constant * (totals[0] - Y[i, 0])
            for at in range(indptr[i], indptr[i + 1]):
                total += values[at] * Y[indices[at], 0]
            out[offset, 0] = total
            continue
        target = out[offset]
        for j in range(n_columns):
            target[j] = constant * (totals[j] - Y[i, j])
        for at in range(indptr[i], indptr[i + 1]):
            value, source = values[at], Y[indices[at]]
            for j in range(n_columns):
                target[j] += value * source[j]


@vectorised
def _share_of_nonzeros(change: Array) -> float:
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


@vectorised
def _add_sparse_rows(entries: Entries, change: Array, table: Array) -> None:
    """table += change @ D, skipping the zeros of `change`."""
    constant, indptr, indices, values = entries
    for j in range(len(change)):
        steps, target, total = change[j], table[j], 0.0
        for i in range(len(steps)):
            step = steps[i]
            if step != 0:
                total += step
                target[i] -= constant * step
                for at in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
                    target[np.uint32(indices[at])] += step * values[at]
        for i in range(len(target)):
            target[i] += constant * total
