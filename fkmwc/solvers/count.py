"""n_clusters="auto" for a given D: a score for each number of clusters, higher for better."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.interface import State
from fkmwc.neighbors.graphs import modularity
from fkmwc.solvers import descent
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.start import find_partition

_ROUGH_TOL = 1e-4


class CountChoice(NamedTuple):
    """The number of clusters, and the score of each one that was tried."""

    n_clusters: int
    scores: dict[int, float]
    # Why the choice means little, if it does.
    caveat: str | None = None


def middle_count(counts: range) -> int:
    """The K for which D or the graph is built once, to serve the whole range."""
    return math.isqrt(counts[0] * counts[-1])


def choose_count(
    problem: Problem, links: Matrix | None, counts: range, rng: Generator
) -> CountChoice:
    """Score a hard partition for each K: by modularity if D comes from `links`, else silhouette."""
    scores = {}
    for count in counts:
        start = find_partition(problem, count, rng)
        state = descent.solve(problem, start, 0.0, tol=_ROUGH_TOL).state
        if links is None:
            scores[count] = silhouette(problem, state)
        else:
            scores[count] = modularity(links, state.membership.argmax(axis=1), problem.weights)
    return CountChoice(max(counts, key=scores.__getitem__), scores)


def silhouette(problem: Problem, state: State) -> float:
    """The mean of `silhouettes` over a hard partition, which DY gives in O(NK)."""
    own = np.arange(problem.n_samples), state.membership.argmax(axis=1)
    others = state.sizes[own[1]] - problem.weights
    has_others = others > 1e-9 * state.sizes[own[1]]
    squared = np.maximum(np.asarray(state.products), 0) / state.sizes
    squared[own] *= state.sizes[own[1]] / np.where(has_others, others, 1)
    return float(np.average(has_others * silhouettes(squared, own[1]), weights=problem.weights))


def silhouettes(squared: Array, labels: Array) -> Array:
    """Each sample's (b − a)/max(a, b), from its N×K mean squared distances to the clusters.

    a and b are the root-mean-square distances to its own cluster and to the nearest other.
    Rousseeuw's (1987) silhouette has mean distances in their place, which take O(N²).
    """
    is_own = labels[:, None] == np.arange(squared.shape[1])
    own, other = np.sqrt(squared[is_own]), np.sqrt(np.where(is_own, np.inf, squared).min(axis=1))
    return np.asarray((other - own) / np.maximum(own, other).clip(np.finfo(float).tiny))
