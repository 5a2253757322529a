"""Two tests of whether a stationary point of J, at λ = 1, is a minimum that a descent stays in."""

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.neighbors.pairwise import squared_distances

# A disturbance must shrink by this factor with each iteration.
_MAX_GAIN, _POWER_STEPS = 0.97, 15


def sliding_clusters(coordinates: Array, membership: Array, weights: Array) -> Array:
    """A mask of the clusters whose means would slide away after a small disturbance.

    This is power iteration on the linearised step from means to memberships to means.
    """
    sizes, centres = _moments(coordinates, membership, weights)
    doubtful = np.flatnonzero(membership.max(axis=1) < 1)
    is_held, points = (membership[doubtful] > 0).astype(centres.dtype), coordinates[doubtful]
    n_held = is_held.sum(axis=1, keepdims=True)
    masses = is_held * weights[doubtful, None].astype(centres.dtype)
    shifts = np.random.default_rng(0).standard_normal(centres.shape).astype(centres.dtype)
    for _ in range(_POWER_STEPS):
        shifts /= np.linalg.norm(shifts) or 1
        change = 2 * (points @ shifts.T - np.einsum("ij,ij->i", centres, shifts))
        change -= np.einsum("ij,ij->i", change, is_held)[:, None] / n_held
        change *= masses
        shifts = (change.T @ points - change.sum(axis=0)[:, None] * centres) / sizes[:, None]
    lengths = np.linalg.norm(shifts, axis=1)
    return np.asarray((np.linalg.norm(lengths) > _MAX_GAIN) & (lengths >= lengths.max() / 2))


def restless_clusters(
    coordinates: Array, membership: Array, shares: Array, weights: Array
) -> Array:
    """A mask of the clusters with a row that lowers J by moving wholly (Hartigan's rule).

    Each row stands for the weight in `shares`, and has the one in `weights` itself.
    """
    sizes, centres = _moments(coordinates, membership, shares)
    others = np.maximum(sizes - membership * weights[:, None], 1e-9 * sizes)
    # Twice the squared distance to each mean as it would be without the row.
    costs = 2 * squared_distances(coordinates, centres) * np.square(sizes / others)
    present = (membership * (costs * others / sizes + membership)).sum(axis=1)
    moved = (costs * others / (others + weights[:, None])).min(axis=1) + 1
    restless = membership[(present > moved + 1e-3) & (others.min(axis=1) > 1e-6 * sizes.min())]
    return np.bincount(restless.argmax(axis=1), minlength=len(sizes)) > 0


def _moments(coordinates: Array, membership: Array, weights: Array) -> tuple[Array, Array]:
    weighted = membership.T * (weights.astype(coordinates.dtype))
    sizes = weighted.sum(axis=1)
    return sizes, weighted @ coordinates / sizes[:, None]
