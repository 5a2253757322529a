"""Stage 3: the spaces in which the subsample is clustered, each with its neighbour graph."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import pdist

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.fit import hard_labels
from fkmwc.consensus.graph import Graph, build_graph, relative_cut
from fkmwc.consensus.mixture import Observations
from fkmwc.consensus.project import Components, level_components, principal_components
from fkmwc.consensus.scale import Scaling
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.consensus.subsample import Subsample
from fkmwc.neighbors.search import nearest_neighbors
from fkmwc.predictor import Step, project, stretch

_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER, _COMPARED_ROWS = 2000, 10, 200


class Projection(NamedTuple):
    """The subsample under one scaling, as N×m principal components."""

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


class Space(NamedTuple):
    """A projection after `stretch`, and the graph of its dithered points."""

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


def project_scalings(
    X: Matrix,
    subsample: Subsample,
    scalings: list[Scaling],
    n_clusters: int,
    approximate: bool | str,
) -> list[Projection]:
    """A projection for each scaling, unless an earlier one gives nearly the same distances."""
    projections: list[Projection] = []
    rows = X[subsample.rows]
    for scaling in scalings:
        scaled = scaling.step(rows)
        components = principal_components(scaled[subsample.draws_and_remote], n_clusters)
        points = dithered = np.asarray(scaled @ components.axes - components.centre, np.float32)
        if any(_are_alike(points, earlier.points) for earlier in projections):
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


def _are_alike(points: Array, others: Array) -> bool:
    """Whether the two sets of distances are nearly in proportion."""
    first, second = (pdist(one[:_COMPARED_ROWS]) for one in (points, others))
    return bool(first @ second >= constants.ALIKE * np.linalg.norm(first) * np.linalg.norm(second))


def build_space(projection: Projection, n_clusters: int, n_neighbors: int) -> Space:
    """Wide data are compared by angles, unless their lengths hold far clearer clusters."""
    matrix, normalization = level_components(projection.components, projection.points, n_clusters)
    name, step = projection.scaling.name, stretch(matrix=matrix, normalization=normalization)
    if not normalization or n_clusters == 1 or name == "tfidf":  # which leaves no lengths
        return stretched(name, projection, step, n_neighbors)
    plain = stretch(matrix=np.eye(len(matrix), dtype=np.float32), normalization=0.0)
    pilot = projection.head(max(_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER * n_clusters, n_neighbors + 2))
    angles, lengths = (stretched(name, pilot, one, n_neighbors) for one in (step, plain))
    advantage = _spectral_cut(angles, n_clusters) / _spectral_cut(lengths, n_clusters)
    chosen = lengths if advantage > constants.PLAIN_ADVANTAGE**normalization else angles
    return (
        chosen if pilot is projection else stretched(name, projection, chosen.stretch, n_neighbors)
    )


def _spectral_cut(space: Space, n_clusters: int) -> float:
    links, weights = space.graph.links, space.projection.subsample.visible_weights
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
    points = step(projection.points)
    dithered = points if projection.dithered is projection.points else step(projection.dithered)
    neighbors = nearest_neighbors(dithered, n_neighbors + 1, projection.approximate)
    graph = build_graph(neighbors, projection.subsample.visible_weights)
    return Space(name, projection, step, points, graph)


def _unit_scatter(residuals: Array, weights: Array) -> Array:
    scatter = (residuals.T * weights) @ residuals
    return np.asarray(scatter / (scatter.trace() or 1))
