"""n_clusters="auto" for the default: a score for each K, and whether the best one means much."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import linkages
from fkmwc.consensus.fit import hard_labels
from fkmwc.consensus.graph import Graph, count_neighbors, graph_of_stored, relative_cut
from fkmwc.consensus.mixture import fit_mixture
from fkmwc.consensus.network import undirected, weigh_network
from fkmwc.consensus.project import Projection
from fkmwc.consensus.space import Space, build_space, stretched, whiten
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.consensus.subsample import Data, has_enough_samples
from fkmwc.distances.euclidean import build_low_rank
from fkmwc.neighbors.graphs import modularity
from fkmwc.solvers.count import CountChoice, middle_count, silhouette
from fkmwc.solvers.objective import Problem, one_hot

_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER = 3000, 50


class _Trial(NamedTuple):
    """One partition: modularity times its silhouettes, and the share of links that it cuts."""

    quality: float
    cut: float


_Trials = dict[int, list[_Trial]]


def choose_n_clusters(data: Data, projection: Projection | None, counts: range) -> CountChoice:
    """Score quick partitions for each K in `counts`, and compare the best with random data.

    `projection` is that of the first scaling, or None for a graph or a network. The score of K is
    the greatest q·(c'/c)^p over its partitions. q is a partition's quality and c its cut; see
    `_evaluate`. c' is the lowest cut into K + 1, and p = 2·(2/d)^1.5 in d ≥ 2 dimensions.
    """
    middle, weights = middle_count(counts), data.row_weights
    null: Callable[[int], list[_Trial]] | None = None
    if data.metric == "adjacency":
        _, nodes, core = weigh_network(data.X, weights / weights.mean(), counts[-1])
        weights = weights[nodes]
        trials, dimension = _try_network(core, weights, _feasible(counts, len(nodes))), np.inf
        null = lambda count: _try_network(_rewired(core), weights, [count])[count]  # noqa: E731
    elif projection is None:
        n_neighbors = count_neighbors(len(weights), middle, data.n_neighbors)
        graph = graph_of_stored(data.X, n_neighbors, weights)
        trials = _try_graph(graph, graph, weights, _feasible(counts, len(weights)))
        dimension = _dimension(graph)
    else:
        pilot = projection.head(max(_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER * counts[-1]))
        (n_rows, dimension), weights = pilot.points.shape, pilot.subsample.weights
        if has_enough_samples(n_rows, counts[0]):
            space = build_space(pilot, middle, count_neighbors(n_rows, middle, data.n_neighbors))
            trials = _try_space(space, middle, _feasible(counts, n_rows))
            null = lambda count: _try_unclustered(space, middle, count)  # noqa: E731
        else:
            trials = _try_few(pilot.points, weights, range(counts[0], min(counts[-1], n_rows) + 1))

    scores = dict.fromkeys(counts, 0.0) | _scores(trials, counts, dimension)
    best = max(counts, key=scores.__getitem__)
    return CountChoice(best, scores, _caveat(scores, best, trials.get(best, []), null))


def _feasible(counts: range, n_distinct: int) -> list[int]:
    """The counts that leave a few samples to a cluster, and one more to compare the last with."""
    wanted = range(counts[0], min(counts[-1] + 1, n_distinct) + 1)
    return [
        count
        for count in wanted
        if count == counts[0] or constants.MIN_SAMPLES_PER_CLUSTER * count <= n_distinct
    ]


def _scores(trials: _Trials, counts: range, dimension: float) -> dict[int, float]:
    """The score of each K that has trials.

    The rise in the cut from K to K + 1 finds clusters of any shape in a few dimensions. In many
    it favours coarse partitions, so its power falls with the dimension.
    """
    power, scores = 2 * (2 / max(dimension, 2)) ** 1.5, {}
    for count in set(counts) & set(trials):
        following = min(trial.cut for trial in trials.get(count + 1, trials[count]))
        scores[count] = max(one.quality * (following / one.cut) ** power for one in trials[count])
    return scores


def _caveat(
    scores: dict[int, float],
    best: int,
    trials: list[_Trial],
    null: Callable[[int], list[_Trial]] | None,
) -> str | None:
    """Why the `best` K means little, if so. `null` gives the trials of a K on random data."""
    if scores[best] == 0:
        return "The data have no clusters: no partition of them is better than chance."
    if null is not None and trials:
        chance = null(best)
        quality = max(one.quality for one in trials) / (max(one.quality for one in chance) or 1e-9)
        cut = min(one.cut for one in trials) / min(one.cut for one in chance)
        if quality < constants.ABOVE_CHANCE and cut > 0.5:
            return (
                f"The data may have no clusters: their best partition, into {best}, is no "
                "clearer than one of random data with the same spread."
            )
    rivals = [
        count
        for count in scores
        if count != best and constants.TIED_SCORES * scores[count] >= scores[best]
    ]
    if len(rivals) > 1:
        return (
            f"No number of clusters stands out: {best} scores best, but "
            f"{listing(map(str, rivals))} score about as well. Set n_clusters to the one you need."
        )
    if best == max(scores) > min(scores):
        return f"The highest number of clusters tried, {best}, scores best. Widen cluster_range."
    return None


def _try_space(space: Space, middle: int, counts: list[int]) -> _Trials:
    """Trials on the graph of the space, once whitened by a partition into `middle` clusters."""
    weights = space.projection.subsample.weights
    guide = one_hot(
        hard_labels(space.points, weights, min(middle, len(weights))), middle, np.float32
    )
    if space.narrowness:
        guide = space.observations.expect(fit_mixture(space.observations, guide, "full"))[0]
    whitened = whiten(space, guide)
    for_linkage = space.graph if space.normalization < 1 else None
    features = whitened.points if space.normalization else None
    return _try_graph(whitened.graph, for_linkage, weights, counts, space.points, features)


def _try_graph(
    graph: Graph,
    for_linkage: Graph | None,
    weights: Array,
    counts: list[int],
    points: Array | None = None,
    features: Array | None = None,
) -> _Trials:
    """Partitions of the diffusion map, of the `points` and by linkage, as far as they apply."""
    spectrum = laplacian_spectrum(graph.links, counts[-1], features, constants.FEATURE_SHARE)
    cuts = {} if for_linkage is None else linkages(for_linkage, weights, counts)
    trials = {}
    for count in counts:
        coordinates = diffusion_coordinates(spectrum, count)
        partitions = [
            hard_labels(rows, weights, count) for rows in (coordinates, points) if rows is not None
        ]
        partitions += [one.labels for one in cuts.get(count, [])]
        trials[count] = [
            _evaluate(graph.links, one, weights, coordinates, points) for one in partitions
        ]
    return trials


def _try_network(graph: Matrix, weights: Array, counts: list[int]) -> _Trials:
    spectrum, trials = laplacian_spectrum(graph, counts[-1], regularizer=constants.REGULARIZER), {}
    for count in counts:
        coordinates = diffusion_coordinates(spectrum, count)
        trials[count] = [
            _evaluate(graph, hard_labels(coordinates, weights, count), weights, coordinates)
        ]
    return trials


def _try_few(points: Array, weights: Array, counts: range) -> _Trials:
    """With too few distinct samples for a graph, the silhouette alone. Copies count in it."""
    copies = np.repeat(np.arange(len(weights)), np.where(weights >= 2, 2, 1))
    points, weights = points[copies], (weights / np.bincount(copies))[copies]
    partitions = {count: hard_labels(points, weights, count) for count in counts}
    return {k: [_Trial(_silhouette(points, one, weights), 1.0)] for k, one in partitions.items()}


def _try_unclustered(space: Space, middle: int, count: int) -> list[_Trial]:
    """Trials on Gaussian and on uniform points with the same variances, as in the gap statistic."""
    rng, points = np.random.default_rng(0), space.projection.dithered
    trials = []
    for noise in (rng.standard_normal(points.shape), rng.uniform(-1, 1, points.shape) * 3**0.5):
        drawn = (noise * points.std(axis=0)).astype(np.float32)
        projection = space.projection._replace(points=drawn, dithered=drawn)
        unclustered = stretched(space.name, projection, space.stretch, space.graph.n_neighbors)
        trials += _try_space(unclustered, middle, [count])[count]
    return trials


def _rewired(graph: Matrix) -> Matrix:
    """A random network with the same degrees (the configuration model)."""
    edges = sparse.triu(graph, format="coo")
    ends = np.random.default_rng(0).permutation(np.concatenate([edges.row, edges.col]))
    return undirected(sparse.coo_array((2 * edges.data, ends.reshape(2, -1)), shape=graph.shape))


def _evaluate(
    graph: Matrix, labels: Array, weights: Array, coordinates: Array, points: Array | None = None
) -> _Trial:
    """The quality of a partition, and its relative cut times 1 − 1/K.

    The quality is Q^(1 + `WIDE_MODULARITY`·w)·s·(1 + s'). Q is the modularity, s the silhouette in
    the diffusion `coordinates`, s' that in the `points`, and w their `wideness`. Without points, s'
    and w are 0.
    """
    # Wide data have nested clusters, and the silhouette favours the coarsest. Modularity favours
    # finer ones, so it counts for more there.
    wideness = 0 if points is None else constants.wideness(points.shape[1])
    quality = max(modularity(graph, labels), 0) ** (1 + constants.WIDE_MODULARITY * wideness)
    quality *= _silhouette(coordinates, labels, weights)
    if points is not None:
        quality *= 1 + _silhouette(points, labels, weights)
    return _Trial(quality, relative_cut(graph, labels) * (1 - 1 / max(labels.max() + 1, 2)))


def _silhouette(points: Array, labels: Array, weights: Array) -> float:
    classes, labels = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        return 0.0
    problem = Problem(build_low_rank(points).distance, weights)
    return max(silhouette(problem, problem.evaluate(one_hot(labels, len(classes)))), 0.0)


def _dimension(graph: Graph) -> float:
    """Levina and Bickel's (2004) estimate, from how the distances to neighbours grow."""
    squares = np.maximum(graph.neighbors.distances, 1e-30)
    return float(2 / (np.median(np.log(squares[:, -1:] / squares[:, :-1]).mean(axis=1)) or 1e-9))
