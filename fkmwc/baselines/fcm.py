"""Fuzzy c-means."""

from typing import Any, ClassVar

import numpy as np

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.jit import vectorised
from fkmwc._utils.types import Array
from fkmwc._utils.validation import NON_NEGATIVE, Allowed, warn_if_uniform
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._centres import Centres
from fkmwc.baselines._samples import CentredSamples

# Smaller memberships are taken as 0, which keeps slow denormal numbers out of the products.
_NEGLIGIBLE = 1e-100
# Up to this exponent, repeated squaring is faster than a general power.
_MAX_SQUARING = 1024


class FuzzyCMeans(IterativeBaseline):
    """Fuzzy c-means: minimise Σ u_il^m ‖x_i − v_l‖² over memberships u and centres v.

    Each row of u sums to 1. Memberships and centres are updated in turn, at O(NKd) an iteration::

        u_il ∝ ‖x_i − v_l‖^(−2/(m − 1))
        v_l = Σ_i u_il^m x_i / Σ_i u_il^m

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    m : float, default=2.0
        The fuzzifier, above 1. Near 1 the memberships are crisp. With many features the usual
        2 makes them uniform, which gives a warning; try 1.1 or 1.2.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        The centres of random memberships, or K samples drawn uniformly or by k-means++.
    max_iter : int, default=300
        The most iterations.
    tol : float, default=1e-3
        Stop when the centres' step is below this share both of their spread and of the
        samples' distance from their nearest centres, all as root mean squares.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    membership_ : ndarray of shape (n_samples, n_clusters)
        Rows sum to 1.
    labels_ : ndarray of shape (n_samples,)
        The nearest centre, which has the largest membership.
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    objective_ : float
    objective_history_ : ndarray
        The objective at the start and after each iteration.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Bezdek, "Pattern Recognition with Fuzzy Objective Function Algorithms", Springer, 1981.

    Examples
    --------
    >>> model = FuzzyCMeans(n_clusters=2, random_state=0).fit([[0], [0], [5], [10], [10]])
    >>> model.membership_[2].round(2)
    array([0.5, 0.5])
    """

    _ALLOWED: ClassVar = {
        "m": Allowed((), float, 1, ends="()", role="The fuzzifier"),
        "tol": NON_NEGATIVE,
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        m: float = 2.0,
        init: Any = "random",
        max_iter: int = 300,
        tol: float = 1e-3,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.m = m
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        centres = Centres(samples, self._start_centres(samples, rng))
        history: list[float] = []
        converged = False
        while not converged and len(history) < self.max_iter:
            membership, weights = _update_memberships(centres.distances, float(self.m))
            history.append(float(np.vdot(weights, centres.distances)))
            step = centres.move_to(self._next_centres(centres, membership, weights))
            converged = step <= self._step_tolerance(samples, centres)
        centres.restore_precision()
        self.membership_, weights = _update_memberships(centres.distances, float(self.m))
        history.append(float(np.vdot(weights, centres.distances)))
        self.labels_ = centres.distances.argmin(axis=1)
        self.cluster_centers_ = centres.points + samples.origin
        self._record(history, len(history) - 1, converged)
        if samples.duplicate_labels(1) is None:
            warn_if_uniform(self.membership_, f"Lower the fuzzifier m={self.m} towards 1.")

    def _random_centres(self, samples: CentredSamples, rng: np.random.Generator) -> Array:
        """The centres of uniformly drawn memberships."""
        membership = 1 - rng.random((len(samples), self.n_clusters))
        membership /= membership.sum(axis=1, keepdims=True)
        weights = (membership / membership.max(axis=0)) ** self.m
        return np.ascontiguousarray((weights / weights.sum(axis=0)).T @ samples.X)

    def _next_centres(self, centres: Centres, membership: Array, weights: Array) -> Array:
        """The centre step, which `MSFCM` overrides."""
        return centres.weighted_means(weights)

    def _step_tolerance(self, samples: CentredSamples, centres: Centres) -> float:
        """The step of the centres at or below which the fit has converged."""
        # A random start puts all centres near the mean, where the steps are short at first.
        # Measuring them against the centres' spread keeps the fit from stopping there. If the
        # centres collapse onto one point, the spread shrinks with the steps, and the floor ends it.
        spread = squared_norms(centres.points - centres.points.mean(axis=0)).mean()
        within = centres.distances.min(axis=1).mean()
        floor = max(self.tol**2 * within**0.5, 1e-14 * samples.norms.max() ** 0.5)
        return float(max(self.tol * min(spread, within) ** 0.5, floor))


@vectorised
def _update_memberships(distances: Array, m: float) -> tuple[Array, Array]:
    """The best memberships u for these squared distances, and the weights u^m.

    All three have shape (n_samples, n_clusters).
    """
    n_samples, n_clusters = distances.shape
    membership, weights = np.empty((n_samples, n_clusters)), np.empty((n_samples, n_clusters))
    exponent = 1 / (m - 1)
    is_integer = exponent <= _MAX_SQUARING and abs(exponent - round(exponent)) < 1e-12 * exponent
    min_ratio = _NEGLIGIBLE ** (m - 1)
    square = np.empty(n_clusters)
    for i in range(n_samples):
        # The row of weights holds the ratios until the last loop turns them into weights.
        row, u, ratios = distances[i], membership[i], weights[i]
        nearest = row[0]
        for j in range(n_clusters):
            nearest = min(nearest, row[j])
        # Ratios to the nearest are at most 1, so no power overflows; a sample on a centre has 0/0.
        for j in range(n_clusters):
            ratio = nearest / row[j] if row[j] > nearest else 1.0
            ratios[j] = ratio if ratio >= min_ratio else 0.0
        if is_integer:  # exponentiation by squaring
            for j in range(n_clusters):
                u[j], square[j] = 1.0, ratios[j]
            bits = round(exponent)
            while bits:
                if bits & 1:
                    for j in range(n_clusters):
                        u[j] *= square[j]
                bits >>= 1
                for j in range(n_clusters):
                    square[j] *= square[j]
        else:
            for j in range(n_clusters):
                u[j] = ratios[j] ** exponent
        total = 0.0
        for j in range(n_clusters):
            total += u[j]
        # u^(m−1) is the ratio times total^(1−m), so the weights need one power a row.
        share, factor = 1 / total, total ** (1 - m)
        for j in range(n_clusters):
            u[j] *= share
            ratios[j] *= u[j] * factor
    return membership, weights
