"""distance="auto": squared distances between coordinates drawn from a neighbour graph."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from sklearn.preprocessing import normalize

from fkmwc._reuse import reused
from fkmwc._types import Array, Matrix
from fkmwc.auto import diffusion
from fkmwc.auto.features import FeatureMap, choose_scaling, distinct_rows, fit_feature_map
from fkmwc.auto.graph import (
    Cut,
    build_graph,
    cheapest_cut,
    clarity,
    measure_cut,
    neighbor_weights,
    walk_coordinates,
)
from fkmwc.distances import euclidean
from fkmwc.distances.geometry import DistanceOptions, Extension, Geometry, NewProducts
from fkmwc.distances.neighbors import (
    Neighbors,
    find_twins,
    nearest_neighbors,
    query_neighbors,
    wants_approximate,
)
from fkmwc.solvers import descent
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.search import find_partition

# Up to this dimension samples fill their space, and the graph's cheapest cut follows the gaps.
_MAX_SHAPE_DIMENSION = 3
_MIN_NEIGHBORS, _MAX_NEIGHBORS, _MAX_SHAPE_NEIGHBORS, _MIN_SHAPE_NEIGHBORS = 10, 15, 25, 5
# A cut is evident if one more cluster would leak this many times more than any before it.
_EVIDENT = 5
# The graph is worth using if the k-means partition leaks this many times more than its own cut.
_WORTH = 1.5
_MIN_GRAPH_SAMPLES, _MIN_SAMPLES_PER_CLUSTER = 20, 3
# Data are discrete if the typical sample has this many times the copies of the typical row.
_DISCRETE_COPIES = 3


class Space:
    """The distinct samples in the space where neighbours are found, and their graph."""

    def __init__(self, X: Matrix, options: DistanceOptions) -> None:
        scaling = choose_scaling(X)
        scaled = scaling(X)
        # Copies would fill each other's neighbourhoods. They still count in J.
        rows, self.copy_of = distinct_rows(scaled)
        if len(rows) < X.shape[0]:
            scaled = scaled[rows]
        self.feature_map = fit_feature_map(scaling, scaled, options.n_clusters)
        self.features = self.feature_map.project(scaled)
        self.is_shape = self.feature_map.dimension <= _MAX_SHAPE_DIMENSION
        self.approximate = wants_approximate(self.features, options.approximate)
        k = options.n_neighbors
        self.may_narrow = k == "auto" and self.is_shape
        if k == "auto":
            most = _MAX_SHAPE_NEIGHBORS if self.is_shape else _MAX_NEIGHBORS
            k = int(np.clip(len(rows) // (2 * options.n_clusters), _MIN_NEIGHBORS, most))
        self.n_neighbors = max(min(k, len(rows) - 2), 1)

    @cached_property
    def neighbors(self) -> Neighbors:
        return nearest_neighbors(self.features, self.n_neighbors + 1, self.approximate)

    @cached_property
    def graph(self) -> Matrix:
        return build_graph(self.neighbors, self.n_neighbors)

    def has_useful_graph(self, n_clusters: int) -> bool:
        """Not with few samples, one varying feature, or a density that shows only in copies."""
        copies = np.bincount(self.copy_of)
        return bool(
            n_clusters > 1
            and len(copies) >= max(_MIN_GRAPH_SAMPLES, _MIN_SAMPLES_PER_CLUSTER * n_clusters)
            and np.count_nonzero(self.feature_map.scaling.factors) > 1
            and np.median(copies[self.copy_of]) < _DISCRETE_COPIES * np.median(copies)
        )


class Embedding(NamedTuple):
    """A row of coordinates for each distinct sample, and how they came about."""

    kind: str  # "features", "cut" or "diffusion"
    coordinates: Array
    n_neighbors: int | None = None
    clarity: float | None = None


def space_of(X: Matrix, options: DistanceOptions) -> Space:
    key = ("auto space", options.n_clusters, options.n_neighbors, options.approximate)
    return reused(X, key, lambda: Space(X, options))


def embedding_of(space: Space, n_clusters: int) -> Embedding:
    return reused(space, ("auto embedding", n_clusters), lambda: _embed(space, n_clusters))


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    space = space_of(X, options)
    embedding = embedding_of(space, options.n_clusters)
    coordinates = embedding.coordinates.astype(X.dtype, copy=False)
    geometry = euclidean.build(coordinates[space.copy_of], options)
    place = _Placer(space.feature_map, space.features, embedding._replace(coordinates=coordinates))
    return Geometry(
        geometry.distance, _Extension(place, geometry.extension), _describe(space, embedding)
    )


def _embed(space: Space, n_clusters: int) -> Embedding:
    if not space.has_useful_graph(n_clusters):
        return Embedding("features", space.features)
    k, graph = space.n_neighbors, space.graph
    cut, clearness = _cut_with_clarity(graph, n_clusters)
    # Thin shapes that lie close together come apart only with fewer neighbours.
    fewer = k
    while (
        space.may_narrow and clearness < _EVIDENT and (fewer := fewer // 2) >= _MIN_SHAPE_NEIGHBORS
    ):
        narrow = build_graph(space.neighbors, fewer)
        narrow_cut, narrow_clearness = _cut_with_clarity(narrow, n_clusters)
        if narrow_clearness >= _EVIDENT:
            k, graph, cut, clearness = fewer, narrow, narrow_cut, narrow_clearness
    if space.is_shape or clearness >= _EVIDENT:
        if measure_cut(graph, _k_means(space.features, n_clusters)).cost < _WORTH * cut.cost:
            return Embedding("features", space.features, None, clearness)
        return Embedding("cut", walk_coordinates(graph, cut)[0], k, clearness)
    count = diffusion.count_modes(n_clusters, len(space.features))
    modes = diffusion.slowest_modes(graph, space.features, count)
    return Embedding("diffusion", diffusion.diffusion_coordinates(modes, n_clusters), k, clearness)


def _k_means(features: Array, n_clusters: int) -> Array:
    problem = Problem(euclidean.build(features, DistanceOptions(n_clusters)).distance)
    start = find_partition(problem, n_clusters, np.random.default_rng(0))
    labels: Array = descent.solve(problem, start, 0.0, tol=1e-4).state.membership.argmax(axis=1)
    return labels


def _cut_with_clarity(graph: Matrix, n_clusters: int) -> tuple[Cut, float]:
    cut = cheapest_cut(graph, n_clusters)
    return cut, clarity(cut, cheapest_cut(graph, n_clusters + 1))


def _describe(space: Space, embedding: Embedding) -> dict[str, Any]:
    feature_map = space.feature_map
    return {
        "name": "auto",
        "approximate": space.approximate and embedding.kind != "features",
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
        if k is None:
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
