"""`FKMWC.cluster_centers_`: the membership-weighted means of X, in its own units."""

import numpy as np
from scipy import sparse

from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.inputs.table import ColumnCodes

_BLOCK_ROWS = 16384


def cluster_means(
    X: Matrix, membership: Array, weights: Array | None, columns: tuple[ColumnCodes, ...] | None
) -> Array:
    """A row for each cluster. Gaps are left out, and a column of nothing else gives NaN.

    If `columns` has levels or dates, the result holds such values, and its dtype is object.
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

    block_rows = X.shape[0] if sparse.issparse(X) else _BLOCK_ROWS
    totals, sizes = np.sum(map_blocks(sums, X.shape[0], block_rows), axis=0)
    with np.errstate(invalid="ignore"):
        means: Array = (totals / sizes).astype(X.dtype, copy=False)
    if columns is None or all(column.kind in ("number", "boolean") for column in columns):
        return means
    values, mass = np.empty(means.shape, dtype=object), masses(slice(None))
    for place, column in enumerate(columns):
        values[:, place] = column.centres(X[:, place], means[:, place], mass)
    return values
