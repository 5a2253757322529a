"""The largest squared distance between two samples."""

import numpy as np

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.cache import shared
from fkmwc._utils.types import Matrix
from fkmwc.neighbors.pairwise import (
    TILE_SAMPLES,
    all_distances,
    fits_one_tile,
    lift,
    origin_of,
    partner,
)

_WALKERS = 16
_WALK_STEPS = 3


@shared
def squared_diameter(X: Matrix, exact: bool) -> float:
    """The largest squared distance, or an estimate in O(N) time if not `exact`.

    The estimate is a distance between two real samples, found by walking to the farthest
    sample again and again. It is never too large, and at least a quarter of the true value.
    """
    if fits_one_tile(X):
        return float(all_distances(X).max())
    lifted = lift(X, origin_of(X))
    estimate = _walk(lifted)
    return _check_outer_pairs(lifted, estimate) if exact else estimate


def _walk(lifted: Matrix) -> float:
    """The longest last step of a few walks from sample to farthest sample."""
    walkers = np.linspace(0, lifted.shape[0] - 1, _WALKERS).astype(int)
    for _ in range(_WALK_STEPS):
        distances = as_dense(partner(lifted[walkers]) @ lifted.T)
        walkers = np.unique(distances.argmax(axis=1))
    return float(distances.max())


def _check_outer_pairs(lifted: Matrix, best: float) -> float:
    """Only a pair whose distances to the mean add up to more than the best can beat it."""
    mean = np.asarray(lifted.mean(axis=0)).reshape(1, -1)
    mean[0, -2] = mean[0, :-2] @ mean[0, :-2]
    radii = np.sqrt(np.maximum(lifted @ partner(mean).ravel(), 0))
    order = np.argsort(-radii)
    radii, step = radii[order], TILE_SAMPLES // 4
    for at in range(0, len(order), step):
        reach = np.count_nonzero(radii + radii[at] >= np.sqrt(best))
        if reach <= at:
            break
        tile = lifted[order[at:reach]] @ partner(lifted[order[at : at + step]]).T
        best = max(best, float(tile.max()))
    return best
