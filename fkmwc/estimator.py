"""The FKMWC estimator: it builds a distance, hands it to a solver, and keeps the result."""

import warnings
from dataclasses import fields
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.random import Generator, RandomState
from numpy.typing import ArrayLike
from sklearn.base import ClusterMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from fkmwc._distance_table import DISTANCES
from fkmwc._migration import upgrade_released_state
from fkmwc._parameters import check_fkmwc_parameters
from fkmwc._utils.cache import reused
from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import (
    as_generator,
    check_cluster_count,
    check_samples,
    check_start,
    check_weights,
    warn_if_uniform,
)
from fkmwc.distances.geometry import Auto, DistanceOptions, Geometry
from fkmwc.distances.order import Ordered, reorder_features, reorder_pairs
from fkmwc.embedding.count import middle_count, score_auto_counts, score_counts
from fkmwc.exceptions import BreakdownWarning, InputError
from fkmwc.solvers.minimise import SolverOptions, minimise, soften_for
from fkmwc.solvers.objective import Monitor, Problem, Solution
from fkmwc.solvers.simplex import project_costs
from fkmwc.solvers.summary import most_typical, restore_order

__all__ = ["FKMWC"]

_N_EXEMPLARS = 10
Options = TypeVar("Options", DistanceOptions, SolverOptions)


