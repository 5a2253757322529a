"""Stage 6: a score for each candidate, which needs no true labels."""

import numpy as np
from scipy.stats import entropy

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import Candidate
from fkmwc.consensus.graph import relative_cut, walks_between
from fkmwc.consensus.mixture import estimate
from fkmwc.consensus.space import Space
from fkmwc.solvers.objective import one_hot


def score(candidate: Candidate, spaces: list[Space]) -> float:
    """How good a partition of the subsample is, without true labels; higher is better.

    Let H be the entropy of the clusters' sizes. In d dimensions, if they are few, the score is

        −log(relative cut) + a·(L + b·L₀)/d^¼ − c·H.

    L is the mean log-likelihood under a Gaussian for each cluster, and L₀ = −(d/2)·log(variance
    within clusters) that under spherical ones of one size. Without L₀, a cluster with no volume,
    such as rows on a line, would outweigh all else. H offsets the cut's bias towards equal sizes.

    In many dimensions single links are noisy, and a few near copies make a perfect cut. There the
    score is I + r·R + c·H, where I and R say how well the clusters hold random walks; see
    `_walk_score`.

    Cuts and walks are means over the graphs of all `spaces`, so that a candidate cannot win on the
    strength of its own scaling alone. Between few and many dimensions the two scores are blended.
    A mixture that passed the two-sample test gets a bonus.
    """
    data, narrowness, labels = spaces[0].observations, spaces[0].narrowness, candidate.labels
    hard = one_hot(labels, candidate.membership.shape[1], np.float32)
    size_entropy = constants.ENTROPY_WEIGHT * entropy(np.bincount(labels, data.counts))
    narrow = wide = 0.0
    if narrowness > 0:
        mixture, n_dimensions = estimate(data, hard, "full"), data.points.shape[1]
        within = np.average(squared_norms(data.points - mixture.means[labels]), weights=data.counts)
        spherical = -n_dimensions / 2 * np.log(within + data.rounding.trace() + 1e-9)
        likelihood = data.expect(mixture)[1] + constants.SPHERICAL_SHARE * spherical
        narrow = constants.LIKELIHOOD_WEIGHT * likelihood / n_dimensions**0.25
        narrow -= np.log([relative_cut(space.graph.links, labels) for space in spaces]).mean()
        narrow -= size_entropy
    if narrowness < 1:
        walk_scores = [_walk_score(space.graph.walk, hard) for space in spaces]
        wide = sum(walk_scores) / len(walk_scores) + size_entropy
    return float(
        narrowness * narrow + (1 - narrowness) * wide + constants.MIXTURE_BONUS * candidate.power
    )


def _walk_score(graph: Matrix, hard: Array) -> float:
    """I + r·R, for short random walks on the graph and the one-hot memberships `hard`.

    I is the mutual information between a walk's first and last cluster, which splitting a
    well-mixed group cannot raise. R is Markov stability (Delvenne, Yaliraki and Barahona, 2010),
    the chance that the two clusters are the same beyond that of independent ones, scaled to at
    most 1.
    """
    walks = walks_between(graph, hard)
    shares = walks.sum(axis=0)
    stability = (walks.trace() - shares @ shares) / max(1 - shares @ shares, 1e-6)
    information = 2 * entropy(shares) - entropy(walks.ravel())
    return float(information + constants.STABILITY_WEIGHT * stability)
