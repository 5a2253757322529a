"""The values of `distance`. A new one is a module with a `build` function and an entry here."""

from collections.abc import Callable
from typing import NamedTuple

from fkmwc._utils.types import Matrix
from fkmwc.distances import butterworth, euclidean, kernel, knn, precomputed
from fkmwc.distances.geometry import DistanceOptions, Geometry
from fkmwc.embedding import distance as auto_distance


class DistanceKind(NamedTuple):
    build: Callable[[Matrix, DistanceOptions], Geometry]
    # Whether X is an N×N matrix rather than features.
    is_pairwise: bool = False


DISTANCES = {
    "auto": DistanceKind(auto_distance.build),
    "sqeuclidean": DistanceKind(euclidean.build),
    "knn": DistanceKind(knn.build),
    "butterworth": DistanceKind(butterworth.build),
    "kernel": DistanceKind(kernel.build),
    "precomputed": DistanceKind(precomputed.build, is_pairwise=True),
    "adjacency": DistanceKind(butterworth.build_from_graph, is_pairwise=True),
}
