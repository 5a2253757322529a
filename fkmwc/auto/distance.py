"""distance="auto": squared distances between coordinates drawn from a neighbour graph."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from sklearn.preprocessing import normalize

from fkmwc._reuse import reused
from fkmwc._types import Array, Matrix
from fkmwc.auto.diffusion import diffusion_coordinates, slowest_modes
from fkmwc.auto.features import FeatureMap
from fkmwc.auto.graph import measure_cut, neighbor_weights, walk_coordinates
from fkmwc.auto.space import Space, space_of
from fkmwc.distances import euclidean
from fkmwc.distances.geometry import DistanceOptions, Extension, Geometry, NewProducts
from fkmwc.distances.neighbors import find_twins, query_neighbors
from fkmwc.solvers import descent
from fkmwc.solvers.objective import Problem, State
from fkmwc.solvers.search import find_partition

# A cut is evident if one more part would leak this many times more than any before it.
_EVIDENT = 5
# A cut is worth following if the k-means partition leaks this many times more.
_WORTH = 1.5
_ROUGH_TOL = 1e-4


class Embedding(NamedTuple):
    """A row of coordinates for each distinct sample, and how they came about."""

    kind: str  # "features", "cut" or "diffusion"
    coordinates: Array
    n_neighbors: int | None = None
    clarity: float | None = None


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    space = space_of(X, options)
    embedding = embedding_of(space, options.n_clusters)
    coordinates = embedding.coordinates.astype(X.dtype, copy=False)
    geometry = euclidean.build(coordinates[space.copy_of], options)
    place = _Placer(space.feature_map, space.features, embedding._replace(coordinates=coordinates))
    extension = _Extension(place, geometry.extension)
    return Geometry(geometry.distance, extension, _describe(space, embedding))


def embedding_of(space: Space, n_clusters: int) -> Embedding:
    return reused(space, ("auto embedding", n_clusters), lambda: _embed(space, n_clusters))


def hard_minimum(problem: Problem, n_clusters: int, rng: Generator) -> State:
    """A minimum of J at λ = 0, near enough to judge a partition by."""
    start = find_partition(problem, n_clusters, rng)
    return descent.solve(problem, start, 0.0, tol=_ROUGH_TOL).state


def problem_of(coordinates: Array, weights: Array | None = None) -> Problem:
    return Problem(euclidean.build(coordinates, DistanceOptions(1)).distance, weights)


def _embed(space: Space, n_clusters: int) -> Embedding:
    if not space.has_useful_graph(n_clusters):
        return Embedding("features", space.features)
    k, cut, _, clarity = space.divide(n_clusters, _EVIDENT)
    graph = space.graph(k)
    if not space.is_shape and clarity < _EVIDENT:
        modes = slowest_modes(graph, space.features, n_clusters)
        return Embedding("diffusion", diffusion_coordinates(modes, n_clusters), k, clarity)
    # Where k-means cuts about as well, its straight borders are steadier than the graph's, and
    # its memberships change more smoothly.
    k_means = hard_minimum(problem_of(space.features), n_clusters, np.random.default_rng(0))
    if measure_cut(graph, k_means.membership.argmax(axis=1)).cost < _WORTH * cut.cost:
        return Embedding("features", space.features, k, clarity)
    return Embedding("cut", walk_coordinates(graph, cut), k, clarity)


def _describe(space: Space, embedding: Embedding) -> dict[str, Any]:
    feature_map = space.feature_map
    return {
        "name": "auto",
        "approximate": space.approximate and embedding.n_neighbors is not None,
        "scaling": feature_map.scaling.kind,
        "n_components": None if feature_map.axes is None else feature_map.axes.shape[1],
        "whitened": feature_map.is_whitened,
        "n_neighbors": embedding.n_neighbors,
        "clarity": embedding.clarity,
        "coordinates": embedding.kind,
    }


@dataclass(frozen=True)
class _Placer:
    """Gives a new sample the mean coordinates of its neighbours, or those of its twin."""

    feature_map: FeatureMap
    features: Array
    embedding: Embedding

    def __call__(self, X: Matrix) -> Array:
        queries = self.feature_map(X)
        kind, coordinates, k, _ = self.embedding
        if k is None or kind == "features":
            return queries
        neighbors = query_neighbors(self.features, queries, k + 1)
        placed: Array = neighbor_weights(neighbors, k, len(coordinates)) @ coordinates
        if kind == "diffusion":
            placed = normalize(placed)
        twins = find_twins(self.features, queries, neighbors)
        placed[twins >= 0] = coordinates[twins[twins >= 0]]
        return placed.astype(coordinates.dtype, copy=False)


@dataclass(frozen=True)
class _Extension:
    place: _Placer
    inner: Extension

    def bind(self, Y: Array, products: Array) -> NewProducts:
        return _PlacedProducts(self.place, self.inner.bind(Y, products))


@dataclass(frozen=True)
class _PlacedProducts:
    place: _Placer
    inner: NewProducts

    def __call__(self, X: Matrix) -> Array:
        return self.inner(self.place(X))
