"""RKM: k-means regularised towards clusters of equal size."""

from typing import Any, ClassVar

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.validation import Allowed
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.baselines._transport import assign
from fkmwc.exceptions import ParameterError

# A label step that gains less than this share of the data's scatter has only broken ties.
_ROUNDING = 1e-14


class RKM(IterativeBaseline):
    """Balanced k-means, with an exact label step.

    It minimises Σ_i ‖x_i − v_{y_i}‖², either subject to ⌊N/K⌋ ≤ n_l ≤ ⌈N/K⌉ for each cluster's
    size n_l, or with the penalty λ Σ_l n_l². As in the authors' program, and unlike in their
    paper, the first term has no factor ½.

    With the centres fixed, all labels are chosen together by a minimum-cost flow; then each
    centre moves to its cluster's mean. This stops when new labels no longer lower the objective.
    An iteration costs O(NKd), plus one shortest path over the K clusters for each sample that must
    be displaced.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    balance : {"hard", "soft"}, default="hard"
        "hard" keeps the sizes within 1 of each other. "soft" adds λ times the sum of the
        squared sizes to the objective, and λ = 0 is Lloyd's algorithm.
    lam_ratio : float or None, default=None
        λ of the soft balance, in units of TSS/(K·N²), where TSS is the sum of squared distances
        from the data's mean. The authors try 0 to 40, and None means 10.
    lam : float or None, default=None
        λ itself, in place of `lam_ratio`.
    init : {"random", "samples", "k-means++"} or array of labels, default="random"
        The means of uniform labels, or K samples drawn uniformly or by k-means++.
    max_iter : int, default=300
        The most iterations.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
        A cluster that empties under the soft balance keeps its last centre.
    objective_ : float
        The sum of squared distances to the centres, plus the soft balance's term.
    objective_history_ : ndarray
        The objective after each iteration.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Lin, He and Xiao, "Balanced Clustering: A Uniform Model and Fast Algorithm", IJCAI, 2019.

    Examples
    --------
    >>> RKM(n_clusters=2, init=[0, 0, 0, 1]).fit_predict([[0], [1], [2], [9]])
    array([0, 0, 1, 1])
    """

    _ALLOWED: ClassVar = {
        "balance": Allowed(("hard", "soft")),
        "lam": Allowed((None,), float, 0, 1e250, "[]"),
        "lam_ratio": Allowed((None,), float, 0, 1e250, "[]"),
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        balance: str = "hard",
        lam_ratio: float | None = None,
        lam: float | None = None,
        init: Any = "random",
        max_iter: int = 300,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.balance = balance
        self.lam_ratio = lam_ratio
        self.lam = lam
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state

    def check_params(self) -> None:
        super().check_params()
        given = [name for name in ("lam", "lam_ratio") if getattr(self, name) is not None]
        if len(given) == 2:
            raise ParameterError("lam and lam_ratio both set λ. Give only one.", "lam")
        if given and self.balance == "hard":
            raise ParameterError(
                f'{given[0]} has no effect with balance="hard". Set balance="soft".', given[0]
            )

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        n, n_clusters = len(samples), self.n_clusters
        lam = self._lam(samples)
        size_costs = (
            _hard_size_costs(n, n_clusters) if self.balance == "hard" else _soft_size_costs(n, lam)
        )
        # Start from the marginal size cost of equal clusters. Each label step reuses the prices.
        prices = np.full(n_clusters, 2 * lam * n / n_clusters)
        centres = self._start_centres(samples, rng)
        costs = np.ascontiguousarray(samples.distances(centres))

        def objective(labels: Array) -> float:
            sizes = np.bincount(labels)
            return float(costs[np.arange(n), labels].sum() + lam * (sizes @ sizes))

        labels = np.full(n, -1)
        history: list[float] = []
        converged = False
        while not converged and len(history) < self.max_iter:
            proposal = assign(costs, size_costs, prices)
            if history and history[-1] - objective(proposal) <= _ROUNDING * n * samples.variance:
                converged = True
            else:
                moved = proposal != labels
                # A cluster that has emptied is left out, and so keeps its centre.
                changed = np.intersect1d(np.append(labels[moved], proposal[moved]), proposal)
                labels = proposal
                centres[changed] = samples.means(labels, n_clusters)[changed]
                costs[:, changed] = samples.distances(centres[changed])
            history.append(objective(labels))
        self.labels_ = labels
        self.cluster_centers_ = centres + samples.origin
        self._record(history, len(history), converged)

    def _lam(self, samples: CentredSamples) -> float:
        if self.balance == "hard":
            return 0.0
        if self.lam is not None:
            return float(self.lam)
        ratio = 10 if self.lam_ratio is None else self.lam_ratio
        return float(ratio * samples.variance / (self.n_clusters * len(samples)))


def _hard_size_costs(n_samples: int, n_clusters: int) -> Array:
    """Marginal costs that force every size to ⌊N/K⌋ or ⌈N/K⌉."""
    size_costs = np.full(n_samples + 1, np.inf)
    size, remainder = divmod(n_samples, n_clusters)
    size_costs[:size] = -np.inf
    if remainder:
        size_costs[size] = 0
    return size_costs


def _soft_size_costs(n_samples: int, lam: float) -> Array:
    """What each further member adds to λ·size²."""
    return np.append(lam * (2 * np.arange(n_samples) + 1.0), np.inf)
