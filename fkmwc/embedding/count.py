"""n_clusters="auto" for the default: a score for each K, and whether the best one means much."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.parallel import threads_for_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing
from fkmwc.distances.euclidean import build_low_rank
from fkmwc.embedding import constants
from fkmwc.embedding.candidates import propose_linkages
from fkmwc.embedding.graph import View, relative_cut
from fkmwc.embedding.kmeans import kmeans_labels
from fkmwc.embedding.network import core_nodes, undirected
from fkmwc.embedding.pipeline import (
    MIN_SAMPLES_PER_CLUSTER,
    Embedding,
    Progress,
    embed,
    embed_sample,
    has_enough,
    view_of_neighbors,
)
from fkmwc.embedding.space import EmbeddingOptions, Space, choose_space, draw_sample
from fkmwc.embedding.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.neighbors.graphs import modularity
from fkmwc.solvers.count import middle_count, silhouette
from fkmwc.solvers.objective import Problem, one_hot

_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER = 3000, 50
# Scores within this factor of each other are about level.
_LEVEL = 1.05
# Data have clusters if they beat data without any by this factor in quality, or twice in cut.
_ABOVE_CHANCE = 1.12


class Choice(NamedTuple):
    scores: dict[int, float]
    n_clusters: int
    # Why the choice means little, if so.
    doubt: str | None
    embedding: Embedding


class _Trial(NamedTuple):
    """One partition: modularity times its silhouettes, and the share of links that it cuts."""

    quality: float
    cut: float


_Trials = dict[int, list[_Trial]]


def choose_count(X: Matrix, counts: range, options: EmbeddingOptions, progress: Progress) -> Choice:
    progress("choosing the number of clusters")
    middle, sample = middle_count(counts), None
    null: Callable[[int], list[_Trial]] | None = None
    if options.metric == "adjacency":
        graph = undirected(X)
        nodes = core_nodes(graph, counts[-1])
        graph = graph[nodes][:, nodes]
        trials, dimension = _try_network(graph, _feasible(counts, len(nodes))), np.inf
        null = lambda count: _try_network(_rewired(graph), [count])[count]  # noqa: E731
    elif options.metric == "precomputed" and sparse.issparse(X):
        view = view_of_neighbors(X, middle, options)
        trials, dimension = _try_views(view, view, _feasible(counts, X.shape[0])), _dimension(view)
    else:
        sample = draw_sample(X, counts[-1], options)
        pilot = sample.head(max(_PILOT_ROWS, _PILOT_ROWS_PER_CLUSTER * counts[-1]))
        space, dimension = choose_space(pilot, middle, options), pilot.points.shape[1]
        if has_enough(sample.n_distinct, counts[0]):
            trials = _try_space(space, _feasible(counts, sample.n_distinct))
            null = lambda count: _try_unclustered(space, count)  # noqa: E731
        else:
            points = sample.projection(sample.scaler(X[:_PILOT_ROWS]))  # with its duplicates
            trials = _try_few(points, range(counts[0], min(counts[-1], sample.n_distinct) + 1))

    scores = dict.fromkeys(counts, 0.0) | _scores(trials, counts, dimension)
    best = max(counts, key=scores.__getitem__)
    doubt = _doubt(scores, best, trials.get(best, []), null)
    if sample is None:
        return Choice(scores, best, doubt, embed(X, best, options, progress))
    return Choice(scores, best, doubt, embed_sample(X, sample, best, options, progress))


def _feasible(counts: range, n_distinct: int) -> list[int]:
    """The counts that leave a few samples to a cluster, and one more to compare the last with."""
    wanted = range(counts[0], min(counts[-1] + 1, n_distinct) + 1)
    return [
        count
        for count in wanted
        if count == counts[0] or MIN_SAMPLES_PER_CLUSTER * count <= n_distinct
    ]


def _scores(trials: _Trials, counts: range, dimension: float) -> dict[int, float]:
    """The best trial's quality, times a power of how much dearer the cut is with one more part.

    In a few dimensions that ratio finds clusters of any shape. In many, it favours coarse ones.
    """
    power, scores = 4 / max(dimension, 2), {}
    for count in set(counts) & set(trials):
        following = min(trial.cut for trial in trials.get(count + 1, trials[count]))
        scores[count] = max(one.quality * (following / one.cut) ** power for one in trials[count])
    return scores


def _doubt(
    scores: dict[int, float],
    best: int,
    trials: list[_Trial],
    null: Callable[[int], list[_Trial]] | None,
) -> str | None:
    if scores[best] == 0:
        return "The data have no clusters: no partition of them is better than chance."
    if null is not None and trials:
        chance = null(best)
        quality = max(one.quality for one in trials) / (max(one.quality for one in chance) or 1e-9)
        cut = min(one.cut for one in trials) / min(one.cut for one in chance)
        if quality < _ABOVE_CHANCE and cut > 0.5:
            return (
                f"The data may have no clusters: their best partition, into {best}, is no "
                "clearer than one of random data with the same spread."
            )
    rivals = [count for count in scores if count != best and _LEVEL * scores[count] >= scores[best]]
    if len(rivals) > 1:
        return (
            f"No number of clusters stands out: {best} scores best, but "
            f"{listing(map(str, rivals))} score about as well. Set n_clusters to the one you need."
        )
    if best == max(scores) > min(scores):
        return f"The highest number of clusters tried, {best}, scores best. Widen cluster_range."
    return None


def _try_space(space: Space, counts: list[int]) -> _Trials:
    view, is_narrow = space.whitened_view, space.angular.angularity < 1
    features = view.points if space.angular.angularity else None
    return _try_views(view, space.view if is_narrow else None, counts, space.points, features)


@threads_for_blocks()
def _try_views(
    view: View,
    for_linkage: View | None,
    counts: list[int],
    points: Array | None = None,
    features: Array | None = None,
) -> _Trials:
    """Diffusion, k-means on the `points` and linkage, as far as they apply, for each count."""
    spectrum = laplacian_spectrum(view.graph, counts[-1], features)
    linkages = {} if for_linkage is None else propose_linkages(for_linkage, counts)
    trials = {}
    for count in counts:
        coordinates = diffusion_coordinates(spectrum, count)
        partitions = [
            kmeans_labels(rows, count, 1) for rows in (coordinates, points) if rows is not None
        ]
        partitions += [one.argmax(axis=1) for one in linkages.get(count, {}).values()]
        trials[count] = [_judge(view.graph, labels, coordinates, points) for labels in partitions]
    return trials


def _try_network(graph: Matrix, counts: list[int]) -> _Trials:
    spectrum, trials = laplacian_spectrum(graph, counts[-1], regularizer=constants.REGULARIZER), {}
    for count in counts:
        coordinates = diffusion_coordinates(spectrum, count)
        trials[count] = [_judge(graph, kmeans_labels(coordinates, count, 1), coordinates)]
    return trials


def _try_few(points: Array, counts: range) -> _Trials:
    """With too few distinct samples for a graph, the silhouette of k-means alone."""
    return {
        count: [_Trial(_silhouette(points, kmeans_labels(points, count)), 1.0)] for count in counts
    }


def _try_unclustered(space: Space, count: int) -> list[_Trial]:
    """Trials on Gaussian and on uniform points with the same variances, as in the gap statistic."""
    rng, points = np.random.default_rng(0), space.sample.dithered
    trials = []
    for noise in (rng.standard_normal(points.shape), rng.uniform(-1, 1, points.shape) * 3**0.5):
        drawn = (noise * points.std(axis=0)).astype(np.float32)
        sample = replace(space.sample, points=drawn, dithered=drawn)
        trials += _try_space(replace(space, sample=sample), [count])[count]
    return trials


def _rewired(graph: Matrix) -> Matrix:
    """A random network with the same degrees (the configuration model)."""
    edges = sparse.triu(graph, format="coo")
    ends = np.random.default_rng(0).permutation(np.concatenate([edges.row, edges.col]))
    return undirected(sparse.coo_array((2 * edges.data, ends.reshape(2, -1)), shape=graph.shape))


def _judge(graph: Matrix, labels: Array, coordinates: Array, points: Array | None = None) -> _Trial:
    quality = max(modularity(graph, labels), 0) * _silhouette(coordinates, labels)
    if points is not None:
        quality *= 1 + _silhouette(points, labels)
    return _Trial(quality, relative_cut(graph, labels) * (1 - 1 / max(labels.max() + 1, 2)))


def _silhouette(points: Array, labels: Array) -> float:
    classes, labels = np.unique(labels, return_inverse=True)
    if len(classes) < 2:
        return 0.0
    problem = Problem(build_low_rank(points).distance)
    return max(silhouette(problem, problem.evaluate(one_hot(labels, len(classes)))), 0.0)


def _dimension(view: View) -> float:
    """Levina and Bickel's (2004) estimate, from how the distances to neighbours grow."""
    squares = np.maximum(view.neighbors.distances, 1e-30)
    return float(2 / (np.median(np.log(squares[:, -1:] / squares[:, :-1]).mean(axis=1)) or 1e-9))
