"""Compiled moves of single samples and of whole clusters, each with its exact change in J.

They need a D whose rows can be read, as `Entries`: a constant plus a matrix V.
"""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.jit import compiled, vectorised
from fkmwc._utils.types import Array
from fkmwc.distances.interface import Entries

# A cluster is never left with less than this share of its size, so it cannot empty.
MIN_REMAINDER = 1e-9
# Nor with less than this share of all weight: heavy samples that passed through leave that much
# rounding in its size.
RESIDUE = 1e-14
# Samples screened for a better cluster at once.
_BLOCK = 64


class Partition(NamedTuple):
    """Labels, the table (VY)ᵀ, sizes and scatters, with room for more clusters than are in use."""

    labels: Array
    table: Array
    sizes: Array
    scatters: Array


class Iterate(NamedTuple):
    """What a sweep updates in place: Y, the K×N table (VY)ᵀ, the sizes and the scatters."""

    membership: Array
    table: Array
    sizes: Array
    scatters: Array


@vectorised
def _add_row(entries: Entries, i: int, amount: float, target: Array) -> None:
    """Add a multiple of row i of V, the part of D beside its constant."""
    first, last = entries.indptr[i], entries.indptr[i + 1]
    values = entries.values[first:last]
    if len(entries.indices) == 0:
        for other in range(len(values)):
            target[other] += amount * values[other]
    else:
        indices = entries.indices[first:last]
        for at in range(len(values)):
            target[np.uint32(indices[at])] += amount * values[at]


@vectorised
def sweep_rows(
    entries: Entries, weights: Array, now: Iterate, lam: float, min_gain: float, pending: Array
) -> float:
    """Take each row step that lowers J by over `min_gain`; return the fall in J.

    Updates `now` and `pending`. Only pending rows are tried. A row stays pending if it moves,
    and makes its linked rows so.

    With the sample taken out, cluster j has size p and scatter a, and a membership t adds
    w·(t·e/(p + wt) + λt²) to J, where e = 2c_ij − a/p. The two candidates are the best one-hot
    row (Hartigan, 1975) and the minimiser with the first term linearised.
    """
    Y, table, sizes, scatters = now
    n_clusters = Y.shape[1]
    c, rest, excess = np.empty(n_clusters), np.empty(n_clusters), np.empty(n_clusters)
    slopes, whole, new = np.empty(n_clusters), np.empty(n_clusters), np.empty(n_clusters)
    support, shares = np.empty(n_clusters, dtype=np.int64), np.empty(n_clusters)
    inverse, residue, fall = 1 / sizes, RESIDUE * sizes.sum(), 0.0
    for i in range(len(Y)):
        if not pending[i]:
            continue
        y, w, pending[i] = Y[i], weights[i], False
        for j in range(n_clusters):
            c[j] = table[j, i]
        present = 0.0
        for j in range(n_clusters):
            rest[j] = sizes[j] - w * y[j]
            c[j] += entries.constant * rest[j]
            excess[j] = 2 * c[j] - (scatters[j] - 2 * w * y[j] * c[j]) / rest[j]
            if rest[j] <= MIN_REMAINDER * sizes[j] + residue:
                excess[j] = 0  # the sample is alone there
            slopes[j] = excess[j] * rest[j] * inverse[j] * inverse[j]
            whole[j] = excess[j] / (rest[j] + w)
            present += y[j] * (excess[j] * inverse[j] + lam * y[j])

        count, proposed = _cheapest_row(slopes, lam, support, shares), 0.0
        for at in range(count):
            j, t = support[at], shares[at]
            proposed += t * (excess[j] / (rest[j] + w * t) + lam * t)
        best, lowest = 0, whole[0]
        for j in range(1, n_clusters):
            if whole[j] < lowest:
                best, lowest = j, whole[j]
        if lowest + lam < proposed:
            count, support[0], shares[0], proposed = 1, best, 1.0, lowest + lam
        if not present - proposed > min_gain:
            continue

        new[:] = 0
        for at in range(count):
            new[support[at]] = shares[at]
        empties = False
        for j in range(n_clusters):
            empties |= new[j] < y[j] and rest[j] + w * new[j] <= MIN_REMAINDER * sizes[j] + residue
        if empties:
            continue
        fall, pending[i] = fall + w * (present - proposed), True
        for other in entries.indices[entries.indptr[i] : entries.indptr[i + 1]]:
            pending[other] = True
        for j in range(n_clusters):
            if new[j] != y[j]:
                change, y[j] = w * (new[j] - y[j]), new[j]
                _add_row(entries, i, change, table[j])
                sizes[j] += change
                scatters[j] += 2 * change * c[j]
                inverse[j] = 1 / sizes[j]
    return fall


