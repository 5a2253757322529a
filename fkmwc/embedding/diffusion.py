"""Coordinates in which samples are near if walks from them end in the same places."""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, eigsh
from sklearn.preprocessing import normalize

from fkmwc._utils.types import Array, Matrix

# The weight of the features' own inner products beside the graph, whose eigenvalues are at most
# 1. It decides among the many near-perfect cuts of a graph on categorical or clumped features.
_GLOBAL_WEIGHT, _GLOBAL_RANK = 0.05, 50
_MAX_DENSE_SAMPLES = 256
_TOLERANCE = 1e-3
_MIN_RATE = 1e-6


class Modes(NamedTuple):
    """The walk's slowest patterns, a column each, without the constant one."""

    vectors: Array
    # The share of each that one step wipes out, ascending.
    rates: Array


def _count_modes(n_clusters: int, n_samples: int) -> int:
    """More than K − 1, so that a class made of several tight groups can still be one cluster."""
    return min(2 * n_clusters + 4, n_clusters + 40, n_samples - 1)


def slowest_modes(graph: Matrix, features: Array, n_clusters: int) -> Modes:
    """The patterns that `n_clusters` clusters, or fewer, call for."""
    n_samples = len(features)
    count = _count_modes(n_clusters, n_samples)
    spread = features - features.mean(axis=0, dtype=np.float64)
    variances, axes = np.linalg.eigh(spread.T @ spread)
    spread = spread @ (axes[:, -_GLOBAL_RANK:] * np.sqrt(_GLOBAL_WEIGHT / variances[-1]))
    # Single precision halves the time, and is far finer than the tolerance.
    spread, graph = spread.astype(np.float32), graph.astype(np.float32)

    def step(vectors: Array) -> Array:
        mean = vectors.mean(axis=0)
        moved = graph @ (vectors - mean) + spread @ (spread.T @ vectors)
        # The constant gets the eigenvalue −1, at the far end from those wanted.
        return np.asarray(moved - moved.mean(axis=0) - mean)

    if n_samples <= max(_MAX_DENSE_SAMPLES, 4 * count):
        top = (n_samples - count, n_samples - 1)
        values, vectors = linalg.eigh(step(np.eye(n_samples)), subset_by_index=top)
    else:
        # Three steps spread the eigenvalues, which saves more of ARPACK's work than they cost.
        operator = LinearOperator(graph.shape, step, dtype=np.float32) ** 3
        start = np.random.default_rng(0).standard_normal(n_samples, dtype=np.float32)
        values, vectors = eigsh(operator, count, which="LA", v0=start, tol=_TOLERANCE)
        values = np.cbrt(values, dtype=np.float64)
    order = np.argsort(-values)
    return Modes(vectors[:, order], np.maximum(1 + _GLOBAL_WEIGHT - values[order], _MIN_RATE))


def diffusion_coordinates(modes: Modes, n_clusters: int) -> Array:
    """Unit rows, after as many steps as the last pattern that K clusters need can survive."""
    n_samples = len(modes.vectors)
    count = _count_modes(n_clusters, n_samples)
    rates = modes.rates[:count]
    needed = rates[n_clusters - 2]
    weights = np.exp(-(rates - rates[0]) / (2 * needed))
    # The extra patterns fade to nothing, so it does not matter which one was the last.
    room = rates[-1] + _MIN_RATE
    weights *= np.sqrt(np.minimum((room - rates) / (room - needed), 1))
    constant = np.full(n_samples, n_samples**-0.5)
    return np.asarray(normalize(np.column_stack([modes.vectors[:, :count] * weights, constant])))
