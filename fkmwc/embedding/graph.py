"""Stage 3: the neighbour graph, and how cleanly a partition cuts it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.graphs import Neighbors, adaptive_weights

# What a link counts if only one end has the other as a neighbour, as with hubs and outliers.
_ONE_WAY_SHARE = 0.1
_SINKHORN_STEPS, _WALK_STEPS = 10, 4
# Squared distances within this share of each other are ties, which rounding must not break.
TIE = 1e-4


@dataclass(frozen=True)
class View:
    """Neighbours and their graph, with the points that they were found among if there are any."""

    neighbors: Neighbors
    points: Array | None = None

    @cached_property
    def graph(self) -> Matrix:
        return neighbor_graph(self.neighbors)


def count_neighbors(n_samples: int, n_clusters: int, wanted: int | str) -> int:
    """The user's `n_neighbors`, or for "auto" half a cluster, from 10 to 15."""
    count = np.clip(n_samples // (2 * n_clusters), 10, 15) if isinstance(wanted, str) else wanted
    return max(min(int(count), n_samples - 2), 1)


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


def neighbor_graph(neighbors: Neighbors) -> Matrix:
    """A symmetric graph whose rows sum to about 1, by Sinkhorn's scaling of adaptive weights."""
    forth = adaptive_weights(neighbors, len(neighbors.indices), TIE).astype(np.float64)
    forth.sort_indices()
    back = forth.T.tocsr()
    graph = (_ONE_WAY_SHARE / 2) * (forth + back) + (1 - _ONE_WAY_SHARE) * (forth * back).sqrt()
    factors = np.ones(graph.shape[0])
    for _ in range(_SINKHORN_STEPS):
        factors = np.sqrt(factors / (graph @ factors))
    return scale_links(graph, factors)


def scale_links(graph: Matrix, factors: Array) -> Matrix:
    """The graph with each link multiplied by the factors of both its ends."""
    scales = np.repeat(factors, np.diff(graph.indptr)) * factors[graph.indices]
    data = (graph.data * scales).astype(np.float32)
    return sparse.csr_array((data, graph.indices, graph.indptr), shape=graph.shape)


def weigh_by_density(graph: Matrix, neighbors: Neighbors) -> Matrix:
    """The graph with its links weakened where samples are sparse, as in noise between clusters."""
    radii = neighbors.distances[:, -1].astype(np.float64)
    usual = np.median(radii) or 1.0
    return scale_links(graph, usual / np.maximum(radii, usual / 3))


def smooth(graph: Matrix, values: Array) -> Array:
    """Each sample's mean of `values` over the ends of a short random walk from it."""
    degrees = graph.sum(axis=1)[:, None]
    for _ in range(_WALK_STEPS):
        values = graph @ values / degrees
    return values


def relative_cut(graph: Matrix, labels: Array) -> float:
    """The weight of the links between clusters, over that of a random partition of these sizes."""
    if not graph.nnz:
        return 1.0
    origins = np.repeat(labels, np.diff(graph.indptr))
    volumes = np.bincount(origins, graph.data)
    by_chance = volumes.sum() - volumes @ volumes / volumes.sum()
    cut = graph.data[origins != labels[graph.indices]].sum()
    # One sample's links are added, so that a chance gap around a stray group is no perfect cut.
    floor = volumes.sum() / len(labels)
    return float((cut + floor) / (by_chance + floor))
