"""The FKMWC estimator: it builds a distance, hands it to a solver, and keeps the result."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.random import Generator, RandomState
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from fkmwc._distance_table import DISTANCES
from fkmwc._means import cluster_means
from fkmwc._migration import upgrade_released_state
from fkmwc._parameters import check_fkmwc_parameters
from fkmwc._progress import Progress, progress_bar
from fkmwc._score import fit_scorer
from fkmwc._trouble import warn_of_trouble
from fkmwc._utils.arrays import RowView
from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import (
    as_generator,
    check_cluster_count,
    check_start,
    check_weights,
)
from fkmwc.distances import euclidean
from fkmwc.distances.geometry import Auto, DistanceOptions, Geometry
from fkmwc.embedding.coordinates import CoordinateMap, calibrate
from fkmwc.embedding.count import choose_count
from fkmwc.embedding.pipeline import Embedding, embed
from fkmwc.embedding.space import EmbeddingOptions
from fkmwc.exceptions import InputError, NoClearClustersWarning
from fkmwc.inputs.prepare import FitInput, prepare, set_input_tags
from fkmwc.solvers.count import middle_count, score_counts
from fkmwc.solvers.labels import most_typical, restore_order
from fkmwc.solvers.minimise import SolverOptions, minimise, soften_for
from fkmwc.solvers.objective import Monitor, Problem, Solution
from fkmwc.solvers.simplex import project_costs

__all__ = ["FKMWC"]

_N_EXEMPLARS = 10
Options = TypeVar("Options", DistanceOptions, SolverOptions)


class FKMWC(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, StoredEstimator):
    """Fuzzy k-means without centroids.

    Finds memberships Y, non-negative with rows that sum to 1, that minimise

        J(Y) = Σ_j (y_jᵀ D y_j) / (1ᵀ y_j) + λ‖Y‖²

    for a matrix D of distances between the samples, where y_j is the j-th column of Y.

    Parameters
    ----------
    n_clusters : int or "auto", default=2
        The number of clusters K. "auto" takes the best-scoring one in `cluster_range`.
    distance : str, default="auto"
        - "auto": drawn from a consensus of standard clusterings, with nothing to tune; see
          `distance_`. Its labels may change between releases.
        - "sqeuclidean": squared Euclidean distances. With λ = 0 this is k-means.
        - "knn": those between neighbours, and σ between all other samples.
        - "butterworth": (1 + (S/Ω)⁴)^−½, where S is the anchor graph of X.
        - "kernel": squared distances in the space of a Gaussian kernel of width σ.
        - "precomputed": X is D, dense, non-negative and zero on the diagonal.
        - "adjacency": X is a graph S, dense or sparse, and D is its Butterworth distance.

        The four named distances use X as given; put a scaler before them in a Pipeline.
    metric : str or callable, default="euclidean"
        How the default distance compares two samples.

        - "euclidean": X is features, which are scaled first. They may have gaps, and a
          DataFrame may have text, categorical, boolean and date columns.
        - Any other name that `sklearn.metrics.pairwise_distances` takes, or a function of two
          rows: it is applied to X as given.
        - "precomputed": X is distances: square, condensed, or a sparse neighbour graph.
        - "adjacency": X is a network, dense or sparse, with or without weights and directions.
    lam : float or "auto", default="auto"
        λ, in the units of D. "auto" derives it from the data and `fuzziness`.
    fuzziness : float in [0, 1), default=0.9
        With ``lam="auto"``, λ as a share of the value at which clusters start to run together.
        0 gives hard clusters. It does not depend on the scale of the data. λ is capped where a
        large cluster would absorb a small one. With the default distance, 0.9 gives the
        consensus's own probabilities, and a lower value sharpens them.
    solver : {"descent", "multiplicative", "printed"}, default="descent"
        "descent" is fast and never raises J. "multiplicative" is the authors' working rule.
        "printed" is the paper's Algorithm 1, which usually breaks down.
    init : "auto", "random" or array of shape (N,) or (N, K), default="auto"
        "auto" searches for a good hard partition by splitting and merging clusters. "random"
        draws memberships. An array holds labels or memberships.
    n_neighbors : int or "auto", default="auto"
        Neighbours of a sample, itself not counted. "auto" is N/K for "knn" (fewer on large
        data), 10 anchors for "butterworth", and up to 15 for the default.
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
        Whether to use an approximate neighbour search or a Nyström kernel. "auto" does above
        30,000 and 5,000 samples respectively. Unless it is False, the default distance also
        makes its choices on 10,000 samples.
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
    verbose : bool, default=False
        Show a progress bar on standard error once a fit has taken two seconds.

    Attributes
    ----------
    membership_ : ndarray of shape (N, K)
        Each row sums to 1. float32 if X is.
    labels_ : ndarray of shape (N,)
        The cluster of each sample's largest membership.
    cluster_centers_ : ndarray of shape (K, d)
        The membership-weighted means of X, gaps left out; for a categorical column, the level of
        greatest weight. They take no part in the fit. Absent if X is distances or a network.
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
    Centroids", arXiv:2404.04940v2.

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
        metric: str | Callable[..., float] = "euclidean",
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
        verbose: bool = False,
    ) -> None:
        self.n_clusters = n_clusters
        self.distance = distance
        self.metric = metric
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
        self.verbose = verbose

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
            A weight of 2 counts in J as two copies of the sample. Weights do not change who is
            whose neighbour. The default leaves out samples of weight 0, and predicts them.
        monitor : callable, optional
            Called as ``monitor(iteration, membership, objective)``; iteration 0 is the start.

        Returns
        -------
        self
        """
        self.check_params()
        rng = as_generator(self.random_state)
        with progress_bar(self.verbose, n_steps=4) as progress:
            data = prepare(
                self,
                X,
                self._input_metric(),
                sample_weight,
                is_default=self.distance == "auto",
                in_place=DISTANCES[self.distance].reads_in_place,
            )
            counts = self._cluster_counts(data)
            init = self._checked_init(data)

            progress.next_step("building the distance")
            self.n_clusters_ = counts[0]
            self.cluster_scores_: dict[int, float] = {}
            self._place: Any = None
            self._coordinates: CoordinateMap | None = None
            if self.distance == "auto":
                geometry, solving = self._build_default(data, counts, progress)
            else:
                geometry, solving = self._build_distance(data, counts, rng, progress), {}
            if data.metric == "euclidean":
                data = data._replace(X=None)  # frees the ordered copy, unless D needs it

            progress.next_step("finding a start")
            problem = Problem(geometry.distance, data.weights)
            options = self._options(SolverOptions, n_clusters=self.n_clusters_, init=init)
            options = replace(options, **solving)
            watcher = self._watcher(monitor, data, progress)
            solution, self.lam_, self.lam_uniform_ = minimise(
                problem, options, rng, monitor=watcher
            )
            self._keep_solution(solution, problem, geometry, data)
            self._keep_samples(data)
        warn_of_trouble(self, data.n_distinct)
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
        X = self._reader.check(self, X)
        blocks = [self._memberships(block) for block in self._reader.blocks(X)]
        return np.concatenate(blocks, dtype=X.dtype)

    def predict(self, X: Matrix) -> Array:
        """The cluster of each new sample's largest membership. See `predict_proba`."""
        labels: Array = self.predict_proba(X).argmax(axis=1)
        return labels

    def transform(self, X: Matrix) -> Array:
        """The memberships of new samples, as features for a later step. See `predict_proba`."""
        return self.predict_proba(X)

    def fit_transform(
        self, X: Matrix, y: object = None, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Array:
        """Fit, and return a copy of `membership_`."""
        return self.fit(X, y, sample_weight, **params).membership_.copy()

    def score(self, X: Matrix, y: object = None, sample_weight: ArrayLike | None = None) -> float:
        """How well samples fall into the fitted clusters; at most 1, and higher for better.

        This is their mean silhouette times the share of their scatter that the clusters explain.
        It is measured in the features, the given distances or a graph's path lengths, and not in
        D, so it can compare values of `n_clusters`. X is as in `predict_proba`.
        """
        check_is_fitted(self)
        if self._scorer is None:
            raise InputError("This model was saved by a release that had no score. Fit it again.")
        X = self._reader.check(self, X)
        squared, memberships = [], []
        for block in self._reader.blocks(X):
            is_scaled = self._place is not None and self._reader.gives_features
            squared.append(self._scorer.distances(self._place.scale(block) if is_scaled else block))
            memberships.append(self._memberships(block))
        weights = check_weights(sample_weight, X.shape[0])
        return self._scorer.score(np.concatenate(squared), np.concatenate(memberships), weights)

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "membership_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        set_input_tags(tags, self._input_metric(), is_default=self.distance == "auto")
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        # scikit-learn's checks read the width of any predict_proba from this tag.
        tags.classifier_tags = ClassifierTags(multi_class=self.n_clusters != 2)
        return tags

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade_released_state(state) if version == 0 else state

    def _input_metric(self) -> Any:
        """`metric`, or the one that `distance` implies. Tags ask before parameters are checked."""
        kind = DISTANCES.get(str(self.distance))
        return self.metric if kind is None or kind.build is None else kind.metric

    def _options(self, kind: type[Options], **decided: Any) -> Options:
        """The parameters that `kind` names, with those that the fit has decided in their place."""
        return kind(**{field.name: getattr(self, field.name) for field in fields(kind)} | decided)

    def _cluster_counts(self, data: FitInput) -> range:
        """The values of K to choose from."""
        n_samples, weights = data.given.shape[0], data.given_weights
        low, high = self.cluster_range if self.n_clusters == "auto" else (self.n_clusters,) * 2
        check_cluster_count(low, n_samples)
        available = n_samples if weights is None else int(np.count_nonzero(weights))
        if available < low:
            raise InputError(
                f"Only {available} sample(s) have a weight above 0, for {low} clusters."
            )
        high = min(high, available)
        # A descent that reads X in place holds only memberships, in the precision of X.
        is_lean = isinstance(data.X, RowView) and self.solver == "descent"
        check_memory(
            (3 * data.X.dtype.itemsize if is_lean else 40) * n_samples * high,
            f"A fit of {n_samples:,} samples with {high:,} clusters",
            "Ask for fewer clusters, or fit a sample and predict the rest.",
        )
        return range(low, high + 1)

    def _checked_init(self, data: FitInput) -> str | Array:
        if isinstance(self.init, str):
            return self.init
        shape = data.given.shape[0], int(self.n_clusters)
        start = check_start(self.init, *shape, data.given_weights)[data.order]
        return soften_for(self.solver, start) if np.ndim(self.init) == 1 else start

    def _build_distance(
        self, data: FitInput, counts: range, rng: Generator, progress: Progress
    ) -> Geometry:
        """One of the paper's distances. With n_clusters="auto", also chooses `n_clusters_`."""
        build = DISTANCES[self.distance].build
        assert build is not None
        if self.n_clusters == "auto":
            progress("choosing the number of clusters")
            shared = build(data.X, self._options(DistanceOptions, n_clusters=middle_count(counts)))
            problem = Problem(shared.distance, data.weights)
            self.cluster_scores_ = score_counts(problem, shared.links, counts, rng)
            self.n_clusters_ = max(counts, key=self.cluster_scores_.__getitem__)
        return build(data.X, self._options(DistanceOptions, n_clusters=self.n_clusters_))

    def _build_default(
        self, data: FitInput, counts: range, progress: Progress
    ) -> tuple[Geometry, dict[str, Any]]:
        """The default distance, and the λ and start that it is made for unless the user set any."""
        embedding = self._embed(data, counts, progress)
        self._place, coordinates, solving = embedding.place, embedding.rows, {}
        is_free = self.lam == "auto" and isinstance(self.init, str) and self.init == "auto"
        if embedding.is_consensus and is_free and self.n_init == 1 and self.solver == "descent":
            calibrated = calibrate(embedding.rows, data.weights, self.fuzziness)
            if calibrated is not None:
                coordinates, self._coordinates = calibrated.coordinates, calibrated.place
                solving = {"lam": calibrated.lam, "init": calibrated.membership}
        return replace(euclidean.build_low_rank(coordinates), info=embedding.info), solving

    def _embed(self, data: FitInput, counts: range, progress: Progress) -> Embedding:
        options = EmbeddingOptions(
            metric=data.metric,
            categorical=data.categorical,
            n_neighbors=self.n_neighbors,
            approximate=self.approximate,
        )
        if self.n_clusters != "auto":
            return embed(data.X, self.n_clusters_, options, progress)
        choice = choose_count(data.X, counts, options, progress)
        self.n_clusters_, self.cluster_scores_ = choice.n_clusters, choice.scores
        if choice.doubt is not None:
            warnings.warn(choice.doubt, NoClearClustersWarning, stacklevel=4)
        return choice.embedding

    def _watcher(
        self, monitor: Monitor | None, data: FitInput, progress: Progress
    ) -> Monitor | None:
        """What the solver calls after each iteration, for the bar and the user's monitor."""

        def watch(iteration: int, Y: Array, objective: float) -> None:
            progress.n_finished = 3
            progress(f"iteration {iteration}")
            if monitor is not None:
                # Samples that the fit leaves out have no memberships yet.
                in_given_order = np.full((data.given.shape[0], Y.shape[1]), 1 / Y.shape[1])
                in_given_order[data.order] = Y
                monitor(iteration, in_given_order, objective)

        return watch if self.verbose or monitor is not None else None

    def _keep_solution(
        self, solution: Solution, problem: Problem, geometry: Geometry, data: FitInput
    ) -> None:
        """Set the attributes that come from the solver."""
        state, order, n_samples = solution.state, data.order, data.given.shape[0]
        self.membership_ = np.empty((n_samples, self.n_clusters_), dtype=data.given.dtype)
        self.labels_ = np.empty(n_samples, dtype=np.int64)
        restore_order(state.membership, order, self.membership_, self.labels_)
        typical = most_typical(state.products, self.labels_[order], problem.weights, _N_EXEMPLARS)
        self.exemplars_ = [order[members] for members in typical]
        self.objective_history_ = np.array(solution.history)
        self.objective_ = solution.history[-1]
        self.n_iter_ = len(solution.history) - 1
        self.stop_reason_ = solution.stop_reason
        self.distance_ = dict(geometry.info)
        self._sizes, self._scatters = state.sizes, state.scatters
        self._new_products = geometry.extension.bind(
            state.membership, problem.weights, state.products
        )

    def _keep_samples(self, data: FitInput) -> None:
        """Set the attributes that come from the samples, and predict those that were left out."""
        self._reader = data.reader
        if len(data.order) < data.given.shape[0]:
            left_out = np.flatnonzero(data.given_weights == 0)
            blocks = self._reader.blocks(data.given[left_out])
            self.membership_[left_out] = np.concatenate([self._memberships(b) for b in blocks])
            self.labels_[left_out] = self.membership_[left_out].argmax(axis=1)

        labelled = data.metric, self.labels_[data.order], data.weights
        if data.metric != "euclidean":
            self._scorer = fit_scorer(data.X, *labelled)
        else:
            scale = None if self._place is None else self._place.scale
            self._scorer = fit_scorer(data.given, *labelled, order=data.order, scale=scale)

        if data.reader.holds == "features":
            self.cluster_centers_ = cluster_means(
                data.given, self.membership_, data.given_weights, data.reader.columns
            )
        elif hasattr(self, "cluster_centers_"):
            del self.cluster_centers_

    def _memberships(self, X: Matrix) -> Array:
        """The rows that minimise J for new samples, given as `Reader.blocks` yields them."""
        for step in (self._place, self._coordinates):
            X = X if step is None else step(X)
        products = self._new_products(X)
        products = np.ascontiguousarray(products, dtype=np.float64)
        membership = np.empty(products.shape)
        project_costs(products, self._sizes, self._scatters, self.lam_, membership)
        return membership
