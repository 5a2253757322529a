"""CDKM: k-means by coordinate descent."""

from typing import Any

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.baselines._sweeps import ClusterSums

# A relative gain below this is rounding error. Moving for it could make the sweeps cycle.
_ROUNDING = 1e-14


class CDKM(IterativeBaseline):
    """K-means by coordinate descent, which is Hartigan's rule.

    It minimises Σ_i ‖x_i − μ_{y_i}‖², where cluster l has n_l members and the mean μ_l. Samples
    are visited in turn, and each takes the cluster with the least of::

        t_l = n_l / (n_l − 1) · ‖x_i − μ_l‖²    for its own cluster
        t_l = n_l / (n_l + 1) · ‖x_i − μ_l‖²    for any other

    A move from p to q changes the objective by t_q − t_p. A sample stays on a tie or if it is
    alone, so no cluster empties. Sweeps stop when nothing moves, and each costs O(NKd).

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        Uniform labels, or the nearest of K samples drawn uniformly or by k-means++.
    max_iter : int, default=300
        The most sweeps.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    objective_ : float
        The sum of squared distances from the samples to their clusters' means.
    objective_history_ : ndarray
        The objective at the start and after each sweep.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Nie, Xue, Wu, Wang, Li and Li, "Coordinate Descent Method for k-means", IEEE Transactions on
    Pattern Analysis and Machine Intelligence 44(5), 2022.

    Examples
    --------
    >>> CDKM(n_clusters=2, init=[0, 1, 0, 1]).fit_predict([[0], [1], [8], [9]])
    array([1, 1, 0, 0])
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "random",
        max_iter: int = 300,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        partition = ClusterSums(samples, self._start_labels(samples, rng), self.n_clusters)
        history, converged = [partition.scatters().sum()], False
        while not converged and len(history) <= self.max_iter:
            converged = partition.sweep(_move_block) == 0
            history.append(partition.scatters().sum())
        self.labels_ = partition.labels
        self.cluster_centers_ = samples.means(self.labels_, self.n_clusters) + samples.origin
        self._record(history, len(history) - 1, converged)


@compiled
def _move_block(
    labels: Array, products: Array, gram: Array, sizes: Array, sum_norms: Array, norm_sums: Array
) -> None:
    """Hartigan's rule for one block. See `_sweeps.Rule` for the arguments, which it updates."""
    for i in range(len(labels)):
        own, norm = labels[i], gram[i, i]
        n = sizes[own]
        if n == 1:
            continue
        best = own
        # n‖x − μ‖² = n‖x‖² − 2x·s + ‖s‖²/n, where s is the cluster's sum.
        lowest = (n * norm - 2 * products[i, own] + sum_norms[own] / n) / (n - 1)
        lowest -= _ROUNDING * (norm + norm_sums[own])
        for other in range(len(sizes)):
            n = sizes[other]
            cost = (n * norm - 2 * products[i, other] + sum_norms[other] / n) / (n + 1) if n else 0
            if cost < lowest and other != own:
                best, lowest = other, cost
        if best == own:
            continue
        labels[i] = best
        for cluster, sign in ((own, -1), (best, 1)):
            sizes[cluster] += sign
            norm_sums[cluster] += sign * norm
            sum_norms[cluster] += 2 * sign * products[i, cluster] + norm
            for later in range(i + 1, len(labels)):
                products[later, cluster] += sign * gram[i, later]
