"""MSFCM: fuzzy c-means with membership scaling."""

import numpy as np

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array
from fkmwc.baselines._centres import Centres
from fkmwc.baselines.fcm import FuzzyCMeans


class MSFCM(FuzzyCMeans):
    """Fuzzy c-means that sharpens the samples whose nearest centre cannot change.

    Each iteration first works out the plain fuzzy c-means step, which would move centre l by δ_l.
    Let a sample's distances to the centres be r_1 ≤ … ≤ r_K, and let a be its nearest centre. It
    is settled if r_2 − r_1 ≥ δ_a + max_l δ_l, since by the triangle inequality a then stays the
    nearest. A settled sample's largest membership is raised to::

        u_ia = 1 / (1 + (K − 1) · (r_1 / r_K)^(2/(m − 1)))

    and its others are scaled down so that the row sums to 1. The centres are computed from the
    result. An iteration costs O(NKd), half as much again as one of `FuzzyCMeans`.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    m : float, default=2.0
        The fuzzifier, above 1. With many features the usual 2 makes the memberships uniform,
        which gives a warning; try 1.1 or 1.2.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        The centres of random memberships, or K samples drawn uniformly or by k-means++.
    max_iter : int, default=300
        The most iterations.
    tol : float, default=1e-3
        As in `FuzzyCMeans`.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    membership_ : ndarray of shape (n_samples, n_clusters)
        The unscaled memberships for the last centres. Rows sum to 1.
    labels_ : ndarray of shape (n_samples,)
        The nearest centre, which has the largest membership.
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    objective_ : float
        That of fuzzy c-means.
    objective_history_ : ndarray
        The objective at the start and after each iteration. It can rise.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Zhou, Li, Zhang and Ping, "A New Membership Scaling Fuzzy C-Means Clustering Algorithm",
    IEEE Transactions on Fuzzy Systems 29(9), 2021.

    Examples
    --------
    >>> model = MSFCM(n_clusters=3, m=1.2, init=[0, 0, 1, 1, 1, 2])
    >>> model.fit_predict([[0], [1], [10], [11], [20], [21]])
    array([0, 0, 1, 1, 2, 2])
    """

    def _next_centres(self, centres: Centres, membership: Array, weights: Array) -> Array:
        plain = centres.weighted_means(weights)
        if self.n_clusters <= 2:  # the scaled memberships equal the plain ones
            return plain
        steps = np.sqrt(squared_norms(plain - centres.points))
        n_settled = _scale_settled(centres.distances, steps, float(self.m), membership, weights)
        return centres.weighted_means(weights) if n_settled else plain


@compiled
def _scale_settled(
    distances: Array, steps: Array, m: float, membership: Array, weights: Array
) -> int:
    """Overwrite the settled samples' weights with their scaled ones, and count these samples."""
    n_samples, n_clusters = distances.shape
    longest_step, n_settled = steps.max(), 0
    for i in range(n_samples):
        row, own = distances[i], np.argmin(distances[i])
        # The other memberships are summed, as 1 less the largest would lose their digits.
        second, farthest, others = np.inf, 0.0, 0.0
        for j in range(n_clusters):
            if j != own:
                second, farthest = min(second, row[j]), max(farthest, row[j])
                others += membership[i, j]
        margin = np.sqrt(second) - np.sqrt(row[own])
        if margin < steps[own] + longest_step or others == 0 or farthest == 0:
            continue
        odds = (n_clusters - 1) * (row[own] / farthest) ** (1 / (m - 1))
        factor = (odds / (1 + odds) / others) ** m
        for j in range(n_clusters):
            weights[i, j] *= factor
        weights[i, own] = (1 + odds) ** -m
        n_settled += 1
    return n_settled
