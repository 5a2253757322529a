"""Distances between samples under a named metric or a function."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense, narrow_indices
from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import stored
from fkmwc._utils.types import Matrix
from fkmwc.exceptions import InputError
from fkmwc.neighbors.graphs import as_graph
from fkmwc.neighbors.search import query_neighbors, wants_approximate

# With these, X compares the samples already.
PAIRWISE_METRICS = ("precomputed", "adjacency")
EUCLIDEAN_METRICS = ("euclidean", "l2")
_SPARSE_METRICS = ("cosine", "manhattan", "cityblock", "l1")
METRICS = (
    *EUCLIDEAN_METRICS,
    *PAIRWISE_METRICS,
    *_SPARSE_METRICS,
    *PAIRWISE_BOOLEAN_FUNCTIONS,
    "braycurtis",
    "canberra",
    "chebyshev",
    "correlation",
    "hamming",
    "haversine",
    "mahalanobis",
    "matching",
    "minkowski",
    "nan_euclidean",
    "seuclidean",
    "sqeuclidean",
)
# Above this many samples (200 MB of distances), only those to the nearest neighbours are kept.
MAX_DENSE_SAMPLES = 5000
_NEIGHBORS = 50


@stored("measure")
@dataclass(frozen=True)
class Measure:
    """Maps rows to their distances from the training samples: all, or a graph of the nearest."""

    metric: str | Callable[..., float]
    samples: Matrix
    # What the metric estimates from the data, fixed so that new rows are measured alike.
    params: dict[str, Any]
    n_neighbors: int | None
    approximate: bool

    @classmethod
    def of(cls, X: Matrix, metric: Any, n_neighbors: int | str, approximate: Any) -> Self:
        """Fit the metric to X, and choose between all distances and a neighbour graph."""
        X, params = _in_form_for(X, metric), {}
        if metric == "haversine" and X.shape[1] != 2:
            raise InputError(
                'metric="haversine" takes 2 features, latitude and longitude in radians, but X '
                f"has {X.shape[1]} feature(s)."
            )
        ddof = min(X.shape[0] - 1, 1)
        if metric == "seuclidean":
            variances = X.var(axis=0, dtype=np.float64, ddof=ddof)
            params["V"] = np.where(np.ptp(X, axis=0) > 0, variances, np.inf)
        elif metric == "mahalanobis":
            covariance = np.atleast_2d(np.cov(X, rowvar=False, ddof=ddof))
            params["VI"] = np.linalg.pinv(covariance, hermitian=True)
        if X.shape[0] <= MAX_DENSE_SAMPLES:
            return cls(metric, X, params, None, False)
        # Two more: the sample itself, and the one at which adaptive weights fall to 0.
        k = max(_NEIGHBORS, 0 if isinstance(n_neighbors, str) else n_neighbors + 2)
        is_approximate = _is_angular(metric) and wants_approximate(X, approximate)
        return cls(metric, X, params, min(k, X.shape[0]), is_approximate)

    def among_samples(self) -> Matrix:
        """The distances of the training samples from each other."""
        distances = self._measure(self.samples)
        if self.n_neighbors is None:
            np.fill_diagonal(distances, 0)
        return distances

    def __call__(self, X: Matrix) -> Matrix:
        return self._measure(_in_form_for(X, self.metric))

    def _measure(self, X: Matrix) -> Matrix:
        """The distances from rows in the metric's form to the samples, none of them NaN."""
        if self.n_neighbors is None:
            # Correlation is the cosine of centred rows, which is defined for flat rows too.
            metric = "cosine" if _is_angular(self.metric) else _library_name(self.metric)
            distances = pairwise_distances(X, self.samples, metric, **self.params)
        else:
            distances = self._nearest(X, self.n_neighbors)
        values = distances.data if sparse.issparse(distances) else distances
        if self.metric in ("braycurtis", *PAIRWISE_BOOLEAN_FUNCTIONS):
            values[np.isnan(values)] = 0  # 0/0, between two rows of zeros
        elif self.metric == "nan_euclidean":
            # Rows with no column in common are put at the root mean square distance.
            variances = np.ma.masked_invalid(self.samples).var(axis=0).filled(0)
            values[np.isnan(values)] = np.sqrt(2 * variances.sum())
        if not 0 <= values.min() <= values.max() < np.inf:
            worst = values.min() if values.min() < 0 else values.max()
            raise InputError(
                f"metric={self.metric!r} gives {worst:.4g} for some pairs of samples. "
                "Distances must be finite and not negative."
            )
        return distances

    def _nearest(self, X: Matrix, k: int) -> Matrix:
        """The CSR graph of each row's distances to its k nearest samples."""
        if _is_angular(self.metric):
            # Between unit rows the cosine distance is half the squared Euclidean one.
            neighbors = query_neighbors(self.samples, X, k, self.approximate)
            return as_graph(neighbors, neighbors.distances / 2, self.samples.shape[0])
        search = NearestNeighbors(
            n_neighbors=k, metric=_library_name(self.metric), metric_params=self.params or None
        )
        return sparse.csr_array(search.fit(self.samples).kneighbors_graph(X, mode="distance"))


def _library_name(metric: Any) -> Any:
    """SciPy's "matching" is another name for "hamming", which scikit-learn 1.10 no longer takes."""
    return "hamming" if metric == "matching" else metric


def _is_angular(metric: Any) -> bool:
    return metric in ("cosine", "correlation")


def _in_form_for(X: Matrix, metric: Any) -> Matrix:
    """X as the metric needs it: dense, boolean, or in unit rows."""
    if sparse.issparse(X) and metric not in _SPARSE_METRICS:
        check_memory(
            8 * X.shape[0] * X.shape[1],
            f"The dense copy of X that metric={metric!r} takes",
            'Use "euclidean", "cosine" or "manhattan", which keep X sparse.',
        )
        X = as_dense(X)
    elif sparse.issparse(X):
        X = sparse.csr_array(X, copy=True)
        narrow_indices(X)
    if metric in PAIRWISE_BOOLEAN_FUNCTIONS:
        return X != 0
    if metric == "correlation":
        X = X - X.mean(axis=1, keepdims=True)
    return normalize(X) if _is_angular(metric) else X
