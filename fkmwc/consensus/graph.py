"""The neighbour graph, walks on it, and how cleanly a partition cuts it."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.neighbors.graphs import TIE, Neighbors, adaptive_weights, stored_neighbors

_SINKHORN_STEPS = 10


class Graph(NamedTuple):
    """Two symmetric N×N graphs on the same neighbours, in which a degree is about a weight."""

    neighbors: Neighbors
    # A link is weak unless each end has the other as a neighbour.
    links: Matrix
    # Every link counts in full, so that a walk from an outlier reaches a cluster.
    walk: Matrix

    @property
    def n_neighbors(self) -> int:
        """k. The lists hold one more neighbour, at whose distance the weights fall to 0."""
        return int(self.neighbors.indices.shape[1] - 1)


def count_neighbors(n_samples: int, n_clusters: int, wanted: int | str) -> int:
    """The user's `n_neighbors`, or for "auto" the usual number, but no more than a mean cluster."""
    count = min(n_samples // n_clusters, constants.NEIGHBORS) if isinstance(wanted, str) else wanted
    return max(min(int(count), n_samples - 2), 1)


def build_graph(neighbors: Neighbors, weights: Array) -> Graph:
    """The graphs of n samples with these `weights`, from lists of k + 1 neighbours.

    With A the `adaptive_weights` and s = `ONE_WAY_SHARE`,

        walk = (A + Aᵀ)/2,    links = s·walk + (1 − s)·√(A ∘ Aᵀ).

    Both are then scaled to rows of sum 1 (Sinkhorn, 1964), and by √(w_i·w_j).
    """
    forth = adaptive_weights(neighbors, len(weights), TIE).astype(np.float32)
    forth.sort_indices()
    back = forth.T.tocsr()
    either, both = (forth + back) / 2, (forth * back).sqrt()

    def balance(graph: Matrix) -> Matrix:
        factors = np.ones(len(weights), dtype=np.float32)
        for _ in range(_SINKHORN_STEPS):
            factors = np.sqrt(factors / (graph @ factors))
        return scale_links(graph, factors * np.sqrt(np.maximum(weights / weights.mean(), 1e-12)))

    share = constants.ONE_WAY_SHARE
    return Graph(neighbors, balance(share * either + (1 - share) * both), balance(either))


def graph_of_stored(distances: Matrix, n_neighbors: int, weights: Array) -> Graph:
    """The graph of a sparse matrix of distances. A sample with no entry is its own neighbour."""
    indices, squares = stored_neighbors(distances, n_neighbors, skip_self=True)
    indices = np.where(indices < 0, np.arange(len(indices))[:, None], indices)
    return build_graph(Neighbors(indices, squares), weights)


def scale_links(graph: Matrix, factors: Array) -> Matrix:
    """The graph with each link multiplied by the factors of both its ends."""
    scales = np.repeat(factors, np.diff(graph.indptr)) * factors[graph.indices]
    data = (graph.data * scales).astype(np.float32)
    return sparse.csr_array((data, graph.indices, graph.indptr), shape=graph.shape)


def smooth(graph: Matrix, values: Array, n_steps: int | None = None) -> Array:
    """Each sample's mean of the N×m `values` over the ends of a short random walk from it."""
    degrees = graph.sum(axis=1)[:, None]
    for _ in range(n_steps or constants.WALK_STEPS):
        values = graph @ values
        values /= degrees
    return values


def relative_cut(graph: Matrix, labels: Array) -> float:
    """The weight of the links between clusters, over that of a random partition of these sizes."""
    if not graph.nnz:
        return 1.0
    origins = np.repeat(labels, np.diff(graph.indptr))
    volumes = np.bincount(origins, graph.data)
    by_chance = volumes.sum() - volumes @ volumes / volumes.sum()
    cut = graph.data[origins != labels[graph.indices]].sum()
    # One sample's links are added, so that a small group isolated by chance is no perfect cut.
    floor = volumes.sum() / len(labels)
    return float((cut + floor) / (by_chance + floor))


def walks_between(graph: Matrix, hard: Array) -> Array:
    """The K×K shares of short random walks that begin in one cluster and end in another.

    `hard` holds one-hot memberships.
    """
    degrees = graph.sum(axis=1)
    # On a symmetric graph, a walk joins two clusters as often as walks of half its length meet.
    halfway = smooth(graph, hard, constants.WALK_STEPS // 2)
    return np.asarray((halfway.T * degrees) @ halfway / degrees.sum(), dtype=np.float64)
