"""Indices that judge a fuzzy partition without true classes."""

from typing import Any

import numpy as np
import sklearn
from scipy import sparse
from scipy.special import entr
from sklearn.metrics import silhouette_samples
from sklearn.utils import check_array

from fkmwc._utils.types import Array
from fkmwc._utils.validation import check_distances, check_finite
from fkmwc.exceptions import InputError

# Loose enough for memberships that were saved with three or four decimals.
_ROW_SUM_TOLERANCE = 0.01
_BLOCK_MEBIBYTES = 64


def partition_coefficient(membership: Any) -> float:
    """The mean of each row's sum of squares: 1 for crisp memberships, 1/K for uniform ones.

    That is Σ_il y_il² / N, for memberships y of shape (n_samples, n_clusters) whose rows sum to 1.

    >>> partition_coefficient([[1, 0], [0.5, 0.5]])
    0.75
    """
    Y = _check_membership(membership)
    return float(np.vdot(Y, Y) / len(Y))


def partition_entropy(membership: Any) -> float:
    """The mean entropy of a row, in nats: 0 for crisp memberships, ln K for uniform ones.

    That is −Σ_il y_il ln(y_il) / N, for memberships y as in `partition_coefficient`.

    >>> round(partition_entropy([[1, 0], [0.5, 0.5]]), 4)
    0.3466
    """
    Y = _check_membership(membership)
    return float(entr(Y).sum() / len(Y))


def fuzzy_silhouette(X: Any, membership: Any, *, metric: str = "euclidean") -> float:
    """The mean silhouette, weighting each sample by how clearly it belongs to its cluster.

    That is Σ_i w_i s_i / Σ_i w_i, where s_i is the silhouette of sample i and w_i is its largest
    membership less its second largest. It is Campello and Hruschka's index with exponent 1. It
    takes O(N²d) time, and holds only a block of the distances at once.

    Parameters
    ----------
    X : array or sparse matrix of shape (n_samples, n_features)
        The samples, or a dense N×N matrix of distances when ``metric="precomputed"``.
    membership : array of shape (n_samples, n_clusters)
        Rows sum to 1. A sample counts as part of the cluster of its largest membership.
    metric : str, default="euclidean"
        ``"precomputed"``, or any name that `sklearn.metrics.pairwise_distances` takes.

    Returns
    -------
    float
        From −1 to 1, and higher is better. It is 0 where the index is undefined: when all
        samples share one cluster, each is alone, or every row is tied.

    References
    ----------
    Campello and Hruschka, "A fuzzy extension of the silhouette width criterion for cluster
    analysis", Fuzzy Sets and Systems 157, 2006.

    Examples
    --------
    >>> fuzzy_silhouette([[0], [0], [5], [5]], [[1, 0], [0.9, 0.1], [0, 1], [0, 1]])
    1.0
    """
    Y = _check_membership(membership)
    X = check_array(X, accept_sparse="csr", dtype=(np.float64, np.float32), ensure_all_finite=False)
    check_finite(X)
    if X.shape[0] != len(Y):
        raise InputError(
            f"X has {X.shape[0]} rows and membership has {len(Y)}. Give both one row a sample."
        )
    if metric == "precomputed":
        check_distances(X)
    elif metric in ("euclidean", "sqeuclidean", "l2") and not sparse.issparse(X):
        X = X - X.mean(axis=0)  # distances come from dot products, which an offset would swamp
    labels = Y.argmax(axis=1)
    if not 1 < len(np.unique(labels)) < len(Y):
        return 0.0
    second, first = np.partition(Y, -2, axis=1)[:, -2:].T
    if not (first > second).any():
        return 0.0
    options: dict[str, Any] = {"metric": metric}
    if metric == "sqeuclidean":
        # scikit-learn leaves this name to SciPy, which is slower and refuses sparse rows.
        options = {"metric": "euclidean", "squared": True}
    with sklearn.config_context(working_memory=_BLOCK_MEBIBYTES):
        widths = silhouette_samples(X, labels, **options)
    return float(np.average(widths, weights=first - second))


def _check_membership(membership: Any) -> Array:
    """A dense float64 array whose rows are non-negative and sum to about 1."""
    if sparse.issparse(membership):
        membership = membership.toarray()
    Y = np.ascontiguousarray(membership, dtype=np.float64)
    if Y.ndim != 2 or Y.size == 0:
        raise InputError(
            f"membership has shape {Y.shape}, but needs a row a sample and a column a cluster. "
            "Pass a model's `membership_`, not its `labels_`."
        )
    check_finite(Y, "membership")
    bad = (Y.min(axis=1) < 0) | (np.abs(Y.sum(axis=1) - 1) > _ROW_SUM_TOLERANCE)
    if bad.any():
        row = bad.argmax()
        raise InputError(
            f"Row {row} of membership (counting from 0) sums to {Y[row].sum():.4g}, and its least "
            f"value is {Y[row].min():.4g}. Rows must be non-negative and sum to 1; transpose the "
            "matrix if its samples are in columns."
        )
    return Y
