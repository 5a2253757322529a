"""Place samples in the plane. The clusters play no part, unless there is only one feature."""

from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import PCA
from sklearn.manifold import TSNE
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus.project import principal_coordinates
from fkmwc.explain.fitting import Job
from fkmwc.explain.missing import count_missing
from fkmwc.fitted.base import scaled_features
from fkmwc.inputs.metric import EUCLIDEAN_METRICS, Measure

_MOST_POINTS = 20_000
_MOST_EMBEDDED = 2_000  # t-SNE and classical scaling grow slow beyond this
_FEWEST_EMBEDDED = 20
_DIMENSIONS = 50
_MIN_EXPLAINED = 0.5  # the share of the variance below which t-SNE replaces a projection
_MOST_STEPS, _FEW_DIMENSIONS = 60, 12  # of a network's random walks


@dataclass(frozen=True)
class Layout:
    rows: Array  # the samples shown
    points: Array
    axis_names: tuple[str, str] | None  # None for t-SNE, whose axes mean nothing


def lay_out(job: Job, seed: int) -> Layout:
    """Two coordinates for each of a random sample of the rows.

    Two features are shown as they are, and a lone one against the largest membership. Other
    data are drawn by t-SNE, or on two principal axes if there are under 20 rows or, except in a
    network, if those axes explain half of the variance.
    """
    dataset, model, rng = job.dataset, job.model, np.random.default_rng(seed)
    # A random order also keeps the last class in the file from covering the others.
    rows = rng.permutation(dataset.n_samples)[:_MOST_POINTS]
    few = rows[:_MOST_EMBEDDED]
    if dataset.kind == "graph":
        return _of_features(_walks(dataset.X, few, rng), few, seed, min_explained=np.inf)
    if dataset.kind == "distances":
        return _of_distances(dataset.X[np.ix_(few, few)], few, seed)
    if dataset.n_features <= 2 and not dataset.categories:
        complete = rows[count_missing(dataset.X[rows]) == 0]
        if complete.size:
            return _of_raw_features(job, complete)
    if model.metric not in EUCLIDEAN_METRICS:
        measure = Measure.of(job.samples[few], model.metric, "auto", approximate=False)
        return _of_distances(measure.among_samples(), few, seed)
    return _of_features(_scaled_features(job, rows), rows, seed)


def _of_raw_features(job: Job, rows: Array) -> Layout:
    """Two features against each other, or a lone one against the largest membership."""
    dataset = job.dataset
    points = np.column_stack([as_dense(dataset.X[rows]), job.model.membership_[rows].max(axis=1)])
    second = dataset.column_name(1) if dataset.n_features == 2 else "Largest membership"
    return Layout(rows, points[:, :2], (dataset.column_name(0), second))


def _scaled_features(job: Job, rows: Array) -> Matrix:
    """The features of `rows`, scaled as the fit scaled them."""
    X = job.samples.iloc[rows] if hasattr(job.samples, "iloc") else job.samples[rows]
    return scaled_features(job.model, X)


def _of_features(
    X: Matrix, rows: Array, seed: int, min_explained: float = _MIN_EXPLAINED
) -> Layout:
    if min(X.shape) <= _DIMENSIONS:
        X = as_dense(X)
    if min(X.shape) < 2 or not as_dense(X.max(axis=0) - X.min(axis=0)).any():
        return Layout(rows, np.zeros((len(rows), 2)), None)
    pca = PCA(min(_DIMENSIONS, *X.shape), random_state=seed)
    points, shares = pca.fit_transform(X), pca.explained_variance_ratio_[:2]
    if shares.sum() >= min_explained or len(rows) < _FEWEST_EMBEDDED:
        return _on_principal_axes(points, rows, shares)
    return _by_tsne(points[:_MOST_EMBEDDED], points, rows[:_MOST_EMBEDDED], "euclidean", seed)


def _of_distances(D: Array, rows: Array, seed: int) -> Layout:
    D = (D + D.T).astype(np.float64)
    if len(D) < 2 or not D.any():
        return Layout(rows, np.zeros((len(rows), 2)), None)
    D /= D.max()
    step = principal_coordinates(D, _DIMENSIONS, np.arange(len(D)))
    points = np.pad(step(D), [(0, 0), (0, 1)])  # there may be only one axis
    # Distances that are not Euclidean leave negative variance to the other axes.
    variances = points.var(axis=0)
    shares = variances[:2] / max(np.mean(D ** step.arrays["power"]) / 2, variances.sum())
    if shares.sum() >= _MIN_EXPLAINED or len(rows) < _FEWEST_EMBEDDED:
        return _on_principal_axes(points, rows, shares)
    return _by_tsne(D, points, rows, "precomputed", seed)


def _on_principal_axes(points: Array, rows: Array, shares: Array) -> Layout:
    first, second = (f"Axis {at + 1}: {shares[at]:.0%} of the variance" for at in (0, 1))
    return Layout(rows, points[:, :2], (first, second))


def _by_tsne(X: Array, components: Array, rows: Array, metric: str, seed: int) -> Layout:
    start = 1e-4 * components[: len(rows), :2] / components[:, 0].std()
    perplexity = min(40, len(rows) / 2)
    tsne = TSNE(perplexity=perplexity, max_iter=500, metric=metric, init=start, random_state=seed)
    return Layout(rows, tsne.fit_transform(X), None)


def _walks(graph: Matrix, rows: Array, rng: np.random.Generator) -> Array:
    """A random projection of where lazy walks from `rows` end. It needs no connected graph.

    Short walks leave every node on its own, and long ones shrink a community to a dot. So they
    stop once their ends span few dimensions, as counted by the participation ratio.
    """
    step = normalize(graph + graph.T, norm="l1").astype(np.float32)
    points = rng.standard_normal((graph.shape[0], _DIMENSIONS), dtype=np.float32)
    for _ in range(_MOST_STEPS):
        points += step @ points
        points /= 2
        ends = normalize(points[rows])
        variances = np.linalg.svdvals(ends - ends.mean(axis=0)) ** 2
        if variances.sum() ** 2 <= _FEW_DIMENSIONS * np.square(variances).sum():
            break
    return np.asarray(ends)
