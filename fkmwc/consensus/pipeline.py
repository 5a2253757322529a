"""Calls the stages in order: for features or dense distances, neighbour graphs and networks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.parallel import threads_for_blocks
from fkmwc._utils.progress import Progress
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import fitted, is_clear, linkages, mixture_candidate, propose
from fkmwc.consensus.fit import Solver
from fkmwc.consensus.graph import count_neighbors, graph_of_stored, relative_cut, scale_links
from fkmwc.consensus.network import core_nodes, network_coordinates, refine, undirected
from fkmwc.consensus.project import count_components, principal_coordinates
from fkmwc.consensus.result import (
    Consensus,
    finish,
    place_by_neighbors,
    place_in_network,
    place_in_space,
    place_without_graph,
)
from fkmwc.consensus.scale import Scaling, fit_scalings
from fkmwc.consensus.space import Projection, build_space, project_scalings
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.consensus.subsample import add_remote_rows, distinct, draw_subsample, places_among
from fkmwc.consensus.vote import average, score
from fkmwc.consensus.words import refine_on_words
from fkmwc.neighbors.duplicates import row_keys
from fkmwc.neighbors.graphs import modularity


class Data(NamedTuple):
    """The input of a fit, with its rows in random order."""

    X: Matrix
    # What X holds: "euclidean" for features, "precomputed" or "adjacency".
    metric: str = "euclidean"
    weights: Array | None = None
    # A number for each row, the same for equal rows; None if they are yet to be found.
    keys: Array | None = None
    # A mask of the columns that hold the codes of categories.
    categorical: Array | None = None
    n_neighbors: int | str = "auto"
    approximate: bool | str = "auto"

    @property
    def row_weights(self) -> Array:
        return np.ones(self.X.shape[0]) if self.weights is None else self.weights

    @property
    def is_graph(self) -> bool:
        return self.metric == "adjacency" or (
            self.metric != "euclidean" and sparse.issparse(self.X)
        )


class Projected(NamedTuple):
    """What the first stages make of features or dense distances, for any K up to some limit."""

    # The likeliest scaling comes first.
    projections: list[Projection]
    # For every row of X, the place in the subsample of the one that equals it, or −1.
    places: Array


# Products on a subsample are small, and NumPy's and SciPy's BLAS threads would hinder each other.
@threads_for_blocks()
def fit_consensus(
    data: Data, solver: Solver, progress: Progress, projected: Projected | None = None
) -> Consensus:
    """Cluster `data` in several ways, and average. `projected` may hold work done before."""
    if not data.is_graph and projected is None:
        progress("scaling and projecting")
        projected = project_data(data, solver.n_clusters)
    progress("comparing candidates")
    if projected is not None:
        found = _cluster_points(data, projected, solver)
    elif data.metric == "adjacency":
        found = _cluster_network(data, solver)
    else:
        found = _cluster_neighbors(data, solver)
    return finish(found, solver)


def project_data(data: Data, n_clusters: int) -> Projected:
    """Draw the subsample, scale it in each way that suits it, and project it."""
    X = data.X
    population = distinct(row_keys(X) if data.keys is None else data.keys, data.weights)
    limit = max(constants.SUBSAMPLE_ROWS, constants.ROWS_PER_CLUSTER * n_clusters)
    subsample = draw_subsample(population, max(limit, X.shape[0] * (data.approximate is False)))
    drawn = subsample.rows[subsample.draws]
    if data.metric == "precomputed":
        step = principal_coordinates(X, count_components(n_clusters), drawn)
        scalings = [Scaling("none", step)]
    else:
        scalings = fit_scalings(X[drawn], data.categorical)
    # The first scaling of a table compresses the very tails in which a rare group would lie.
    subsample = add_remote_rows(subsample, population, X, scalings[:2][-1].step)
    places = places_among(population.places[subsample.rows], len(population.rows))
    projections = project_scalings(X, subsample, scalings, n_clusters, data.approximate)
    return Projected(projections, places[population.places])


def has_enough(n_distinct: int, n_clusters: int) -> bool:
    """Whether there are enough distinct samples for a graph or a mixture to mean anything."""
    least = max(constants.MIN_SAMPLES, constants.MIN_SAMPLES_PER_CLUSTER * n_clusters)
    return n_clusters > 1 and n_distinct >= least


def _cluster_points(data: Data, projected: Projected, solver: Solver) -> Consensus:
    """Features or dense distances: spaces, candidates, scores, their average, its predictor."""
    (first, *_), places = projected
    solver, n_rows = solver.on(places, first.subsample.visible_weights), len(first.points)
    n_neighbors = count_neighbors(n_rows, solver.n_clusters, data.n_neighbors)
    is_enough = has_enough(n_rows, solver.n_clusters)
    mixture = mixture_candidate(first, solver.n_clusters) if is_enough else None
    # A graph says nothing on very few rows, and adds nothing to a clear mixture on very many.
    if not is_enough or (mixture and places.min() < 0 and is_clear(mixture)):
        fit = fitted("features", first.points, solver)
        return place_without_graph(first, places, fit, mixture, n_neighbors)

    spaces = [build_space(one, solver.n_clusters, n_neighbors) for one in projected.projections]
    candidates, spaces = propose(spaces, solver, mixture)
    found = average(candidates, [score(one, spaces) for one in candidates], solver.weights)
    if first.scaling.name == "tfidf":
        words = first.scaling.step(data.X[first.subsample.rows])
        found = refine_on_words(found, words, first.subsample.counts)
    return place_in_space(found, spaces, places)


def _cluster_neighbors(data: Data, solver: Solver) -> Consensus:
    """Sparse distances: the candidates that need only the graph, scored by their cut."""
    n_clusters, weights = solver.n_clusters, solver.weights
    n_neighbors = count_neighbors(len(weights), n_clusters, data.n_neighbors)
    graph = graph_of_stored(data.X, n_neighbors, weights)
    coordinates = diffusion_coordinates(laplacian_spectrum(graph.links, n_clusters), n_clusters)
    candidates = [fitted("diffusion", coordinates, solver)]
    candidates += linkages(graph, weights, [n_clusters])[n_clusters] if n_clusters > 1 else []
    scores = [-np.log(relative_cut(graph.links, one.labels)) for one in candidates]
    return place_by_neighbors(average(candidates, scores, weights), graph, data.X)


def _cluster_network(data: Data, solver: Solver) -> Consensus:
    """A network: spectral candidates on its core, scored by modularity, then a block model."""
    n_clusters, weights = solver.n_clusters, solver.weights / solver.weights.mean()
    graph = scale_links(undirected(data.X), weights)
    nodes = core_nodes(graph, n_clusters)
    core, places = graph[nodes][:, nodes], places_among(nodes, len(weights))
    solver = solver.on(places, solver.weights[nodes])
    candidates = [
        fitted(*named, solver, "diffusion")
        for named in network_coordinates(core, n_clusters).items()
    ]
    scores = np.log([max(modularity(core, one.labels), 1e-9) for one in candidates])
    found = average(candidates, scores, solver.weights)
    model = refine(graph, np.where(places[:, None] >= 0, found.leading[places], 1 / n_clusters))
    return place_in_network(found, model, nodes, data.X, weights)
