"""D as a constant minus a sparse graph, and the contraction of that graph."""

import numpy as np
from scipy import sparse

from fkmwc._utils.jit import compiled, vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.dense import Dense, share_of_nonzeros
from fkmwc.distances.interface import BLOCK_ROWS, Coarse, Distance, Entries

_MAX_CELLS, _CELLS_PER_CLUSTER, _CELL_SIZE = 512, 4, 8


class ConstantMinusSparse(Distance):
    """D = constant·(11ᵀ − I) − W, for a sparse symmetric W with nothing on its diagonal."""

    entries: Entries

    def __init__(self, constant: float, links: Matrix) -> None:
        self.constant = float(constant)
        self.links = links = sparse.csr_array(links)
        self.n_samples = links.shape[0]
        self.mean_degree = links.nnz / self.n_samples
        self.entries = Entries(
            self.constant,
            links.indptr.astype(np.int64),
            links.indices.astype(np.int32, copy=False),
            np.negative(links.data, dtype=np.float64),
        )

    def dot(self, Y: Array) -> Array:
        Y = np.ascontiguousarray(Y, dtype=np.float64)
        product, totals = np.empty(Y.shape), np.ones(len(Y)) @ Y
        map_blocks(
            lambda rows: _sparse_product(self.entries, Y, totals, rows.start, product[rows]),
            self.n_samples,
            BLOCK_ROWS,
        )
        return product

    def add_product(self, change: Array, table: Array) -> None:
        if share_of_nonzeros(change) < max(0.2, 4 / len(change)):
            _add_sparse_rows(self.entries, change, table)
        else:
            super().add_product(change, table)

    def coarsen(self, weights: Array, n_clusters: int, rng: np.random.Generator) -> Coarse | None:
        """Contract the graph's Voronoi cells to points, whose J is the graph's normalised cut.

        This is the coarsening of multilevel graph clustering (Dhillon, Guan and Kulis, 2007).
        Cells count by their degrees. Counted by their samples, a dense clique would look
        better than a whole, sparser cluster.
        """
        least = _CELLS_PER_CLUSTER * n_clusters
        n_cells = max(least, min(self.n_samples // _CELL_SIZE, _MAX_CELLS))
        degrees = self.links @ weights
        linked = np.flatnonzero((degrees > 0) & (weights > 0))
        if len(linked) < n_clusters:
            return None
        seeds = linked[rng.permutation(len(linked))[:n_cells]]
        cells = _grow_cells(self.entries, seeds)
        # The floor keeps a stray pair of samples from passing for a perfect cluster.
        volumes = np.bincount(cells, weights * np.maximum(degrees, degrees[linked].mean() / 3))
        if volumes[-1] == 0:  # only samples without weight were out of reach
            cells, volumes = cells % len(seeds), volumes[:-1]
        links = -_sum_between(self.entries, cells, weights, len(volumes))
        means = -links / np.outer(volumes, volumes)
        within = means.diagonal() / 2
        # D needs a zero diagonal. Taking half of it off each row and column shifts J by a constant.
        between = Dense(means - np.add.outer(within, within))
        return Coarse(between.entries, volumes, lambda labels: labels[cells], links)


@compiled
def _grow_cells(entries: Entries, seeds: Array) -> Array:
    """Grow a cell from each seed, a hop at a time; a sample follows its strongest link back.

    The samples that no seed reaches form one more cell.
    """
    _, indptr, indices, values = entries
    n_samples = len(indptr) - 1
    cells = np.full(n_samples, len(seeds), dtype=np.int32)
    hops = np.full(n_samples, -1, dtype=np.int32)
    queue = np.empty(n_samples, dtype=np.int32)
    for cell, seed in enumerate(seeds):
        cells[seed], hops[seed], queue[cell] = cell, 0, seed
    head, tail = 0, len(seeds)
    while head < tail:
        i, strongest = queue[head], 0.0
        head += 1
        for at in range(indptr[i], indptr[i + 1]):
            other, strength = indices[at], -values[at]
            if hops[other] < 0:
                if strength > 0:
                    hops[other], queue[tail] = hops[i] + 1, other
                    tail += 1
            elif hops[other] < hops[i] and strength > strongest:
                strongest, cells[i] = strength, cells[other]
    return cells


@compiled
def _sum_between(entries: Entries, cells: Array, weights: Array, n_cells: int) -> Array:
    """The weighted sums of V between each two cells."""
    sums = np.zeros((n_cells, n_cells))
    for i in range(len(cells)):
        row = sums[cells[i]]
        for at in range(entries.indptr[i], entries.indptr[i + 1]):
            other = entries.indices[at]
            row[cells[other]] += weights[i] * weights[other] * entries.values[at]
    return sums


@vectorised
def _sparse_product(entries: Entries, Y: Array, totals: Array, first: int, out: Array) -> None:
    """Write the rows of DY from `first` on to `out`; `totals` are Y's column sums."""
    constant, indptr, indices, values = entries
    n_columns = Y.shape[1]
    for offset in range(len(out)):
        i = first + offset
        if n_columns == 1:
            total = constant * (totals[0] - Y[i, 0])
            for at in range(indptr[i], indptr[i + 1]):
                total += values[at] * Y[indices[at], 0]
            out[offset, 0] = total
            continue
        target = out[offset]
        for j in range(n_columns):
            target[j] = constant * (totals[j] - Y[i, j])
        for at in range(indptr[i], indptr[i + 1]):
            value, source = values[at], Y[indices[at]]
            for j in range(n_columns):
                target[j] += value * source[j]


@vectorised
def _add_sparse_rows(entries: Entries, change: Array, table: Array) -> None:
    """table += change @ D, skipping the zeros of `change`."""
    constant, indptr, indices, values = entries
    for j in range(len(change)):
        steps, target, total = change[j], table[j], 0.0
        for i in range(len(steps)):
            step = steps[i]
            if step != 0:
                total += step
                target[i] -= constant * step
                for at in range(np.uint64(indptr[i]), np.uint64(indptr[i + 1])):
                    target[np.uint32(indices[at])] += step * values[at]
        for i in range(len(target)):
            target[i] += constant * total
