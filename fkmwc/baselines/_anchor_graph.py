"""ULGE's graph between samples and anchors, and its spectral embedding."""

from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import LinearOperator, eigsh
from sklearn.cluster import KMeans, kmeans_plusplus

from fkmwc._utils.types import Array, Matrix
from fkmwc.baselines._base import draw_seed
from fkmwc.baselines._samples import CentredSamples, indicator
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.pairwise import all_distances
from fkmwc.neighbors.search import query_neighbors

# Up to this many samples, k-means for the anchors runs on their distances (128 MB at most).
# With nearly as many anchors as samples, that takes N² steps an iteration in place of N²d.
MAX_PAIRWISE_SAMPLES = 4096
_MAX_LLOYD_ITERATIONS = 10
_SAMPLES_PER_ANCHOR = 10
# A dense solver is the faster up to this many anchors for each wanted eigenvector.
_MAX_DENSE_RATIO = 12
_FILTER_DEGREE = 6
# Eigenvalues lie in [0, 1], and those below this are rounding.
_MIN_EIGENVALUE = 1e-9


def nearest_anchors(
    samples: CentredSamples, method: str, n_anchors: int, k: int, rng: np.random.Generator
) -> Neighbors:
    """Choose anchors by `method`, "k-means" or "random", and find each sample's k nearest.

    Returns their indices and squared distances, each of shape (n_samples, k), nearest first.
    """
    n = len(samples)
    if method == "k-means" and n <= MAX_PAIRWISE_SAMPLES:
        distances = _kmeans_on_distances(all_distances(samples.original), n_anchors, rng)
        indices = np.argpartition(distances, k - 1, axis=1)[:, :k]
        nearest = np.maximum(np.take_along_axis(distances, indices, axis=1), 0, dtype=np.float64)
        order = np.argsort(nearest, axis=1)
        return Neighbors(*(np.take_along_axis(part, order, axis=1) for part in (indices, nearest)))
    n_drawn = n_anchors if method == "random" else min(_SAMPLES_PER_ANCHOR * n_anchors, n)
    anchors = samples.X[rng.choice(n, n_drawn, replace=False)]
    if n_drawn > n_anchors:
        seeds, _ = kmeans_plusplus(
            anchors, n_anchors, n_local_trials=1, random_state=draw_seed(rng)
        )
        lloyd = KMeans(n_anchors, init=seeds, max_iter=_MAX_LLOYD_ITERATIONS, tol=0, random_state=0)
        anchors = lloyd.fit(anchors).cluster_centers_
    return query_neighbors(anchors, samples.X, k)


def _kmeans_on_distances(D: Array, n_centres: int, rng: np.random.Generator) -> Array:
    """k-means++ and Lloyd's steps on squared distances D; returns those to the centres, N×m."""
    seeds = _kmeans_plusplus_on_distances(D, n_centres, rng)
    distances = D.take(seeds, axis=1)
    labels = np.full(len(D), -1)
    labels[seeds] = np.arange(n_centres)
    for _ in range(_MAX_LLOYD_ITERATIONS):
        before, labels = labels, distances.argmin(axis=1)
        moved = labels != before
        changed = np.intersect1d(np.append(before[moved], labels[moved]), labels)
        if changed.size == 0:
            break
        members = indicator(labels, n_centres)[changed].astype(D.dtype)
        averaging = sparse.diags_array(1 / members.sum(axis=1)) @ members
        # The distance to a mean is the mean distance to the members, less half that among them.
        to_members = averaging @ D
        distances[:, changed] = to_members.T - averaging.multiply(to_members).sum(axis=1) / 2
    return np.asarray(distances)


def _kmeans_plusplus_on_distances(D: Array, n_centres: int, rng: np.random.Generator) -> Array:
    """The indices of the samples that k-means++ draws as centres."""
    n = len(D)
    seeds = np.empty(n_centres, dtype=np.intp)
    closest = np.ones(n)  # the first draw is uniform
    for count, draw in enumerate(rng.random(n_centres)):
        totals = np.cumsum(closest)
        seeds[count] = seed = min(np.searchsorted(totals, draw * totals[-1], side="right"), n - 1)
        closest = np.minimum(closest, D[seed]) if count else D[seed].astype(np.float64)
    return seeds


