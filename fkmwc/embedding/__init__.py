"""The default distance: coordinates drawn from a neighbour graph, and the choice of K."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.embedding import distance, embedding
from fkmwc.embedding.count import middle_count, score_auto_counts


class EmbeddingOptions(NamedTuple):
    metric: str = "euclidean"
    categorical: Array | None = None
    n_neighbors: Any = "auto"
    approximate: Any = "auto"


class Embedding(NamedTuple):
    coordinates: Array
    labels: Array | None
    info: dict[str, Any]
    features: Array | None
    place: Any


class Choice(NamedTuple):
    scores: dict[int, float]
    n_clusters: int
    doubt: str | None
    embedding: Embedding


@dataclass(frozen=True)
class _Place:
    fill: Array | None
    is_profile: bool
    placer: Any = None

    def features(self, X: Matrix) -> Matrix:
        if self.is_profile:
            return X
        return X if self.fill is None or sparse.issparse(X) else np.where(X != X, self.fill, X)

    def scale(self, X: Matrix) -> Matrix:
        return self.placer.feature_map.scaling(self.features(X))

    def __call__(self, X: Matrix) -> Array:
        return np.asarray(self.placer(self.features(X)))


def _as_features(X: Matrix, options: EmbeddingOptions) -> tuple[Matrix, _Place]:
    fill = None if sparse.issparse(X) else np.ma.masked_invalid(X).mean(axis=0).filled(0)
    place = _Place(None if fill is None else fill.astype(X.dtype), options.metric != "euclidean")
    return place.features(X), place


def embed(X: Matrix, n_clusters: int, options: EmbeddingOptions, progress: Any) -> Embedding:
    X, place = _as_features(X, options)
    chosen = DistanceOptions(n_clusters, options.n_neighbors, approximate=options.approximate)
    space, found = embedding.embed(X, chosen)
    coordinates = found.coordinates.astype(X.dtype, copy=False)
    found = found._replace(coordinates=coordinates)
    placer = distance._Placer(space.feature_map, space.features, found)
    return Embedding(
        coordinates[space.copy_of],
        None if found.labels is None else found.labels[space.copy_of],
        distance._describe(space, found),
        None if place.is_profile else space.feature_map.scaling(X),
        _Place(place.fill, place.is_profile, placer),
    )


def choose_count(X: Matrix, counts: range, options: EmbeddingOptions, progress: Any) -> Choice:
    shared = DistanceOptions(
        middle_count(counts), options.n_neighbors, approximate=options.approximate
    )
    features = _as_features(X, options)[0]
    scores = score_auto_counts(features, shared, counts, None, np.random.default_rng(0))
    best = max(scores, key=scores.__getitem__)
    return Choice(scores, best, None, embed(X, best, options, progress))
