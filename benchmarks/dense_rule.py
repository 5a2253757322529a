"""The authors' working rule in plain dense NumPy: the yardstick for speed and for J."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def squared_distances(X: Array) -> Array:
    norms = (X * X).sum(axis=1)
    D = np.maximum(norms[:, None] + norms - 2 * X @ X.T, 0)
    np.fill_diagonal(D, 0)
    return D


def neighbor_distances(X: Array, k: int) -> Array:
    """Squared distances between mutual neighbours, and the largest one between all others."""
    D = squared_distances(X)
    near = np.eye(len(X), dtype=bool)
    np.put_along_axis(near, np.argpartition(D, k, axis=1)[:, : k + 1], True, axis=1)
    return np.where(near & near.T, D, D.max())


def objective(D: Array, Y: Array, lam: float) -> float:
    return float(((Y * (D @ Y)).sum(axis=0) / Y.sum(axis=0)).sum() + lam * (Y * Y).sum())


def solve(D: Array, n_clusters: int, lam: float, seed: int, floor: float = 0) -> Array:
    """From random memberships, until J changes by at most 1e-3 or for 2,000 iterations.

    A `floor` keeps memberships above the denormal numbers, on which processors crawl.
    """
    Y = np.random.default_rng(seed).random((len(D), n_clusters))
    Y /= Y.sum(axis=1, keepdims=True)
    previous = np.inf
    for _ in range(2000):
        products, sizes = D @ Y, Y.sum(axis=0)
        scatters = (Y * products).sum(axis=0)
        value = (scatters / sizes).sum() + lam * (Y * Y).sum()
        if abs(previous - value) <= 1e-3:
            break
        previous = value
        g, b = 2 * products / sizes + 2 * lam * Y, scatters / sizes**2
        Y *= np.sqrt((b + g.mean(axis=1, keepdims=True)) / (g + b.mean()))
        Y /= Y.sum(axis=1, keepdims=True)
        if floor:
            np.maximum(Y, floor, out=Y)
    return Y
