"""Stage 5: one criterion weighs the candidates, and their disagreement becomes doubt."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax
from scipy.stats import entropy

from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.embedding.graph import relative_cut, retention, smooth
from fkmwc.embedding.mixture import estimate
from fkmwc.embedding.space import Space
from fkmwc.solvers.objective import one_hot


class Consensus(NamedTuple):
    """Two weighted means of the candidates, with their clusters matched."""

    leading: Array
    broad: Array
    # Each candidate's share in `leading`.
    weights: dict[str, float]


def merit(space: Space, membership: Array) -> float:
    """How well a partition explains who is whose neighbour, and how much else it explains.

    In a table: −log of the relative cut, plus the log-likelihood of Gaussians fitted to the
    clusters. In wide data single links are noisy, and a few near copies make a perfect cut. There
    it is the share of random walks that the clusters retain, plus the entropy of their sizes.
    """
    labels, views = membership.argmax(axis=1), (space.view, space.whitened_view)
    hard, narrow, wide = one_hot(labels, membership.shape[1]), 0.0, 0.0
    if space.narrowness > 0:
        points = space.points
        likelihood = estimate(points, hard, "full", space.rounding).expect(points)[1]
        narrow = constants.LIKELIHOOD_WEIGHT * likelihood / points.shape[1] ** 0.25
        narrow -= np.log([relative_cut(view.graph, labels) for view in views]).mean()
    if space.narrowness < 1:
        kept = np.array([retention(view.walk, hard) for view in views]).mean()
        wide = constants.RETENTION_WEIGHT * kept + entropy(hard.sum(axis=0), base=2)
    return float(space.narrowness * narrow + (1 - space.narrowness) * wide)


def combine(candidates: dict[str, Array], merits: dict[str, float]) -> Consensus:
    """Match every candidate's clusters to those of the best, and take weighted means."""
    scores = np.array([merits[name] for name in candidates])
    # A candidate that leaves a cluster empty has answered an easier question.
    scores -= [1e3 * (not fills_every_cluster(one)) for one in candidates.values()]
    weights = softmax(constants.SHARPNESS * scores)
    leading = best = list(candidates.values())[scores.argmax()]
    for _ in range(2):
        matched = [match_clusters(one, leading) for one in candidates.values()]
        leading = _mean(matched, weights)
    # In measuring doubt, all plausible candidates have about the same say.
    broad = _mean(matched, softmax(-np.square(scores.max() - scores)))
    shares = dict(zip(candidates, weights.round(3).tolist(), strict=True))
    return Consensus(keep_clusters(leading, match_clusters(best, leading)), broad, shares)


def with_doubt(consensus: Consensus, graph: Matrix, trust: float = 0.0) -> Array:
    """The leading memberships, blended with what all candidates say of each neighbourhood.

    `trust` is how far the leading memberships are probabilities already.
    """
    share = (1 - trust) / 2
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
