"""The FKMWC estimator: it checks the input, has it fitted, and keeps the result."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.random import Generator, RandomState
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import ClassifierTags, Tags, gen_batches
from sklearn.utils.validation import check_is_fitted

from fkmwc._attributes import cluster_means, most_typical, restore_order
from fkmwc._legacy import upgrade
from fkmwc._parameters import check_fkmwc_parameters
from fkmwc._score import fit_scorer
from fkmwc._utils.arrays import RowView
from fkmwc._utils.memory import check_memory
from fkmwc._utils.parallel import keeps_warning_filters
from fkmwc._utils.progress import Progress, progress_bar
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import (
    as_generator,
    check_cluster_count,
    check_start,
    check_weights,
    warn_if_uniform,
)
from fkmwc.consensus import constants
from fkmwc.consensus.count import choose_count
from fkmwc.consensus.fit import Solver
from fkmwc.consensus.pipeline import Data, fit_consensus
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.distances.geometry import Auto, DistanceOptions
from fkmwc.exceptions import (
    BreakdownWarning,
    DisagreementWarning,
    InputError,
    NoClearClustersWarning,
)
from fkmwc.inputs.prepare import FitInput, prepare, set_input_tags
from fkmwc.predictor import Predictor, cheapest_memberships
from fkmwc.solvers.count import middle_count, score_counts
from fkmwc.solvers.lam import uniform_threshold
from fkmwc.solvers.minimise import SolverOptions, minimise, soften_for
from fkmwc.solvers.objective import Monitor, Problem, Solution

__all__ = ["FKMWC"]

_N_EXEMPLARS = 10
# Memberships that a prediction holds at a time, beside its result.
_BLOCK_ENTRIES = 2**20
Options = TypeVar("Options", DistanceOptions, SolverOptions)


class FKMWC(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, StoredEstimator):
    """Fuzzy k-means without centroids.

    The model has memberships Y, non-negative with rows that sum to 1, and the objective

        J(Y) = Σ_j (y_jᵀ D y_j) / (1ᵀ y_j) + λ‖Y‖²

    for a matrix D of distances between the samples, where y_j is the j-th column of Y.

    Under a named `distance` the memberships are a minimum of J. The default's are not: they are a
    weighted average of fits under several distances, and of mixtures and linkages that are not
    FKMWC. The solver's parameters act on each of its fits, and so on the result only as far as
    those fits have a share in it; ``distance_["candidates"]`` gives the shares.

    Parameters
    ----------
    n_clusters : int or "auto", default=2
        The number of clusters K. "auto" takes the best-scoring one in `cluster_range`.
    distance : str, default="auto"
        - "auto": the average, with nothing to tune. Its labels may change between releases.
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
        λ, in the units of D. "auto" derives it from the data and `fuzziness`. The default scales
        each D so that two clusters can first merge at λ = 2, and its "auto" is 2 × `fuzziness`.
    fuzziness : float in [0, 1), default=0.9
        λ as a share of the value at which clusters start to run together, whatever the scale of
        the data; 0 gives hard clusters. It has no effect if `lam` is a number. Under a named
        distance, λ is capped where a large cluster would absorb a small one. The default raises
        its average to the power 1.8/λ if that is above 1.
    solver : {"descent", "multiplicative", "printed"}, default="descent"
        "descent" is fast and never raises J. "multiplicative" is the authors' working rule.
        "printed" is the paper's Algorithm 1, which usually breaks down.
    init : "auto", "random" or array of shape (N,) or (N, K), default="auto"
        "auto" searches for a good hard partition by splitting and merging clusters. "random"
        draws memberships. An array holds labels or memberships, whose cluster numbers the
        result keeps.
    n_neighbors : int or "auto", default="auto"
        Neighbours of a sample, itself not counted. "auto" is N/K for "knn" (fewer on large
        data), 10 anchors for "butterworth", and up to 15 for the default. The other distances
        and networks do not use it.
    mutual : bool, default=True
        For "knn", link two samples only if each is a neighbour of the other, as the paper does.
        False links them if either is, which works better when `n_neighbors` is far below N/K.
    sigma : float, "auto" or "neighbors", default="auto"
        For "knn", the distance between unlinked samples: "auto" is the largest squared distance
        in the data, "neighbors" the largest to a neighbour. For "kernel", the width: "auto" is
        the root mean square distance to the mean.
    sigma_scale : float, default=1.0
        A factor on `sigma`, for "knn" and "kernel".
    omega : float or "auto", default="auto"
        The cut-off Ω for "butterworth" and "adjacency". "auto" is the median edge weight.
    anchor_ratio : float in (0, 1], default=0.5
        For "butterworth", the share of the samples that serve as anchors.
    approximate : bool or "auto", default="auto"
        Whether to use an approximate neighbour search or a Nyström kernel. "auto" does above
        30,000 and 5,000 samples respectively. Unless it is False, the default distance also
        makes its choices on about 10,000 samples.
    n_landmarks : int, default=500
        For "kernel", the size of the Nyström approximation.
    cluster_range : (int, int), default=(2, 20)
        The lowest and highest K that ``n_clusters="auto"`` tries.
    n_init : int, default=1
        Starts to try; the lowest J wins. It has no effect if `init` is an array.
    max_iter : int or "auto", default="auto"
        "auto" is 300 for "descent" and 2,000 for the other solvers.
    tol : float or "auto", default="auto"
        "descent" stops at a relative fall in J below this (1e-7; 1e-4 for the default's fits).
        The other solvers stop at an absolute change below it (1e-3), as in the paper.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the starts. It has no effect if `init` is an array and `lam` a number. The default
        uses it only with ``init="random"`` or for the starts after the first.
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
        J of `membership_`. For the default, this, the next three attributes and `lam_uniform_`
        describe its best fit of FKMWC, which ``distance_["best_fit"]`` names.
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
            A weight of 2 counts as two copies of the sample. Weights do not change who is whose
            neighbour. The default leaves out samples of weight 0, and predicts them.
        monitor : callable, optional
            Called as ``monitor(iteration, membership, objective)``; iteration 0 is the start.
            It sees every start, and each of the default's fits in turn. Samples that a fit leaves
            out are shown with equal memberships.

        Returns
        -------
        self
        """
        self.check_params()
        rng = as_generator(self.random_state)
        with keeps_warning_filters, progress_bar(self.verbose, n_steps=4) as progress:
            data = prepare(
                self,
                X,
                self._input_metric(),
                sample_weight,
                is_default=self.distance == "auto",
                in_place=DISTANCES[self.distance].reads_in_place,
            )
            counts = self._cluster_counts(data)
            options = self._options(SolverOptions, n_clusters=counts[0], init=self._start(data))
            self._reader = data.reader
            self.cluster_scores_: dict[int, float] = {}
            progress.next_step("building the distance")
            fit = self._fit_default if self.distance == "auto" else self._fit_named
            solution = fit(
                data, counts, options, rng, self._watcher(monitor, data, progress), progress
            )
            self._keep_history(solution)
            self._keep_samples(data)
        self._warn_of_trouble(solution, data.n_distinct)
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
        membership = np.empty((X.shape[0], self.n_clusters_), dtype=X.dtype)
        for rows, _, found in self._predict_blocks(X):
            membership[rows] = found
        return membership

    def predict(self, X: Matrix) -> Array:
        """The cluster of each new sample's largest membership. See `predict_proba`.

        Only a block of the memberships is held at a time.
        """
        check_is_fitted(self)
        X = self._reader.check(self, X)
        return np.concatenate([found.argmax(axis=1) for *_, found in self._predict_blocks(X)])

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

        This is their mean silhouette, on root-mean-square distances, times the share of their
        scatter that the clusters explain. It is measured in the features, the given distances or a
        graph's path lengths, and not in D, so it can compare values of `n_clusters`. X is as in
        `predict_proba`.
        """
        check_is_fitted(self)
        if self._scorer is None:
            raise InputError("This model was saved by a release that had no score. Fit it again.")
        X = self._reader.check(self, X)
        squared, memberships = [], []
        for _, block, found in self._predict_blocks(X):
            block = self._predictor.scaled(block) if self._reader.gives_features else block
            squared.append(self._scorer.distances(block))
            memberships.append(found)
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
        return upgrade(state, version)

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
        is_lean = (
            self.distance != "auto" and self.solver == "descent" and isinstance(data.X, RowView)
        )
        check_memory(
            (3 * data.X.dtype.itemsize if is_lean else 40) * n_samples * high,
            f"A fit of {n_samples:,} samples with {high:,} clusters",
            "Ask for fewer clusters, or fit a sample and predict the rest.",
        )
        return range(low, high + 1)

    def _start(self, data: FitInput) -> str | Array:
        if isinstance(self.init, str):
            return self.init
        shape = data.given.shape[0], int(self.n_clusters)
        start = check_start(self.init, *shape, data.given_weights)[data.order]
        return soften_for(self.solver, start) if np.ndim(self.init) == 1 else start

    def _fit_named(
        self,
        data: FitInput,
        counts: range,
        options: SolverOptions,
        rng: Generator,
        monitor: Monitor | None,
        progress: Progress,
    ) -> Solution:
        """Minimise J under one of the paper's distances."""
        build = DISTANCES[self.distance].build
        assert build is not None
        self.n_clusters_ = counts[0]
        if self.n_clusters == "auto":
            progress("choosing the number of clusters")
            shared = build(data.X, self._options(DistanceOptions, n_clusters=middle_count(counts)))
            problem = Problem(shared.distance, data.weights)
            self.cluster_scores_ = score_counts(problem, shared.links, counts, rng)
            self.n_clusters_ = max(counts, key=self.cluster_scores_.__getitem__)
        geometry = build(data.X, self._options(DistanceOptions, n_clusters=self.n_clusters_))

        progress.next_step("finding a start")
        problem = Problem(geometry.distance, data.weights)
        options = replace(options, n_clusters=self.n_clusters_)
        solution, self.lam_, self.lam_uniform_ = minimise(problem, options, rng, monitor)
        Y, products, sizes, scatters, _ = solution.state
        self.distance_ = dict(geometry.info)
        extension = geometry.extension.bind(Y, problem.weights, products)
        step = cheapest_memberships(
            products=extension, sizes=sizes, scatters=scatters, lam=self.lam_
        )
        self._predictor = Predictor((step,))
        self._keep_memberships(data, data.order, Y)
        self._keep_exemplars(data.order, products, problem)
        return solution

    def _fit_default(
        self,
        data: FitInput,
        counts: range,
        options: SolverOptions,
        rng: Generator,
        monitor: Monitor | None,
        progress: Progress,
    ) -> Solution:
        """Average several fits, and return the best of them."""
        given = Data(
            data.X,
            data.metric,
            data.weights,
            data.keys,
            data.categorical,
            self.n_neighbors,
            self.approximate,
        )
        self.n_clusters_, projected = counts[0], None
        if self.n_clusters == "auto":
            progress("choosing the number of clusters")
            self.cluster_scores_, self.n_clusters_, caveat, projected = choose_count(given, counts)
            if caveat is not None:
                warnings.warn(caveat, NoClearClustersWarning, stacklevel=3)
        self.lam_ = float(2 * self.fuzziness if self.lam == "auto" else self.lam)
        options = replace(options, n_clusters=self.n_clusters_, lam=self.lam_)
        found = fit_consensus(
            given, Solver(options, given.row_weights, rng, monitor), progress, projected
        )

        problem, solution = found.best
        self.lam_uniform_ = uniform_threshold(problem, solution.state)
        self.distance_, self._predictor = found.info, found.predictor
        is_known = found.places >= 0
        self._keep_memberships(data, data.order[is_known], found.membership[found.places[is_known]])
        rows = data.order[found.rows]
        products = problem.distance.dot(self.membership_[rows] * problem.weights[:, None])
        self._keep_exemplars(rows, products, problem)
        return solution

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

    def _keep_memberships(self, data: FitInput, rows: Array, Y: Array) -> None:
        """Y holds the memberships of the given samples `rows`. The others are predicted."""
        X = data.given
        self.membership_ = np.empty((X.shape[0], self.n_clusters_), dtype=X.dtype)
        self.labels_ = np.empty(X.shape[0], dtype=np.int64)
        if len(rows) < X.shape[0]:
            for block, _, found in self._predict_blocks(X):
                self.membership_[block], self.labels_[block] = found, found.argmax(axis=1)
        restore_order(Y, rows, self.membership_, self.labels_)

    def _keep_exemplars(self, rows: Array, products: Any, problem: Problem) -> None:
        """`products` is DY for the given samples `rows`."""
        typical = most_typical(products, self.labels_[rows], problem.weights, _N_EXEMPLARS)
        self.exemplars_ = [rows[members] for members in typical]

    def _keep_history(self, solution: Solution) -> None:
        self.objective_history_ = np.array(solution.history)
        self.objective_ = solution.history[-1]
        self.n_iter_ = len(solution.history) - 1
        self.stop_reason_ = solution.stop_reason

    def _keep_samples(self, data: FitInput) -> None:
        """Keep what `score` needs of the samples, and their means."""
        labelled = data.metric, self.labels_[data.order], data.weights
        if data.metric == "euclidean":
            self._scorer = fit_scorer(data.given, *labelled, data.order, self._predictor.scale)
        else:
            self._scorer = fit_scorer(data.X, *labelled)
        if data.reader.holds == "features":
            self.cluster_centers_ = cluster_means(
                data.given, self.membership_, data.given_weights, data.reader.columns
            )
        elif hasattr(self, "cluster_centers_"):
            del self.cluster_centers_

    def _predict_blocks(self, X: Matrix) -> Iterator[tuple[slice, Matrix, Array]]:
        """For each block of a checked X: its rows, the predictor's input, and its memberships."""
        start = 0
        for rows in gen_batches(X.shape[0], max(_BLOCK_ENTRIES // self.n_clusters_, 4096)):
            for block in self._reader.blocks(X[rows]):
                found = self._predictor(block).astype(X.dtype, copy=False)
                yield slice(start, start + len(found)), block, found
                start += len(found)

    def _warn_of_trouble(self, solution: Solution, n_distinct: int) -> None:
        """Warn of whatever makes the result less than was asked for, and name the cure."""

        def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
            warnings.warn(message, category, stacklevel=4)

        if self.stop_reason_ == "breakdown":
            warn(
                f"solver={self.solver!r} broke down at iteration {self.n_iter_ + 1}: a cluster "
                "emptied, after which the rule gives NaN. The last finite memberships are kept, "
                'and they do not minimise J. Use solver="descent".',
                BreakdownWarning,
            )
        elif self.stop_reason_ == "max_iter":
            warn(
                f"solver={self.solver!r} had not converged after {self.n_iter_} iterations. "
                "Raise max_iter or tol."
            )
        if n_distinct < self.n_clusters_:
            warn(
                f"X has only {n_distinct} distinct sample(s), fewer than n_clusters="
                f"{self.n_clusters_}, so some clusters are empty or share equal samples."
            )
            return
        below = f" to below {self.lam_uniform_:.4g}" if self.lam_ > self.lam_uniform_ else ""
        cure = f'Lower lam (now {self.lam_:.4g}){below}, or use lam="auto" with a lower fuzziness.'
        is_uniform = warn_if_uniform(solution.state.membership, cure)
        n_labels = np.count_nonzero(np.bincount(self.labels_))
        if n_labels < self.n_clusters_ and not is_uniform and self.stop_reason_ != "breakdown":
            warn(
                f"Only {n_labels} of the {self.n_clusters_} clusters are any sample's largest "
                "membership, so labels_ has fewer values than n_clusters. "
                + (cure if self.lam_ > 0 else "Ask for fewer clusters.")
            )
        agreement = self.distance_.get("agreement")
        if agreement is not None and agreement < constants.MIN_AGREEMENT:
            warn(
                "The clusterings that the default averages disagree (their mean adjusted Rand "
                f"index with the result is {agreement:.2f}), so these clusters are one opinion "
                "among several. Try another number of clusters, or only the columns that matter.",
                DisagreementWarning,
            )
