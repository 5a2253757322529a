"""From a dataset as it was read to the array that is fitted."""

import hashlib
import json
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.scaling import scale
from fkmwc._utils.types import Array, Matrix
from fkmwc.io.dataset import Dataset

NOISE = -1  # the class of a sample that is fitted but not scored


class Preparation(NamedTuple):
    """All that decides the array that a run fits."""

    checksum: str  # of the dataset
    scale: str
    order_seed: int
    outliers: float  # as a share of the samples
    outlier_seed: int


@dataclass(frozen=True, eq=False)
class Prepared:
    dataset: Dataset  # scaled and shuffled, without its labels
    rows: Array  # the row of X that holds each of the file's samples

    def samples(self, takes_categories: bool) -> Any:
        """What to fit. For a method that takes no categories, each level becomes a 0/1 column."""
        X, categories = self.dataset.X, self.dataset.categories
        if takes_categories or not categories:
            return self.dataset.samples()
        indicators = (X[:, [at]] == np.arange(len(levels)) for at, levels in categories.items())
        return np.hstack([np.delete(X, list(categories), axis=1), *indicators])


def derive_seed(*identity: str | int) -> int:
    """A 31-bit seed that depends on `identity` alone."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:4]) >> 1


def prepare(dataset: Dataset, how: Preparation) -> Prepared:
    """Scale, add outliers, and shuffle, since files sorted by class would leak their labels."""
    X, n_samples = _scaled(dataset, how.scale), dataset.n_samples
    order = np.random.default_rng(how.order_seed).permutation(n_samples)
    if n_added := round(how.outliers * n_samples):
        rng = np.random.default_rng(how.outlier_seed)
        X = _with_uniform_points(X, n_added, rng)
        places = rng.integers(n_samples + 1, size=n_added)
        order = np.insert(order, places, np.arange(n_samples, n_samples + n_added))
    X = X[order] if dataset.kind == "features" else X[order][:, order]
    X = X.sorted_indices() if sparse.issparse(X) else np.ascontiguousarray(X)
    shuffled = Dataset(dataset.name, X, kind=dataset.kind, categories=dataset.categories)
    return Prepared(shuffled, np.argsort(order)[:n_samples])


def _scaled(dataset: Dataset, how: str) -> Matrix:
    if not dataset.categories:
        return scale(dataset.X, how)
    X = dataset.X.copy()
    if numeric := [at for at in range(dataset.n_features) if at not in dataset.categories]:
        X[:, numeric] = scale(X[:, numeric], how)
    return X


def _with_uniform_points(X: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    low, high = X.min(axis=0), X.max(axis=0)
    if sparse.issparse(X):
        low, high = low.toarray().ravel(), high.toarray().ravel()
    points = rng.uniform(low, high, size=(count, X.shape[1])).astype(X.dtype)
    if sparse.issparse(X):
        return sparse.vstack([X, sparse.csr_array(points)], format="csr")
    return np.vstack([X, points])
