"""RSFKM: robust and sparse fuzzy k-means."""

from typing import Any, ClassVar

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.validation import NON_NEGATIVE, POSITIVE, Allowed, warn_if_uniform
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._centres import Centres
from fkmwc.baselines._samples import CentredSamples
from fkmwc.solvers.simplex import project_rows

# A sample on a centre weighs as if it were this share of the median distance away.
_MIN_DISTANCE = 1e-9


class RSFKM(IterativeBaseline):
    """Minimise Σ u_il·min(‖x_i − v_l‖, ε) + γ‖U‖² over memberships u and centres v.

    Distances are not squared and are capped, so outliers pull little or not at all, and most
    memberships are exactly 0. With r_il = ‖x_i − v_l‖, two steps alternate::

        u_i = the projection of −min(r_i, ε) / (2γ) onto the simplex
        v_l = Σ_i w_il x_i / Σ_i w_il,  where w_il = u_il / r_il if r_il ≤ ε, and otherwise 0

    The membership step is exact and the centre step is Weiszfeld's, so the objective never rises.
    An iteration costs O(NKd).

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    gamma_ratio : float, default=0.03
        γ in units of the samples' median distance from their mean. Larger is fuzzier.
    epsilon_ratio : float, default=2.0
        ε in the same units; infinity caps nothing. A sample farther than ε from every centre
        has uniform memberships.
    gamma, epsilon : float or None, default=None
        γ and ε themselves, in place of the ratios.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        The first centres are the means of these labels: uniform ones, or the nearest of K
        samples drawn uniformly or by k-means++.
    max_iter : int, default=300
        The most iterations.
    tol : float, default=1e-6
        Stop when the objective falls by less than this share.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    membership_ : ndarray of shape (n_samples, n_clusters)
        Rows sum to 1.
    labels_ : ndarray of shape (n_samples,)
        The nearest centre, which has the largest membership.
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    gamma_, epsilon_ : float
        The values that were used.
    objective_ : float
    objective_history_ : ndarray
        The objective at the start and after each iteration.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Xu, Han, Xiong and Nie, "Robust and Sparse Fuzzy K-Means Clustering", IJCAI, 2016.

    Examples
    --------
    >>> X = [[0], [1], [2], [10], [11], [12], [40]]
    >>> model = RSFKM(n_clusters=2, init=[0, 0, 0, 1, 1, 1, 1]).fit(X)
    >>> model.cluster_centers_.round(1).ravel(), model.membership_[-1]
    (array([ 1., 11.]), array([0.5, 0.5]))
    """

    _ALLOWED: ClassVar = {
        "gamma_ratio": POSITIVE,
        "epsilon_ratio": Allowed((), float, ends="(]"),
        "gamma": Allowed((None,), float, ends="()"),
        "epsilon": Allowed((None,), float, ends="(]"),
        "tol": NON_NEGATIVE,
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        gamma_ratio: float = 0.03,
        epsilon_ratio: float = 2.0,
        gamma: float | None = None,
        epsilon: float | None = None,
        init: Any = "random",
        max_iter: int = 300,
        tol: float = 1e-6,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.gamma_ratio = gamma_ratio
        self.epsilon_ratio = epsilon_ratio
        self.gamma = gamma
        self.epsilon = epsilon
        self.init = init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        unit = _median_distance(samples)
        self.gamma_ = float(self.gamma or self.gamma_ratio * unit)
        self.epsilon_ = float(self.epsilon or self.epsilon_ratio * unit)
        # Always means: Weiszfeld's step cannot leave a centre that lies on a sample.
        start = samples.means(self._start_labels(samples, rng), self.n_clusters)
        centres = Centres(samples, start)
        lengths, membership, objective = self._update_memberships(centres)
        history, converged = [objective], False
        while not converged and len(history) <= self.max_iter:
            weights = membership * (lengths <= self.epsilon_)
            weights /= np.maximum(lengths, _MIN_DISTANCE * unit)
            centres.move_to(centres.weighted_means(weights))
            lengths, membership, objective = self._update_memberships(centres)
            converged = history[-1] - objective <= self.tol * objective
            history.append(objective)
        centres.restore_precision()
        lengths, self.membership_, history[-1] = self._update_memberships(centres)
        self.labels_ = lengths.argmin(axis=1)
        self.cluster_centers_ = centres.points + samples.origin
        self._record(history, len(history) - 1, converged)
        if samples.duplicate_labels(1) is None:
            warn_if_uniform(self.membership_, self._advice_if_uniform(lengths))

    def _update_memberships(self, centres: Centres) -> tuple[Array, Array, float]:
        """The unsquared distances, the best memberships for them, and the objective."""
        lengths = np.sqrt(centres.distances)
        costs = np.minimum(lengths, self.epsilon_)
        membership = project_rows(costs / (-2 * self.gamma_))
        objective = np.vdot(membership, costs) + self.gamma_ * np.vdot(membership, membership)
        return lengths, membership, float(objective)

    def _advice_if_uniform(self, lengths: Array) -> str:
        verb, name = ("Raise", "epsilon") if lengths.min() > self.epsilon_ else ("Lower", "gamma")
        if getattr(self, name) is None:
            name += "_ratio"
        return f"{verb} {name}={getattr(self, name)}."


def _median_distance(samples: CentredSamples) -> float:
    """The samples' median distance from their mean; if that is 0, the mean distance, or 1."""
    mean = samples.means(np.zeros(len(samples), dtype=np.intp), 1)
    lengths = np.sqrt(samples.distances(mean))
    return float(np.median(lengths) or lengths.mean() or 1)
