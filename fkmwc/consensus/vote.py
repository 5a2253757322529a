"""Stage 5: one score weighs the candidates, and their weighted mean is the result."""

from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.special import softmax
from scipy.stats import entropy

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import Candidate
from fkmwc.consensus.graph import relative_cut, walks_between
from fkmwc.consensus.mixture import estimate
from fkmwc.consensus.space import Space
from fkmwc.solvers.objective import one_hot


class Average(NamedTuple):
    """The candidates, and two N×K weighted means of them with their clusters matched."""

    candidates: list[Candidate]
    scores: Array
    # Each candidate's share in `leading`.
    shares: Array
    # The mean of the best few, which draws the clusters.
    leading: Array
    # The mean of all that are plausible, whose differences show what is uncertain.
    broad: Array
    # The mean adjusted Rand index between `leading` and the candidates that score about as well.
    agreement: float


def score(candidate: Candidate, spaces: list[Space]) -> float:
    """How good a partition of the subsample is, without true labels; higher is better.

    Let H be the entropy of the clusters' sizes. In d dimensions, if they are few, the score is

        −log(relative cut) + a·(L + b·L₀)/d^¼ − c·H.

    L is the mean log-likelihood under a Gaussian for each cluster, and L₀ = −(d/2)·log(variance
    within clusters) that under round ones of one size. Without L₀, a cluster with no volume, such
    as rows on a line, would outweigh all else. H offsets the cut's liking for equal sizes.

    In many dimensions single links are noisy, and a few near copies make a perfect cut. There the
    score is I + r·R + c·H, where I and R say how well the clusters hold random walks; see
    `_persistence`.

    Cuts and walks are means over the graphs of all `spaces`, so that a candidate cannot win on the
    strength of its own scaling alone.
    """
    data, narrowness, labels = spaces[0].observations, spaces[0].narrowness, candidate.labels
    hard = one_hot(labels, candidate.membership.shape[1], np.float32)
    evenness = constants.EVENNESS_WEIGHT * entropy(np.bincount(labels, data.counts))
    narrow = wide = 0.0
    if narrowness > 0:
        mixture, n_dimensions = estimate(data, hard, "full"), data.points.shape[1]
        within = np.average(squared_norms(data.points - mixture.means[labels]), weights=data.counts)
        rounder = -n_dimensions / 2 * np.log(within + data.rounding.trace() + 1e-9)
        likelihood = data.expect(mixture)[1] + constants.ROUND_SHARE * rounder
        narrow = constants.LIKELIHOOD_WEIGHT * likelihood / n_dimensions**0.25
        narrow -= np.log([relative_cut(space.graph.links, labels) for space in spaces]).mean()
        narrow -= evenness
    if narrowness < 1:
        held = [_persistence(space.graph.walk, hard) for space in spaces]
        wide = sum(held) / len(held) + evenness
    return float(
        narrowness * narrow + (1 - narrowness) * wide + constants.MIXTURE_BONUS * candidate.power
    )


def _persistence(graph: Matrix, hard: Array) -> float:
    """How much a short walk's first cluster says of its last, plus how often the two are the same.

    The first is their mutual information, which splitting a well-mixed group cannot raise. The
    second is Markov stability (Delvenne, Yaliraki and Barahona, 2010) over its greatest value.
    """
    walks = walks_between(graph, hard)
    shares = walks.sum(axis=0)
    retained = (walks.trace() - shares @ shares) / max(1 - shares @ shares, 1e-6)
    information = 2 * entropy(shares) - entropy(walks.ravel())
    return float(information + constants.RETENTION_WEIGHT * retained)


def average(candidates: list[Candidate], scores: ArrayLike, weights: Array) -> Average:
    """The weighted means of the candidates with these scores, for samples with these weights.

    Each candidate's mean agreement with the others is added to its score, so that a lone one must
    be clearly better to win. One that is m below the best then has a share in proportion to
    exp(−`SHARPNESS`·m) in `leading`, to exp(−m²/`TOLERANCE`) in `broad`, and to exp(−m²) in
    `agreement`.
    """
    agreements = np.eye(len(candidates))
    for (i, one), (j, other) in combinations(enumerate(candidates), 2):
        agreements[i, j] = agreements[j, i] = rand_index(one.labels, other.labels, weights)
    scores = np.asarray(scores) + constants.AGREEMENT_WEIGHT * agreements.mean(axis=1)
    # A candidate that leaves a cluster empty has answered an easier question.
    scores -= [1e3 * (not fills_every_cluster(one.membership)) for one in candidates]
    losses = np.square(scores.max() - scores)
    # A mixture that fits the data and leads is the truth, as far as the test had the power to say.
    scores[scores.argmax()] += constants.MIXTURE_BONUS * candidates[scores.argmax()].power
    shares = softmax(constants.SHARPNESS * scores)
    leading = candidates[scores.argmax()].membership
    for _ in range(2):
        matched = [
            one.membership[:, matching(one.membership, leading, weights)] for one in candidates
        ]
        leading = _mean(matched, shares)
    leading = keep_clusters(leading, matched[scores.argmax()])
    labels = leading.argmax(axis=1)
    agreement = softmax(-losses) @ [rand_index(labels, one.labels, weights) for one in candidates]
    broad = _mean(matched, softmax(-losses / constants.TOLERANCE))
    return Average(candidates, scores, shares, leading, broad, float(agreement))


def matching(membership: Array, reference: Array, weights: Array) -> Array:
    """The order of the columns of `membership` that overlaps most with those of `reference`."""
    overlaps = (reference.T * weights.astype(reference.dtype)) @ membership
    return np.asarray(linear_sum_assignment(overlaps, maximize=True)[1])


def rand_index(first: Array, second: Array, weights: Array) -> float:
    """The adjusted Rand index (Hubert and Arabie, 1985) of two labellings of weighted samples."""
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
