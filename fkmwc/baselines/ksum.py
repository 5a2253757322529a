"""Ksum: the K-sums objective on a neighbour graph."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from fkmwc._utils.cache import shared
from fkmwc._utils.jit import compiled
from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import POSITIVE, Allowed
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.neighbors.graphs import symmetric_graph
from fkmwc.neighbors.search import nearest_neighbors

# Totals that differ by less than this share are tied.
_ROUNDING = 1e-12


class Ksum(IterativeBaseline):
    """Minimise the sum of neighbour distances between all pairs that share a cluster.

    Two samples are linked when either is among the other's k nearest. The objective is
    Σ_l Σ_{i,j ∈ C_l} g_ij, with::

        g_ij = ‖x_i − x_j‖²    if i and j are linked, or i = j
        g_ij = γ               otherwise, where γ is the largest value of a linked pair

    Samples are visited in turn, and each takes the cluster C_l with the least Σ_{j ∈ C_l} g_ij,
    staying on a tie, until none moves. The graph costs O(N²d), and a sweep O(N(k + K)).

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    neighbor_ratio : float, default=1.2
        k as a multiple of the mean cluster size N/K; rounded down, but at least 2.
    n_neighbors : int or None, default=None
        k itself, in place of `neighbor_ratio`. A sample counts as its own first neighbour.
    init : {"groups", "random"} or array of labels, default="groups"
        "groups" gathers linked samples into groups of at most N/K, in a random order. The K
        largest become the clusters, and each other group joins one at random.
        "random" draws uniform labels.
    max_iter : int, default=100
        The most sweeps.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    objective_ : float
        The sum over ordered pairs, so each pair counts twice.
    objective_history_ : ndarray
        The objective at the start and after each sweep.
    n_neighbors_ : int
        The k that was used, which is at most N.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Pei, Chen, Nie, Wang and Li, "Centerless Clustering", IEEE Transactions on Pattern Analysis
    and Machine Intelligence 45(1), 2023.

    Examples
    --------
    >>> Ksum(n_clusters=2, random_state=0).fit([[0], [1], [8], [10]]).objective_
    10.0
    """

    _STARTS = ("groups", "random")

    _ALLOWED: ClassVar = {
        "neighbor_ratio": POSITIVE,
        "n_neighbors": Allowed((None,), int, 2),
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        neighbor_ratio: float = 1.2,
        n_neighbors: int | None = None,
        init: Any = "groups",
        max_iter: int = 100,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.neighbor_ratio = neighbor_ratio
        self.n_neighbors = n_neighbors
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        n = len(samples)
        # The small addend keeps a product that should be whole from rounding down.
        wanted = self.n_neighbors or max(self.neighbor_ratio * n / self.n_clusters + 1e-9, 2)
        self.n_neighbors_ = k = int(min(wanted, n))
        labels = self._fixed_start(samples)
        nearest, graph = _build_graph(samples.original, k)
        if labels is None and self.init == "random":
            labels = self._start_labels(samples, rng)
        elif labels is None:
            order = rng.permutation(n)
            groups = _form_groups(nearest, graph.indptr, graph.indices, order, n // self.n_clusters)
            labels = _labels_from_groups(groups, self.n_clusters, rng)

        sizes = np.bincount(labels, minlength=self.n_clusters)
        history, converged = [_objective(*graph, labels, sizes)], False
        while not converged and len(history) <= self.max_iter:
            converged = _sweep(*graph, labels, sizes) == 0
            history.append(_objective(*graph, labels, sizes))
        self.labels_ = labels
        self._record(history, len(history) - 1, converged)


class _Graph(NamedTuple):
    """The symmetric neighbour graph in CSR layout."""

    indptr: Array
    indices: Array
    distances: Array
    unlinked: float  # γ, the cost of every other pair


@shared
def _build_graph(X: Matrix, k: int) -> tuple[Array, _Graph]:
    """Each sample's k − 1 nearest others, and the graph that links it to them both ways."""
    n = X.shape[0]
    if n == 1:
        none = np.zeros(0, dtype=np.int32)
        return none[None], _Graph(np.zeros(2, dtype=np.int32), none, np.zeros(0), 0.0)
    check_memory(
        56 * n * k,
        f"Ksum's graph of {n:,} samples with {k:,} neighbours each",
        "Set n_neighbors to a small number such as 20, or use Ksumx.",
    )
    neighbors = nearest_neighbors(X, k - 1)
    links = symmetric_graph(neighbors, neighbors.distances.astype(np.float64), mutual=False)
    graph = _Graph(links.indptr, links.indices, links.data, float(neighbors.distances.max()))
    return neighbors.indices, graph


