"""D as squared distances between points, which the clusters' moments summarise exactly.

The points are read in blocks and never copied whole, and DY is never stored.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import rows_per_block, squared_norms
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.dense import Dense
from fkmwc.distances.interface import Coarse, Distance, State
from fkmwc.neighbors.pairwise import distances_among

Result = TypeVar("Result")

CORESET_SIZE, _CORESET_PER_CLUSTER = 512, 12
# Double precision is used once a scatter is below this share of the sums it is a difference of.
_CANCELLATION = 0.03
# Up to this many coordinates, single precision would save no time worth having.
_ALWAYS_DOUBLE = 2**16
# BLAS is twice as fast on a thin product if it is this small, since it then copies neither side.
_SMALL_PRODUCT = 2**19
_DOUBLE = np.dtype(np.float64)


class Block(NamedTuple):
    """Some consecutive samples, with their points z and their q."""

    rows: slice
    points: Matrix
    norms: Array


@dataclass(frozen=True, eq=False)
class Moments:
    """Sums over the samples of each cluster, as a K×(d + 4) `table`.

    With m = weight × membership y, its columns are Σmz (d of them), Σmq, Σm, Σrm² and Σmy. See
    `LowRank` for z, q and r. The tables of disjoint samples add up.
    """

    table: Array

    @property
    def sums(self) -> Array:
        return self.table[:, :-4]

    @property
    def norms(self) -> Array:
        return self.table[:, -4]

    @property
    def sizes(self) -> Array:
        return self.table[:, -3]

    @cached_property
    def scatters(self) -> Array:
        return np.asarray(
            2 * (self.norms * self.sizes - squared_norms(self.sums) - self.table[:, -2])
        )

    @property
    def squared_norm(self) -> float:
        return float(self.table[:, -1].sum())

    def objective(self, lam: float) -> float:
        return float(self.scatters @ (1 / self.sizes) + lam * self.squared_norm)

    def coefficients(self) -> Array:
        """The (d + 2)×K matrix that turns a new sample's [z, q, 1] into its row of DY."""
        return np.vstack([-2 * self.sums.T, self.sizes, self.norms])


