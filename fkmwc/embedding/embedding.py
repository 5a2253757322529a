"""The default's rule: which coordinates its distance is measured in."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.cache import reused
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances import euclidean
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.distances.interface import State
from fkmwc.embedding.diffusion import diffusion_coordinates, slowest_modes
from fkmwc.embedding.features import whiten_within
from fkmwc.embedding.graph import measure_cut, walk_coordinates
from fkmwc.embedding.space import Space, initial_space, pilot_size
from fkmwc.solvers import descent
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.search import find_partition

# A cut is evident if one more part would leak this many times more than any before it.
_EVIDENT = 5
# A cut is worth following if the k-means partition leaks this many times more.
_WORTH = 1.5
_K_MEANS_SEARCHES, _ROUGH_TOL = 3, 1e-4


class Embedding(NamedTuple):
    """A row of coordinates for each distinct sample, and how they came about."""

    kind: str  # "features", "cut" or "diffusion"
    coordinates: Array
    n_neighbors: int | None = None
    clarity: float | None = None
    # The partition for whose sake these coordinates were chosen, if there is one.
    labels: Array | None = None


def embed(X: Matrix, options: DistanceOptions) -> tuple[Space, Embedding]:
    """The space and coordinates for X, whose rows must be in no meaningful order."""
    key = ("auto", options.n_clusters, options.n_neighbors, options.approximate)
    return reused(X, key, lambda: _embed_in_passes(initial_space(X, options), options))


def hard_minimum(problem: Problem, n_clusters: int, rng: Generator) -> State:
    """A minimum of J at λ = 0, near enough to judge a partition by."""
    start = find_partition(problem, n_clusters, rng)
    return descent.solve(problem, start, 0.0, tol=_ROUGH_TOL).state


def problem_of(coordinates: Array, weights: Array | None = None) -> Problem:
    return Problem(euclidean.build(coordinates, DistanceOptions(1)).distance, weights)


def _embed_in_passes(space: Space, options: DistanceOptions) -> tuple[Space, Embedding]:
    """With few features and no evident cut, a first clustering says which directions matter."""
    n_clusters = options.n_clusters
    if space.feature_map.projection != "none" or not space.has_useful_graph(n_clusters):
        return space, _embed(space, n_clusters)
    pilot, size = space, pilot_size(n_clusters)
    if size < len(space.features):
        pilot = Space(space.feature_map, space.features[:size], np.arange(size), options)
    first = _embed(pilot, n_clusters)
    assert first.clarity is not None
    if first.clarity < _EVIDENT:
        clusters = hard_minimum(problem_of(first.coordinates), n_clusters, np.random.default_rng(0))
        feature_map = whiten_within(space.feature_map.scaling, pilot.features, clusters.membership)
        space = Space(feature_map, feature_map.project(space.features), space.copy_of, options)
    return space, first if space is pilot else _embed(space, n_clusters)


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
    problem, rng = problem_of(space.features), np.random.default_rng(0)
    minima = (hard_minimum(problem, n_clusters, rng) for _ in range(_K_MEANS_SEARCHES))
    straight = min(minima, key=lambda state: state.objective(0)).membership.argmax(axis=1)
    if measure_cut(graph, straight).cost < _WORTH * cut.cost:
        return Embedding("features", space.features, k, clarity, straight)
    return Embedding("cut", walk_coordinates(graph, cut), k, clarity, cut.labels)
