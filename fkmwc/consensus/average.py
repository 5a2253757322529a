"""Stage 7: the mean of the candidates, weighted by their scores."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax

from fkmwc._utils.types import Array
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import Candidate


class Average(NamedTuple):
    """The candidates, and two n×K weighted means of them with their clusters matched."""

    candidates: list[Candidate]
    scores: Array
    # Each candidate's share in `leading`.
    shares: Array
    # The mean of the best few, which decides the clusters.
    leading: Array
    # The mean of all that are plausible, whose differences show what is uncertain.
    broad: Array
    # The mean adjusted Rand index between `leading` and the candidates that score about as well.
    agreement: float


def average(candidates: list[Candidate], scores: ArrayLike, weights: Array) -> Average:
    """The weighted means of the candidates with these scores, for samples with these weights.

    Each candidate's mean agreement with the others is added to its score, so that a lone one must
    be clearly better to win. One that is m below the best then has a share in proportion to
    exp(−`SHARPNESS`·m) in `leading`, to exp(−m²/`SCORE_TOLERANCE`) in `broad`, and to exp(−m²) in
    `agreement`.
    """
    agreements = np.eye(len(candidates))
    for (i, one), (j, other) in combinations(enumerate(candidates), 2):
        agreements[i, j] = agreements[j, i] = rand_index(one.labels, other.labels, weights)
    scores = np.asarray(scores) + constants.AGREEMENT_WEIGHT * agreements.mean(axis=1)
    # A candidate with an empty cluster is a partition into fewer than K, whose score is no guide.
    scores -= [1e3 * (not fills_every_cluster(one.membership)) for one in candidates]
    losses = np.square(scores.max() - scores)
    # A mixture that passed the test and leads gets its bonus again, so that the result comes close
    # to its posterior.
    scores[scores.argmax()] += constants.MIXTURE_BONUS * candidates[scores.argmax()].power
    shares = softmax(constants.SHARPNESS * scores)
    leading = candidates[scores.argmax()].membership
    # Clusters are matched to those of the best candidate, then again to those of the mean.
    for _ in range(2):
        matched = [
            one.membership[:, matching(one.membership, leading, weights)] for one in candidates
        ]
        leading = _mean(matched, shares)
    leading = keep_clusters(leading, matched[scores.argmax()])
    labels = leading.argmax(axis=1)
    agreement = softmax(-losses) @ [rand_index(labels, one.labels, weights) for one in candidates]
    broad = _mean(matched, softmax(-losses / constants.SCORE_TOLERANCE))
    return Average(candidates, scores, shares, leading, broad, float(agreement))


def only_last(candidates: list[Candidate], membership: Array) -> Average:
    """The average in which the last candidate, with this `membership`, has the whole share."""
    shares = np.eye(len(candidates))[-1]
    return Average(candidates, shares, shares, membership, membership, 1.0)


def matching(membership: Array, reference: Array, weights: Array) -> Array:
    """The order of the columns of `membership` that overlaps most with those of `reference`."""
    overlaps = (reference.T * weights.astype(reference.dtype)) @ membership
    return np.asarray(linear_sum_assignment(overlaps, maximize=True)[1])


def rand_index(first: Array, second: Array, weights: Array) -> float:
    """The adjusted Rand index (Hubert and Arabie, 1985) of two labellings of weighted samples.

    scikit-learn's takes no weights. Pairs are drawn with replacement, so only shares matter.
    """
    size = max(first.max(), second.max()) + 1
    table = np.bincount(first * size + second, weights / weights.sum(), size**2).reshape(size, size)
    both, rows, columns = (np.square(part).sum() for part in (table, table.sum(1), table.sum(0)))
    most = (rows + columns) / 2 - rows * columns
    return float((both - rows * columns) / most) if most > 1e-12 else 1.0


def keep_clusters(membership: Array, earlier: Array) -> Array:
    """Give a cluster that has lost all its samples those that it had in `earlier`."""
    before = earlier.argmax(axis=1)
    for _ in range(membership.shape[1]):
        is_lost = np.bincount(membership.argmax(axis=1), minlength=earlier.shape[1])[before] == 0
        if not is_lost.any():
            break
        membership = np.where(is_lost[:, None], earlier, membership)
    return membership


def fills_every_cluster(membership: Array) -> bool:
    return bool(np.bincount(membership.argmax(axis=1), minlength=membership.shape[1]).all())


def _mean(memberships: list[Array], shares: Array) -> Array:
    pairs = zip(shares.astype(np.float32), memberships, strict=True)
    return np.asarray(sum(share * one for share, one in pairs if share > 1e-6))
