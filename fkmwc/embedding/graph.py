"""The default's neighbour graph, and its cheapest cuts."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.graph import ConstantMinusSparse
from fkmwc.neighbors.graphs import Neighbors, as_graph
from fkmwc.solvers.objective import Problem, one_hot
from fkmwc.solvers.search import find_partition

# What a link counts if only one end has the other as a neighbour, as with hubs and outliers.
_ONE_WAY_SHARE = 0.1
_BALANCING_STEPS = 10
# Margins below this share of the reach are ties, which rounding must not turn into links.
_TIE = 1e-4
# Every cluster is charged this much leaking weight, so that a stray clique is not free.
_LEAK_FLOOR = 0.1
_SEARCHES = 3
# A walk ends when about this share has left the leakiest cluster.
_WALK_LEAK, _MIN_STEPS, _MAX_STEPS = 0.2, 2, 30


class Cut(NamedTuple):
    labels: Array
    # For each cluster, the chance that one step from a member leaves it.
    leaks: Array

    @property
    def cost(self) -> float:
        return float(self.leaks.sum())


def neighbor_weights(neighbors: Neighbors, k: int, n_columns: int) -> Matrix:
    """Rows that sum to 1 over k neighbours, falling with the squared distance to 0 at the next."""
    distances = neighbors.distances[:, : k + 1].astype(np.float64)
    reach = distances[:, -1:]
    margins = reach - distances[:, : max(distances.shape[1] - 1, 1)]
    margins[margins <= _TIE * reach] = 0
    margins[margins[:, 0] == 0] = 1  # all are equally far
    weights = as_graph(neighbors, margins / margins.sum(axis=1, keepdims=True), n_columns)
    weights.eliminate_zeros()
    return weights


def build_graph(neighbors: Neighbors, k: int) -> Matrix:
    """A symmetric graph whose rows sum to about 1: the steps of a walk that favours no sample."""
    forth = neighbor_weights(neighbors, k, len(neighbors.indices))
    forth.sort_indices()
    back = forth.T.tocsr()
    graph = (_ONE_WAY_SHARE / 2) * (forth + back) + (1 - _ONE_WAY_SHARE) * (forth * back).sqrt()
    factors = np.ones(graph.shape[0])
    for _ in range(_BALANCING_STEPS):
        factors = np.sqrt(factors / (graph @ factors))
    graph.data *= np.repeat(factors, np.diff(graph.indptr)) * factors[graph.indices]
    return sparse.csr_array(graph)


def measure_cut(graph: Matrix, labels: Array) -> Cut:
    origins = np.repeat(labels, np.diff(graph.indptr))
    crosses = origins != labels[graph.indices]
    sizes = np.bincount(labels)
    leaked = np.bincount(origins[crosses], graph.data[crosses], minlength=len(sizes))
    return Cut(labels, (leaked + _LEAK_FLOOR) / np.maximum(sizes, 1))


def cheapest_cut(graph: Matrix, n_clusters: int) -> Cut:
    """The best of a few searches. With D = 1 − graph, J is the sum of leaks plus a constant."""
    problem, rng = Problem(ConstantMinusSparse(1.0, graph)), np.random.default_rng(0)
    states = (find_partition(problem, n_clusters, rng) for _ in range(_SEARCHES))
    cuts = (measure_cut(graph, state.membership.argmax(axis=1)) for state in states)
    return min(cuts, key=lambda cut: cut.cost)


def walk_coordinates(graph: Matrix, cut: Cut) -> Array:
    """For each sample, the chances that a short walk ends in each part of the cut."""
    steps = int(np.clip(_WALK_LEAK / cut.leaks.max(), _MIN_STEPS, _MAX_STEPS))
    chances, degrees = one_hot(cut.labels, len(cut.leaks)), graph.sum(axis=1)[:, None]
    for _ in range(steps):
        chances = graph @ chances / degrees
    return chances
