"""Carries the sample's memberships over to any row, fitted or new, by one and the same rule."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding.graph import TIE, stored_neighbors
from fkmwc.embedding.mixture import Mixture
from fkmwc.embedding.project import AngularMap, Projection
from fkmwc.neighbors.graphs import Neighbors, as_graph
from fkmwc.neighbors.search import query_neighbors, wants_approximate


@stored("interpolation")
@dataclass(frozen=True)
class Interpolation:
    """The values of a point's neighbours, plus a share of a mixture's posterior."""

    angular: AngularMap
    points: Array
    values: Array
    n_neighbors: int
    approximate: bool | str
    mixture: Mixture | None = None
    mixture_share: float = 0.0

    def __call__(self, points: Array) -> Array:
        queries, approximate = self.angular(points), wants_approximate(points, self.approximate)
        neighbors = query_neighbors(
            self.points.astype(points.dtype, copy=False), queries, self.n_neighbors + 1, approximate
        )
        placed = _interpolate(neighbors, self.values)
        return (
            placed if self.mixture is None else placed + self.mixture_share * self.mixture(points)
        )


@stored("feature placement")
@dataclass(frozen=True)
class FeaturePlacement:
    """Scales and projects rows. With no `model`, the projected points are the result."""

    scale: Callable[[Matrix], Matrix]
    projection: Projection
    model: Mixture | Interpolation | None

    def __call__(self, X: Matrix) -> Array:
        # Single precision is enough to fit in, but a row's result would depend on its place in X.
        dtype, width = (
            np.float32 if X.dtype == np.float32 else np.float64,
            len(self.projection.axes),
        )
        points = convert_rows(lambda rows: self.projection(self.scale(rows), dtype), X, width)
        if isinstance(self.model, Mixture):
            return convert_rows(self.model, points, points.shape[1] + len(self.model.means))
        return points if self.model is None else self.model(points)


@stored("neighbour placement")
@dataclass(frozen=True)
class NeighborPlacement:
    """Takes rows of distances to the training samples, of which a sparse row holds the nearest."""

    values: Array
    n_neighbors: int

    def __call__(self, distances: Matrix) -> Array:
        neighbors = stored_neighbors(distances, self.n_neighbors, skip_self=False)
        # A row with no entry points at one more row of values, their mean.
        values = np.vstack([self.values, self.values.mean(axis=0)])
        return _interpolate(neighbors._replace(indices=neighbors.indices % len(values)), values)


def _interpolate(neighbors: Neighbors, values: Array) -> Array:
    """Shepard's (1968) interpolation, in which a row that equals a sample gets its value."""
    squares = neighbors.distances
    reach = np.maximum(squares[:, -1:], 1e-30)
    weights = np.maximum(1 - squares / reach, TIE) / np.maximum(squares / reach, TIE / 10)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray(as_graph(neighbors, weights, len(values)) @ values)


def convert_rows(convert: Callable[[Matrix], Array], X: Matrix, width: int) -> Array:
    """Convert the rows of X in blocks, each with `width` numbers of working memory a row."""
    return np.concatenate(map_blocks(lambda at: convert(X[at]), X.shape[0], rows_per_block(width)))