class LowRank(Distance):
    """D_ij = ‖z_i − z_j‖² + r_i + r_j for i ≠ j, with r ≥ 0. Such a D is of negative type.

    z is a row of X less `origin`, r its entry of `residuals` if any, and q is ‖z‖² + r.
    X is an array, a `RowView` or a CSR matrix.
    """

    def __init__(
        self,
        X: Matrix,
        origin: Array | None = None,
        residuals: Array | None = None,
    ) -> None:
        self.X, self.origin, self.residuals = X, origin, residuals
        self.n_samples, self.n_features = X.shape
        self.row_entries = X.nnz // self.n_samples + 1 if sparse.issparse(X) else self.n_features
        is_small = self.n_samples * self.n_features <= _ALWAYS_DOUBLE
        self._dtype = _DOUBLE if is_small else np.dtype(X.dtype)
        self._norms: dict[np.dtype, Array] = {}

    def dot(self, Y: Array) -> Array:
        return np.asarray(Products(self, self.moments(Y, None), Y, None, _DOUBLE))

    def evaluate(self, Y: Array, weights: Array) -> State:
        moments = self.moments(Y, weights, self._dtype)
        if (needed := self.precision(moments)) != self._dtype:
            moments = self.moments(Y, weights, needed)
        return self.state(Y, weights, moments)

    def state(self, Y: Array, weights: Array, moments: Moments) -> State:
        """The state of Y, whose moments are known."""
        products = Products(self, moments, Y, weights, self.precision(moments))
        return State(Y, products, moments.sizes, moments.scatters, moments.squared_norm)

    def between(self, state: State, weights: Array) -> Array:
        """Residuals of samples that two clusters share are left in, an error of order 1/N."""
        moments = state.products.moments
        spread = np.outer(moments.norms, moments.sizes)
        sums: Array = spread + spread.T - 2 * moments.sums @ moments.sums.T
        np.fill_diagonal(sums, moments.scatters)
        return sums

    def coarsen(self, weights: Array, n_clusters: int, rng: np.random.Generator) -> Coarse:
        """The distances within a coreset."""
        size = max(CORESET_SIZE, _CORESET_PER_CLUSTER * n_clusters)
        rows, masses = self.coreset(weights, size, rng)
        coreset = self.subset(rows)
        matrix = distances_among(coreset.X)
        if coreset.residuals is not None:
            matrix += np.add.outer(coreset.residuals, coreset.residuals)
            np.fill_diagonal(matrix, 0)
        return Coarse(Dense(matrix).entries, masses, partial(self.prolong, rows, masses))

    def coreset(self, weights: Array, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """About `size` samples, and the weights with which they stand for all.

        This is the lightweight coreset of Bachem, Lucic and Krause (2018). It favours far samples,
        so that small distant clusters are in it.
        """
        if np.count_nonzero(weights) <= size:
            return np.flatnonzero(weights), weights[weights > 0]
        whole = self.evaluate(np.ones((self.n_samples, 1), dtype=np.uint8), weights)
        odds = np.maximum(np.asarray(whole.products).ravel(), 0) * weights
        odds = odds if odds.any() else weights
        chances = np.minimum(odds * (size / odds.sum()), 1)
        if chances.sum() < size / 2:  # a few samples hold nearly all the weight
            chances = np.maximum(chances, (weights > 0) * (size / 2 / np.count_nonzero(weights)))
        # Systematic sampling takes each sample with exactly its chance, and none twice.
        rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0))
        return rows, weights[rows] / chances[rows]

    def prolong(self, rows: Array, masses: Array, labels: Array) -> Array:
        """Every sample's cheapest cluster, given the `labels` of a coreset."""
        n_clusters = labels.max() + 1
        moments = self.subset(rows).evaluate(np.eye(n_clusters)[labels], masses).products.moments
        dtype = self.precision(moments)
        costs = self.cost_function(moments, dtype)
        cheapest = self.map_blocks(lambda block: costs(block).argmin(axis=0), n_clusters, dtype)
        prolonged = np.concatenate(cheapest)
        prolonged[rows] = labels  # so that no cluster is empty
        return prolonged

    def subset(self, rows: Array) -> "LowRank":
        residuals = None if self.residuals is None else self.residuals[rows]
        return LowRank(self.X[rows], self.origin, residuals)

    def precision(self, moments: Moments) -> np.dtype:
        """The type in which to work on clusters like these.

        The scatters within and between them are differences of larger sums, so clusters that are
        very far apart, or hardly apart, need doubles.
        """
        if self._dtype == _DOUBLE:
            return _DOUBLE
        within, sums = moments.objective(0), 2 * moments.norms.sum()
        total = sums - 2 * np.square(moments.sums.sum(axis=0)).sum() / moments.sizes.sum()
        smaller = min(within, total - within) if len(moments.sizes) > 1 else within
        return self._dtype if smaller > _CANCELLATION * sums > 1e-30 else _DOUBLE

    def cost_function(self, moments: Moments, dtype: np.dtype) -> Callable[[Block], Array]:
        """Maps B samples to their K×B marginal costs 2c_ij/p_j − a_j/p_j², less a constant each.

        A sample that is among the moments must also have 4·r·m/p taken off.
        """
        sizes = moments.sizes
        slopes = (moments.sums * (-4 / sizes[:, None])).astype(dtype)
        offsets = ((2 * moments.norms - moments.scatters / sizes) / sizes).astype(dtype)[:, None]
        return lambda block: np.add(_times(block.points, slopes.T).T, offsets, order="C")

    def block_moments(self, block: Block, Y: Array, weights: Array | None) -> Array:
        """The table of moments of a block with the K×B memberships Y."""
        masses = Y if weights is None else Y * weights[block.rows].astype(Y.dtype)
        table = np.zeros((len(Y), self.n_features + 4))
        table[:, :-4] = _weighted_sums(masses, block.points)
        table[:, -4], table[:, -3] = masses @ block.norms, masses.sum(axis=1)
        if self.residuals is not None:
            table[:, -2] = np.square(masses) @ self.residuals[block.rows]
        table[:, -1] = np.vecdot(masses, Y)
        return table

    def map_blocks(
        self, work: Callable[[Block], Result], n_clusters: int, dtype: np.dtype
    ) -> list[Result]:
        """Call `work` on each block of samples, on all threads."""
        norms = None if dtype in self._norms else np.empty(self.n_samples, dtype)

        def on_rows(rows: slice) -> Result:
            block = self.block(rows, dtype)
            if norms is not None:
                norms[rows] = block.norms
            return work(block)

        # Each block of a CSR matrix would cost a copy, and a dense K×d array of sums.
        width = max(2 * n_clusters, self.n_features // 4)
        block_rows = self.n_samples if sparse.issparse(self.X) else rows_per_block(width)
        results = map_blocks(on_rows, self.n_samples, block_rows)
        if norms is not None:
            self._norms[dtype] = norms
        return results

    def block(self, rows: slice, dtype: np.dtype) -> Block:
        """Some samples in `dtype`, measured from the origin, with squared norms plus residuals."""
        is_whole = sparse.issparse(self.X) and rows == slice(0, self.n_samples)
        points = self.X if is_whole else self.X[rows]
        if self.origin is not None:
            points = np.subtract(points, self.origin, dtype=dtype)
        points = points.astype(dtype, copy=False)
        if dtype in self._norms:
            return Block(rows, points, self._norms[dtype][rows])
        residuals = 0 if self.residuals is None else self.residuals[rows].astype(dtype)
        return Block(rows, points, squared_norms(points) + residuals)

    def moments(self, Y: Array, weights: Array | None, dtype: np.dtype = _DOUBLE) -> Moments:
        """The moments of the memberships Y, summed within each block in the type `dtype`."""

        def of_block(block: Block) -> Array:
            return self.block_moments(
                block, np.ascontiguousarray(Y[block.rows].T, dtype=dtype), weights
            )

        return Moments(np.sum(self.map_blocks(of_block, Y.shape[1], dtype), axis=0))


@dataclass(frozen=True, eq=False)
class Products:
    """DY of a low-rank D, computed from Y's moments for the rows that are asked for."""

    distance: LowRank
    moments: Moments
    membership: Array
    weights: Array | None
    dtype: np.dtype

    def __getitem__(self, rows: slice) -> Array:
        return self._of_block(self.distance.block(rows, self.dtype))

    def __array__(self, *_: Any, **__: Any) -> Array:
        blocks = self.distance.map_blocks(self._of_block, len(self.moments.sizes), self.dtype)
        return np.concatenate(blocks, dtype=np.float64)

    @cached_property
    def _coefficients(self) -> Array:
        return self.moments.coefficients().astype(self.dtype, order="C")

    def _of_block(self, block: Block) -> Array:
        """The block's rows of DY."""
        rows, points, norms = block
        products = _times(points, self._coefficients[:-2])
        products += np.column_stack([norms, np.ones_like(norms)]) @ self._coefficients[-2:]
        if (residuals := self.distance.residuals) is not None:
            weights = 1 if self.weights is None else self.weights[rows]
            products -= (2 * residuals[rows] * weights)[:, None] * self.membership[rows]
        return products


def _times(points: Matrix, matrix: Array) -> Array:
    """points @ matrix, as a stack of small products."""
    rows = _SMALL_PRODUCT // matrix.size // 16 * 16
    if sparse.issparse(points) or not 16 <= rows < len(points):
        return np.asarray(points @ matrix)
    end, (width, n_columns) = len(points) // rows * rows, matrix.shape
    product = np.empty((len(points), n_columns), dtype=points.dtype)
    stack = product[:end].reshape(-1, rows, n_columns)
    np.matmul(points[:end].reshape(-1, rows, width), matrix, out=stack)
    product[end:] = points[end:] @ matrix
    return product


def _weighted_sums(masses: Array, points: Matrix) -> Array:
    """masses @ points, as a sum of small products."""
    n_clusters, width = len(masses), points.shape[1]
    rows = _SMALL_PRODUCT // (n_clusters * width) // 16 * 16
    if sparse.issparse(points) or not 4 * n_clusters <= rows < len(points):
        return np.asarray(masses @ points)
    end = len(points) // rows * rows
    stack = masses[:, :end].reshape(n_clusters, -1, rows).swapaxes(0, 1)
    sums = (stack @ points[:end].reshape(-1, rows, width)).sum(axis=0)
    return np.asarray(sums + masses[:, end:] @ points[end:])