@compiled
def _cheapest_row(cost: Array, lam: float, support: Array, shares: Array) -> int:
    """Minimise cost·y + λ‖y‖² on the simplex.

    Writes y's non-zero columns to `support` and their values to `shares`, and returns how many.
    """
    cheapest, lowest = 0, cost[0]
    for j in range(1, len(cost)):
        if cost[j] < lowest:
            cheapest, lowest = j, cost[j]
    count, total = 0, 0.0
    for j in range(len(cost)):
        if cost[j] - lowest < 2 * lam:
            support[count], shares[count] = j, (cost[j] - lowest) / (2 * lam)
            total += shares[count]
            count += 1
    if count <= 1:
        support[0], shares[0] = cheapest, 1.0
        return 1
    # Michelot's method (1986): drop the columns above the level until none is.
    while True:
        level, kept, total = (1 + total) / count, 0, 0.0
        for at in range(count):
            if shares[at] < level:
                support[kept], shares[kept] = support[at], shares[at]
                total += shares[at]
                kept += 1
        if kept == count:
            break
        count = kept
    for at in range(count):
        shares[at] = level - shares[at]
    return count


@vectorised
def tabulate(entries: Entries, weights: Array, labels: Array, room: int) -> Partition:
    """The partition with these labels, and room for `room` clusters."""
    table, sizes, scatters = np.zeros((room, len(labels))), np.zeros(room), np.zeros(room)
    for i, j in enumerate(labels):
        _add_row(entries, i, weights[i], table[j])
        sizes[j] += weights[i]
    for i, j in enumerate(labels):
        scatters[j] += weights[i] * (entries.constant * (sizes[j] - weights[i]) + table[j, i])
    return Partition(labels, table, sizes, scatters)


@vectorised
def _move(entries: Entries, w: float, partition: Partition, i: int, new: int) -> None:
    """Move sample i, of weight w, to cluster `new`, and update all of `partition`."""
    labels, table, sizes, scatters = partition
    old = labels[i]
    sizes[old] -= w
    scatters[old] -= 2 * w * (entries.constant * sizes[old] + table[old, i])
    scatters[new] += 2 * w * (entries.constant * sizes[new] + table[new, i])
    sizes[new] += w
    _add_row(entries, i, -w, table[old])
    _add_row(entries, i, w, table[new])
    labels[i] = new


@vectorised
def refine(
    entries: Entries, weights: Array, partition: Partition, count: int, max_sweeps: int
) -> None:
    """Move samples one by one to the best of `count` clusters (Hartigan, 1975), in place."""
    labels, table, sizes, scatters = partition
    constant, residue = entries.constant, RESIDUE * weights.sum()
    # Joining cluster j costs (2·table[j, i] + offsets[j]) / (sizes[j] + w) a unit of weight.
    offsets, rival = np.empty(count), np.empty(_BLOCK)
    for j in range(count):
        offsets[j] = 2 * constant * sizes[j] - scatters[j] / sizes[j]
    for _ in range(max_sweeps):
        moved = False
        for first in range(0, len(labels), _BLOCK):
            width = min(_BLOCK, len(labels) - first)
            own, w = labels[first : first + width], weights[first : first + width]
            # Few samples move, and this screen runs in SIMD where the exact check cannot.
            rival[:] = np.inf
            for j in range(count):
                row, offset, size = table[j, first : first + width], offsets[j], sizes[j]
                for at in range(width):
                    cost = (2 * row[at] + offset) / (size + w[at])
                    rival[at] = cost if (cost < rival[at]) & (own[at] != j) else rival[at]
            for at in range(width):
                i, old = first + at, own[at]
                rest = sizes[old] - w[at]
                if rest <= MIN_REMAINDER * sizes[old] + residue:
                    continue
                c = constant * rest + table[old, i]
                lowest = (2 * c - (scatters[old] - 2 * w[at] * c) / rest) / sizes[old]
                lowest -= 1e-12 * abs(lowest)  # so that rounding cannot cause a cycle
                if rival[at] >= lowest:
                    continue
                new = old
                for j in range(count):
                    cost = (2 * table[j, i] + offsets[j]) / (sizes[j] + w[at])
                    if cost < lowest and j != old:
                        new, lowest = j, cost
                if new != old:
                    _move(entries, w[at], partition, i, new)
                    for j in (old, new):
                        offsets[j] = 2 * constant * sizes[j] - scatters[j] / sizes[j]
                    moved = True
        if not moved:
            break


@vectorised
def split(entries: Entries, weights: Array, partition: Partition, count: int, draws: Array) -> int:
    """Give samples drawn by their cost a cluster each, in place; return the new count."""
    labels, table, sizes, scatters = partition
    cumulative, total = np.empty(len(labels)), 0.0
    for i, j in enumerate(labels):
        c = entries.constant * (sizes[j] - weights[i]) + table[j, i]
        total += weights[i] * max(2 * c - scatters[j] / sizes[j], 0) / sizes[j]
        cumulative[i] = total
    residue = RESIDUE * weights.sum()
    for draw in draws:
        i = _first_above(cumulative, draw * total)
        size = sizes[labels[i]]
        if weights[i] > 0 and size - weights[i] > MIN_REMAINDER * size + residue:
            table[count], sizes[count], scatters[count] = 0, 0, 0
            _move(entries, weights[i], partition, i, count)
            count += 1
    return count


