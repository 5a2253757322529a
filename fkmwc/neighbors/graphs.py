"""Sparse graphs made from lists of neighbours."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix

# Squared distances within this share of each other are ties, which rounding must not break.
TIE = 1e-4


class Neighbors(NamedTuple):
    """For each sample, its neighbours and their squared distances, nearest first."""

    indices: Array
    distances: Array


def stored_neighbors(distances: Matrix, count: int, skip_self: bool) -> Neighbors:
    """The nearest among the stored entries of each row, and one more at which weights fall to 0.

    A short row is padded with its farthest entry, a little farther away; an empty one, with −1.
    """
    entries = sparse.coo_array(distances)
    is_kept = (entries.row != entries.col) | (not skip_self)
    rows, columns = entries.row[is_kept], entries.col[is_kept]
    squares = np.square(entries.data[is_kept] / (entries.data.max(initial=0) or 1), dtype=float)
    order = np.lexsort((squares, rows))
    columns, squares = np.append(columns[order], -1), np.append(squares[order], 1)
    sizes = np.bincount(rows, minlength=entries.shape[0])[:, None]
    places = np.arange(count + 1)
    picks = np.where(sizes, np.cumsum(sizes)[:, None] - sizes + np.minimum(places, sizes - 1), -1)
    return Neighbors(columns[picks], squares[picks] * np.where(places < sizes, 1, 1 + 1 / count))


def as_graph(neighbors: Neighbors, values: Array, n_columns: int) -> Matrix:
    """The CSR matrix that holds `values[i, h]` in row i, at the column of its h-th neighbour."""
    n_rows, k = values.shape
    index_type = np.int32 if n_rows * k < 2**30 else np.int64
    indices = neighbors.indices[:, :k].astype(index_type, order="C").ravel()
    indptr = np.arange(n_rows + 1, dtype=index_type) * k
    return sparse.csr_array((values.flatten(), indices, indptr), shape=(n_rows, n_columns))


def symmetric_graph(neighbors: Neighbors, values: Array, mutual: bool) -> Matrix:
    """Link two samples if each lists the other (`mutual`), or else if either does.

    Both directions of a link hold the same entry of `values`, and an entry of 0 stays stored.
    """
    # Positions stand in for the values while the two directions are joined.
    positions = np.arange(1, values.size + 1).reshape(values.shape)
    directed = as_graph(neighbors, positions, len(values))
    links = directed.minimum(directed.T) if mutual else directed.maximum(directed.T)
    links.data = values.ravel()[links.data - 1]
    return links


def adaptive_weights(neighbors: Neighbors, n_columns: int, tie: float = 0.0) -> Matrix:
    """Rows that sum to 1 over the first k of k + 1 neighbours, falling to 0 at the last.

    These are the adaptive neighbours of Nie, Wang and Huang (2014). A neighbour whose squared
    distance is within the share `tie` of the last one's gets no weight.
    """
    distances = neighbors.distances
    reach = distances[:, -1:]
    margins = reach - distances[:, : max(distances.shape[1] - 1, 1)]
    margins[margins <= tie * reach] = 0
    margins[margins[:, 0] == 0] = 1  # all are equally far
    weights = as_graph(neighbors, margins / margins.sum(axis=1, keepdims=True), n_columns)
    weights.eliminate_zeros()
    return weights


def modularity(graph: Matrix, labels: Array, weights: Array | None = None) -> float:
    """The share of the links within clusters, less the share expected by chance (Newman, 2006)."""
    origins, links = np.repeat(np.arange(len(labels)), np.diff(graph.indptr)), graph.data
    if weights is not None:
        links = links * weights[origins] * weights[graph.indices]
    total = links.sum(dtype=np.float64)
    if not total > 0:
        return 0.0
    shares = np.bincount(labels[origins], links) / total
    return float(links[labels[origins] == labels[graph.indices]].sum() / total - shares @ shares)
