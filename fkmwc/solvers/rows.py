"""The row step: improve one sample's memberships while all others stay fixed."""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.jit import compiled, vectorised
from fkmwc._utils.types import Array
from fkmwc.distances.interface import Entries, State, add_row
from fkmwc.solvers.objective import Problem

# A cluster is never left with less than this share of its size, so it cannot empty.
MIN_REMAINDER = 1e-9
# Nor with less than this share of all weight: heavy samples that passed through leave that much
# rounding in its size.
RESIDUE = 1e-14
_LOCAL_SWEEPS = 30


class _Iterate(NamedTuple):
    """What a sweep updates in place: Y, the K×N table (VY)ᵀ, the sizes and the scatters."""

    membership: Array
    table: Array
    sizes: Array
    scatters: Array


class RowSteps:
    """Sweeps of row steps, for a D whose rows can be read."""

    def __init__(self, problem: Problem, start: State, lam: float) -> None:
        assert problem.distance.entries is not None
        self._entries, self._weights, self._lam = problem.distance.entries, problem.weights, lam
        table = (
            start.products
            - self._entries.constant_part(start.membership, start.sizes, self._weights)
        ).T
        # A move updates a row of the table if D's rows are whole, and a few columns if not.
        table = np.asarray(table, order="F" if len(self._entries.indices) else "C")
        Y = np.array(start.membership, dtype=np.float64, order="C")
        self._now = _Iterate(Y, table, start.sizes.copy(), start.scatters.copy())
        self.rounding = 1e-14 * abs(start.objective(lam))

    def step(self, negligible: float) -> float:
        """Sweep all rows, then those next to a move while they are few; return the fall in J."""
        pending = np.ones(len(self._weights), dtype=bool)
        min_gain, budget = negligible / self._now.sizes.sum(), 2 * len(pending)
        total = 0.0
        for _ in range(1 + _LOCAL_SWEEPS):
            fall = sweep_rows(self._entries, self._weights, self._now, self._lam, min_gain, pending)
            total += fall
            budget -= (count := int(np.count_nonzero(pending)))
            if fall <= negligible or budget < 0 or count > len(pending) // 2:
                break
        return total

    def iterate(self) -> _Iterate:
        return self._now

    def state(self) -> State:
        Y, table, sizes, _ = self._now
        return self._entries.state(Y, sizes, self._weights, table)


@vectorised
def sweep_rows(
    entries: Entries, weights: Array, now: _Iterate, lam: float, min_gain: float, pending: Array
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
                add_row(entries, i, change, table[j])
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
