"""A sample of the data after scaling and projection, and the views of it that graphs come from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.embedding.graph import View, count_neighbors, relative_cut
from fkmwc.embedding.kmeans import kmeans_labels, partition
from fkmwc.embedding.mixture import fit_mixture
from fkmwc.embedding.principal_coordinates import fit_principal_coordinates
from fkmwc.embedding.project import (
    AngularMap,
    Projection,
    angular_map,
    count_components,
    principal_components,
)
from fkmwc.embedding.scale import CountScaler, TableScaler, fit_scaler
from fkmwc.embedding.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.embedding.width import wideness
from fkmwc.neighbors.duplicates import distinct_rows
from fkmwc.neighbors.search import nearest_neighbors

_SAMPLE_ROWS, _ROWS_PER_CLUSTER = 10_000, 50
_PILOT_ROWS = 2000


class EmbeddingOptions(NamedTuple):
    # What X holds: "euclidean" for features, "precomputed" or "adjacency".
    metric: str = "euclidean"
    # A mask of the columns that hold the codes of categories.
    categorical: Array | tuple[bool, ...] | None = None
    n_neighbors: int | str = "auto"
    approximate: bool | str = "auto"


@dataclass(frozen=True)
class Sample:
    """The rows on which every choice is made, with the maps that were fitted to them."""

    scaler: Any
    projection: Projection
    points: Array
    # The points with each rounded value spread evenly over the interval that it stands for. A
    # graph on the points themselves would fall apart between the values of such a column.
    dithered: Array
    # The covariance of that spread.
    rounding: Array
    # The scaled rows, if they are counts.
    counts: Matrix | None
    n_distinct: int
    is_partial: bool

    def head(self, n_rows: int) -> "Sample":
        return replace(self, points=self.points[:n_rows], dithered=self.dithered[:n_rows])


def draw_sample(X: Matrix, n_clusters: int, options: EmbeddingOptions) -> Sample:
    """Scale and project the first rows of X, which must be in random order."""
    n_rows = X.shape[0]
    if options.approximate is not False:
        n_rows = min(n_rows, max(_SAMPLE_ROWS, _ROWS_PER_CLUSTER * n_clusters))
    scaler: Any
    if options.metric == "precomputed":
        scaler = fit_principal_coordinates(X, count_components(n_clusters))
    else:
        mask = None if options.categorical is None else np.asarray(options.categorical)
        scaler = fit_scaler(X[:n_rows], mask)
    scaled = scaler(X[:n_rows])
    rows, n_distinct = _thin_out_duplicates(scaled)
    scaled = scaled if len(rows) == n_rows else scaled[rows]
    projection = principal_components(scaled, n_clusters)
    points = dithered = projection(scaled)
    rounding = np.zeros((points.shape[1],) * 2)
    if isinstance(scaler, TableScaler) and scaler.steps.any():
        spread = projection.axes * scaler.steps[:, None]
        errors = np.random.default_rng(0).random(scaled.shape, dtype=np.float32) - 0.5
        dithered, rounding = points + errors @ spread, spread.T.astype(float) @ spread / 12
    counts = scaled if isinstance(scaler, CountScaler) else None
    is_partial = n_rows < X.shape[0]
    return Sample(scaler, projection, points, dithered, rounding, counts, n_distinct, is_partial)


def _thin_out_duplicates(scaled: Matrix) -> tuple[Array, int]:
    """The rows to keep if nearly all are repeated, as repeats would fill each other's neighbours.

    Also returns the number of distinct rows.
    """
    _, groups = distinct_rows(scaled)
    sizes = np.bincount(groups)
    order = np.argsort(groups, kind="stable")
    ranks = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    return np.sort(order[ranks % np.quantile(sizes, 0.1, method="lower") == 0]), len(sizes)


@dataclass(frozen=True)
class Space:
    """A sample under one angular map, with its two views."""

    sample: Sample
    angular: AngularMap
    n_clusters: int
    n_neighbors: int
    approximate: bool | str = False

    @cached_property
    def k_means(self) -> Array:
        return partition(self.points, self.n_clusters)

    @cached_property
    def points(self) -> Array:
        return self.angular(self.sample.points)

    @cached_property
    def mixture(self) -> Array:
        """The posterior of a Gaussian mixture from k-means; in many dimensions, k-means itself."""
        if not self.narrowness:
            return self.k_means
        return fit_mixture(self.points, self.k_means, "full", self.rounding)(self.points)

    @property
    def narrowness(self) -> float:
        """1 where Gaussians can be fitted to clusters, falling to 0 in too many dimensions."""
        return 1 - wideness(self.sample.points.shape[1])

    @cached_property
    def rounding(self) -> Array:
        return np.asarray(self.angular.matrix.T @ self.sample.rounding @ self.angular.matrix)

    @cached_property
    def view(self) -> View:
        return self._view(self.angular)

    @cached_property
    def whitened(self) -> AngularMap:
        """The map that also shrinks the directions of variation within clusters.

        In a table a mixture finds those. In wide data the differences between neighbours do.
        """
        dithered = self.angular(self.sample.dithered)
        angularity, scatter = self.angular.angularity, np.zeros((dithered.shape[1],) * 2)
        if angularity > 0:
            scatter += angularity * _unit_scatter(dithered - self.view.graph @ dithered)
        if angularity < 1:
            means = self.mixture.T @ dithered / np.maximum(self.mixture.sum(axis=0), 1)[:, None]
            residuals = dithered - means[self.mixture.argmax(axis=1)]
            scatter += (1 - angularity) * _unit_scatter(residuals)
        variances, axes = np.linalg.eigh(scatter)
        whitener = axes / np.sqrt(variances / (variances.mean() or 1) + constants.SHRINKAGE)
        return self.angular._replace(matrix=(self.angular.matrix @ whitener).astype(np.float32))

    @cached_property
    def whitened_view(self) -> View:
        return self._view(self.whitened)

    def _view(self, angular: AngularMap) -> View:
        dithered = angular(self.sample.dithered)
        neighbors = nearest_neighbors(dithered, self.n_neighbors + 1, self.approximate)
        return View(neighbors, angular(self.sample.points))


def _unit_scatter(residuals: Array) -> Array:
    scatter = residuals.T @ residuals
    return np.asarray(scatter / (scatter.trace() or 1))


def choose_space(sample: Sample, n_clusters: int, options: EmbeddingOptions) -> Space:
    """The sample as angles if it is wide, unless its lengths hold far clearer clusters."""
    angular = angular_map(sample.projection, sample.points, n_clusters)
    n_neighbors = count_neighbors(len(sample.points), n_clusters, options.n_neighbors)
    if angular.angularity and n_clusters < len(sample.points):
        plain = AngularMap(np.eye(len(angular.matrix), dtype=np.float32), 0.0)
        pilot = sample.head(max(_PILOT_ROWS, 10 * n_clusters, n_neighbors + 2))

        def cut_under(candidate: AngularMap) -> float:
            graph = Space(pilot, candidate, n_clusters, n_neighbors).view.graph
            coordinates = diffusion_coordinates(laplacian_spectrum(graph, n_clusters), n_clusters)
            return relative_cut(graph, kmeans_labels(coordinates, n_clusters, 1))

        if constants.PLAIN_ADVANTAGE**angular.angularity * cut_under(plain) < cut_under(angular):
            angular = plain
    return Space(sample, angular, n_clusters, n_neighbors, options.approximate)
