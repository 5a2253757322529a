"""The distinct samples in the space where neighbours are found, with their graphs and cuts."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.embedding.features import FeatureMap, distinct_rows, fit_feature_map
from fkmwc.embedding.graph import Cut, build_graph, cheapest_cut
from fkmwc.embedding.scaling import MAX_FEATURES, Scaling, choose_scaling
from fkmwc.neighbors.graphs import Neighbors
from fkmwc.neighbors.search import nearest_neighbors, wants_approximate

# Up to this dimension samples fill their space, and the graph's cheapest cut follows the gaps.
_MAX_SHAPE_DIMENSION = 3
_NEIGHBORS, _SHAPE_NEIGHBORS, _FEWEST_NEIGHBORS = (10, 15), (10, 25), 5
_MIN_GRAPH_SAMPLES, _MIN_SAMPLES_PER_CLUSTER = 20, 3
# Data are discrete if the typical sample has this many times the copies of the typical row.
_DISCRETE_COPIES = 3
# A part below this share of the mean size may be a stray group rather than a cluster, unless
# dividing the other parts would leak at least this much.
_STRAY_SIZE, SOLID_LEAK = 0.2, 0.05
# A clarity that chance gaps along one dominant column do not reach.
_UNMISTAKABLE = 10
_PILOT_SAMPLES, _PILOT_SAMPLES_PER_CLUSTER = 5000, 50


class Division(NamedTuple):
    """The cheapest cut of a graph into K parts, and how far it stands out."""

    n_neighbors: int
    cut: Cut
    # What one more part would add to the sum of the leaks.
    next_leak: float
    # That as a multiple of the largest leak so far; 0 if a part is only a stray group.
    clarity: float


class Space:
    """`features` has a row for each distinct sample, and `copy_of` each sample's row in it."""

    def __init__(
        self, feature_map: FeatureMap, features: Array, copy_of: Array, options: DistanceOptions
    ) -> None:
        self.feature_map, self.features, self.copy_of = feature_map, features, copy_of
        self.is_shape = self.feature_map.dimension <= _MAX_SHAPE_DIMENSION
        self.approximate = wants_approximate(self.features, options.approximate)
        k = options.n_neighbors
        self._may_narrow = k == "auto" and self.is_shape
        if k == "auto":
            limits = _SHAPE_NEIGHBORS if self.is_shape else _NEIGHBORS
            k = int(np.clip(len(features) // (2 * options.n_clusters), *limits))
        self.n_neighbors = max(min(k, len(features) - 2), 1)
        self._graphs: dict[int, Matrix] = {}
        self._cuts: dict[tuple[int, int], Cut] = {}

    @cached_property
    def _neighbors(self) -> Neighbors:
        return nearest_neighbors(self.features, self.n_neighbors + 1, self.approximate)

    def has_useful_graph(self, n_clusters: int) -> bool:
        """Not with few samples, one varying feature, or a density that shows only in copies."""
        copies = np.bincount(self.copy_of)
        return bool(
            n_clusters > 1
            and len(copies) >= max(_MIN_GRAPH_SAMPLES, _MIN_SAMPLES_PER_CLUSTER * n_clusters)
            and np.count_nonzero(self.feature_map.scaling.factors) > 1
            and np.median(copies[self.copy_of]) < _DISCRETE_COPIES * np.median(copies)
        )

    def graph(self, n_neighbors: int | None = None) -> Matrix:
        k = n_neighbors or self.n_neighbors
        if k not in self._graphs:
            self._graphs[k] = build_graph(self._neighbors, k)
        return self._graphs[k]

    def divide(self, n_clusters: int, wanted_clarity: float = 0) -> Division:
        """The graph's cut, or that of a narrower graph if only that is clear enough.

        Thin shapes that lie close together come apart only with few neighbours. Such a graph
        also breaks by chance, so half the neighbours must give twice the clarity.
        """
        widest = division = self._divide(n_clusters, self.n_neighbors)
        while division.clarity < wanted_clarity * (self.n_neighbors // division.n_neighbors):
            fewer = division.n_neighbors // 2
            if not self._may_narrow or fewer < _FEWEST_NEIGHBORS:
                return widest
            division = self._divide(n_clusters, fewer)
        return division

    def _divide(self, n_clusters: int, k: int) -> Division:
        for count in (n_clusters, n_clusters + 1):
            if (count, k) not in self._cuts:
                self._cuts[count, k] = cheapest_cut(self.graph(k), count)
        cut = self._cuts[n_clusters, k]
        next_leak = max(self._cuts[n_clusters + 1, k].cost - cut.cost, 0.0)
        sizes = np.bincount(cut.labels)
        # Among shapes every cut is cheap, so there a solid part cannot be told by its leak.
        if (
            not self.is_shape
            and sizes.min() < _STRAY_SIZE * sizes.mean()
            and next_leak < SOLID_LEAK
        ):
            return Division(k, cut, next_leak, 0.0)
        return Division(k, cut, next_leak, next_leak / float(cut.leaks.max()))


def initial_space(X: Matrix, options: DistanceOptions) -> Space:
    scaling = choose_scaling(X)
    if scaling.kind == "minmax" and X.shape[1] <= MAX_FEATURES:
        # Narrow columns may be mere noise in the same unit, which stretching would let in.
        unstretched = choose_scaling(X, may_stretch=False)
        pilot = X[: pilot_size(options.n_clusters)]
        clarity = _clarity(pilot, unstretched, options)
        if clarity >= _UNMISTAKABLE and clarity > _clarity(pilot, scaling, options):
            scaling = unstretched
    return _space(X, scaling, options)


def pilot_size(n_clusters: int) -> int:
    """How many samples are enough to try out a choice."""
    return max(_PILOT_SAMPLES, _PILOT_SAMPLES_PER_CLUSTER * n_clusters)


def _clarity(X: Matrix, scaling: Scaling, options: DistanceOptions) -> float:
    space = _space(X, scaling, options)
    if not space.has_useful_graph(options.n_clusters):
        return 0.0
    return space.divide(options.n_clusters).clarity


def _space(X: Matrix, scaling: Scaling, options: DistanceOptions) -> Space:
    scaled = scaling(X)
    # Copies would fill each other's neighbourhoods. They still count in J.
    rows, copy_of = distinct_rows(scaled)
    if len(rows) < X.shape[0]:
        scaled = scaled[rows]
    feature_map = fit_feature_map(scaling, scaled, options.n_clusters)
    return Space(feature_map, feature_map.project(scaled), copy_of, options)
