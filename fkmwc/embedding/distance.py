"""distance="auto": squared distances between coordinates drawn from a neighbour graph."""

from dataclasses import dataclass
from typing import Any

from sklearn.preprocessing import normalize

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances import euclidean
from fkmwc.distances.geometry import DistanceOptions, Extension, Geometry, NewProducts
from fkmwc.embedding.embedding import Embedding, embed
from fkmwc.embedding.features import FeatureMap
from fkmwc.embedding.graph import neighbor_weights
from fkmwc.embedding.space import Space
from fkmwc.neighbors.duplicates import find_duplicates
from fkmwc.neighbors.search import query_neighbors


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    space, embedding = embed(X, options)
    coordinates = embedding.coordinates.astype(X.dtype, copy=False)
    geometry = euclidean.build(coordinates[space.copy_of], options)
    place = _Placer(space.feature_map, space.features, embedding._replace(coordinates=coordinates))
    extension = _Extension(place, geometry.extension)
    start = None if embedding.labels is None else embedding.labels[space.copy_of]
    return Geometry(geometry.distance, extension, _describe(space, embedding), start)


def _describe(space: Space, embedding: Embedding) -> dict[str, Any]:
    feature_map = space.feature_map
    return {
        "name": "auto",
        "approximate": space.approximate and embedding.n_neighbors is not None,
        "scaling": feature_map.scaling.kind,
        "clipped": feature_map.scaling.fences is not None,
        "projection": feature_map.projection,
        "n_components": space.features.shape[1],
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
        kind, coordinates, k, *_ = self.embedding
        if k is None or kind == "features":
            return queries
        neighbors = query_neighbors(self.features, queries, k + 1)
        placed: Array = neighbor_weights(neighbors, k, len(coordinates)) @ coordinates
        if kind == "diffusion":
            placed = normalize(placed)
        twins = find_duplicates(self.features, queries, neighbors)
        placed[twins >= 0] = coordinates[twins[twins >= 0]]
        return placed.astype(coordinates.dtype, copy=False)


@dataclass(frozen=True)
class _Extension:
    place: _Placer
    inner: Extension

    def bind(self, Y: Array, weights: Array, products: Array) -> NewProducts:
        return _PlacedProducts(self.place, self.inner.bind(Y, weights, products))


@dataclass(frozen=True)
class _PlacedProducts:
    place: _Placer
    inner: NewProducts

    def __call__(self, X: Matrix) -> Array:
        return self.inner(self.place(X))
