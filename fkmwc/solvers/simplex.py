"""Euclidean projection onto the probability simplex, for many samples at once."""

import numpy as np

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array


def project_rows(V: Array) -> Array:
    """The nearest point to each row of V that is non-negative and sums to 1."""
    costs = np.negative(V.T, dtype=np.float64, order="C")
    return np.ascontiguousarray(minimise_on_simplex(costs - costs.min(axis=0), 0.5).T)


def project_costs(products: Array, sizes: Array, scatters: Array, lam: float, Y: Array) -> None:
    """Fill Y with the rows that minimise cost·y + λ‖y‖², where cost_j = 2c_ij/p_j − a_j/p_j²."""

    def fill(rows: slice) -> None:
        costs = np.ascontiguousarray((products[rows] * (2 / sizes) - scatters / sizes**2).T)
        Y[rows] = minimise_on_simplex(costs - costs.min(axis=0), lam).T

    map_blocks(fill, len(Y), rows_per_block(4 * len(sizes)))


def minimise_on_simplex(excess: Array, lam: float) -> Array:
    """For each column of K×B costs whose lowest is 0, the y that minimises cost·y + λ‖y‖².

    Overwrites `excess`. Samples are columns so that every operation runs in SIMD along them.
    """
    limits = np.finfo(excess.dtype)
    if lam < float(limits.tiny):
        Y = (excess == 0).astype(excess.dtype)
        tied = np.flatnonzero(Y.sum(axis=0) > 1)
        Y[:, tied] *= Y[:, tied].cumsum(axis=0) == 1
        return np.asarray(Y)
    width = min(2 * float(lam), float(limits.max))
    heights = np.divide(np.minimum(excess, width, out=excess), width, out=excess)
    level = _level(heights, np.ones(heights.shape[1], dtype=heights.dtype))
    Y = np.subtract(level, heights, out=heights)
    return np.asarray(np.maximum(Y, 0, out=Y))


def _level(heights: Array, level: Array) -> Array:
    """Lower each column's `level` until Σ max(level − height, 0) = 1 (Michelot, 1986)."""
    is_below = np.empty_like(heights)
    for _ in range(len(heights) + 1):
        np.less(heights, level, out=is_below)
        previous = level
        level = (1 + np.einsum("ji,ji->i", is_below, heights)) / is_below.sum(axis=0)
        moving = np.flatnonzero(level < previous)
        if not moving.size:
            break
        if 4 * moving.size < level.size and heights.size > 2**14:
            level[moving] = _level(heights.take(moving, axis=1), level[moving])
            break
    return level
