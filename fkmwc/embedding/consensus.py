"""Stage 5: one criterion weighs the candidates, and their disagreement becomes doubt."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding.graph import relative_cut, smooth
from fkmwc.embedding.mixture import estimate
from fkmwc.embedding.space import Space
from fkmwc.solvers.objective import one_hot

_LIKELIHOOD_WEIGHT = 2
# For a merit that is m below the best, a candidate's say is exp(−sharpness × m) in drawing the
# clusters. In measuring doubt it is exp(−m²), which is about equal among the plausible ones.
_SHARPNESS = 6
_DOUBT_SHARE = 0.5


class Consensus(NamedTuple):
    """Two weighted means of the candidates, with their clusters matched."""

    leading: Array
    broad: Array
    # Each candidate's share in `leading`.
    weights: dict[str, float]


def merit(space: Space, membership: Array) -> float:
    """How well a partition explains both who is whose neighbour and where the samples lie.

    The first is −log of the relative cut. The second is the log-likelihood of Gaussians fitted
    to the clusters; it grows with the dimension, and fades out as the data get wide.
    """
    labels, points = membership.argmax(axis=1), space.points
    cuts = [relative_cut(view.graph, labels) for view in (space.view, space.whitened_view)]
    weight = _LIKELIHOOD_WEIGHT * space.narrowness / max(points.shape[1] / 2, 1) ** 0.25
    likelihood = 0.0
    if weight:
        mixture = estimate(points, one_hot(labels, membership.shape[1]), "full", space.rounding)
        likelihood = mixture.expect(points)[1]
    return float(weight * likelihood - np.log(cuts).mean())


def combine(candidates: dict[str, Array], merits: dict[str, float]) -> Consensus:
    """Match every candidate's clusters to those of the best, and take weighted means."""
    scores = np.array([merits[name] for name in candidates])
    # A candidate that leaves a cluster empty has answered an easier question.
    scores -= [1e3 * (not fills_every_cluster(one)) for one in candidates.values()]
    weights = softmax(_SHARPNESS * scores)
    leading = best = list(candidates.values())[scores.argmax()]
    for _ in range(2):
        matched = [match_clusters(one, leading) for one in candidates.values()]
        leading = _mean(matched, weights)
    broad = _mean(matched, softmax(-np.square(scores.max() - scores)))
    shares = dict(zip(candidates, weights.round(3).tolist(), strict=True))
    return Consensus(keep_clusters(leading, match_clusters(best, leading)), broad, shares)


def with_doubt(consensus: Consensus, graph: Matrix, trust: float = 0.0) -> Array:
    """The leading memberships, blended with what all candidates say of each neighbourhood.

    `trust` is how far the leading memberships are probabilities already.
    """
    share = _DOUBT_SHARE * (1 - trust)
    blend = (1 - share) * consensus.leading + share * smooth(graph, consensus.broad)
    return keep_clusters(blend, consensus.leading)


def match_clusters(membership: Array, reference: Array) -> Array:
    """`membership` with its columns in the order that overlaps most with `reference`."""
    return membership[:, linear_sum_assignment(reference.T @ membership, maximize=True)[1]]


def keep_clusters(membership: Array, earlier: Array) -> Array:
    """Give a cluster that has lost all its samples those that it had in `earlier`."""
    before = earlier.argmax(axis=1)
    for _ in range(membership.shape[1]):
        is_lost = ~np.isin(before, membership.argmax(axis=1))
        if not is_lost.any():
            break
        membership = np.where(is_lost[:, None], earlier, membership)
    return membership


def fills_every_cluster(membership: Array) -> bool:
    return len(np.unique(membership.argmax(axis=1))) == membership.shape[1]


def _mean(memberships: list[Array], weights: Array) -> Array:
    return np.asarray(sum(weight * one for weight, one in zip(weights, memberships, strict=True)))
