"""n_clusters="auto": a score for each number of clusters, higher for better."""

import math

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.distances.graph import ConstantMinusSparse
from fkmwc.distances.interface import State
from fkmwc.embedding.diffusion import diffusion_coordinates, slowest_modes
from fkmwc.embedding.embedding import hard_minimum, problem_of
from fkmwc.embedding.space import SOLID_LEAK, initial_space
from fkmwc.solvers.objective import Problem

# A cut settles K if one more part would leak this many times more than any before it.
_EVIDENT = 4


def middle_count(counts: range) -> int:
    """The K for which D or the graph is built once, to serve the whole range."""
    return math.isqrt(counts[0] * counts[-1])


def score_counts(problem: Problem, counts: range, rng: Generator) -> dict[int, float]:
    """The modularity of each K's hard partition if D comes from a graph, else its silhouette."""
    distance, scores = problem.distance, {}
    for count in counts:
        state = hard_minimum(problem, count, rng)
        if isinstance(distance, ConstantMinusSparse):
            scores[count] = _modularity(distance.links, problem.weigh(state.membership))
        else:
            scores[count] = _silhouette(problem, state)
    return scores


def score_auto_counts(
    X: Matrix, options: DistanceOptions, counts: range, weights: Array | None, rng: Generator
) -> dict[int, float]:
    """Scores for the default distance, whose D differs with K.

    A K with an evident cut scores above 1, and more the harder its parts are to divide. Any
    other scores its silhouette, which in diffusion coordinates is multiplied by the modularity
    because it would favour few clusters.
    """
    space = initial_space(X, options)
    weights = np.ones(X.shape[0]) if weights is None else weights
    masses = np.bincount(space.copy_of, weights)
    # More clusters than distinct samples can only split copies.
    scores = dict.fromkeys(counts, -1.0)
    feasible = range(counts.start, min(counts.stop, int(np.count_nonzero(masses)) + 1))
    on_graph = [count for count in feasible if space.has_useful_graph(count)]
    if not on_graph:
        problem = problem_of(space.features[space.copy_of], weights)
        return scores | score_counts(problem, feasible, rng)

    plain = problem_of(space.features, masses)
    graph = space.graph()
    modes = None if space.is_shape else slowest_modes(graph, space.features, on_graph[-1])
    for count in on_graph:
        division = space.divide(count)
        # Beyond shapes the parts must also be hard to divide, or finer clusters remain.
        if division.clarity >= _EVIDENT and (space.is_shape or division.next_leak >= SOLID_LEAK):
            scores[count] = 1 + division.next_leak
        elif modes is None:
            scores[count] = _silhouette(plain, hard_minimum(plain, count, rng))
        else:
            problem = problem_of(diffusion_coordinates(modes, count), masses)
            state = hard_minimum(problem, count, rng)
            modularity = max(_modularity(graph, problem.weigh(state.membership)), 0.0)
            scores[count] = _silhouette(problem, state) * modularity
    return scores


def _silhouette(problem: Problem, state: State) -> float:
    """The mean silhouette, with root mean distances, which DY gives in O(NK)."""
    own = np.arange(problem.n_samples), state.membership.argmax(axis=1)
    others = state.sizes[own[1]] - problem.weights
    has_company = others > 1e-9 * state.sizes[own[1]]
    products = np.maximum(np.asarray(state.products), 0)
    within = np.sqrt(products[own] / np.where(has_company, others, 1))
    products /= state.sizes
    products[own] = np.inf
    nearest = np.sqrt(products.min(axis=1))
    larger = np.maximum(np.maximum(within, nearest), np.finfo(float).tiny)
    return float(np.average(has_company * (nearest - within) / larger, weights=problem.weights))


def _modularity(graph: Matrix, weighted_membership: Array) -> float:
    """The share of the links that lie within clusters, less the share expected by chance."""
    between = weighted_membership.T @ (graph @ weighted_membership)
    if not between.sum() > 0:
        return 0.0
    between /= between.sum()
    return float(between.trace() - np.square(between.sum(axis=0)).sum())
