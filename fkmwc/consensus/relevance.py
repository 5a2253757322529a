"""Weights for a table's columns, by the evidence that each has anything to do with clusters.

A column that is independent of all others and has one mode only multiplies the density by a
fixed factor, so it cannot tell clusters apart. It can still hide them, or split the samples by
its own few values.
"""

import numpy as np
from scipy import stats
from sklearn.preprocessing import normalize

from fkmwc._utils.types import Array
from fkmwc.consensus import constants

# A column with no more values than this is a code, whose modes say nothing. Also sets the bins.
_BINS = 8
_MAX_ROWS = 4000


def column_weights(X: Array, groups: Array, coarseness: Array) -> Array:
    """A weight in [0, 1] for each column.

    A column's evidence is the larger of two normal scores: of its dependence on another column,
    and of a second mode of its own. The weight rises with it over `CHANCE_AND_CERTAIN`.

    Parameters
    ----------
    X : array of shape (n, d)
    groups : array of shape (d,)
        The indicators of one category share a number, as their dependence is no evidence.
    coarseness : array of shape (d,)
        From 0 for a continuous column to 1 for one of two values. A coarse column splits the
        samples whatever it means, so its weight is also multiplied by R^coarseness, where R is
        its multiple correlation with the others.
    """
    X = X[:_MAX_ROWS]
    evidence = np.maximum(_dependence(X, groups), [_own_structure(column) for column in X.T])
    weights = np.interp(evidence, constants.CHANCE_AND_CERTAIN, [0, 1])
    # If no column has full evidence, all are raised alike, so that some always count.
    weights += 1 - weights.max()
    weights *= _multiple_correlations(X, groups) ** coarseness
    return np.asarray(weights / weights.max())


def _multiple_correlations(X: Array, groups: Array) -> Array:
    """Each column's correlation with its linear regression on the columns of other groups."""
    unit = normalize(X - X.mean(axis=0, dtype=np.float64), axis=0)
    correlations, explained = unit.T @ unit, np.zeros(len(groups))
    for group in np.unique(groups):
        own = groups == group
        among, across = correlations[~own][:, ~own], correlations[~own][:, own]
        slopes = np.linalg.solve(among + 1e-3 * np.eye(len(among)), across)
        explained[own] = (slopes * across).sum(axis=0)
    # R² is floored at its value by chance, which is about 1/n for each of the other columns.
    return np.sqrt(explained.clip(len(groups) / (len(groups) + len(X)), 1))


def _dependence(X: Array, groups: Array) -> Array:
    """For each column, the normal score of its strongest dependence on another column.

    Each pair gets two tests on ranks: Spearman's for a trend, and Pearson's χ² on quantile bins
    for anything else, such as a ring.
    """
    n_samples, n_columns = X.shape
    is_pair = groups[:, None] != groups
    ranks = stats.rankdata(X, axis=0) - (n_samples + 1) / 2
    unit = ranks / np.maximum(np.linalg.norm(ranks, axis=0), 1)
    p_trend = 2 * stats.norm.sf(np.abs(unit.T @ unit) * np.sqrt(n_samples - 1))

    # About five samples to a cell, as the χ² approximation needs.
    n_bins = int(np.clip(np.sqrt(n_samples / 5), 2, _BINS))
    bins = ((ranks / n_samples + 0.5) * n_bins).astype(int)
    cells = (bins[:, :, None] == np.arange(n_bins)).astype(np.float32)
    counts = cells.sum(axis=0)
    cells = ((cells - counts / n_samples) / np.sqrt(np.maximum(counts, 1))).reshape(n_samples, -1)
    squares = np.square(cells.T @ cells).reshape(n_columns, n_bins, n_columns, n_bins)
    freedom = np.maximum(np.count_nonzero(counts, axis=1) - 1, 1)
    p_bins = stats.chi2.sf(n_samples * squares.sum(axis=(1, 3)), np.outer(freedom, freedom))

    smallest = np.where(is_pair, np.minimum(p_trend, p_bins), 1).min(axis=1)
    return np.asarray(stats.norm.isf(np.minimum(2 * is_pair.sum(axis=1).clip(1) * smallest, 1)))


def _own_structure(column: Array) -> float:
    """The normal score of a valley in the histogram, or of a group far out in a tail."""
    values = np.unique(column)
    if len(values) <= _BINS:
        return 0.0
    # Bins span a whole number of steps, or a rounded column would show false valleys.
    step = np.median(np.diff(values))
    width = step * np.ceil(np.ptp(values) / step / (2 * _BINS))
    counts = np.bincount(((column - values[0] + step / 2) / width).astype(int))
    peaks = np.minimum(np.maximum.accumulate(counts), np.maximum.accumulate(counts[::-1])[::-1])
    # Square roots of counts have variance 1/4. Chance alone reaches about 2 in some bin.
    valley = np.sqrt(2) * (np.sqrt(peaks) - np.sqrt(counts)).max() - 2
    low, middle, high = np.quantile(column, [0.05, 0.5, 0.95])
    is_far = (column > high + 2 * (high - middle)) | (column < low - 2 * (middle - low))
    return float(max(valley, np.sqrt(is_far.sum()) - 2))
