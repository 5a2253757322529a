"""The result of a fit, and what is derived from it: labels, centres and exemplars."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.interface import BLOCK_ROWS
from fkmwc.fitted.predictor import Predictor
from fkmwc.inputs.dataframe import ColumnCodes
from fkmwc.solvers.count import CountChoice
from fkmwc.solvers.minimise import Minimum

_N_EXEMPLARS = 10


class Clustering(NamedTuple):
    """What a fit gives, under the default or a named distance. Rows are those of the ordered X."""

    # Shape (n, K): the memberships of the samples `rows`. The others are left to `predictor`.
    membership: Array
    rows: Array | slice
    predictor: Predictor
    # The value of `distance_`.
    info: dict[str, Any]
    choice: CountChoice
    # The minimum of J; for the default, that of its best fit.
    minimum: Minimum
    # The samples that this fit's D is among, their weights, and D times their final memberships.
    solved_rows: Array | slice
    solved_weights: Array
    products: Any


def cluster_means(
    X: Matrix, membership: Array, weights: Array | None, columns: tuple[ColumnCodes, ...] | None
) -> Array:
    """The K×d means of X, weighted by membership × sample weight.

    Missing values are left out, and a column of nothing else gives NaN. If `columns` has levels
    or dates, the result holds such values, and its dtype is object.
    """

    def masses(rows: slice) -> Array:
        part = membership[rows]
        return part if weights is None else part * weights[rows, None].astype(part.dtype)

    def sums(rows: slice) -> Array:
        mass, values = masses(rows).T, X if sparse.issparse(X) else X[rows]
        totals, sizes = mass @ values, mass.sum(axis=1, keepdims=True, dtype=np.float64)
        if np.isnan(totals).any():
            totals, sizes = mass @ np.nan_to_num(values), mass @ ~np.isnan(values)
        return np.array(np.broadcast_arrays(totals, sizes), dtype=np.float64)

    block_rows = X.shape[0] if sparse.issparse(X) else 4 * BLOCK_ROWS
    totals, sizes = np.sum(map_blocks(sums, X.shape[0], block_rows), axis=0)
    with np.errstate(invalid="ignore"):
        means: Array = (totals / sizes).astype(X.dtype, copy=False)
    if columns is None or all(column.kind in ("number", "boolean") for column in columns):
        return means
    values, mass = np.empty(means.shape, dtype=object), masses(slice(None))
    for position, column in enumerate(columns):
        values[:, position] = column.centres(X[:, position], means[:, position], mass)
    return values


def restore_order(Y: Array, order: Array, membership: Array, labels: Array) -> None:
    """Write row i of Y, and the column of its largest value, to row `order[i]` of the outputs."""

    def write(rows: slice) -> None:
        block = np.ascontiguousarray(Y[rows], dtype=membership.dtype)
        membership[order[rows]], labels[order[rows]] = block, block.argmax(axis=1)

    map_blocks(write, len(Y), 2 * BLOCK_ROWS)


def most_typical(products: Any, labels: Array, weights: Array) -> list[Array]:
    """For each cluster, the members with the lowest mean distance to it. `products` is DY."""

    def to_own_cluster(rows: slice) -> Array:
        return np.take_along_axis(products[rows], labels[rows, None], axis=1).ravel()

    def lowest(rows: Array) -> list[Array]:
        rows = rows[weights[rows] > 0]
        rows = rows[np.lexsort((distances[rows], labels[rows]))]
        ends = np.cumsum(np.bincount(labels[rows], minlength=n_clusters))
        return [members[:_N_EXEMPLARS] for members in np.split(rows, ends[:-1])]

    n_clusters = products[:1].shape[1]
    distances = np.concatenate(map_blocks(to_own_cluster, len(labels), BLOCK_ROWS))
    found = lowest(np.arange(min(len(labels), BLOCK_ROWS)))
    if len(labels) <= BLOCK_ROWS:
        return found
    # The first block's exemplars bound the distances of the true ones, which saves a full sort.
    limits = np.array([distances[at[-1]] if len(at) == _N_EXEMPLARS else np.inf for at in found])
    return lowest(np.flatnonzero(distances <= limits[labels]))