@vectorised
def _first_above(ascending: Array, value: float) -> int:
    """A binary search, which compiles much faster than `np.searchsorted`."""
    low, high = 0, len(ascending) - 1
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@vectorised
def merge(entries: Entries, weights: Array, partition: Partition, count: int, goal: int) -> None:
    """Join the two clusters that cost least (Ward, 1963), in place, until `goal` are left."""
    labels, table, sizes, scatters = partition
    cross = np.zeros((count, count))
    for j in range(count):
        row, sums = table[j], cross[j]
        for i in range(len(labels)):
            sums[labels[i]] += weights[i] * row[i]
        for other in range(count):
            sums[other] += entries.constant * sizes[j] * sizes[other]
    parent = np.arange(count)
    # Each cluster's cheapest partner. A join only makes the others' costs stale, and rarely
    # lower, so a stale pair is costed again when its turn comes.
    partners, costs = np.empty(count, dtype=np.int64), np.empty(count)
    is_stale, scratch = np.zeros(count, dtype=np.bool_), np.empty(count)
    for j in range(count):
        partners[j], costs[j] = _cheapest_partner(j, cross[j], sizes, scatters, parent, scratch)
    left = count
    while left > goal:
        kept = 0
        for j in range(count):
            if costs[j] < costs[kept]:
                kept = j
        if not is_stale[kept]:
            gone = partners[kept]
            scatters[kept] += scatters[gone] + 2 * cross[kept, gone]
            sizes[kept] += sizes[gone]
            for i in range(len(labels)):
                table[kept, i] += table[gone, i]
            for j in range(count):
                cross[kept, j] += cross[gone, j]
                cross[j, kept] = cross[kept, j]
                is_stale[j] |= partners[j] == kept or partners[j] == gone
                if parent[j] == gone:
                    parent[j] = kept
            costs[gone], left = np.inf, left - 1
        is_stale[kept] = False
        partners[kept], costs[kept] = _cheapest_partner(
            kept, cross[kept], sizes, scatters, parent, scratch
        )
    _renumber(partition, parent)


@vectorised
def _cheapest_partner(
    j: int, cross: Array, sizes: Array, scatters: Array, parent: Array, costs: Array
) -> tuple[int, float]:
    """The cluster whose merger with j raises J least, and the rise. Overwrites `costs`."""
    size, spread = sizes[j], scatters[j] / sizes[j]
    for other in range(len(costs)):
        within = spread * sizes[other] + scatters[other] * size / sizes[other]
        costs[other] = (2 * cross[other] - within) / (size + sizes[other])
    partner, lowest = j, np.inf
    for other in range(len(costs)):
        if costs[other] < lowest and parent[other] == other and other != j:
            partner, lowest = other, costs[other]
    return partner, lowest


@vectorised
def _renumber(partition: Partition, parent: Array) -> None:
    """Number the remaining clusters from 0; `parent[j]` is the cluster that j is now in."""
    numbers, count = np.empty(len(parent), dtype=np.int64), 0
    for j in range(len(parent)):
        if parent[j] == j:
            numbers[j] = count
            if count != j:
                _copy_cluster(partition, j, count)
            count += 1
    for i, j in enumerate(partition.labels):
        partition.labels[i] = numbers[parent[j]]


@vectorised
def _copy_cluster(partition: Partition, j: int, place: int) -> None:
    """Overwrite the size, scatter and table row of cluster `place` with those of cluster j."""
    _, table, sizes, scatters = partition
    sizes[place], scatters[place] = sizes[j], scatters[j]
    row, copy = table[j], table[place]
    for i in range(len(row)):
        copy[i] = row[i]


@vectorised
def spread_seeds(entries: Entries, weights: Array, draws: Array) -> Array:
    """Label samples by their nearest k-means++ seed (Arthur and Vassilvitskii, 2007)."""
    n_samples = len(weights)
    nearest, row = np.full(n_samples, np.inf), np.empty(n_samples)
    labels, cumulative = np.zeros(n_samples, dtype=np.int64), np.empty(n_samples)
    for j, draw in enumerate(draws):
        # If no distance is left to go by, as at first, any sample that is no seed will do.
        for by_distance in (j > 0, False):
            total = 0.0
            for i in range(n_samples):
                total += weights[i] * (max(nearest[i], 0) if by_distance else nearest[i] > -np.inf)
                cumulative[i] = total
            if total > 0:
                break
        seed = _first_above(cumulative, draw * total)
        row[:] = entries.constant
        _add_row(entries, seed, 1.0, row)
        row[seed] = -np.inf
        for i in range(n_samples):
            if row[i] < nearest[i]:
                nearest[i], labels[i] = row[i], j
    return labels
