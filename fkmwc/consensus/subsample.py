"""Stage 1: from the input to the rows on which the default makes its choices.

Equal rows are one row with their total weight, so weights and repeated rows are the same thing.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.fitted.predictor import Step, in_blocks
from fkmwc.neighbors.pairwise import squared_distances

_PIVOTS = 32


class Data(NamedTuple):
    """The input of a fit, with its rows in random order."""

    X: Matrix
    # What X holds: "euclidean" for features, "precomputed" or "adjacency".
    metric: str = "euclidean"
    weights: Array | None = None
    # A number for each row, the same for equal rows; None if they are yet to be found.
    keys: Array | None = None
    # A mask of the columns that hold the codes of categories.
    categorical: Array | None = None
    n_neighbors: int | str = "auto"
    approximate: bool | str = "auto"

    @property
    def row_weights(self) -> Array:
        return np.ones(self.X.shape[0]) if self.weights is None else self.weights

    @property
    def is_graph(self) -> bool:
        return self.metric == "adjacency" or (
            self.metric != "euclidean" and sparse.issparse(self.X)
        )


class Subsample(NamedTuple):
    """n distinct rows of X in random order, so that any first few are a random sample."""

    rows: Array
    # The weight that each stands for. Together they have about the weight of X.
    weights: Array
    # How often each was drawn. Repeated that often, the rows are an unweighted sample of X.
    n_draws: Array
    # Which were not drawn, but taken for lying far from the rest.
    is_remote: Array

    @property
    def counts(self) -> Array:
        """The weights, in units of one draw."""
        return np.asarray(self.weights * (max(self.n_draws.sum(), 1) / self.weights.sum()))

    @property
    def boosted_weights(self) -> Array:
        """The weights, with each remote row raised to that of a draw, so a rare group counts."""
        unit = self.weights.sum() / max(self.n_draws.sum(), 1)
        return np.maximum(self.weights, unit * self.is_remote)

    @property
    def draws(self) -> Array:
        """The unweighted sample, as positions in `rows`, in random order."""
        positions = np.repeat(np.arange(len(self.rows)), self.n_draws)
        return (
            positions
            if self.n_draws.max() == 1
            else np.random.default_rng(0).permutation(positions)
        )

    @property
    def draws_and_remote(self) -> Array:
        return np.append(self.draws, np.flatnonzero(self.is_remote))

    def head(self, n_rows: int) -> "Subsample":
        return Subsample(*(part[:n_rows] for part in self))


class Population(NamedTuple):
    """The distinct rows of X, in an order that depends on neither weights nor copies."""

    rows: Array
    weights: Array
    # For every row of X, the position in `rows` of the one that equals it.
    positions: Array


def group_equal_rows(keys: Array, weights: Array | None) -> Population:
    """Merge the rows that have equal `keys`, adding up their `weights`, and shuffle them."""
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    order = np.random.default_rng(0).permutation(len(first))
    positions = np.empty_like(order)
    positions[order] = np.arange(len(order))
    return Population(first[order], np.bincount(groups, weights)[order] * 1.0, positions[groups])


def draw_subsample(population: Population, limit: int) -> Subsample:
    """All distinct rows if there are at most `limit`, or else those among that many draws.

    The draws are systematic: a row of weight w is drawn w/unit times, to within one.
    """
    rows, weights, _ = population
    # The unit is a low weight, so that repeating all rows, or scaling all weights, changes nothing.
    unit = max(np.quantile(weights, 0.1, method="lower"), weights.sum() / limit)
    n_draws = np.diff(np.floor(np.cumsum(weights / unit) + 0.5), prepend=0).astype(np.intp)
    if len(rows) > limit:
        rows, n_draws = rows[n_draws > 0], n_draws[n_draws > 0]
        weights = n_draws * unit
    return Subsample(rows, weights, n_draws, np.zeros(len(rows), dtype=bool))


def add_remote_rows(
    subsample: Subsample, population: Population, X: Matrix, scale: Step
) -> Subsample:
    """Also take the rows that lie farthest from a few drawn ones, each with its own weight.

    A group too rare to be drawn is then still seen. This is stratified sampling in which the
    remote stratum is taken whole.
    """
    count = int(constants.REMOTE_SHARE * len(subsample.rows))
    if len(subsample.rows) == len(population.rows) or not count:
        return subsample
    pivots = scale(X[subsample.rows[:_PIVOTS]])

    def to_pivots(rows: Matrix) -> Array:
        return np.asarray(squared_distances(scale(rows), pivots).min(axis=1))

    remoteness = in_blocks(to_pivots, X, _PIVOTS if sparse.issparse(pivots) else X.shape[1])
    remote = np.sort(np.argpartition(remoteness[population.rows], -count)[-count:])
    rows, weights = population.rows[remote], population.weights[remote]
    is_near = ~np.isin(subsample.rows, rows)
    n_draws = np.zeros(len(population.rows), np.intp)
    n_draws[population.positions[subsample.rows]] = subsample.n_draws
    added = Subsample(rows, weights, n_draws[remote], np.ones(count, dtype=bool))
    order = np.random.default_rng(0).permutation(np.count_nonzero(is_near) + count)
    return Subsample(
        *(np.append(old[is_near], new)[order] for old, new in zip(subsample, added, strict=True))
    )


def has_enough_samples(n_distinct: int, n_clusters: int) -> bool:
    """Whether there are enough distinct samples for a graph or a mixture to mean anything."""
    least = max(constants.MIN_SAMPLES, constants.MIN_SAMPLES_PER_CLUSTER * n_clusters)
    return n_clusters > 1 and n_distinct >= least


def positions_among(chosen: Array, n_all: int) -> Array:
    """For each of `n_all` rows, its position among those `chosen`, or −1."""
    positions = np.full(n_all, -1)
    positions[chosen] = np.arange(len(chosen))
    return positions
