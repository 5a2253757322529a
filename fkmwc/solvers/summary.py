"""What users read off a solution: labels and each cluster's most typical samples."""

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array


@compiled
def restore_order(Y: Array, order: Array, membership: Array, labels: Array) -> None:
    """Write row i of Y, and the column of its largest value, to row `order[i]` of the outputs."""
    for i, place in enumerate(order):
        row, largest = membership[place], 0
        for j in range(len(row)):
            row[j] = Y[i, j]
            if row[j] > row[largest]:
                largest = j
        labels[place] = largest


@compiled
def most_typical(products: Array, labels: Array, weights: Array, count: int) -> Array:
    """For each cluster, the members with the lowest mean distance to it, padded with −1."""
    n_clusters = products.shape[1]
    members = np.full((n_clusters, count), -1, dtype=np.int64)
    distances = np.full((n_clusters, count), np.inf)
    for i, j in enumerate(labels):
        distance, place = products[i, j], count - 1
        if distance < distances[j, place] and weights[i] > 0:
            while place > 0 and distances[j, place - 1] > distance:
                distances[j, place], members[j, place] = (
                    distances[j, place - 1],
                    members[j, place - 1],
                )
                place -= 1
            distances[j, place], members[j, place] = distance, i
    return members