def embed(weights: Matrix, n_components: int, rng: np.random.Generator) -> Array:
    """The spectral embedding of the anchor graph ZΔ⁻¹Zᵀ, where Δ holds the column sums of Z.

    Its columns are the left singular vectors 2 to p + 1 of B = ZΔ^(−1/2), each divided by its
    singular value. The first is taken to be the constant vector, however often the singular
    value 1 is repeated.

    Parameters
    ----------
    weights : sparse matrix of shape (n_samples, n_anchors)
        Z, whose rows sum to 1.
    n_components : int
        p.
    rng : Generator
        Starts the eigensolver, and picks a basis where the singular value 1 is repeated.

    Returns
    -------
    ndarray of shape (n_samples, at most n_components)
        There are fewer than p columns when the rank of B is at most p.
    """
    degrees = weights.sum(axis=0)
    used = np.flatnonzero(degrees)
    roots = np.sqrt(degrees[used])
    B = weights[:, used] @ sparse.diags_array(1 / roots)
    gram = (B.T @ B).tocsr()

    # Each connected component, or part, of the graph has the eigenvalue 1 once. Lanczos iterations
    # can miss repeated eigenvalues, so these eigenvectors are built directly, as orthonormal
    # combinations of the parts' indicators. The others are then found part by part.
    n_parts, parts = connected_components(gram, directed=False)
    volumes = np.sqrt(np.bincount(parts, roots**2))
    n_ones = min(n_parts - 1, n_components)
    combinations = linalg.qr(
        np.column_stack([volumes, rng.standard_normal((n_parts, n_ones))]), mode="economic"
    )[0]
    vectors = np.zeros((len(used), n_components))
    vectors[:, :n_ones] = (roots / volumes[parts])[:, None] * combinations[parts, 1:]

    candidates = []
    for part in range(n_parts if n_ones < n_components else 0):
        anchors = np.flatnonzero(parts == part)
        values, columns = _top_eigenpairs(gram[anchors][:, anchors], n_components - n_ones + 1, rng)
        # The last pair is the part's eigenvalue 1.
        for value, column in zip(values[:-1], columns.T[:-1], strict=True):
            if value > _MIN_EIGENVALUE:
                candidates.append((value, anchors, column))
    candidates.sort(key=lambda candidate: -candidate[0])
    del candidates[n_components - n_ones :]
    for place, (value, anchors, column) in enumerate(candidates, start=n_ones):
        vectors[anchors, place] = column / value
    # For an eigenvector v of BᵀB with eigenvalue σ², Bv/σ² is the left singular vector over σ.
    return np.asarray(B @ vectors[:, : n_ones + len(candidates)])


def _top_eigenpairs(matrix: Matrix, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Up to `count` of the largest eigenvalues, in rising order, and their vectors."""
    size = matrix.shape[0]
    if size <= max(_MAX_DENSE_RATIO * count, 256):
        wanted = (max(size - count, 0), size - 1)
        values, vectors = linalg.eigh(matrix.toarray(), subset_by_index=wanted, check_finite=False)
    else:
        _, vectors = eigsh(
            LinearOperator(matrix.shape, partial(_polynomial_filter, matrix), dtype=np.float64),
            count,
            which="LA",
            v0=rng.standard_normal(size),
            ncv=max(2 * count + 1, 40),
            tol=1e-8,
        )
        values = np.einsum("ij,ij->j", vectors, matrix @ vectors)
    order = np.argsort(values)
    return values[order], vectors[:, order]


def _polynomial_filter(matrix: Matrix, vector: Array) -> Array:
    """Multiply by a rising polynomial of the matrix, which has the same leading eigenvectors.

    The power pulls apart the eigenvalues that crowd below 1, which saves Lanczos steps, and the
    linear term keeps small ones above rounding.
    """
    power = once = matrix @ vector
    for _ in range(_FILTER_DEGREE - 1):
        power = matrix @ power
    return np.asarray(power + once / 100)
