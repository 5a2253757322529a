"""The row step: improve one sample's memberships while all others stay fixed."""

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.types import Array
from fkmwc.distances.forms import Entries
from fkmwc.solvers.simplex import cheapest_row

# A cluster is never left with less than this share of its size, so it cannot empty.
MIN_REMAINDER = 1e-9
# Nor with less than this share of all weight: heavy samples that passed through leave that much
# rounding in its size.
RESIDUE = 1e-14


@vectorised
def add_row(entries: Entries, i: int, amount: float, target: Array) -> None:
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
    entries: Entries,
    weights: Array,
    Y: Array,
    table: Array,
    sizes: Array,
    scatters: Array,
    lam: float,
    min_gain: float,
    pending: Array,
) -> float:
    """Take each row step that lowers J by over `min_gain`, in place; return the fall in J.

    Only `pending` rows are tried. A row stays so if it moves, and makes its linked rows so.

    `table` is the K×N array (VY)ᵀ. With the sample taken out, cluster j has size p and scatter
    a, and a membership t adds w·(t·e/(p + wt) + λt²) to J, where e = 2c_ij − a/p. The two
    candidates are the best one-hot row and the minimiser with the first term linearised.
    """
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

        count, proposed = cheapest_row(slopes, lam, support, shares), 0.0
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
                add_row(entries, i, change, table[j])
                sizes[j] += change
                scatters[j] += 2 * change * c[j]
                inverse[j] = 1 / sizes[j]
    return fall


@vectorised
def one_hot_gains(
    Y: Array, products: Array, weights: Array, sizes: Array, scatters: Array, lam: float
) -> Array:
    """How much J falls if a sample moves wholly to the best cluster that it is not wholly in."""
    gains, inverse = np.empty(len(Y)), 1 / sizes
    for i in range(len(Y)):
        w, present, lowest = weights[i], 0.0, np.inf
        for j in range(Y.shape[1]):
            y, c = Y[i, j], products[i, j]
            if y == 0:
                lowest = min(lowest, (2 * c - scatters[j] * inverse[j]) / (sizes[j] + w))
                continue
            rest = sizes[j] - w * y
            is_alone = rest <= MIN_REMAINDER * sizes[j]
            excess = 0.0 if is_alone else 2 * c - (scatters[j] - 2 * w * y * c) / rest
            present += y * (excess * inverse[j] + lam * y)
            if y < 1:
                lowest = min(lowest, excess / (rest + w))
        gains[i] = w * (present - lowest - lam) if w > 0 else -np.inf
    return gains
