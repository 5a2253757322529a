"""Diffusion coordinates (Coifman and Lafon, 2006) from the leading eigenvectors of a graph."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg
from sklearn.preprocessing import normalize

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus.graph import scale_links

_MAX_DENSE_SAMPLES = 400
_ROUNDS, _MAX_DEGREE = 4, 30
_TINY = 1e-6


class Spectrum(NamedTuple):
    """Eigenvectors of a normalised Laplacian, the trivial one first, and ascending eigenvalues."""

    vectors: Array
    values: Array


def count_eigenvectors(n_clusters: int) -> int:
    """More than K, so that a class made of several tight groups can still be one cluster."""
    return min(2 * n_clusters + 5, n_clusters + 41)


def laplacian_spectrum(
    graph: Matrix,
    n_clusters: int,
    features: Array | None = None,
    feature_share: float = 0,
    regularizer: float = 0,
) -> Spectrum:
    """The lowest eigenpairs of I − Δ^−½·W·Δ^−½, for the graph W with the degrees Δ.

    There are `count_eigenvectors` of them, which serve K clusters or fewer. The eigenvalues are
    shifted so that the first is 0.

    The inner products of the N×m `features` are added to the normalised graph, scaled to a largest
    eigenvalue of `feature_share`. They decide among the many near-perfect cuts of clumped data.
    `regularizer` is the share of the mean degree that is added to each (Qin and Rohe, 2013).
    """
    degrees = graph.sum(axis=1, dtype=np.float64)
    degrees = np.maximum(degrees + regularizer * degrees.mean(), 1e-12)
    walk, spread = scale_links(graph, degrees**-0.5), np.zeros((len(degrees), 0), np.float32)
    if features is not None and feature_share:
        spread = features - features.mean(axis=0)
        # Weaker directions than these could not reach the eigenvectors that are wanted.
        spread = spread @ np.linalg.eigh(spread.T @ spread)[1][:, -count_eigenvectors(n_clusters) :]
        spread *= np.sqrt(feature_share / (np.linalg.norm(spread.T @ spread, 2) or 1))

    def step(block: Array) -> Array:
        moved: Array = walk @ block
        return moved + spread @ (spread.T @ block) if spread.size else moved

    count = min(count_eigenvectors(n_clusters), len(degrees))
    top = 1 + feature_share * bool(spread.size)
    values, vectors = _leading_eigenpairs(step, len(degrees), count, top)
    if spread.size:
        trivial = np.abs(vectors.sum(axis=0)).argmax()
        values[trivial] = top
    order = np.argsort(-values)
    return Spectrum(vectors[:, order], values.max() - values[order])


def diffusion_coordinates(spectrum: Spectrum, n_clusters: int) -> Array:
    """The N×m diffusion map for K clusters, with rows of length 1.

    Eigenvector i is weighted by exp(−t·max(μ_i − μ_2, 0)), for the Laplacian's eigenvalues μ. The
    diffusion time t = 1/(2·μ_K) is short enough for the first K eigenvectors to survive. Those
    beyond the K-th are also weighted by √((μ_m − μ_i)/(μ_m − μ_K)).
    """
    count = min(count_eigenvectors(n_clusters), len(spectrum.values))
    eigenvalues = np.maximum(spectrum.values[:count], _TINY)
    needed = eigenvalues[n_clusters - 1]
    weights = np.exp(-np.maximum(eigenvalues - eigenvalues[:2][-1], 0) / (2 * needed))
    # The extra eigenvectors fade to nothing, so it does not matter which one was the last.
    room = eigenvalues[-1] + _TINY
    weights *= np.sqrt(np.minimum((room - eigenvalues) / (room - needed), 1))
    return np.asarray(normalize(spectrum.vectors[:, :count] * weights), dtype=np.float32)


def _leading_eigenpairs(
    step: Callable[[Array], Array], size: int, count: int, top: float
) -> tuple[Array, Array]:
    """The largest eigenpairs of a symmetric operator whose spectrum lies in [−1, `top`].

    This is Chebyshev-filtered subspace iteration (Zhou, Saad, Tiago and Chelikowsky, 2006). Unlike
    ARPACK it takes a bounded time when eigenvalues crowd or repeat, as for well-separated clusters.
    """
    if size <= max(_MAX_DENSE_SAMPLES, 4 * count):
        values, vectors = np.linalg.eigh(step(np.eye(size, dtype=np.float32)))
        return values[-count:].astype(np.float64), vectors[:, -count:]
    block = np.random.default_rng(0).standard_normal((size, count + 7), dtype=np.float32)
    unwanted = 0.0
    for _ in range(_ROUNDS + 1):
        centre, radius = (unwanted - 1) / 2, (unwanted + 1) / 2
        # Amplifying the top more than a thousandfold would drown the rest in single precision.
        growth = np.arccosh(max((top - centre) / radius, 1 + _TINY))
        before, block = block, (step(block) - centre * block) / radius
        for _ in range(min(int(np.arccosh(1e3) / growth), _MAX_DEGREE) - 1):
            following = step(block)
            following -= centre * block
            following *= 2 / radius
            following -= before
            before, block = block, following
        block = linalg.qr(block, mode="economic", check_finite=False)[0]
        values, rotation = np.linalg.eigh(block.T @ step(block))
        block, unwanted = block @ rotation, float(max(values[0], 0))
    return values[-count:].astype(np.float64), block[:, -count:]
