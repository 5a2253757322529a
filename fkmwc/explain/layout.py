"""Place samples in the plane, from the data alone: the clusters play no part."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc.io.dataset import Dataset

_MOST_POINTS = 20_000
_MOST_EMBEDDED = 3_000  # t-SNE and classical scaling grow dear beyond this
_FEWEST_EMBEDDED = 50
_DIMENSIONS = 50
_FAIR_SHARE = 0.5  # of the variance, for a projection to show the data fairly
_WALK_STEPS = 10


@dataclass(frozen=True)
class Layout:
    rows: Array  # the samples shown
    points: Array
    axis_names: tuple[str, str]


def lay_out(dataset: Dataset, X: Matrix, largest: Array, seed: int) -> Layout:
    """`X` is the matrix as it was fitted. A lone feature is drawn against `largest`."""
    rng = np.random.default_rng(seed)
    # A random order also keeps the last class in the file from covering the others.
    rows = rng.permutation(dataset.n_samples)[:_MOST_POINTS]
    if dataset.kind == "features" and dataset.n_features <= 2:
        names = [*(dataset.feature_names or ("Feature 1", "Feature 2"))][: dataset.n_features]
        first, second = [*names, "Largest membership"][:2]
        points = np.column_stack([as_dense(dataset.X[rows]), largest[rows]])[:, :2]
        return Layout(rows, points, (first, second))
    if dataset.kind == "distances":
        rows = rows[:_MOST_EMBEDDED]
        points = _classical_scaling(X[np.ix_(rows, rows)])
    else:
        points = X[rows] if dataset.kind == "features" else _walks(X, rng)[rows]
    points, shares = _components(points, seed)
    if shares[:2].sum() >= _FAIR_SHARE or len(rows) < _FEWEST_EMBEDDED or not shares.any():
        first, second = (
            f"Principal axis {at + 1} ({shares[at]:.0%} of the variance)" for at in (0, 1)
        )
        return Layout(rows, points[:, :2], (first, second))
    embedding = TSNE(perplexity=min(30, len(rows) / 5), max_iter=500, random_state=seed)
    points = embedding.fit_transform(points[:_MOST_EMBEDDED])
    return Layout(rows[:_MOST_EMBEDDED], points, ("t-SNE 1", "t-SNE 2"))


def _components(X: Matrix, seed: int) -> tuple[Array, Array]:
    """At least two principal components, with their shares of the variance."""
    if min(X.shape) <= _DIMENSIONS:
        X = as_dense(X)
    if min(X.shape) < 2 or not as_dense(X.max(axis=0) - X.min(axis=0)).any():
        return np.zeros((X.shape[0], 2)), np.zeros(2)
    pca = PCA(min(_DIMENSIONS, *X.shape), random_state=seed)
    return pca.fit_transform(X), pca.explained_variance_ratio_


def _classical_scaling(D: Array) -> Array:
    gram = -0.5 * ((D + D.T) / 2).astype(float) ** 2
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, vectors = linalg.eigh(gram, subset_by_index=(max(0, len(D) - _DIMENSIONS), len(D) - 1))
    return np.asarray(vectors * np.sqrt(values.clip(min=0)))


def _walks(graph: Matrix, rng: np.random.Generator) -> Array:
    """A random projection of where a lazy walk from each node ends. It needs no connected graph."""
    step = normalize(graph + graph.T, norm="l1")
    points = rng.standard_normal((graph.shape[0], _DIMENSIONS))
    for _ in range(_WALK_STEPS):
        points = (points + step @ points) / 2
    return np.asarray(normalize(points))
