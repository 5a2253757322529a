"""Ksum-x: the K-sums objective on all pairs of samples."""

from typing import Any

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.baselines._sweeps import ClusterSums

# A relative gain below this is rounding error. Moving for it could make the sweeps cycle.
_ROUNDING = 1e-13


class Ksumx(IterativeBaseline):
    """Minimise the sum of squared distances between all pairs that share a cluster.

    The objective is Σ_l Σ_{i,j ∈ C_l} ‖x_i − x_j‖². Samples are visited in turn, and each takes
    the cluster C_l with the least Σ_{j ∈ C_l} ‖x_i − x_j‖², staying on a tie. Nothing is divided
    by a cluster's size, so equal sizes are favoured. Sweeps stop when none or fewer than ⌊N/1000⌋
    samples move, and each costs O(NKd).

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        Uniform labels, or the nearest of K samples drawn uniformly or by k-means++.
    max_iter : int, default=100
        The most sweeps.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    objective_ : float
        The sum over ordered pairs, so each pair counts twice.
    objective_history_ : ndarray
        The objective at the start and after each sweep.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Pei, Chen, Nie, Wang and Li, "Centerless Clustering", IEEE Transactions on Pattern Analysis
    and Machine Intelligence 45(1), 2023.

    Examples
    --------
    >>> Ksumx(n_clusters=2, random_state=0).fit([[0], [1], [8], [9]]).objective_
    4.0
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "random",
        max_iter: int = 100,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        partition = ClusterSums(samples, self._start_labels(samples, rng), self.n_clusters)
        history, converged = [_objective(partition)], False
        while not converged and len(history) <= self.max_iter:
            converged = partition.sweep(_move_block) < max(len(samples) // 1000, 1)
            history.append(_objective(partition))
        self.labels_ = partition.labels
        self._record(history, len(history) - 1, converged)


def _objective(partition: ClusterSums) -> float:
    return float(2 * partition.sizes @ partition.scatters())


@compiled
def _move_block(
    labels: Array, products: Array, gram: Array, sizes: Array, sum_norms: Array, norm_sums: Array
) -> None:
    """The K-sums rule for one block. See `_sweeps.Rule` for the arguments, which it updates."""
    for i in range(len(labels)):
        own, norm = labels[i], gram[i, i]
        best = own
        # Σ_j ‖x − x_j‖² = n‖x‖² + Σ_j ‖x_j‖² − 2x·s, where s is the cluster's sum.
        lowest = (1 - _ROUNDING) * (sizes[own] * norm + norm_sums[own]) - 2 * products[i, own]
        for other in range(len(sizes)):
            total = sizes[other] * norm + norm_sums[other] - 2 * products[i, other]
            if total < lowest and other != own:
                best, lowest = other, total
        if best == own:
            continue
        labels[i] = best
        for cluster, sign in ((own, -1), (best, 1)):
            sizes[cluster] += sign
            norm_sums[cluster] += sign * norm
            for later in range(i + 1, len(labels)):
                products[later, cluster] += sign * gram[i, later]