@compiled
def _form_groups(
    nearest: Array, indptr: Array, indices: Array, order: Array, capacity: int
) -> Array:
    """Split the samples into groups of at most `capacity`, and return each sample's group.

    Each sample without a group, in `order`, starts one and adds its linked samples that have
    none: first its own neighbours, nearest first, and then those whose neighbour it is.
    """
    rank = np.argsort(order)
    groups = np.full(len(order), -1)
    n_groups = 0
    for first in order:
        if groups[first] >= 0:
            continue
        linked = order[np.sort(rank[indices[indptr[first] : indptr[first + 1]]])]
        groups[first], size = n_groups, 1
        for other in np.concatenate((nearest[first].astype(np.int64), linked)):
            if size < capacity and groups[other] < 0:
                groups[other] = n_groups
                size += 1
        n_groups += 1
    return groups


def _labels_from_groups(groups: Array, n_clusters: int, rng: np.random.Generator) -> Array:
    """Labels: the largest groups become the clusters, and each other group joins one at random."""
    sizes = np.bincount(groups)
    clusters = rng.integers(n_clusters, size=len(sizes), dtype=np.intp)
    clusters[np.argsort(-sizes, kind="stable")[:n_clusters]] = np.arange(n_clusters)
    return clusters[groups]


@compiled
def _sweep(
    indptr: Array, indices: Array, distances: Array, unlinked: float, labels: Array, sizes: Array
) -> int:
    """Move each sample to its cheapest cluster, in `labels` and `sizes`, and count the moves."""
    totals, n_linked = np.empty(len(sizes)), np.empty(len(sizes), dtype=np.int64)
    n_moves = 0
    for i in range(len(labels)):
        own = labels[i]
        totals[:], n_linked[:] = 0, 0
        n_linked[own] = 1  # the sample itself, at distance 0
        for at in range(indptr[i], indptr[i + 1]):
            totals[labels[indices[at]]] += distances[at]
            n_linked[labels[indices[at]]] += 1
        lowest = np.inf
        for cluster in range(len(sizes)):
            totals[cluster] += unlinked * (sizes[cluster] - n_linked[cluster])
            lowest = min(lowest, totals[cluster])
        tied = lowest * (1 + _ROUNDING)
        if totals[own] <= tied:
            continue
        # Of tied clusters the first with a linked sample wins, or else the first.
        best = -1
        for cluster in range(len(sizes)):
            is_preferred = best < 0 or (n_linked[cluster] > 0 and n_linked[best] == 0)
            if totals[cluster] <= tied and is_preferred:
                best = cluster
        labels[i] = best
        sizes[own] -= 1
        sizes[best] += 1
        n_moves += 1
    return n_moves


@compiled
def _objective(
    indptr: Array, indices: Array, distances: Array, unlinked: float, labels: Array, sizes: Array
) -> float:
    total, n_unlinked = 0.0, (sizes * (sizes - 1)).sum()
    for i in range(len(labels)):
        for at in range(indptr[i], indptr[i + 1]):
            if labels[indices[at]] == labels[i]:
                total += distances[at]
                n_unlinked -= 1
    return float(total + unlinked * n_unlinked)
