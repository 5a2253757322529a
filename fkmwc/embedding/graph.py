"""Stage 3: the neighbour graph, and how cleanly a partition cuts it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.neighbors.graphs import Neighbors, adaptive_weights

_SINKHORN_STEPS = 10
# Squared distances within this share of each other are ties, which rounding must not break.
TIE = 1e-4


@dataclass(frozen=True)
class View:
    """Neighbours and their graph, with the points that they were found among if there are any."""

    neighbors: Neighbors
    points: Array | None = None

    @cached_property
    def graph(self) -> Matrix:
        return neighbor_graph(self.neighbors, constants.ONE_WAY_SHARE)

    @cached_property
    def walk(self) -> Matrix:
        """The graph with every link in full, so that a walk from an outlier reaches a cluster."""
        return neighbor_graph(self.neighbors, 1.0)


def count_neighbors(n_samples: int, n_clusters: int, wanted: int | str) -> int:
    """The user's `n_neighbors`, or for "auto" the usual number, but no more than a mean cluster."""
    count = min(n_samples // n_clusters, constants.NEIGHBORS) if isinstance(wanted, str) else wanted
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


def neighbor_graph(neighbors: Neighbors, one_way_share: float) -> Matrix:
    """A symmetric graph whose rows sum to about 1, by Sinkhorn's scaling of adaptive weights."""
    forth = adaptive_weights(neighbors, len(neighbors.indices), TIE).astype(np.float64)
    forth.sort_indices()
    back = forth.T.tocsr()
    graph = (one_way_share / 2) * (forth + back) + (1 - one_way_share) * (forth * back).sqrt()
    factors = np.ones(graph.shape[0])
    for _ in range(_SINKHORN_STEPS):
        factors = np.sqrt(factors / (graph @ factors))
    return scale_links(graph, factors)


def scale_links(graph: Matrix, factors: Array) -> Matrix:
    """The graph with each link multiplied by the factors of both its ends."""
    scales = np.repeat(factors, np.diff(graph.indptr)) * factors[graph.indices]
    data = (graph.data * scales).astype(np.float32)
    return sparse.csr_array((data, graph.indices, graph.indptr), shape=graph.shape)


def smooth(graph: Matrix, values: Array) -> Array:
    """Each sample's mean of `values` over the ends of a short random walk from it."""
    degrees = graph.sum(axis=1)[:, None]
    for _ in range(constants.WALK_STEPS):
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


def retention(graph: Matrix, membership: Array) -> float:
    """The share of short walks that end in the cluster where they began: 0 by chance, at most 1.

    This is Markov stability (Delvenne, Yaliraki and Barahona, 2010) over its greatest value.
    `membership` is one-hot, and the graph's degrees are equal.
    """
    by_chance = np.square(membership.mean(axis=0)).sum()
    kept = np.vdot(membership, smooth(graph, membership)) / len(membership)
    return float((kept - by_chance) / ((1 - by_chance) or 1))
