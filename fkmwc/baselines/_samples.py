"""The data as the baselines compute with it: float64, centred, dense or sparse."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense, narrow_indices, squared_norms
from fkmwc._utils.cache import shared
from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Array, Matrix
from fkmwc.neighbors.duplicates import distinct_rows
from fkmwc.neighbors.pairwise import squared_distances


@dataclass(frozen=True, eq=False)
class CentredSamples:
    """The samples less their mean, so that a large offset costs dot products no precision.

    Attributes
    ----------
    original : {ndarray, sparse matrix} of shape (n_samples, n_features)
        The uncentred samples. Pass these to a `@shared` function, which knows them by identity.
    X : {ndarray, sparse matrix} of shape (n_samples, n_features)
        `original` less `origin`, in float64.
    origin : ndarray of shape (n_features,)
        The mean; 0 in a sparse column that has zeros, so that it stays sparse.
    norms : ndarray of shape (n_samples,)
        The squared lengths of the rows of X.
    variance : float
        The mean squared distance from the mean.
    """

    original: Matrix
    X: Matrix
    origin: Array
    norms: Array
    variance: float

    def __len__(self) -> int:
        return len(self.norms)

    def rows(self, indices: Array) -> Array:
        return as_dense(self.X[indices])

    def distances(self, centres: Array) -> Array:
        """Squared distances to the centres, of shape (n_samples, n_centres)."""
        return squared_distances(self.X, centres, self.norms)

    def sums(self, labels: Array, n_clusters: int) -> Array:
        """Each cluster's vector sum, of shape (n_clusters, n_features)."""
        return as_dense(indicator(labels, n_clusters) @ self.X)

    def means(self, labels: Array, n_clusters: int) -> Array:
        """Each cluster's mean; the origin for an empty one."""
        sizes = np.bincount(labels, minlength=n_clusters)
        return self.sums(labels, n_clusters) / np.maximum(sizes, 1)[:, None]

    def duplicate_labels(self, limit: int) -> Array | None:
        """Labels that only equal samples share, or None if that takes more than `limit` labels."""
        if self._n_distinct_norms > limit:  # a cheap lower bound on the distinct rows
            return None
        first, labels = distinct_rows(self.original)
        return labels if len(first) <= limit else None

    @cached_property
    def _n_distinct_norms(self) -> int:
        return len(np.unique(self.norms))


@shared
def centre_samples(original: Matrix) -> CentredSamples:
    n_samples, n_features = original.shape
    if sparse.issparse(original):
        X = sparse.csr_array(original, dtype=np.float64, copy=True)
        X.sum_duplicates()
        # Only a column without zeros can hold an offset, and centring it fills nothing in.
        is_full = np.bincount(X.indices, minlength=n_features) == n_samples
        origin = np.where(is_full, X.sum(axis=0) / n_samples, 0)
        X.data -= origin[X.indices]
        X.eliminate_zeros()
        narrow_indices(X)
        norms = X.multiply(X).sum(axis=1)
    else:
        check_memory(8 * original.size, "A centred copy of X", "Use fewer samples or features.")
        origin = original.mean(axis=0, dtype=np.float64)
        X = original - origin
        norms = squared_norms(X)
    mean = X.sum(axis=0) / n_samples
    return CentredSamples(original, X, origin, norms, max(float(norms.mean() - mean @ mean), 0.0))


def indicator(labels: Array, n_clusters: int) -> Matrix:
    """The sparse K×N matrix with a 1 where a cluster holds a sample."""
    n = len(labels)
    return sparse.csr_array((np.ones(n), (labels, np.arange(n))), shape=(n_clusters, n))
