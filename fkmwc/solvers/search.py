"""Finds a hard partition of low J, by moves that single samples cannot make."""

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array
from fkmwc.distances.coarse import coarsen
from fkmwc.distances.forms import ConstantMinusSparse, Distance, Entries, Stored
from fkmwc.solvers.objective import Problem, State, one_hot
from fkmwc.solvers.partition import Partition, merge, settle, split, spread_seeds, tabulate

_SWEEPS, _FINAL_SWEEPS = 3, 20
_MAX_ROUNDS, _PATIENCE = 40, 3
# A round that gains less than this share of what the partition explains counts as a failure.
_MIN_GAIN = 2e-3
# A cluster grown from one seed in a few sweeps spans about this many neighbourhoods.
_REACH = 5
# A partition whose median cluster is below this share of the mean one gets a second opinion.
_LOPSIDED = 0.25


def find_partition(
    problem: Problem, n_clusters: int, rng: Generator, labels: Array | None = None
) -> State:
    """A hard partition with no empty cluster; `labels`, if given, are only settled."""
    distance, weights = problem.distance, problem.weights
    if n_clusters == 1:
        return problem.evaluate(np.ones((problem.n_samples, 1)))
    if labels is not None:
        return _finish(problem, labels, n_clusters, None)
    coarse = coarsen(distance, weights, n_clusters, rng)
    if coarse is None:
        return _finish(problem, None, n_clusters, rng)
    entries, sizes = coarse.distance.entries, coarse.weights
    pieces = np.arange(len(sizes)) if coarse.links is not None else None
    found = _agglomerate(entries, sizes, n_clusters, rng, pieces)
    found = _split_and_merge(entries, sizes, found, n_clusters, rng)
    best = _finish(problem, coarse.refine(found.labels), n_clusters, rng)
    if coarse.links is not None and np.median(best.sizes) < _LOPSIDED * best.sizes.mean():
        # The cheapest cuts of a real network often just trim off stray groups.
        even = coarse.refine(_join_smallest(coarse.links, sizes, n_clusters))
        return min(best, _finish(problem, even, n_clusters, rng), key=lambda one: one.objective(0))
    return best


def _finish(
    problem: Problem, labels: Array | None, n_clusters: int, rng: Generator | None
) -> State:
    """Settle `labels` on the whole of D; given `rng`, also search around them, or without them."""
    distance, weights = problem.distance, problem.weights
    if not isinstance(distance, Stored):
        assert labels is not None
        return problem.evaluate(one_hot(_numbered(labels, n_clusters)[0], n_clusters))

    entries = distance.entries
    if labels is None:
        assert rng is not None
        partition = _agglomerate(entries, weights, n_clusters, rng)
    else:
        partition = tabulate(entries, weights, labels.astype(np.int64), n_clusters)
    if rng is not None and _clusters_are_compact(distance, n_clusters):
        partition = _split_and_merge(entries, weights, partition, n_clusters, rng)
    settle(entries, weights, partition, n_clusters, _FINAL_SWEEPS)

    labels, order = _numbered(partition.labels, n_clusters)
    Y, products = one_hot(labels, n_clusters), np.ascontiguousarray(partition.table[order].T)
    if entries.constant:
        products += entries.constant * (partition.sizes[order] - problem.weigh(Y))
    return problem.evaluate(Y, products)


def _numbered(labels: Array, n_clusters: int) -> tuple[Array, Array]:
    """Labels by first appearance, so equal partitions get equal numbers, and their old ones."""
    first = np.full(n_clusters, len(labels))
    np.minimum.at(first, labels, np.arange(len(labels)))
    order = np.argsort(first)
    return np.argsort(order)[labels], order


def _join_smallest(links: Array, sizes: Array, n_clusters: int) -> Array:
    """Join the smallest piece to the one it is most tied to, until `n_clusters` are left."""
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


def _clusters_are_compact(distance: Distance, n_clusters: int) -> bool:
    """Whether a seed can grow into a whole cluster. If not, it only finds dense cliques."""
    if not isinstance(distance, ConstantMinusSparse):
        return True
    n_samples = distance.n_samples
    return bool(n_samples / n_clusters <= _REACH * distance.links.nnz / n_samples)


def _agglomerate(
    entries: Entries, weights: Array, n_clusters: int, rng: Generator, pieces: Array | None = None
) -> Partition:
    """Start from too many pieces and join them in stages, letting samples settle in between."""
    if pieces is None:
        count = min(2 * n_clusters, int(np.count_nonzero(weights)))
        pieces = spread_seeds(entries, weights, rng.random(count))
    count = int(pieces.max()) + 1
    partition = tabulate(entries, weights, pieces, count)
    settle(entries, weights, partition, count, _SWEEPS)
    while count > n_clusters:
        goal = max(n_clusters, count // 2)
        merge(entries, weights, partition, count, goal)
        settle(entries, weights, partition, goal, _SWEEPS)
        count = goal
    return partition


def _split_and_merge(
    entries: Entries, weights: Array, best: Partition, n_clusters: int, rng: Generator
) -> Partition:
    """Add clusters, settle, merge back to K and settle again; keep each round that lowers J."""
    added = max(n_clusters // 2, 3)
    lowest = _objective(best, n_clusters)
    total = weights.sum()
    one_cluster = (best.table[:n_clusters] @ weights).sum() / total
    one_cluster += entries.constant * (total - weights @ weights / total)
    spare, failures = _with_room(best, n_clusters + added), 0
    best = _copy_into(_with_room(best, n_clusters + added), best, n_clusters)
    for _ in range(_MAX_ROUNDS):
        trial = _copy_into(spare, best, n_clusters)
        count = split(entries, weights, trial, n_clusters, rng.random(added))
        settle(entries, weights, trial, count, _SWEEPS)
        merge(entries, weights, trial, count, n_clusters)
        settle(entries, weights, trial, n_clusters, _SWEEPS)
        objective = _objective(trial, n_clusters)
        if lowest - objective <= _MIN_GAIN * min(abs(lowest), abs(one_cluster - lowest)):
            failures, added = failures + 1, max(added * 2 // 3, 1)
        if objective < lowest:
            best, spare, lowest = trial, best, objective
        if failures == _PATIENCE:
            break
    return best


def _objective(partition: Partition, n_clusters: int) -> float:
    return float(partition.scatters[:n_clusters] @ (1 / partition.sizes[:n_clusters]))


def _with_room(like: Partition, room: int) -> Partition:
    table = np.empty((room, len(like.labels)))
    return Partition(np.empty_like(like.labels), table, np.empty(room), np.empty(room))


def _copy_into(target: Partition, source: Partition, n_clusters: int) -> Partition:
    target.labels[:] = source.labels
    for copy, original in zip(target[1:], source[1:], strict=True):
        copy[:n_clusters] = original[:n_clusters]
    return target
