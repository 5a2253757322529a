"""The rows on which the default makes its choices.

Equal rows are one row with their total weight, so weights and repeated rows are the same thing.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.neighbors.pairwise import squared_distances
from fkmwc.predictor import Step, in_blocks

_PIVOTS = 32


class Subsample(NamedTuple):
    """Distinct rows of X in random order, so that any first few are a fair sample."""

    rows: Array
    # The weight that each stands for. Together they have about the weight of X.
    weights: Array
    # How often each is in a fair sample that has no weights.
    n_draws: Array
    # Which were not drawn, but taken for lying far from the rest.
    is_remote: Array

    @property
    def counts(self) -> Array:
        """The weights, in units of one draw."""
        return np.asarray(self.weights * (max(self.n_draws.sum(), 1) / self.weights.sum()))

    @property
    def visible_weights(self) -> Array:
        """The weights, with a remote row as heavy as a draw, so that a rare group can be seen."""
        unit = self.weights.sum() / max(self.n_draws.sum(), 1)
        return np.maximum(self.weights, unit * self.is_remote)

    @property
    def draws(self) -> Array:
        """The fair sample, as places in `rows`, in random order."""
        places = np.repeat(np.arange(len(self.rows)), self.n_draws)
        return places if self.n_draws.max() == 1 else np.random.default_rng(0).permutation(places)

    @property
    def draws_and_remote(self) -> Array:
        return np.append(self.draws, np.flatnonzero(self.is_remote))

    def head(self, n_rows: int) -> "Subsample":
        return Subsample(*(part[:n_rows] for part in self))


class Population(NamedTuple):
    """The distinct rows of X, in an order that depends on neither weights nor copies."""

    rows: Array
    weights: Array
    # For every row of X, the place in `rows` of the one that equals it.
    places: Array


def distinct(keys: Array, weights: Array | None) -> Population:
    """Two rows of X are equal if their `keys` are."""
    _, first, groups = np.unique(keys, return_index=True, return_inverse=True)
    order = np.random.default_rng(0).permutation(len(first))
    places = np.empty_like(order)
    places[order] = np.arange(len(order))
    return Population(first[order], np.bincount(groups, weights)[order] * 1.0, places[groups])


def draw_subsample(population: Population, limit: int) -> Subsample:
    """All distinct rows if there are at most `limit`, or else those among that many draws."""
    rows, weights, _ = population
    # A light row is drawn once, so that repeating all rows, or scaling all weights, does nothing.
    unit = max(np.quantile(weights, 0.1, method="lower"), weights.sum() / limit)
    # Systematic sampling draws each row as often as its weight calls for, to within one.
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
    n_draws[population.places[subsample.rows]] = subsample.n_draws
    added = Subsample(rows, weights, n_draws[remote], np.ones(count, dtype=bool))
    order = np.random.default_rng(0).permutation(np.count_nonzero(is_near) + count)
    return Subsample(
        *(np.append(old[is_near], new)[order] for old, new in zip(subsample, added, strict=True))
    )


def places_among(chosen: Array, n_all: int) -> Array:
    """For each of `n_all` rows, its place among those `chosen`, or −1."""
    places = np.full(n_all, -1)
    places[chosen] = np.arange(len(chosen))
    return places
