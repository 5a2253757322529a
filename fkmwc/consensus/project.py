"""Stage 2: from features or distances to points in at most a few hundred dimensions."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.utils.extmath import randomized_range_finder

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.constants import wideness
from fkmwc.predictor import Step, triangulate

# Up to this many rows or columns an exact decomposition is as fast as an iterative one.
_MAX_EXACT_SIDE = 1024
_LANDMARKS, _TEST_SAMPLES = 2000, 200


class Components(NamedTuple):
    """A scaled row x has the point x @ axes − centre. Points have a mean squared length of 1."""

    axes: Array
    centre: Array
    # The variance along each principal axis, before any damping.
    variances: Array


def count_components(n_clusters: int) -> int:
    return max(constants.COMPONENTS, 3 * n_clusters)


def principal_components(scaled: Matrix, n_clusters: int) -> Components:
    """The leading components of an N×d matrix; in wide data, those near the noise are damped."""
    n_samples, n_columns = scaled.shape
    count = min(count_components(n_clusters), n_samples - 1, n_columns)
    if count == 0 or not (scaled.max(axis=0) - scaled.min(axis=0)).max() > 0:
        return Components(np.zeros((n_columns, 1), np.float32), np.zeros(1, np.float32), np.ones(1))
    if sparse.issparse(scaled):
        solver = "arpack" if count < n_columns else "covariance_eigh"
    elif n_columns <= min(n_samples, _MAX_EXACT_SIDE):
        solver = "covariance_eigh"
    else:
        solver = "full" if n_samples <= _MAX_EXACT_SIDE // 2 else "randomized"
    pca = PCA(count, svd_solver=solver, iterated_power=3, tol=1e-3, random_state=0).fit(scaled)
    variances = np.maximum(pca.explained_variance_, 1e-7 * pca.explained_variance_[0])
    # A Wiener filter, with the weakest component as the noise. Without it, many components of
    # noise outweigh a few of signal. The 0.99 keeps equal components from all vanishing.
    damping = 1 - 0.99 * wideness(n_columns) * variances[-1] / variances
    is_real = variances > 1e-6 * variances[0]  # the others hold only rounding
    # Many clusters may need many components, but not those that damping has left with nothing.
    left = np.cumsum((variances * damping**2)[::-1])[::-1]
    is_real[constants.COMPONENTS :] &= left[constants.COMPONENTS :] > 0.01 * left[0]
    axes = (pca.components_.T * (damping / np.sqrt(variances @ damping**2)))[:, is_real]
    axes = np.ascontiguousarray(axes, dtype=np.float32)
    return Components(axes, (pca.mean_ @ axes).astype(np.float32), variances[is_real])


def level_components(components: Components, points: Array, n_clusters: int) -> tuple[Array, float]:
    """The arguments of `stretch` that turn distances into angles, as far as the data are wide.

    K clusters spread over about K directions. A few that dwarf the rest, such as the lighting of
    faces, would hide them. So with v the variance of component K/2, one of variance u is
    multiplied by up to √(v/(u + v)).
    """
    variances = components.variances
    dimension = np.searchsorted(np.cumsum(variances), 0.99 * variances.sum()) + 1.0
    # Few samples, or a few huge components, make data look narrower than their columns are.
    normalization = wideness(np.sqrt(dimension * min(len(components.axes), constants.COMPONENTS)))
    level = variances[min(max(n_clusters // 2, 1), len(variances)) - 1]
    factors = (level / (variances + level)) ** min(normalization, 0.5)
    factors /= np.sqrt(points.var(axis=0) @ factors**2) or 1
    return np.diag(factors).astype(np.float32), normalization


def principal_coordinates(D: Array, n_dimensions: int, rows: Array) -> Step:
    """Classical scaling (Gower, 1966) of the first `rows` of D or, if that distorts less, of √D.

    The roots of squared Euclidean, Manhattan, cosine, Jaccard and tree distances are Euclidean,
    and have the same neighbours. The step gives coordinates along the axes, strongest first.
    """
    landmarks = rows[:_LANDMARKS]
    D = D[np.ix_(landmarks, landmarks)].astype(np.float64)
    unit = float(D.max()) or 1.0
    D /= unit
    few = D[:_TEST_SAMPLES, :_TEST_SAMPLES]
    power = 2 if _distortion(few**2) <= _distortion(few) + 0.01 else 1
    squared = D**power
    gram = _double_centre(squared)
    size = min(n_dimensions + 20, len(D))
    basis = randomized_range_finder(
        gram, size=size, n_iter=1, power_iteration_normalizer="QR", random_state=0
    )
    values, vectors = np.linalg.eigh(basis.T @ gram @ basis)
    # A dimension that is no stronger than the most negative one is an artefact of distortion.
    real = np.flatnonzero(values > min(max(-values[0], 1e-6 * values[-1]), values[-1] / 2))[::-1]
    axes = basis @ vectors[:, real] / (2 * np.sqrt(values[real]))
    axes = axes if real.size else np.zeros((len(D), 1))
    return triangulate(
        unit=unit, power=power, means=squared.mean(axis=0), axes=axes, landmarks=landmarks
    )


def _double_centre(squared: Array) -> Array:
    means = squared.mean(axis=0)
    return np.asarray((means + means[:, None] - means.mean() - squared) / 2)


def _distortion(squared: Array) -> float:
    """The most negative eigenvalue over the largest: 0 if these are squared Euclidean distances."""
    values = np.linalg.eigvalsh(_double_centre(squared))
    return float(-values[0] / (values[-1] or 1))
