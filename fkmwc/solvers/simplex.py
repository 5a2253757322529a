"""Euclidean projection onto the probability simplex."""

import numpy as np

from fkmwc._jit import compiled
from fkmwc._types import Array


def project_rows(V: Array) -> Array:
    """The nearest point to each row of V that is non-negative and sums to 1."""
    return cheapest_rows(np.negative(V, dtype=np.float64, order="C"), 0.5)


@compiled
def cheapest_rows(costs: Array, lam: float) -> Array:
    """For each row of costs, the y on the simplex that minimises cost·y + λ‖y‖²."""
    Y = np.zeros(costs.shape)
    support, shares = np.empty(costs.shape[1], dtype=np.int64), np.empty(costs.shape[1])
    for i in range(len(costs)):
        for at in range(cheapest_row(costs[i], lam, support, shares)):
            Y[i, support[at]] = shares[at]
    return Y


@compiled
def cheapest_row(cost: Array, lam: float, support: Array, shares: Array) -> int:
    """Write that y's non-zero columns to `support` and values to `shares`; return how many."""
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
