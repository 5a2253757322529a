"""Input checks shared by all estimators."""

import warnings
from typing import Any

import numpy as np
import psutil
from scipy import sparse
from sklearn.base import BaseEstimator
from sklearn.utils.validation import validate_data

from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError, TooLargeError, UniformMembershipWarning

# Asking the system for its free memory costs more than a job this small.
_ALWAYS_FITS_BYTES = 2**26


def check_samples(
    estimator: BaseEstimator,
    X: Any,
    *,
    reset: bool = True,
    accept_sparse: bool = True,
    dtype: Any = (np.float64, np.float32),
) -> Matrix:
    """Return X as a finite C-ordered float array or CSR matrix; X itself if it is one."""
    X = validate_data(
        estimator,
        X,
        reset=reset,
        accept_sparse="csr" if accept_sparse else False,
        dtype=dtype,
        order="C",
        ensure_all_finite=False,
    )
    check_finite(X)
    return X


def check_finite(X: Matrix, name: str = "X") -> None:
    """Refuse NaN and infinity, naming the first place that holds one."""
    values = (X.data if sparse.issparse(X) else X).ravel()
    with np.errstate(over="ignore", invalid="ignore"):
        if np.isfinite(values @ values):
            return
    bad = np.flatnonzero(~np.isfinite(values))
    if bad.size == 0:
        raise InputError(
            f"{name} holds values up to {np.abs(values).max():.3g}, whose squares overflow "
            f"{values.dtype}. Scale the data down."
        )
    if sparse.issparse(X):
        row, column = np.searchsorted(X.indptr, bad[0], side="right") - 1, X.indices[bad[0]]
    else:
        row, column = divmod(bad[0], X.shape[1])
    what = "NaN" if np.isnan(values[bad[0]]) else "infinity"
    raise InputError(
        f"{name} contains {what} at row {row}, column {column} (counting from 0). "
        "Remove that sample or fill in the value."
    )


def check_cluster_count(n_clusters: int, n_samples: int) -> None:
    if n_clusters > n_samples:
        raise InputError(
            f"n_samples={n_samples} should be >= n_clusters={n_clusters}. Ask for fewer clusters."
        )


def check_memory(n_bytes: int, what: str, alternatives: str) -> None:
    """Refuse a job before it starts when it needs more memory than is free."""
    if n_bytes <= _ALWAYS_FITS_BYTES:
        return
    free = psutil.virtual_memory().available
    if n_bytes > free:
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            f"{alternatives}"
        )


def warn_if_uniform(membership: Array, cure: str) -> None:
    """Warn when memberships carry no information; `cure` names the parameter to change."""
    n_clusters = membership.shape[1]
    # A solver stops while still creeping towards 1/K, so allow it 1% of that value.
    if n_clusters > 1 and membership.max() * n_clusters < 1.01:
        warnings.warn(
            f"All memberships are about 1/{n_clusters}, so the labels say nothing. {cure}",
            UniformMembershipWarning,
            stacklevel=3,
        )
