"""The FKMWC estimator: it checks the input, has it fitted, and keeps the result."""

import warnings
from collections.abc import Callable
from dataclasses import fields, replace
from numbers import Integral
from typing import Any, Literal, Self, TypeVar

import numpy as np
from numpy.random import Generator, RandomState
from numpy.typing import ArrayLike
from sklearn.base import ClassNamePrefixFeaturesOutMixin, ClusterMixin, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import ClassifierTags, Tags
from sklearn.utils.validation import check_is_fitted

from fkmwc._utils.arrays import RowView
from fkmwc._utils.memory import check_memory
from fkmwc._utils.parallel import keeps_warning_filters
from fkmwc._utils.progress import Progress, progress_bar
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import (
    COUNT,
    POSITIVE,
    SHARE,
    Allowed,
    as_generator,
    check_cluster_count,
    check_init,
    check_parameters,
    check_seed,
    check_start,
    check_weights,
    warn_if_uniform,
)
from fkmwc.consensus.constants import MIN_AGREEMENT
from fkmwc.consensus.pipeline import fit_consensus
from fkmwc.consensus.subsample import Data
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.distances.geometry import Auto, DistanceOptions
from fkmwc.exceptions import (
    BreakdownWarning,
    DisagreementWarning,
    InputError,
    NoClearClustersWarning,
    ParameterError,
)
from fkmwc.fitted.attributes import Clustering, cluster_means, most_typical, restore_order
from fkmwc.fitted.base import PredictingEstimator
from fkmwc.fitted.predictor import Predictor, cheapest_memberships
from fkmwc.fitted.score import fit_scorer
from fkmwc.inputs.metric import EUCLIDEAN_METRICS, METRICS
from fkmwc.inputs.prepare import FitInput, prepare, set_input_tags
from fkmwc.solvers.count import CountChoice, choose_count, middle_count
from fkmwc.solvers.minimise import SOLVERS, SolverOptions, minimise, soften_for
from fkmwc.solvers.objective import Monitor, Problem

__all__ = ["FKMWC"]

Options = TypeVar("Options", DistanceOptions, SolverOptions)

_AUTO = ("auto",)
_ALLOWED = {
    "n_clusters": Allowed(_AUTO, int, 1),
    "distance": Allowed(DISTANCES),
    "lam": Allowed(_AUTO, float),
    "fuzziness": Allowed((), float, 0, 1),
    "solver": Allowed(SOLVERS),
    "n_neighbors": Allowed(_AUTO, int, 1),
    "mutual": Allowed((), bool),
    "sigma": Allowed(("auto", "neighbors"), float, ends="()"),
    "sigma_scale": POSITIVE,
    "omega": Allowed(_AUTO, float, ends="()"),
    "anchor_ratio": SHARE,
    "approximate": Allowed(_AUTO, bool),
    "n_landmarks": COUNT,
    "n_init": COUNT,
    "max_iter": Allowed(_AUTO, int, 1),
    "tol": Allowed(_AUTO, float),
}


