"""The values of `distance`. A new one is a module with a `build` function and an entry here."""

from collections.abc import Callable
from typing import NamedTuple

from fkmwc._utils.types import Matrix
from fkmwc.distances import butterworth, euclidean, kernel, knn, precomputed
from fkmwc.distances.geometry import DistanceOptions, Geometry


class DistanceKind(NamedTuple):
    """How one value of `distance` builds D, and what it takes."""

    # None for the default, which `consensus` builds.
    build: Callable[[Matrix, DistanceOptions], Geometry] | None
    # What X holds, in the words of the parameter `metric`.
    metric: str = "euclidean"
    # Whether the fit takes a `RowView` of a large X, and so needs no ordered copy.
    reads_in_place: bool = False


DISTANCES = {
    "auto": DistanceKind(None, reads_in_place=True),
    "sqeuclidean": DistanceKind(euclidean.build, reads_in_place=True),
    "knn": DistanceKind(knn.build),
    "butterworth": DistanceKind(butterworth.build),
    "kernel": DistanceKind(kernel.build),
    "precomputed": DistanceKind(precomputed.build, metric="precomputed"),
    "adjacency": DistanceKind(butterworth.build_from_graph, metric="adjacency"),
}
