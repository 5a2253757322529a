"""The default from start to end: for features or dense distances, graphs and networks."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.parallel import threads_for_blocks
from fkmwc._utils.progress import Progress
from fkmwc._utils.types import Array
from fkmwc.consensus import constants, result
from fkmwc.consensus.average import average
from fkmwc.consensus.candidates import (
    fit_candidate,
    is_well_separated,
    linkages,
    mixture_candidate,
    propose,
)
from fkmwc.consensus.criterion import score
from fkmwc.consensus.fit import Solver
from fkmwc.consensus.graph import count_neighbors, graph_of_stored, relative_cut
from fkmwc.consensus.n_clusters import choose_n_clusters
from fkmwc.consensus.network import network_coordinates, refine, weigh_network
from fkmwc.consensus.project import (
    Projection,
    count_components,
    principal_coordinates,
    project_scalings,
)
from fkmwc.consensus.result import Consensus
from fkmwc.consensus.scale import Scaling, fit_scalings
from fkmwc.consensus.space import build_space
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.consensus.subsample import (
    Data,
    add_remote_rows,
    draw_subsample,
    group_equal_rows,
    has_enough_samples,
    positions_among,
)
from fkmwc.consensus.words import refine_on_words
from fkmwc.fitted.attributes import Clustering
from fkmwc.neighbors.duplicates import row_keys
from fkmwc.neighbors.graphs import modularity
from fkmwc.solvers.count import CountChoice
from fkmwc.solvers.minimise import SolverOptions
from fkmwc.solvers.objective import Monitor


class Projected(NamedTuple):
    """What the first stages make of features or dense distances, for any K up to some limit."""

    # The likeliest scaling comes first.
    projections: list[Projection]
    # For every row of X, the position in the subsample of the one that equals it, or −1.
    positions: Array


# Products on a subsample are small, and NumPy's and SciPy's BLAS threads would hinder each other.
@threads_for_blocks()
def fit_consensus(
    data: Data,
    counts: range | None,
    options: SolverOptions,
    rng: Generator,
    monitor: Monitor | None,
    progress: Progress,
) -> Clustering:
    """Cluster `data` in several ways, and average the clusterings.

    Parameters
    ----------
    data : Data
    counts : range or None
        The values of K to choose from, or None to take `options.n_clusters`.
    options, rng, monitor
        For every fit of FKMWC. λ = "auto" means 2 × `fuzziness`; see `Solver.fit`.
    progress : Progress
    """
    projected = None
    if not data.is_graph:
        progress("scaling and projecting")
        projected = project_data(data, options.n_clusters if counts is None else counts[-1])

    choice = CountChoice(options.n_clusters, {})
    if counts is not None:
        progress("choosing the number of clusters")
        first = None if projected is None else projected.projections[0]
        choice = choose_n_clusters(data, first, counts)

    progress("comparing candidates")
    lam = float(2 * options.fuzziness if options.lam == "auto" else options.lam)
    options = replace(options, n_clusters=choice.n_clusters, lam=lam)
    solver = Solver(options, data.row_weights, rng, monitor)
    if projected is not None:
        consensus = _cluster_points(data, projected, solver)
    elif data.metric == "adjacency":
        consensus = _cluster_network(data, solver)
    else:
        consensus = _cluster_neighbors(data, solver)
    return result.as_clustering(result.apply_settings(consensus, solver), choice, lam)


def project_data(data: Data, n_clusters: int) -> Projected:
    """Stages 1 to 3: draw the subsample, scale it in each way that suits it, and project it."""
    X = data.X
    population = group_equal_rows(row_keys(X) if data.keys is None else data.keys, data.weights)
    limit = max(constants.SUBSAMPLE_ROWS, constants.ROWS_PER_CLUSTER * n_clusters)
    subsample = draw_subsample(population, max(limit, X.shape[0] * (data.approximate is False)))
    drawn = subsample.rows[subsample.draws]
    if data.metric == "precomputed":
        step = principal_coordinates(X, count_components(n_clusters), drawn)
        scalings = [Scaling("none", step)]
    else:
        scalings = fit_scalings(X[drawn], data.categorical)
    # A table's first scaling compresses the tails, where a rare group lies. Its second does not.
    linear = scalings[1] if len(scalings) > 1 else scalings[0]
    subsample = add_remote_rows(subsample, population, X, linear.step)
    positions = positions_among(population.positions[subsample.rows], len(population.rows))
    projections = project_scalings(X, subsample, scalings, n_clusters, data.approximate)
    return Projected(projections, positions[population.positions])


def _cluster_points(data: Data, projected: Projected, solver: Solver) -> Consensus:
    """Stages 4 to 8, for features or dense distances."""
    (first, *_), positions = projected
    solver, n_rows = solver.restrict(positions, first.subsample.boosted_weights), len(first.points)
    n_neighbors = count_neighbors(n_rows, solver.n_clusters, data.n_neighbors)
    is_enough = has_enough_samples(n_rows, solver.n_clusters)
    mixture = mixture_candidate(first, solver.n_clusters) if is_enough else None
    # A graph says nothing on very few rows, and adds nothing to a separated mixture on very many.
    if not is_enough or (mixture and positions.min() < 0 and is_well_separated(mixture)):
        fit = fit_candidate("features", first.points, solver)
        return result.without_graph(first, positions, fit, mixture, n_neighbors)

    spaces = [build_space(one, solver.n_clusters, n_neighbors) for one in projected.projections]
    candidates, spaces = propose(spaces, solver, mixture)
    mean = average(candidates, [score(one, spaces) for one in candidates], solver.weights)
    if first.scaling.name == "tfidf":
        words = first.scaling.step(data.X[first.subsample.rows])
        mean = refine_on_words(mean, words, first.subsample.counts)
    return result.from_space(mean, spaces, positions)


def _cluster_neighbors(data: Data, solver: Solver) -> Consensus:
    """Sparse distances: the candidates that need only the graph, scored by their cut."""
    n_clusters, weights = solver.n_clusters, solver.weights
    n_neighbors = count_neighbors(len(weights), n_clusters, data.n_neighbors)
    graph = graph_of_stored(data.X, n_neighbors, weights)
    coordinates = diffusion_coordinates(laplacian_spectrum(graph.links, n_clusters), n_clusters)
    candidates = [fit_candidate("diffusion", coordinates, solver)]
    candidates += linkages(graph, weights, [n_clusters])[n_clusters] if n_clusters > 1 else []
    scores = [-np.log(relative_cut(graph.links, one.labels)) for one in candidates]
    return result.from_neighbors(average(candidates, scores, weights), graph, data.X)


def _cluster_network(data: Data, solver: Solver) -> Consensus:
    """A network: spectral candidates on its core, scored by modularity, then a block model."""
    n_clusters, weights = solver.n_clusters, solver.weights / solver.weights.mean()
    graph, nodes, core = weigh_network(data.X, weights, n_clusters)
    positions = positions_among(nodes, len(weights))
    solver = solver.restrict(positions, solver.weights[nodes])
    candidates = [
        fit_candidate(*named, solver, "diffusion")
        for named in network_coordinates(core, n_clusters).items()
    ]
    scores = np.log([max(modularity(core, one.labels), 1e-9) for one in candidates])
    mean = average(candidates, scores, solver.weights)
    model = refine(
        graph, np.where(positions[:, None] >= 0, mean.leading[positions], 1 / n_clusters)
    )
    return result.from_network(mean, model, nodes, data.X, weights)
