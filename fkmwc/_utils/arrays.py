"""Small helpers for arrays that may be dense or sparse."""

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix

# Numbers that a thread works on at a time: enough to hide the calls, few enough for its cache.
_BLOCK_ENTRIES = 2**18


def as_dense(matrix: Matrix) -> Array:
    dense: Array = matrix.toarray(order="C") if sparse.issparse(matrix) else matrix
    return dense


def narrow_indices(matrix: Matrix) -> None:
    """Give a CSR matrix 32-bit indices if they fit. Much of scikit-learn takes no wider ones."""
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices = matrix.indices.astype(np.int32, copy=False)
        matrix.indptr = matrix.indptr.astype(np.int32, copy=False)


def squared_norms(rows: Matrix) -> Array:
    if sparse.issparse(rows):
        return np.asarray(rows.multiply(rows).sum(axis=1)).ravel()
    return np.asarray(np.einsum("ij,ij->i", rows, rows))


def rows_per_block(width: int) -> int:
    """How many rows of `width` numbers to take at a time."""
    return max(_BLOCK_ENTRIES // max(width, 1), 256)


class RowView:
    """The rows of a dense array in another order. Indexing copies only the rows asked for."""

    def __init__(self, X: Array, order: Array) -> None:
        self._X, self._order = np.asarray(X), order
        self.shape, self.dtype = (len(order), X.shape[1]), X.dtype

    def __len__(self) -> int:
        return len(self._order)

    def __getitem__(self, rows: int | slice | Array) -> Array:
        return np.asarray(self._X.take(self._order[rows], axis=0))
