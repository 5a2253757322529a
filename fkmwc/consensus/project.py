"""Stage 3: from features or distances to points in at most a few hundred dimensions."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.decomposition import PCA
from sklearn.utils.extmath import randomized_range_finder

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.constants import wideness
from fkmwc.consensus.scale import Scaling
from fkmwc.consensus.subsample import Subsample
from fkmwc.fitted.predictor import Step, project, triangulate

# Up to this many rows or columns an exact decomposition is as fast as an iterative one.
_MAX_EXACT_SIDE = 1024
# The samples that classical scaling uses.
_LANDMARKS = 2000
# The samples on which two sets of distances are compared.
_COMPARED_ROWS = 200


class Components(NamedTuple):
    """A scaled row x has the point x @ axes − centre. Points have a mean squared length of 1."""

    axes: Array
    centre: Array
    # The variance along each principal axis, before any damping.
    variances: Array


class Projection(NamedTuple):
    """The subsample under one scaling, as n×m principal components."""

    scaling: Scaling
    components: Components
    points: Array
    # The points with each rounded value spread evenly over the interval that it stands for. A
    # graph on the points themselves would fall apart between the values of such a column.
    dithered: Array
    # The covariance of that spread.
    rounding: Array
    subsample: Subsample
    # The user's choice for the neighbour search.
    approximate: bool | str

    @property
    def step(self) -> Step:
        """Takes rows of X to points."""
        axes, centre, _ = self.components
        return project(scale=self.scaling.step, axes=axes, centre=centre)

    def head(self, n_rows: int) -> "Projection":
        if n_rows >= len(self.points):
            return self
        return self._replace(
            points=self.points[:n_rows],
            dithered=self.dithered[:n_rows],
            subsample=self.subsample.head(n_rows),
        )


def project_scalings(
    X: Matrix,
    subsample: Subsample,
    scalings: list[Scaling],
    n_clusters: int,
    approximate: bool | str,
) -> list[Projection]:
    """The subsample's principal components under each scaling.

    A scaling is skipped if an earlier one gives nearly the same distances. A feature whose values
    lie h apart is dithered by uniform noise of width h, which has the variance h²/12.
    """
    projections: list[Projection] = []
    rows = X[subsample.rows]
    for scaling in scalings:
        scaled = scaling.step(rows)
        components = principal_components(scaled[subsample.draws_and_remote], n_clusters)
        points = dithered = np.asarray(scaled @ components.axes - components.centre, np.float32)
        if any(_have_similar_distances(points, earlier.points) for earlier in projections):
            continue
        rounding = np.zeros((points.shape[1],) * 2)
        if scaling.spacing is not None:
            spread = components.axes * scaling.spacing[:, None]
            errors = np.random.default_rng(0).random(scaled.shape, dtype=np.float32) - 0.5
            dithered, rounding = points + errors @ spread, spread.T.astype(float) @ spread / 12
        projections.append(
            Projection(scaling, components, points, dithered, rounding, subsample, approximate)
        )
    return projections


def _have_similar_distances(points: Array, others: Array) -> bool:
    """Whether the two sets of distances are nearly in proportion."""
    first, second = (pdist(one[:_COMPARED_ROWS]) for one in (points, others))
    return bool(
        first @ second >= constants.MAX_SIMILARITY * np.linalg.norm(first) * np.linalg.norm(second)
    )


def count_components(n_clusters: int) -> int:
    return max(constants.COMPONENTS, 3 * n_clusters)


def principal_components(scaled: Matrix, n_clusters: int) -> Components:
    """The leading principal axes of an n×d matrix, with those near the noise damped.

    An axis of variance u is multiplied by 1 − 0.99·w·v/u, where v is the variance of the last
    axis computed and w is `wideness`(d). This is a Wiener filter that takes v for the noise.
    Without it, many components of noise outweigh a few of signal.
    """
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
    # The 0.99 keeps equal components from all vanishing.
    damping = 1 - 0.99 * wideness(n_columns) * variances[-1] / variances
    is_real = variances > 1e-6 * variances[0]  # the others hold only rounding
    # Beyond the usual number, components are kept only while 1% of the damped variance remains.
    remaining = np.cumsum((variances * damping**2)[::-1])[::-1]
    is_real[constants.COMPONENTS :] &= remaining[constants.COMPONENTS :] > 0.01 * remaining[0]
    axes = (pca.components_.T * (damping / np.sqrt(variances @ damping**2)))[:, is_real]
    axes = np.ascontiguousarray(axes, dtype=np.float32)
    return Components(axes, (pca.mean_ @ axes).astype(np.float32), variances[is_real])


def angular_transform(
    components: Components, points: Array, n_clusters: int
) -> tuple[Array, float]:
    """The matrix and the normalization with which `stretch` compares wide data by angles.

    The normalization is s = `wideness`(√(m·d)), where m components hold 99% of the variance and d
    is the number of columns, up to `COMPONENTS`. It is 0 for narrow data, which stay as they are.

    K clusters spread over about K directions. A few that dwarf the rest, such as the lighting of
    faces, would hide them. So with v the variance of component K/2, the matrix multiplies a
    component of variance u by (v/(u + v))^min(s, ½), and then scales the total variance to 1.
    """
    variances = components.variances
    dimension = np.searchsorted(np.cumsum(variances), 0.99 * variances.sum()) + 1.0
    # Few samples, or a few huge components, make data look narrower than their columns are.
    normalization = wideness(np.sqrt(dimension * min(len(components.axes), constants.COMPONENTS)))
    ceiling = variances[min(max(n_clusters // 2, 1), len(variances)) - 1]
    factors = (ceiling / (variances + ceiling)) ** min(normalization, 0.5)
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
    few = D[:_COMPARED_ROWS, :_COMPARED_ROWS]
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
