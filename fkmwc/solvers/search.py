"""Finds a hard partition of low J, by moves that single samples cannot make."""

import numpy as np
from numpy.random import Generator

from fkmwc._types import Array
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


def find_partition(
    problem: Problem, n_clusters: int, rng: Generator, labels: Array | None = None
) -> State:
    """A hard partition with no empty cluster; `labels`, if given, are only settled."""
    distance, weights = problem.distance, problem.weights
    is_given = labels is not None
    if n_clusters == 1:
        return problem.evaluate(np.ones((problem.n_samples, 1)))
    if labels is None and (coarse := coarsen(distance, weights, n_clusters, rng)):
        entries, sizes = coarse.distance.entries, coarse.weights
        pieces = np.arange(len(sizes)) if coarse.is_contraction else None
        found = _agglomerate(entries, sizes, n_clusters, rng, pieces)
        labels = coarse.refine(_split_and_merge(entries, sizes, found, n_clusters, rng).labels)
    if not isinstance(distance, Stored):
        assert labels is not None
        return problem.evaluate(one_hot(labels, n_clusters))

    entries = distance.entries
    if labels is None:
        partition = _agglomerate(entries, weights, n_clusters, rng)
    else:
        partition = tabulate(entries, weights, labels.astype(np.int64), n_clusters)
    if not is_given and _clusters_are_compact(distance, n_clusters):
        partition = _split_and_merge(entries, weights, partition, n_clusters, rng)
    settle(entries, weights, partition, n_clusters, _FINAL_SWEEPS)

    Y = one_hot(partition.labels, n_clusters)
    products = np.ascontiguousarray(partition.table[:n_clusters].T)
    if entries.constant:
        products += entries.constant * (partition.sizes[:n_clusters] - problem.weigh(Y))
    return problem.evaluate(Y, products)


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
