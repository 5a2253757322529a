"""From a dataset as it was read to the array that is fitted."""

import hashlib
import json
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fkmwc._utils.scaling import scale
from fkmwc._utils.types import Array, Matrix


@dataclass(frozen=True, eq=False)
class Problem:
    """A dataset in the file's order. Two problems with one `key` are equal."""

    key: str
    X: Matrix
    classes: Array  # numbered from 0
    kind: str
    scale: str
    seed: int  # of the row order


@dataclass(frozen=True)
class Outliers:
    share: float = 0.0  # of the number of samples
    seed: int = 0


@dataclass(frozen=True, eq=False)
class Prepared:
    X: Matrix
    rows: Array  # the row of X that holds each of the file's samples


def derive_seed(*identity: str | int) -> int:
    """A 31-bit seed that depends on `identity` alone."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:4]) >> 1


def prepare(problem: Problem, outliers: Outliers) -> Prepared:
    """Scale, add outliers, and shuffle, since files sorted by class would leak their labels."""
    X = scale(problem.X, problem.scale)
    n_samples = X.shape[0]
    order = np.random.default_rng(problem.seed).permutation(n_samples)
    if n_added := round(outliers.share * n_samples):
        rng = np.random.default_rng(outliers.seed)
        X = _with_uniform_points(X, n_added, rng)
        places = rng.integers(n_samples + 1, size=n_added)
        order = np.insert(order, places, np.arange(n_samples, n_samples + n_added))
    X = X[order] if problem.kind == "features" else X[order][:, order]
    X = X.sorted_indices() if sparse.issparse(X) else np.ascontiguousarray(X)
    return Prepared(X, np.argsort(order)[:n_samples])


def _with_uniform_points(X: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    low, high = X.min(axis=0), X.max(axis=0)
    if sparse.issparse(X):
        low, high = low.toarray().ravel(), high.toarray().ravel()
    points = rng.uniform(low, high, size=(count, X.shape[1])).astype(X.dtype)
    if sparse.issparse(X):
        return sparse.vstack([X, sparse.csr_array(points)], format="csr")
    return np.vstack([X, points])