class FKMWC(ClusterMixin, StoredEstimator):
    """Fuzzy k-means without centroids.

    Finds memberships Y, non-negative with rows that sum to 1, that minimise

        J(Y) = Σ_j (y_jᵀ D y_j) / (1ᵀ y_j) + λ‖Y‖²

    for a matrix D of distances between the samples, where y_j is the j-th column of Y.

    Parameters
    ----------
    n_clusters : int or "auto", default=2
        The number of clusters K. "auto" takes the best-scoring one in `cluster_range`.
    distance : str, default="auto"
        - "auto": drawn from a neighbour graph, with nothing to tune; see `distance_`.
        - "sqeuclidean": squared Euclidean distances. With λ = 0 this is k-means.
        - "knn": those between neighbours, and σ between all other samples.
        - "butterworth": (1 + (S/Ω)⁴)^−½, where S is the anchor graph of X.
        - "kernel": squared distances in the space of a Gaussian kernel of width σ.
        - "precomputed": X is D, dense, non-negative and zero on the diagonal.
        - "adjacency": X is a graph S, dense or sparse, and D is its Butterworth distance.

        The four named distances use X as given; put a scaler before them in a Pipeline.
    lam : float or "auto", default="auto"
        λ, in the units of D. "auto" derives it from the data and `fuzziness`.
    fuzziness : float in [0, 1), default=0.9
        With ``lam="auto"``, λ as a share of the value at which clusters start to run together.
        0 gives hard clusters. It does not depend on the scale of the data. λ is lowered further
        if a large cluster would flood a small one.
    solver : {"descent", "multiplicative", "printed"}, default="descent"
        "descent" is fast and never raises J. "multiplicative" is the authors' working rule.
        "printed" is the paper's Algorithm 1, which usually breaks down.
    init : "auto", "random" or array of shape (N,) or (N, K), default="auto"
        "auto" searches for a good hard partition by splitting and merging clusters. "random"
        draws memberships. An array holds labels or memberships.
    n_neighbors : int or "auto", default="auto"
        Neighbours of a sample, itself not counted. "auto" is N/K for "knn" (fewer on large
        data), and 10 anchors for "butterworth".
    mutual : bool, default=True
        For "knn", link two samples only if each is a neighbour of the other, as the paper does.
        False links them if either is, which works better when `n_neighbors` is far below N/K.
    sigma : float, "auto" or "neighbors", default="auto"
        For "knn", the distance between unlinked samples: "auto" is the largest squared distance
        in the data, "neighbors" the largest to a neighbour. For "kernel", the width: "auto" is
        the root mean square distance to the mean.
    sigma_scale : float, default=1.0
        A factor on `sigma`.
    omega : float or "auto", default="auto"
        The cut-off Ω for "butterworth" and "adjacency". "auto" is the median edge weight.
    anchor_ratio : float in (0, 1], default=0.5
        For "butterworth", the share of the samples that serve as anchors.
    approximate : bool or "auto", default="auto"
        Whether to use an approximate neighbour search (from the "ann" extra) or a Nyström
        kernel. "auto" does above 30,000 and 5,000 samples respectively.
    n_landmarks : int, default=500
        The size of the Nyström approximation.
    cluster_range : (int, int), default=(2, 20)
        The lowest and highest K that ``n_clusters="auto"`` tries.
    n_init : int, default=1
        Starts to try; the lowest J wins.
    max_iter : int or "auto", default="auto"
        "auto" is 300 for "descent" and 2,000 for the other solvers.
    tol : float or "auto", default="auto"
        "descent" stops at a relative fall in J below this (1e-7). The other solvers stop at
        an absolute change below it (1e-3), as in the paper.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    membership_ : ndarray of shape (N, K)
        Each row sums to 1. float32 if X is.
    labels_ : ndarray of shape (N,)
        The cluster of each sample's largest membership.
    exemplars_ : list of K ndarrays
        The rows of up to ten members of each cluster, the nearest to the cluster first.
    objective_ : float
        J of `membership_`.
    objective_history_ : ndarray of shape (n_iter_ + 1,)
        J of the start and after each iteration.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter", "breakdown"}
    lam_ : float
        The λ that was used.
    lam_uniform_ : float
        An estimate, from below, of the λ above which uniform memberships are a local minimum.
    distance_ : dict
        The distance's name, whether it is approximate, and every choice made in building it.
    n_clusters_ : int
    cluster_scores_ : dict
        With ``n_clusters="auto"``, the score of each K, higher for better; otherwise empty.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names.

    Notes
    -----
    An iteration costs O(NdK) with "sqeuclidean", O(NK + links) with a graph, and up to O(N²K)
    with an exact kernel or a precomputed D. The order of the rows does not affect the result.

    References
    ----------
    Y. Bao, H. Lu and Q. Gao, "Distance-based Fuzzy K-means Clustering without Cluster
    Centroids", arXiv:2404.04940.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from fkmwc import FKMWC
    >>> model = FKMWC(n_clusters=3, random_state=0).fit(load_iris().data)
    >>> model.membership_.shape
    (150, 3)
    """

    def __init__(
        self,
        n_clusters: int | Auto = 2,
        *,
        distance: str = "auto",
        lam: float | Auto = "auto",
        fuzziness: float = 0.9,
        solver: str = "descent",
        init: str | ArrayLike = "auto",
        n_neighbors: int | Auto = "auto",
        mutual: bool = True,
        sigma: float | Literal["auto", "neighbors"] = "auto",
        sigma_scale: float = 1.0,
        omega: float | Auto = "auto",
        anchor_ratio: float = 0.5,
        approximate: bool | Auto = "auto",
        n_landmarks: int = 500,
        cluster_range: tuple[int, int] = (2, 20),
        n_init: int = 1,
        max_iter: int | Auto = "auto",
        tol: float | Auto = "auto",
        random_state: int | RandomState | Generator | None = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.distance = distance
        self.lam = lam
        self.fuzziness = fuzziness
        self.solver = solver
        self.init = init
        self.n_neighbors = n_neighbors
        self.mutual = mutual
        self.sigma = sigma
        self.sigma_scale = sigma_scale
        self.omega = omega
        self.anchor_ratio = anchor_ratio
        self.approximate = approximate
        self.n_landmarks = n_landmarks
        self.cluster_range = cluster_range
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.random_state = random_state

    def check_params(self) -> None:
        """Raise `ParameterError` if a parameter is invalid whatever the data. `fit` calls this."""
        check_fkmwc_parameters(self)

    def fit(
        self,
        X: Matrix,
        y: object = None,
        sample_weight: ArrayLike | None = None,
        *,
        monitor: Monitor | None = None,
    ) -> Self:
        """Find the memberships of X.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (N, d), or (N, N) for D or a graph
        y : ignored
        sample_weight : array of shape (N,), optional
            A weight of 2 counts in J as two copies of the sample. Weights do not change D.
        monitor : callable, optional
            Called as ``monitor(iteration, membership, objective)``; iteration 0 is the start.

        Returns
        -------
        self
        """
        self.check_params()
        rng = as_generator(self.random_state)
        X = check_samples(self, X)
        weights = check_weights(sample_weight, X.shape[0])
        counts = self._cluster_counts(X.shape[0], weights)
        X, order, n_distinct = self._reorder(X)
        ordered_weights = None if weights is None else weights[order]

        def build(n_clusters: int) -> Geometry:
            options = self._options(DistanceOptions, n_clusters=n_clusters)
            return DISTANCES[self.distance].build(X, options)

        n_clusters, scores = counts[0], {}
        if self.n_clusters == "auto":
            middle = middle_count(counts)
            if self.distance == "auto":
                shared = self._options(DistanceOptions, n_clusters=middle)
                scores = score_auto_counts(X, shared, counts, ordered_weights, rng)
            else:
                scores = score_counts(Problem(build(middle).distance, ordered_weights), counts, rng)
            n_clusters = max(scores, key=scores.__getitem__)
        if n_distinct < n_clusters:
            warnings.warn(
                f"X has only {n_distinct} distinct sample(s), fewer than n_clusters={n_clusters}, "
                "so equal samples are split at random.",
                ConvergenceWarning,
                stacklevel=2,
            )
        init = self._checked_init(order, n_clusters, weights)
        options = self._options(SolverOptions, n_clusters=n_clusters, init=init)

        geometry, dtype = build(n_clusters), X.dtype
        X = None  # frees the ordered copy, unless the distance needs it
        problem = Problem(geometry.distance, ordered_weights)
        in_order = None if monitor is None else _in_given_order(monitor, order)
        solution, self.lam_, self.lam_uniform_ = minimise(
            problem, options, rng, geometry.start, in_order
        )
        self.n_clusters_, self.cluster_scores_ = n_clusters, scores
        self._keep(solution, problem, geometry, order, dtype)
        self._warn_of_trouble()
        if n_distinct >= n_clusters:
            warn_if_uniform(
                self.membership_,
                f"Lower lam (now {self.lam_:.4g}) to below {self.lam_uniform_:.4g}, or use "
                'lam="auto" with a lower fuzziness.',
            )
        return self

    def predict_proba(self, X: Matrix) -> Array:
        """The memberships of new samples, each found with the training samples held fixed.

        Parameters
        ----------
        X : array, sparse matrix or DataFrame of shape (M, d)
            With "precomputed" or "adjacency", the M×N distances or edges to the training samples.

        Returns
        -------
        ndarray of shape (M, K)
        """
        check_is_fitted(self)
        X = check_samples(self, X, reset=False)
        products = self._new_products(X if self._columns is None else X[:, self._columns])
        membership = np.empty(products.shape)
        products = np.ascontiguousarray(products, dtype=np.float64)
        project_costs(products, self._sizes, self._scatters, self.lam_, membership)
        return membership.astype(X.dtype, copy=False)

    def predict(self, X: Matrix) -> Array:
        """The cluster of each new sample's largest membership. See `predict_proba`."""
        labels: Array = self.predict_proba(X).argmax(axis=1)
        return labels

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "membership_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        is_pairwise = self.distance in [name for name in DISTANCES if DISTANCES[name].is_pairwise]
        tags.input_tags.pairwise = tags.input_tags.positive_only = is_pairwise
        tags.input_tags.sparse = self.distance != "precomputed"
        # scikit-learn's checks read the width of any predict_proba from this tag.
        tags.classifier_tags = ClassifierTags(multi_class=self.n_clusters != 2)
        return tags

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade_released_state(state) if version == 0 else state

    def _cluster_counts(self, n_samples: int, weights: Array | None) -> range:
        low, high = self.cluster_range if self.n_clusters == "auto" else (self.n_clusters,) * 2
        check_cluster_count(low, n_samples)
        available = n_samples if weights is None else int(np.count_nonzero(weights))
        if available < low:
            raise InputError(
                f"Only {available} sample(s) have a weight above 0, for {low} clusters."
            )
        high = min(high, available)
        check_memory(
            40 * n_samples * high,
            f"A fit of {n_samples:,} samples with {high:,} clusters",
            "Ask for fewer clusters, or fit a sample and predict the rest.",
        )
        return range(low, high + 1)

    def _reorder(self, X: Matrix) -> Ordered:
        if not DISTANCES[self.distance].is_pairwise:
            return reused(X, "ordered", lambda: reorder_features(X))
        if X.shape[0] != X.shape[1]:
            raise InputError(
                f"distance={self.distance!r} needs a square matrix, but X has shape {X.shape}."
            )
        return reorder_pairs(X)

    def _options(self, kind: type[Options], **settled: Any) -> Options:
        """The parameters that `kind` names, with those that the fit has settled in their place."""
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)} | settled)

    def _checked_init(self, order: Array, n_clusters: int, weights: Array | None) -> str | Array:
        if isinstance(self.init, str):
            return self.init
        start = check_start(self.init, len(order), n_clusters, weights)[order]
        return soften_for(self.solver, start) if np.ndim(self.init) == 1 else start

    def _keep(
        self, solution: Solution, problem: Problem, geometry: Geometry, order: Array, dtype: Any
    ) -> None:
        state = solution.state
        self.membership_ = np.empty(state.membership.shape, dtype=dtype)
        self.labels_ = np.empty(len(order), dtype=np.int64)
        restore_order(state.membership, order, self.membership_, self.labels_)
        typical = most_typical(state.products, self.labels_[order], problem.weights, _N_EXEMPLARS)
        self.exemplars_ = [order[members[members >= 0]] for members in typical]
        self.objective_history_ = np.array(solution.history)
        self.objective_ = solution.history[-1]
        self.n_iter_ = len(solution.history) - 1
        self.stop_reason_ = solution.stop_reason
        self.distance_ = dict(geometry.info)
        self._sizes, self._scatters = state.sizes, state.scatters
        self._columns = order if DISTANCES[self.distance].is_pairwise else None
        weighted = problem.weigh(state.membership)
        self._new_products = geometry.extension.bind(weighted, state.products)

    def _warn_of_trouble(self) -> None:
        if self.stop_reason_ == "breakdown":
            warnings.warn(
                f"solver={self.solver!r} broke down at iteration {self.n_iter_ + 1}: a cluster "
                "emptied, after which the rule gives NaN. The last finite memberships are kept, "
                'and they do not minimise J. Use solver="descent".',
                BreakdownWarning,
                stacklevel=3,
            )
        elif self.stop_reason_ == "max_iter":
            warnings.warn(
                f"solver={self.solver!r} had not converged after {self.n_iter_} iterations. "
                "Raise max_iter or tol.",
                ConvergenceWarning,
                stacklevel=3,
            )


def _in_given_order(monitor: Monitor, order: Array) -> Monitor:
    inverse = np.argsort(order)
    return lambda iteration, Y, objective: monitor(iteration, Y[inverse], objective)
