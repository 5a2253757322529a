"""Small weighted stand-ins for a large D, on which a good start is cheap to find."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.jit import compiled
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.forms import ConstantMinusSparse, Dense, Distance, Entries, LowRank

_SAMPLE_SIZE, _SAMPLES_PER_CLUSTER = 512, 12
_MAX_CELLS, _CELLS_PER_CLUSTER, _CELL_SIZE = 512, 4, 8


class Coarse(NamedTuple):
    distance: Dense
    weights: Array
    # Turns the stand-in's labels into labels of all samples.
    refine: Callable[[Array], Array]
    # If its points are pieces of a graph rather than samples, the weight of the links among them.
    links: Array | None = None


def coarsen(distance: Distance, weights: Array, n_clusters: int, rng: Generator) -> Coarse | None:
    """A stand-in for `distance`, or None where D itself is best searched."""
    if isinstance(distance, LowRank):
        return _subsample(distance, weights, n_clusters, rng)
    if isinstance(distance, ConstantMinusSparse):
        return _contract(distance, weights, n_clusters, rng)
    return None


def _subsample(distance: LowRank, weights: Array, n_clusters: int, rng: Generator) -> Coarse:
    """Draw a sample that favours far points, so that small distant clusters are in it."""
    size = max(_SAMPLE_SIZE, _SAMPLES_PER_CLUSTER * n_clusters)
    odds = np.maximum(distance.dot(weights[:, None]).ravel(), 0) * weights
    odds = odds if odds.any() else weights
    chances = np.minimum(odds * (size / odds.sum()), 1)
    # Systematic sampling takes each sample with exactly its chance, and none twice.
    rows = np.flatnonzero(np.diff(np.floor(np.cumsum(chances) + rng.random()), prepend=0))
    if len(rows) < n_clusters:  # a few samples hold nearly all the weight
        rows = np.argsort(-weights)[: min(size, np.count_nonzero(weights))]
        chances = np.ones_like(chances)
    sample, sample_weights = distance.subset(rows), weights[rows] / chances[rows]

    def refine(labels: Array) -> Array:
        shares = np.zeros((len(rows), n_clusters))
        shares[np.arange(len(rows)), labels] = sample_weights
        shares /= shares.sum(axis=0)
        # With half of each cluster's own mean distance taken off, these give marginal costs.
        coefficients = sample.coefficients(sample.moments(shares))
        coefficients[-1] -= (shares * (sample.factor @ coefficients)).sum(axis=0) / 2
        cheapest = map_blocks(
            lambda block: (distance.factor_rows(block) @ coefficients).argmin(axis=1),
            distance.n_samples,
            distance.block_rows,
        )
        refined = np.concatenate(cheapest)
        refined[rows] = labels  # so that no cluster is empty
        return refined

    return Coarse(distance.among(rows), sample_weights, refine)


def _contract(
    distance: ConstantMinusSparse, weights: Array, n_clusters: int, rng: Generator
) -> Coarse | None:
    """Contract the graph's Voronoi cells to points, whose J is the graph's normalised cut.

    As in spectral clustering, cells count by their degrees. Counted by their samples, a dense
    clique would look better than a whole, sparser cluster.
    """
    least = _CELLS_PER_CLUSTER * n_clusters
    n_cells = max(least, min(distance.n_samples // _CELL_SIZE, _MAX_CELLS))
    degrees = distance.links @ weights
    linked = np.flatnonzero((degrees > 0) & (weights > 0))
    if len(linked) < n_clusters:
        return None
    seeds = linked[rng.permutation(len(linked))[:n_cells]]
    cells = _grow_cells(distance.entries, seeds)
    # The floor keeps a stray pair of samples from passing for a perfect cluster.
    volumes = np.bincount(cells, weights * np.maximum(degrees, degrees[linked].mean() / 3))
    if volumes[-1] == 0:  # only samples without weight were out of reach
        cells, volumes = cells % len(seeds), volumes[:-1]
    links = -_sum_between(distance.entries, cells, weights, len(volumes))
    means = -links / np.outer(volumes, volumes)
    within = means.diagonal() / 2
    # Moving the diagonal into the rows and columns changes every partition's J alike.
    between = Dense(means - np.add.outer(within, within))
    return Coarse(between, volumes, lambda labels: labels[cells], links)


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
    sums = np.zeros((n_cells, n_cells))
    for i in range(len(cells)):
        row = sums[cells[i]]
        for at in range(entries.indptr[i], entries.indptr[i + 1]):
            other = entries.indices[at]
            row[cells[other]] += weights[i] * weights[other] * entries.values[at]
    return sums
