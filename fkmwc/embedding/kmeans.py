"""K-means that seldom stops in a poor minimum: too many centres first, then Ward's merges."""

import warnings

import numpy as np
from sklearn.cluster import KMeans, kmeans_plusplus
from sklearn.exceptions import ConvergenceWarning

from fkmwc._utils.parallel import thread_libraries
from fkmwc._utils.types import Array
from fkmwc.solvers.objective import one_hot

_MAX_ROWS, _ROWS_PER_CLUSTER = 4000, 30


def kmeans_labels(points: Array, n_clusters: int, n_starts: int = 2, seed: int = 0) -> Array:
    """The best of several starts, fitted on the first rows, which must be a fair sample."""
    sample = points[: max(_MAX_ROWS, _ROWS_PER_CLUSTER * n_clusters)]
    # On one thread the result cannot depend on the machine, and a forked child cannot hang.
    with warnings.catch_warnings(), thread_libraries("openmp").limit(limits=1):
        warnings.simplefilter("ignore", ConvergenceWarning)  # too few distinct points
        fits = [_fit(sample, n_clusters, 100 * seed + start) for start in range(n_starts)]
        best = min(fits, key=lambda fit: fit.inertia_)
        return np.asarray(best.labels_ if len(sample) == len(points) else best.predict(points))


def partition(points: Array, n_clusters: int) -> Array:
    """`kmeans_labels` as N×K memberships."""
    return one_hot(kmeans_labels(points, n_clusters), n_clusters)


def _fit(points: Array, n_clusters: int, seed: int) -> KMeans:
    n_pieces = min((2 + seed % 2) * n_clusters, len(points))
    # In single precision, scikit-learn would convert all the points again for each seed.
    seeds = kmeans_plusplus(points.astype(np.float64), n_pieces, random_state=seed)[1]
    pieces = KMeans(n_pieces, init=points[seeds], n_init=1, max_iter=10).fit(points)
    sizes = np.bincount(pieces.labels_, minlength=n_pieces)
    centres = _merge(pieces.cluster_centers_, sizes, n_clusters)
    return KMeans(n_clusters, init=centres, n_init=1, max_iter=50).fit(points)


def _merge(centres: Array, sizes: Array, n_clusters: int) -> Array:
    """Join the pair of weighted centres that adds least to the inertia, until K are left."""
    centres, sizes = centres.astype(np.float64), sizes + 1e-9
    is_left = np.ones(len(centres), dtype=bool)

    def costs_of(i: int) -> Array:
        costs = np.square(centres - centres[i]).sum(axis=1) / (1 / sizes + 1 / sizes[i])
        costs[i] = np.inf
        return np.where(is_left, costs, np.inf)

    costs = np.array([costs_of(i) for i in range(len(centres))])
    for _ in range(len(centres) - n_clusters):
        kept, gone = divmod(int(costs.argmin()), len(costs))
        sizes[kept] += sizes[gone]
        centres[kept] += (centres[gone] - centres[kept]) * sizes[gone] / sizes[kept]
        is_left[gone] = False
        costs[gone] = costs[:, gone] = np.inf
        costs[kept] = costs[:, kept] = costs_of(kept)
    return np.asarray(centres[is_left])
