"""Euclidean projection onto the probability simplex."""

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array


def project_rows(V: Array) -> Array:
    """The nearest point to each row of V that is non-negative and sums to 1."""
    Y, n_columns = np.empty(V.shape), V.shape[1]
    negated = np.negative(V, dtype=np.float64, order="C")
    project_costs(negated, np.full(n_columns, 2.0), np.zeros(n_columns), 0.5, Y)
    return Y


@compiled
def project_costs(products: Array, sizes: Array, scatters: Array, lam: float, Y: Array) -> None:
    """Fill Y with the rows that minimise cost·y + λ‖y‖², where cost_j = 2c_ij/p_j − a_j/p_j²."""
    n_clusters = len(sizes)
    slopes, offsets, cost = 2 / sizes, scatters / (sizes * sizes), np.empty(n_clusters)
    support, shares = np.empty(n_clusters, dtype=np.int64), np.empty(n_clusters)
    for i in range(len(Y)):
        for j in range(n_clusters):
            cost[j] = products[i, j] * slopes[j] - offsets[j]
            Y[i, j] = 0
        for at in range(cheapest_row(cost, lam, support, shares)):
            Y[i, support[at]] = shares[at]


@compiled
def cheapest_row(cost: Array, lam: float, support: Array, shares: Array) -> int:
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
    # Michelot's method: drop the columns above the water level until none is.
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
