"""Stage 6: coordinates in which a minimum of J has the consensus as its memberships.

At a minimum, a row of Y is the projection on the simplex of its scores −‖z − u_j‖²/λ, where u_j is
the weighted mean of cluster j. Taking the consensus itself as z gives a far crisper minimum, or
one in which clusters have merged. So z is solved for: doubtful rows go where their scores are
their memberships, and each cluster's surest rows go outwards until its mean is where that needs.

J has no minimum at which a cluster holds a little of very many other samples, since its mean
would slide towards them. So the weakest memberships are dropped until the minimum is stable.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array
from fkmwc.embedding.placement import convert_rows
from fkmwc.embedding.sparsify import Sparsifier, Thresholds, boost_empty_clusters
from fkmwc.embedding.stability import restless_clusters, sliding_clusters

# At this fuzziness the memberships are the consensus as it is; at a lower one, a power of it.
_NEUTRAL_FUZZINESS = 0.9
# How far a score stays below what would earn a membership.
_MARGIN = 0.1
_TRIAL_ROWS, _TRIAL_ROWS_PER_CLUSTER, _PATIENCE = 6000, 100, 25


@stored("coordinate map")
@dataclass(frozen=True)
class CoordinateMap:
    """Takes rows of the consensus to the coordinates z."""

    sparsify: Sparsifier
    # For each cluster, what is added to the scores of its sure rows.
    pushes: Array
    offsets: Array
    axes: Array

    def __call__(self, consensus: Array) -> Array:
        return self.locate(self.sparsify(consensus))

    def locate(self, membership: Array) -> Array:
        scores, sure, labels = _scores(membership)
        scores[sure] += self.pushes[labels]
        return np.asarray((scores + self.offsets) @ self.axes)


class Calibrated(NamedTuple):
    """`membership` is a minimum of J at `lam`, for the squared distances of `coordinates`."""

    coordinates: Array
    membership: Array
    lam: float
    place: CoordinateMap


def calibrate(consensus: Array, weights: Array | None, fuzziness: float) -> Calibrated | None:
    """None if the consensus cannot fill every cluster. Its rows must be in random order."""
    (n_samples, n_clusters), boosts = consensus.shape, boost_empty_clusters(consensus)
    labels = (consensus * boosts).argmax(axis=1)
    weights = np.ones(n_samples) if weights is None else weights
    masses = np.bincount(labels, weights, n_clusters)
    if not masses.all():
        return None
    # The trials use the first rows of each cluster, weighted up to its size.
    each = max(
        _TRIAL_ROWS // (n_clusters if n_samples > _TRIAL_ROWS else 1), _TRIAL_ROWS_PER_CLUSTER
    )
    rows = np.concatenate([np.flatnonzero(labels == j)[:each] for j in range(n_clusters)])
    shares = weights[rows] * (masses / np.bincount(labels[rows], weights[rows]))[labels[rows]]
    power = _NEUTRAL_FUZZINESS / max(fuzziness, 1e-6)
    thresholds = Thresholds(consensus[rows], shares, boosts, power)
    sparsify = _densest_stable(consensus[rows], shares, weights[rows], thresholds)

    membership, lam = convert_rows(sparsify.__call__, consensus, 4 * n_clusters), 2.0 * fuzziness
    place = _solve(sparsify, membership, weights, lam or 1.0)
    return Calibrated(
        convert_rows(place.locate, membership, 4 * n_clusters), membership, lam, place
    )


def _densest_stable(
    consensus: Array, shares: Array, weights: Array, thresholds: Thresholds
) -> Sparsifier:
    """Tighten the limits of the clusters that upset the minimum, until none does.

    Each row stands for the weight in `shares`, and has the one in `weights` itself.
    """
    for trial in itertools.count():
        sparsify = thresholds.sparsifier()
        membership = sparsify(consensus)
        coordinates = _solve(sparsify, membership, shares, 1.0).locate(membership)
        restless = restless_clusters(coordinates, membership, shares, weights)
        sliding = sliding_clusters(coordinates, membership, shares)
        if (membership.max(axis=1) == 1).all() or not (restless.any() or sliding.any()):
            break
        is_overdue = trial >= _PATIENCE  # from then on, every cluster pays
        thresholds.tighten(restless | is_overdue, sliding | restless | is_overdue)
    return sparsify


def _scores(membership: Array) -> tuple[Array, Array, Array]:
    """Scores whose projections are these memberships; the sure rows; and their clusters."""
    sure, labels = np.nonzero(membership == 1)
    return np.where(membership > 0, membership, membership.dtype.type(-_MARGIN)), sure, labels


def _solve(sparsify: Sparsifier, membership: Array, weights: Array, lam: float) -> CoordinateMap:
    """The map under which `membership` is a stationary point of J at `lam`.

    Over cluster l, the mean lead of score l on score j must be ‖u_l − u_j‖²/λ. That is symmetric
    in l and j, so the smaller of each two leads is raised, by pushing the sure rows.
    """
    n_clusters = membership.shape[1]

    def sums_of(rows: slice) -> Array:
        scores, sure, labels = _scores(membership[rows])
        weighted = membership[rows] * weights[rows, None].astype(membership.dtype)
        sure_masses = np.bincount(labels, weights[rows][sure], n_clusters)
        return np.column_stack([weighted.T @ scores, weights[rows] @ membership[rows], sure_masses])

    sums = np.sum(map_blocks(sums_of, len(membership), rows_per_block(4 * n_clusters)), axis=0)
    means, sure_shares = sums[:, :-2] / sums[:, [-2]], sums[:, [-1]] / sums[:, [-2]]
    leads = means.diagonal()[:, None] - means
    gaps, apart = np.maximum(leads, leads.T), 1 - np.eye(n_clusters)
    # Lingoes's constant makes the gaps Euclidean, with room in every direction between the means.
    contrasts = linalg.helmert(n_clusters).T
    lowest = np.linalg.eigvalsh(-contrasts.T @ gaps @ contrasts)[0]
    gaps += max(gaps.sum() / apart.sum() / 3 - lowest, _MARGIN - lowest, 0) * apart
    values, vectors = np.linalg.eigh(-contrasts.T @ gaps @ contrasts / 2)
    centres = contrasts @ vectors * np.sqrt(values)
    axes = centres / (2 * values) * np.sqrt(lam)
    parts = (leads - gaps) / sure_shares, np.square(centres).sum(axis=1), axes
    return CoordinateMap(sparsify, *(part.astype(membership.dtype) for part in parts))
