"""What users read off a solution: labels and each cluster's most typical samples."""

from typing import Any

import numpy as np

from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.interface import BLOCK_ROWS


def restore_order(Y: Array, order: Array, membership: Array, labels: Array) -> None:
    """Write row i of Y, and the column of its largest value, to row `order[i]` of the outputs."""

    def write(rows: slice) -> None:
        block = np.ascontiguousarray(Y[rows], dtype=membership.dtype)
        membership[order[rows]], labels[order[rows]] = block, block.argmax(axis=1)

    map_blocks(write, len(Y), 2 * BLOCK_ROWS)


def most_typical(products: Any, labels: Array, weights: Array, count: int) -> list[Array]:
    """For each cluster, the `count` members nearest to it on average."""

    def to_own_cluster(rows: slice) -> Array:
        return np.take_along_axis(products[rows], labels[rows, None], axis=1).ravel()

    def lowest(rows: Array) -> list[Array]:
        rows = rows[weights[rows] > 0]
        rows = rows[np.lexsort((distances[rows], labels[rows]))]
        ends = np.cumsum(np.bincount(labels[rows], minlength=n_clusters))
        return [members[:count] for members in np.split(rows, ends[:-1])]

    n_clusters = products[:1].shape[1]
    distances = np.concatenate(map_blocks(to_own_cluster, len(labels), BLOCK_ROWS))
    found = lowest(np.arange(min(len(labels), BLOCK_ROWS)))
    if len(labels) <= BLOCK_ROWS:
        return found
    # Only a sample that beats those among the first few can be among the best of all.
    limits = np.array([distances[rows[-1]] if len(rows) == count else np.inf for rows in found])
    return lowest(np.flatnonzero(distances <= limits[labels]))
