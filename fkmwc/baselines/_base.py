"""What all baselines share: the checks around a fit, and the starts."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from sklearn.base import ClusterMixin
from sklearn.cluster import kmeans_plusplus
from sklearn.exceptions import ConvergenceWarning

from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array
from fkmwc._utils.validation import (
    COUNT,
    Allowed,
    as_generator,
    check_cluster_count,
    check_init,
    check_parameters,
    check_samples,
    check_seed,
    check_start,
)
from fkmwc.baselines._samples import CentredSamples, centre_samples
from fkmwc.exceptions import ParameterError
from fkmwc.inputs.order import reorder_features

Seed: TypeAlias = int | np.random.RandomState | np.random.Generator | None

# The most float64 arrays of N×K or K×d entries that any method holds at once.
_WORK_ARRAYS = 6
# The fitted attributes that have a row a sample.
_PER_SAMPLE = {"labels_", "membership_", "embedding_"}


class Baseline(ClusterMixin, StoredEstimator, ABC):
    """Base class of the comparison methods.

    `fit` checks the input, orders and centres the rows, and calls `_fit`. A subclass implements
    `_fit`, and lists the allowed values of its own parameters in `_ALLOWED`.
    """

    _ALLOWED: ClassVar[dict[str, Allowed]] = {}

    n_clusters: int
    random_state: Seed
    labels_: Array
    n_iter_: int

    def check_params(self) -> None:
        """Raise `ParameterError` if a parameter is invalid. This needs no data."""
        check_parameters(self, {"n_clusters": COUNT, **self._ALLOWED})
        check_seed(self.random_state)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Cluster the rows of X.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            The samples. They must be finite, and are not modified.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        self.check_params()
        X = check_samples(self, X)
        check_cluster_count(self.n_clusters, X.shape[0])
        check_memory(
            8 * _WORK_ARRAYS * sum(X.shape) * int(self.n_clusters),
            f"{type(self).__name__} with {X.shape[0]:,} samples and {self.n_clusters:,} clusters",
            "Lower n_clusters, or use fewer samples.",
        )
        order = None
        if self._reorders_rows():
            # Sweeps and ties depend on the order of the rows. In a file that is sorted by class,
            # that order would give the classes away.
            X, order, *_ = reorder_features(X)
        samples = centre_samples(X)
        _warn_if_few_distinct(samples, self.n_clusters)
        # None draws fresh entropy, where scikit-learn would advance NumPy's global generator.
        seed = np.random.default_rng() if self.random_state is None else self.random_state
        self._fit(samples, as_generator(seed))
        if order is not None:
            inverse = np.argsort(order)
            for name in _PER_SAMPLE & vars(self).keys():
                setattr(self, name, getattr(self, name)[inverse])
        return self

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @abstractmethod
    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        """Set `labels_`, `n_iter_` and the method's own attributes, in the order of `samples`."""

    def _reorders_rows(self) -> bool:
        """Whether `_fit` gets the rows in canonical order, and not as they were given."""
        return True

    def _trivial_labels(self, samples: CentredSamples) -> Array | None:
        """The labels if there is one cluster, or a cluster for each distinct sample; else None."""
        if self.n_clusters == 1:
            return np.zeros(len(samples), dtype=np.intp)
        return samples.duplicate_labels(self.n_clusters)


class IterativeBaseline(Baseline):
    """A method that improves a start, which `init` names or gives as labels."""

    _STARTS: ClassVar[tuple[str, ...]] = ("random", "samples", "k-means++")

    init: Any
    max_iter: int

    def check_params(self) -> None:
        super().check_params()
        COUNT.check("max_iter", self.max_iter)
        check_init(self.init, self._STARTS)
        if np.ndim(self.init) > 1:
            raise ParameterError(
                f"init must hold one label a sample, but has shape {np.shape(self.init)}.", "init"
            )
        if self._has_given_start():
            check_start(self.init, len(self.init), self.n_clusters)

    def _has_given_start(self) -> bool:
        return not isinstance(self.init, str)

    def _reorders_rows(self) -> bool:
        # From given labels, sweeps follow the given rows, as the authors' programs do.
        return not self._has_given_start()

    def _fixed_start(self, samples: CentredSamples) -> Array | None:
        """Start labels that need no draw: the user's, or the trivial ones. No cluster is empty."""
        if self._has_given_start():
            return np.asarray(check_start(self.init, len(samples), self.n_clusters).argmax(axis=1))
        labels = self._trivial_labels(samples)
        if labels is not None:
            # With fewer distinct samples than clusters, each unused cluster gets a duplicate.
            unused = np.arange(labels.max() + 1, self.n_clusters)
            repeats = np.delete(np.arange(len(labels)), np.unique(labels, return_index=True)[1])
            labels[repeats[: len(unused)]] = unused
        return labels

    def _start_labels(self, samples: CentredSamples, rng: np.random.Generator) -> Array:
        """The start as labels, of shape (n_samples,)."""
        labels = self._fixed_start(samples)
        if labels is not None:
            return labels
        if self.init == "random":
            return _random_labels(len(samples), self.n_clusters, rng)
        return np.asarray(samples.distances(self._start_centres(samples, rng)).argmin(axis=1))

    def _start_centres(self, samples: CentredSamples, rng: np.random.Generator) -> Array:
        """The start as centres, of shape (n_clusters, n_features), relative to the origin."""
        labels = self._fixed_start(samples)
        if labels is not None:
            return samples.means(labels, self.n_clusters)
        if self.init == "random":
            return self._random_centres(samples, rng)
        if self.init == "samples":
            return samples.rows(rng.choice(len(samples), self.n_clusters, replace=False))
        centres, _ = kmeans_plusplus(
            samples.X,
            self.n_clusters,
            x_squared_norms=samples.norms,
            n_local_trials=1,
            random_state=draw_seed(rng),
        )
        return np.asarray(centres)

    def _random_centres(self, samples: CentredSamples, rng: np.random.Generator) -> Array:
        return samples.means(_random_labels(len(samples), self.n_clusters, rng), self.n_clusters)

    def _record(self, history: list[float], n_iter: int, converged: bool) -> None:
        """Set the attributes that describe the iterations."""
        self.objective_history_ = np.array(history)
        self.objective_ = float(history[-1])
        self.n_iter_ = n_iter
        self.stop_reason_ = "converged" if converged else "max_iter"


def _warn_if_few_distinct(samples: CentredSamples, n_clusters: int) -> None:
    duplicates = samples.duplicate_labels(n_clusters - 1)
    if duplicates is not None:
        warnings.warn(
            f"X has {duplicates.max() + 1} distinct sample(s), fewer than n_clusters="
            f"{n_clusters}, so some clusters are empty or arbitrary. Lower n_clusters.",
            ConvergenceWarning,
            stacklevel=3,
        )


def draw_seed(rng: np.random.Generator) -> int:
    """A seed for scikit-learn, which takes no `Generator`."""
    return int(rng.integers(2**31))


def _random_labels(n_samples: int, n_clusters: int, rng: np.random.Generator) -> Array:
    """Uniform labels that leave no cluster empty."""
    labels = rng.integers(n_clusters, size=n_samples, dtype=np.intp)
    # Drawing again until no cluster is empty would not end when K is near N.
    if not np.bincount(labels, minlength=n_clusters).all():
        labels[rng.choice(n_samples, n_clusters, replace=False)] = np.arange(n_clusters)
    return labels
