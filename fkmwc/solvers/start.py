"""The solver's start: a hard partition of low J, found by splitting and merging clusters."""

from typing import cast

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array
from fkmwc.distances.interface import Entries, State
from fkmwc.distances.low_rank import CORESET_SIZE, LowRank
from fkmwc.solvers.moves import Partition, merge, refine, split, spread_seeds, tabulate
from fkmwc.solvers.objective import Problem, one_hot
from fkmwc.solvers.points import MIN_GAIN, BreathingRounds, PointMoves

_POINTS_PER_CLUSTER = 20
_SWEEPS, _FINAL_SWEEPS = 3, 20
# A cluster grown from one seed in a few sweeps spans about this many neighbourhoods.
_REACH = 5
# A partition whose median cluster is below this share of the mean one is compared with an even one.
_LOPSIDED = 0.25


def find_partition(problem: Problem, n_clusters: int, rng: Generator) -> State:
    """A hard partition of low J with no empty cluster, found on a coarse D if there is one."""
    distance, weights = problem.distance, problem.weights
    if n_clusters == 1:
        return problem.evaluate(np.ones((problem.n_samples, 1)))
    coarse = distance.coarsen(weights, n_clusters, rng)
    if coarse is None:
        return _finish(problem, None, n_clusters, rng)
    entries, sizes = coarse.entries, coarse.weights
    pieces = np.arange(len(sizes)) if coarse.links is not None else None
    found = _agglomerate(entries, sizes, n_clusters, rng, pieces)
    found = _split_and_merge(entries, sizes, found, n_clusters, rng)
    best = _finish(problem, coarse.prolong(found.labels), n_clusters, rng)
    if coarse.links is not None and np.median(best.sizes) < _LOPSIDED * best.sizes.mean():
        # The cheapest cuts of a real network often just trim off stray groups.
        even = coarse.prolong(_join_smallest(coarse.links, sizes, n_clusters))
        return min(best, _finish(problem, even, n_clusters, rng), key=lambda one: one.objective(0))
    return best


def partition_points(problem: Problem, n_clusters: int, rng: Generator) -> State:
    """As `find_partition`, for a low-rank D, by moves that need no compiled code."""
    distance = cast(LowRank, problem.distance)
    if n_clusters == 1:
        return find_partition(problem, 1, rng)
    size = max(CORESET_SIZE, _POINTS_PER_CLUSTER * n_clusters)
    rows, masses = distance.coreset(problem.weights, size, rng)
    points = distance.subset(rows).block(slice(0, len(rows)), np.dtype(np.float64)).points
    labels = distance.prolong(rows, masses, PointMoves(points, masses).search(n_clusters, rng))
    return _finish(problem, labels, n_clusters, rng)


def _finish(problem: Problem, labels: Array | None, n_clusters: int, rng: Generator) -> State:
    """Refine `labels` on the whole of D, and search around them; with none, search afresh."""
    entries, weights = problem.distance.entries, problem.weights
    if entries is None:  # the descent's batch steps refine them
        assert labels is not None
        return problem.evaluate(one_hot(_numbered(labels, n_clusters)[0], n_clusters, np.uint8))
    if labels is None:
        partition = _agglomerate(entries, weights, n_clusters, rng)
    else:
        partition = tabulate(entries, weights, labels.astype(np.int64), n_clusters)
    # In a sparse graph a new seed grows only into a nearby clique, so splitting would not help.
    if problem.n_samples / n_clusters <= _REACH * problem.distance.mean_degree:
        partition = _split_and_merge(entries, weights, partition, n_clusters, rng)
    refine(entries, weights, partition, n_clusters, _FINAL_SWEEPS)

    labels, order = _numbered(partition.labels, n_clusters)
    Y = one_hot(labels, n_clusters)
    return entries.state(Y, partition.sizes[order], weights, partition.table[order])


def _numbered(labels: Array, n_clusters: int) -> tuple[Array, Array]:
    """The labels renumbered by first appearance, and the old number of each cluster."""
    first = np.full(n_clusters, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    order = np.argsort(first)
    return np.argsort(order)[labels], order


def _join_smallest(links: Array, sizes: Array, n_clusters: int) -> Array:
    """Join the smallest piece to the one it is most linked to, until `n_clusters` are left."""
    links, sizes, labels = links.copy(), sizes.copy(), np.arange(len(sizes))
    for _ in range(len(sizes) - n_clusters):
        gone = sizes.argmin()
        size, sizes[gone] = sizes[gone], np.inf
        ties = links[gone] / sizes
        kept = ties.argmax() if ties.max() > 0 else sizes.argmin()
        links[kept] += links[gone]
        links[:, kept] += links[:, gone]
        sizes[kept] += size
        labels[labels == gone] = kept
    return np.unique(labels, return_inverse=True)[1]


def _agglomerate(
    entries: Entries, weights: Array, n_clusters: int, rng: Generator, pieces: Array | None = None
) -> Partition:
    """Start from too many pieces and join them in stages, refining in between."""
    if pieces is None:
        count = min(2 * n_clusters, int(np.count_nonzero(weights)))
        pieces = spread_seeds(entries, weights, rng.random(count))
    count = int(pieces.max()) + 1
    partition = tabulate(entries, weights, pieces, count)
    refine(entries, weights, partition, count, _SWEEPS)
    while count > n_clusters:
        goal = max(n_clusters, count // 2)
        merge(entries, weights, partition, count, goal)
        refine(entries, weights, partition, goal, _SWEEPS)
        count = goal
    return partition


def _split_and_merge(
    entries: Entries, weights: Array, best: Partition, n_clusters: int, rng: Generator
) -> Partition:
    """Breathing k-means with distances in place of centroids. Keeps each round that lowers J."""
    rounds = BreathingRounds(n_clusters)
    lowest = _objective(best, n_clusters)
    total = weights.sum()
    one_cluster = (best.table[:n_clusters] @ weights).sum() / total
    one_cluster += entries.constant * (total - weights @ weights / total)
    room = n_clusters + rounds.most_added
    spare, best = _with_room(best, room), _copy_into(_with_room(best, room), best, n_clusters)
    for n_added in rounds:
        trial = _copy_into(spare, best, n_clusters)
        count = split(entries, weights, trial, n_clusters, rng.random(n_added))
        refine(entries, weights, trial, count, _SWEEPS)
        merge(entries, weights, trial, count, n_clusters)
        refine(entries, weights, trial, n_clusters, _SWEEPS)
        objective = _objective(trial, n_clusters)
        if lowest - objective <= MIN_GAIN * min(abs(lowest), abs(one_cluster - lowest)):
            rounds.record_failure()
        if objective < lowest:
            best, spare, lowest = trial, best, objective
    return best


def _objective(partition: Partition, n_clusters: int) -> float:
    return float(partition.scatters[:n_clusters] @ (1 / partition.sizes[:n_clusters]))


def _with_room(like: Partition, room: int) -> Partition:
    table = np.empty((room, len(like.labels)))
    return Partition(np.empty_like(like.labels), table, np.empty(room), np.empty(room))


def _copy_into(target: Partition, source: Partition, n_clusters: int) -> Partition:
    """Overwrite the labels and the first `n_clusters` clusters of `target`, and return it."""
    target.labels[:] = source.labels
    for copy, original in zip(target[1:], source[1:], strict=True):
        copy[:n_clusters] = original[:n_clusters]
    return target
