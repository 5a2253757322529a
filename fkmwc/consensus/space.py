"""Stage 4: the spaces in which the subsample is clustered, each with its neighbour graph."""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.consensus import constants
from fkmwc.consensus.fit import hard_labels
from fkmwc.consensus.graph import Graph, build_graph, relative_cut
from fkmwc.consensus.mixture import Observations
from fkmwc.consensus.project import Projection, angular_transform
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.fitted.predictor import Step, stretch
from fkmwc.neighbors.search import nearest_neighbors

# The choice between angles and Euclidean distances is made on this many rows.
_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER = 2000, 10


class Space(NamedTuple):
    """A projection's points after the step `stretch`, and their neighbour graph."""

    name: str
    projection: Projection
    stretch: Step
    points: Array
    graph: Graph

    @property
    def normalization(self) -> float:
        """0 if the points keep their lengths, and 1 if they are unit rows."""
        return float(self.stretch.arrays["normalization"])

    @property
    def narrowness(self) -> float:
        """1 where Gaussians can be fitted to clusters, falling to 0 in too many dimensions."""
        return 1 - constants.wideness(self.points.shape[1])

    @property
    def observations(self) -> Observations:
        matrix, projection = self.stretch.arrays["matrix"], self.projection
        rounding = matrix.T @ projection.rounding @ matrix
        return Observations(self.points, projection.subsample.counts, rounding)


def build_space(projection: Projection, n_clusters: int, n_neighbors: int) -> Space:
    """The space of a projection: Euclidean for narrow data, and angular for wide data.

    Wide data stay Euclidean if a spectral clustering of a pilot then has a far lower relative cut,
    as when the clusters differ only in their overall level.
    """
    matrix, normalization = angular_transform(projection.components, projection.points, n_clusters)
    name, step = projection.scaling.name, stretch(matrix=matrix, normalization=normalization)
    if not normalization or n_clusters == 1 or name == "tfidf":  # its rows are unit already
        return stretched(name, projection, step, n_neighbors)
    identity = stretch(matrix=np.eye(len(matrix), dtype=np.float32), normalization=0.0)
    pilot = projection.head(max(_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER * n_clusters, n_neighbors + 2))
    angular, euclidean = (stretched(name, pilot, one, n_neighbors) for one in (step, identity))
    advantage = _spectral_cut(angular, n_clusters) / _spectral_cut(euclidean, n_clusters)
    chosen = euclidean if advantage > constants.EUCLIDEAN_ADVANTAGE**normalization else angular
    return (
        chosen if pilot is projection else stretched(name, projection, chosen.stretch, n_neighbors)
    )


def _spectral_cut(space: Space, n_clusters: int) -> float:
    links, weights = space.graph.links, space.projection.subsample.boosted_weights
    coordinates = diffusion_coordinates(laplacian_spectrum(links, n_clusters), n_clusters)
    return relative_cut(links, hard_labels(coordinates, weights, n_clusters))


def whiten(space: Space, membership: Array) -> Space:
    """The space with the directions of variation within clusters shrunk.

    Points are multiplied by (S + `SHRINKAGE`·I)^−½, where S has a mean variance of 1. In a table,
    S is the scatter within the clusters of `membership`. In wide data, whose clusters are not
    Gaussian, it is that of the differences between samples and their neighbours' means.
    """
    points, share = space.stretch(space.projection.dithered), space.normalization
    weights = space.projection.subsample.counts.astype(np.float32)
    scatter = np.zeros((points.shape[1],) * 2)
    if share > 0:
        links = space.graph.links
        scatter += share * _unit_scatter(
            points - links @ points / links.sum(axis=1)[:, None], weights
        )
    if share < 1:
        masses = membership * weights[:, None]
        means = masses.T @ points / np.maximum(masses.sum(axis=0), 1e-9)[:, None]
        scatter += (1 - share) * _unit_scatter(points - means[membership.argmax(axis=1)], weights)
    variances, axes = np.linalg.eigh(scatter)
    whitener = axes / np.sqrt(variances / (variances.mean() or 1) + constants.SHRINKAGE)
    matrix = (space.stretch.arrays["matrix"] @ whitener).astype(np.float32)
    step = stretch(matrix=matrix, normalization=share)
    return stretched("whitened", space.projection, step, space.graph.n_neighbors)


def stretched(name: str, projection: Projection, step: Step, n_neighbors: int) -> Space:
    """The space that `step` makes of a projection. Its graph is that of the dithered points."""
    points = step(projection.points)
    dithered = points if projection.dithered is projection.points else step(projection.dithered)
    neighbors = nearest_neighbors(dithered, n_neighbors + 1, projection.approximate)
    graph = build_graph(neighbors, projection.subsample.boosted_weights)
    return Space(name, projection, step, points, graph)


def _unit_scatter(residuals: Array, weights: Array) -> Array:
    scatter = (residuals.T * weights) @ residuals
    return np.asarray(scatter / (scatter.trace() or 1))