class FKMWC(ClassNamePrefixFeaturesOutMixin, TransformerMixin, ClusterMixin, PredictingEstimator):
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

        Only "auto" scales X; put a scaler before any other in a Pipeline.
    metric : str or callable, default="euclidean"
        How the default distance compares two samples.

        - "euclidean": X is features, which are scaled first. They may have missing values,
          and a DataFrame may have text, categorical, boolean and date columns.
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
        The membership-weighted means of X, without its missing values; for a categorical column,
        the level of greatest weight. They take no part in the fit. Absent if X is distances or a
        network.
    exemplars_ : list of K ndarrays
        The rows of up to ten members of each cluster, the nearest to the cluster first.
    objective_ : float
        J of `membership_`. For the default, this, the next three attributes and `lam_uniform_`
        describe its best fit of FKMWC, which ``distance_["best_fit"]`` names.
    objective_history_ : ndarray of shape (n_iter_ + 1,)
        J of the start and after each iteration.
    n_iter_ : int
        The number of iterations of the start that won.
    stop_reason_ : {"converged", "max_iter", "breakdown"}
        "breakdown" means that a multiplicative rule lost a cluster.
    lam_ : float
        The λ that was used.
    lam_uniform_ : float
        An estimate, from below, of the λ above which uniform memberships are a local minimum.
    distance_ : dict
        The distance's name, whether it is approximate, and every choice made in building it.
    n_clusters_ : int
        K, as given or as chosen.
    cluster_scores_ : dict
        With ``n_clusters="auto"``, the score of each K, higher for better; otherwise empty.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Only when X has column names.

    Notes
    -----
    An iteration costs O(NdK) with "sqeuclidean", O(NK + links) with a graph, and up to O(N²K)
    with an exact kernel or a precomputed D.

    The order of the rows does not affect the result, except that it can break ties in a network or
    a distance matrix as regular as a long chain or a lattice.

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
        check_parameters(self, _ALLOWED)
        if not callable(self.metric):
            Allowed(METRICS, otherwise="a function of two rows").check("metric", self.metric)
        check_seed(self.random_state)
        if not isinstance(self.verbose, bool | np.bool_):
            Allowed((), int, otherwise="True or False").check("verbose", self.verbose)
        check_init(self.init, ("auto", "random"))
        _check_cluster_range(self.cluster_range)

        if self.n_clusters == "auto" and not isinstance(self.init, str):
            raise ParameterError(
                'An array as init fixes K, so n_clusters cannot be "auto".', "init"
            )
        suitable = (*EUCLIDEAN_METRICS, DISTANCES[self.distance].metric)
        if not self._is_default and self.metric not in suitable:
            raise ParameterError(
                f"metric={self.metric!r} does not go with distance={self.distance!r}. "
                'Use distance="auto", which takes every metric, or leave metric out.',
                "metric",
            )
        if self.distance == "kernel" and self.sigma == "neighbors":
            raise ParameterError(
                'sigma="neighbors" is for distance="knn". Pass a number or "auto".', "sigma"
            )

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
                is_default=self._is_default,
                in_place=DISTANCES[self.distance].reads_in_place,
            )
            counts = self._cluster_counts(data)
            options = self._options(SolverOptions, n_clusters=counts[0], init=self._start(data))
            monitor = self._watcher(monitor, data, progress)

            progress.next_step("building the distance")
            cluster = self._cluster_by_default if self._is_default else self._cluster_by_name
            clustering = cluster(data, counts, options, rng, monitor, progress)
            self._set_attributes(data, clustering)
        self._warn_of_trouble(clustering, data.n_distinct)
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
        return self._predict_all(X)

    @keeps_warning_filters
    def predict(self, X: Matrix) -> Array:
        """The cluster of each new sample's largest membership. See `predict_proba`.

        Only a block of the memberships is held at a time.
        """
        blocks = self._predict_blocks(self._check_new_rows(X))
        return np.concatenate([membership.argmax(axis=1) for *_, membership in blocks])

    def transform(self, X: Matrix) -> Array:
        """The memberships of new samples, as features for a later step. See `predict_proba`."""
        return self.predict_proba(X)

    def fit_transform(
        self, X: Matrix, y: object = None, sample_weight: ArrayLike | None = None, **params: Any
    ) -> Array:
        """Fit, and return a copy of `membership_`."""
        return self.fit(X, y, sample_weight, **params).membership_.copy()

    @keeps_warning_filters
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
        X = self._check_new_rows(X)
        squared, memberships = [], []
        for _, block, membership in self._predict_blocks(X):
            block = self._predictor.scaled(block) if self._reader.gives_features else block
            squared.append(self._scorer.distances(block))
            memberships.append(membership)
        weights = check_weights(sample_weight, X.shape[0])
        return self._scorer.score(np.concatenate(squared), np.concatenate(memberships), weights)

    @property
    def _n_features_out(self) -> int:
        return self.n_clusters_

    @property
    def _is_default(self) -> bool:
        return self.distance == "auto"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "membership_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        set_input_tags(tags, self._input_metric(), is_default=self._is_default)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        # scikit-learn's checks read the width of any predict_proba from this tag.
        tags.classifier_tags = ClassifierTags(multi_class=self.n_clusters != 2)
        return tags

    def _input_metric(self) -> Any:
        """`metric`, or the one that `distance` implies."""
        # scikit-learn asks for the tags before the parameters are checked.
        kind = DISTANCES.get(str(self.distance))
        return self.metric if kind is None or kind.build is None else kind.metric

    def _options(self, kind: type[Options], **decided: Any) -> Options:
        """A `kind` filled from the parameters of the same names, except for those `decided`."""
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
        is_lean = not self._is_default and self.solver == "descent" and isinstance(data.X, RowView)
        bytes_per_membership = 3 * data.X.dtype.itemsize if is_lean else 40
        check_memory(
            bytes_per_membership * n_samples * high,
            f"A fit of {n_samples:,} samples with {high:,} clusters",
            "Ask for fewer clusters, or fit a sample and predict the rest.",
        )
        return range(low, high + 1)

    def _start(self, data: FitInput) -> str | Array:
        """`init`; if that is an array, as N×K memberships in the order of the fit."""
        if isinstance(self.init, str):
            return self.init
        shape = data.given.shape[0], int(self.n_clusters)
        start = check_start(self.init, *shape, data.given_weights)[data.order]
        return soften_for(self.solver, start) if np.ndim(self.init) == 1 else start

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

    def _cluster_by_name(
        self,
        data: FitInput,
        counts: range,
        options: SolverOptions,
        rng: Generator,
        monitor: Monitor | None,
        progress: Progress,
    ) -> Clustering:
        """Build the D that `distance` names, and minimise J."""
        build = DISTANCES[self.distance].build
        assert build is not None
        choice = CountChoice(counts[0], {})
        if self.n_clusters == "auto":
            progress("choosing the number of clusters")
            shared = build(data.X, self._options(DistanceOptions, n_clusters=middle_count(counts)))
            choice = choose_count(Problem(shared.distance, data.weights), shared.links, counts, rng)
            del shared  # it may hold N×N numbers
        geometry = build(data.X, self._options(DistanceOptions, n_clusters=choice.n_clusters))
        data.release_features()

        progress.next_step("finding a start")
        problem = Problem(geometry.distance, data.weights)
        minimum = minimise(problem, replace(options, n_clusters=choice.n_clusters), rng, monitor)

        Y, products, sizes, scatters, _ = minimum.solution.state
        new_products = geometry.extension.bind(Y, problem.weights, products)
        step = cheapest_memberships(
            products=new_products, sizes=sizes, scatters=scatters, lam=minimum.lam
        )
        return Clustering(
            membership=Y,
            rows=slice(None),
            predictor=Predictor((step,)),
            info=dict(geometry.info),
            choice=choice,
            minimum=minimum,
            solved_rows=slice(None),
            solved_weights=problem.weights,
            products=products,
        )

    def _cluster_by_default(
        self,
        data: FitInput,
        counts: range,
        options: SolverOptions,
        rng: Generator,
        monitor: Monitor | None,
        progress: Progress,
    ) -> Clustering:
        """Average several clusterings; see `fkmwc.consensus`."""
        samples = Data(
            data.X,
            data.metric,
            data.weights,
            data.keys,
            data.categorical,
            self.n_neighbors,
            self.approximate,
        )
        to_try = counts if self.n_clusters == "auto" else None
        return fit_consensus(samples, to_try, options, rng, monitor, progress)

    def _set_attributes(self, data: FitInput, clustering: Clustering) -> None:
        """Set every fitted attribute, with the samples back in the order that was given."""
        self.n_clusters_, self.cluster_scores_, _ = clustering.choice
        solution, self.lam_, self.lam_uniform_ = clustering.minimum
        self.objective_history_ = np.array(solution.history)
        self.objective_ = solution.history[-1]
        self.n_iter_ = len(solution.history) - 1
        self.stop_reason_ = solution.stop_reason
        self.distance_ = clustering.info
        self._reader, self._predictor = data.reader, clustering.predictor

        X = data.given
        membership, labels = self._memberships_of_all(X, data.order, clustering)
        self.membership_, self.labels_ = membership, labels
        rows = data.order[clustering.solved_rows]
        typical = most_typical(clustering.products, labels[rows], clustering.solved_weights)
        self.exemplars_ = [rows[members] for members in typical]

        labelled = data.metric, labels[data.order], data.weights
        if data.metric == "euclidean":
            self._scorer = fit_scorer(X, *labelled, data.order, self._predictor.scale)
        else:
            self._scorer = fit_scorer(data.X, *labelled)
        if data.reader.holds == "features":
            self.cluster_centers_ = cluster_means(
                X, membership, data.given_weights, data.reader.columns
            )
        elif hasattr(self, "cluster_centers_"):
            del self.cluster_centers_

    def _memberships_of_all(
        self, X: Matrix, order: Array, clustering: Clustering
    ) -> tuple[Array, Array]:
        """The memberships and labels of X. Rows that the fit left out are predicted."""
        membership = np.empty((X.shape[0], self.n_clusters_), dtype=X.dtype)
        labels = np.empty(X.shape[0], dtype=np.int64)
        rows = order[clustering.rows]
        if len(rows) < X.shape[0]:
            # In the blocks that `predict` takes, so that the two round alike.
            for block, _, predicted in self._predict_blocks(X):
                membership[block], labels[block] = predicted, predicted.argmax(axis=1)
        restore_order(clustering.membership, rows, membership, labels)
        return membership, labels

    def _warn_of_trouble(self, clustering: Clustering, n_distinct: int) -> None:
        """Warn of whatever makes the result less than was asked for, and name the cure."""

        def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
            warnings.warn(message, category, stacklevel=4)

        if clustering.choice.caveat is not None:
            warn(clustering.choice.caveat, NoClearClustersWarning)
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
        is_uniform = warn_if_uniform(clustering.minimum.solution.state.membership, cure)
        n_labels = np.count_nonzero(np.bincount(self.labels_))
        if n_labels < self.n_clusters_ and not is_uniform and self.stop_reason_ != "breakdown":
            warn(
                f"Only {n_labels} of the {self.n_clusters_} clusters are any sample's largest "
                "membership, so labels_ has fewer values than n_clusters. "
                + (cure if self.lam_ > 0 else "Ask for fewer clusters.")
            )
        agreement = self.distance_.get("agreement")
        if agreement is not None and agreement < MIN_AGREEMENT:
            warn(
                "The clusterings that the default averages disagree (their mean adjusted Rand "
                f"index with the average is {agreement:.2f}), so these clusters are one opinion "
                "among several. Try another number of clusters, or only the columns that matter.",
                DisagreementWarning,
            )


def _check_cluster_range(cluster_range: Any) -> None:
    is_pair = isinstance(cluster_range, tuple | list | np.ndarray) and len(cluster_range) == 2
    if not (
        is_pair
        and all(isinstance(end, Integral) for end in cluster_range)
        and 2 <= cluster_range[0] <= cluster_range[1]
    ):
        raise ParameterError(
            "cluster_range must be two integers (lowest, highest) with 2 <= lowest <= highest; "
            f"got {cluster_range!r}.",
            "cluster_range",
        )
