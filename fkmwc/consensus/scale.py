"""Stage 2: make the columns comparable. X is scaled in each way that could suit it.

A scaling is fitted here, and applied by an operation of `fitted.predictor`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.scaling import commonest_levels
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.constants import wideness
from fkmwc.consensus.relevance import column_weights
from fkmwc.fitted.predictor import Step, compress, log_shares, scale_columns, weigh_words

# Donors are the rows from which missing values are imputed. A model stores them, so their number
# falls within these bounds as the columns grow many.
_DONORS, _DONOR_VALUES = (25, 1000), 100_000
_LOG_SCALES = np.concatenate([[0], np.geomspace(1, 1e6, 60)])


class Scaling(NamedTuple):
    """One way to turn rows of X into features."""

    name: str
    step: Step
    # Shape (d,): the distance between neighbouring values of each feature. None if all are 0.
    spacing: Array | None = None


class _Table(NamedTuple):
    """The arguments of `scale_columns`, and each output's spacing before its factor."""

    columns: Array
    levels: Array
    origin: Array
    spans: Array
    limits: Array | None
    log_scales: Array
    factors: Array
    spacing: Array

    def step(self, donors: Array | None = None) -> Step:
        arrays = self._asdict()
        del arrays["spacing"]
        return scale_columns(**arrays, donors=donors)

    def weighted(self, weights: Array) -> "_Table":
        """With the outputs multiplied by `weights`, and without those of weight 0."""
        table = self._replace(factors=(self.factors * weights).astype(np.float32))
        kept = {
            name: part[weights > 0] for name, part in table._asdict().items() if name != "limits"
        }
        return table._replace(**kept)


def fit_scalings(X: Matrix, categorical: Array | None) -> list[Scaling]:
    """The scalings that suit X, the likeliest first.

    Parameters
    ----------
    X : array or CSR matrix of shape (N, d)
        An unweighted sample of the rows. It may have missing values.
    categorical : mask of shape (d,), or None
        The columns that hold the codes of categories.

    Returns
    -------
    list of Scaling
        Wide data without categories get "tfidf" alone if they are mostly zeros, or "log shares"
        alone if they are counts. Other data get "minmax". A narrow table also gets "standard"
        and, if its columns are numbers with similar ranges, "none".
    """
    if categorical is not None:
        return _fit_tables(X, np.arange(X.shape[1]), categorical)
    if counts := _fit_words(X) or _fit_shares(X):
        return [counts]
    # Hashed features can leave millions of columns empty.
    used = np.union1d(X.indices, [0]) if sparse.issparse(X) else np.arange(X.shape[1])
    X = as_dense(X[:, used]) if sparse.issparse(X) else X
    return _fit_tables(X, used, np.zeros(len(used), dtype=bool))


def _fit_words(X: Matrix) -> Scaling | None:
    """TF-IDF, if X is wide and mostly zeros.

    A word that is in n of N documents, with a mean count c in those, has the factor
    log((N + 1)/n)/√c. The √c weakens any weighting of the words that X already has.
    """
    n_samples, origin = X.shape[0], np.zeros(X.shape[1])
    if not sparse.issparse(X):
        # "Absent" is a column's zero or, if X was shifted and has none, its minimum.
        origin = np.where((X == 0).any(axis=0), 0, X.min(axis=0))
        if np.mean(origin != X) > constants.MAX_WORD_DENSITY:  # spares dense data the sparse copy
            return None
        X = X - origin
    sizes = abs(sparse.csr_array(X, dtype=np.float64, copy=True))
    sizes.data[np.isnan(sizes.data)] = 0
    n_documents = (sizes > 0).sum(axis=0)
    columns = np.flatnonzero(n_documents)
    is_wide = wideness(int((n_documents[columns] < n_samples).sum())) >= 0.5
    if not is_wide or n_documents[columns].mean() > constants.MAX_WORD_DENSITY * n_samples:
        return None
    mean_counts = sizes.sum(axis=0)[columns] / n_documents[columns]
    factors = np.log((n_samples + 1) / n_documents[columns]) / np.sqrt(mean_counts)
    return Scaling("tfidf", weigh_words(columns=columns, origin=origin[columns], factors=factors))


def _fit_shares(X: Matrix) -> Scaling | None:
    """Logarithms of each row's shares of its total, if X is wide and holds counts.

    Counts are whole numbers from 0 up with no ceiling; pixels and ratings have one.
    """
    values = X.data if sparse.issparse(X) else X
    if not values.size or not 0 <= values.min() < values.max() or (values != np.rint(values)).any():
        return None
    tops = as_dense(X.max(axis=0)).ravel()
    if wideness(int((tops > 0).sum())) < 0.5 or X.min() > 0:
        return None
    if np.quantile(tops[tops > 0], 0.9) > constants.CEILING_SHARE * tops.max():
        return None
    shares = sparse.csr_array(X, dtype=np.float64)
    total = float(np.median(shares.sum(axis=1))) or 1.0
    logs = (total * normalize(shares, norm="l1")).log1p()
    variances = logs.power(2).mean(axis=0) - logs.mean(axis=0) ** 2
    columns = np.sort(np.argsort(-variances, kind="stable")[: constants.MAX_COUNT_COLUMNS])
    columns = columns[tops[columns] > 0]
    return Scaling("log shares", log_shares(columns=columns, total=total))


def _fit_tables(X: Array, sources: Array, categorical: Array) -> list[Scaling]:
    """Scalings of single columns. X holds the columns `sources` of the data."""
    table = _min_max(X, categorical)
    # Wide data are pixels, genes or the like, where no one column can decide the clusters.
    narrowness = 1 - wideness(len(np.unique(table.columns)))
    tables = {}
    if narrowness:
        table = _make_robust(table, table.step()(X), narrowness)
    if narrowness >= 0.5:
        linear, spans = table._replace(log_scales=0 * table.log_scales), np.abs(table.spans)
        spreads = np.nanstd(linear.step()(X), axis=0)
        # Indicators are not standardised, as that would magnify the rare levels.
        spreads = np.where((table.levels < 0) & (spreads > 0), spreads, constants.INDICATOR_SPREAD)
        tables["standard"] = linear.weighted(1 / spreads)
        if not categorical.any() and _span_ratio(spans) < constants.MAX_SPAN_RATIO:
            tables["none"] = linear.weighted(spans / spans.max() / linear.factors)
    table = table.weighted(_unit_weights(np.abs(table.spans), narrowness))
    if narrowness:
        table = table.weighted(_relevance(table, table.step()(X), narrowness))

    def finish(name: str, table: _Table) -> Scaling:
        donors = table.step()(X[: np.clip(_DONOR_VALUES // len(table.columns), *_DONORS)])
        step = table._replace(columns=sources[table.columns]).step(donors)
        return Scaling(name, step, table.spacing * table.factors if table.spacing.any() else None)

    return [finish(*named) for named in ({"minmax": table} | tables).items()]


def _min_max(X: Array, categorical: Array) -> _Table:
    """The numeric columns that vary, and an indicator for each common level of a category."""
    low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    # A column that varies only by rounding must not be stretched into a feature.
    varies = high - low > 2 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    outputs: list[tuple[Any, Any]] = [(at, -1) for at in np.flatnonzero(varies & ~categorical)]
    for column in np.flatnonzero(varies & categorical):
        common = commonest_levels(X[:, column], constants.MAX_LEVELS)
        # A level that only one row has, such as a name, makes no two rows alike.
        outputs += [(column, level) for level in common if (X[:, column] == level).sum() > 1]
    columns, levels = np.array(sorted(outputs) or [(0, -1)]).T
    is_number = (levels < 0) & varies[columns]
    origin = np.where(levels < 0, np.nan_to_num(low[columns]), 0)
    spans = np.where(is_number, (high - low)[columns], 1)
    zeros = np.zeros(len(columns), np.float32)
    return _Table(columns, levels, origin, spans, None, zeros, zeros + 1, zeros)


def _make_robust(table: _Table, scaled: Array, narrowness: float) -> _Table:
    """Refit a min-max `table` so that no column's outliers, skew or few values can dominate."""
    low, high, log_scales, spacing = np.array([_describe_column(column) for column in scaled.T]).T
    # A change of category changes two indicators. Each is divided by √2, so that together they
    # move a row as far as one 0/1 column does.
    pairs = np.where(table.levels >= 0, 2**0.5, 1)
    return table._replace(
        origin=(table.origin + low * table.spans).astype(table.origin.dtype),
        spans=(table.spans * (high - low)).astype(table.spans.dtype),
        limits=np.array([-1.0, 2.0]),
        log_scales=np.sinh(narrowness * np.arcsinh(log_scales)).astype(np.float32),
        # Adding one spacing to the span gives a 0/1 column the spread of a continuous one.
        factors=(1 / (1 + spacing) / pairs).astype(np.float32),
        spacing=(narrowness * spacing * pairs).astype(np.float32),
    )


def _describe_column(column: Array) -> tuple[float, float, float, float]:
    """A column's two ends without outliers, its log scale, and the spacing of its values.

    The low end comes first, unless the low tail is over `MAX_TAIL_RATIO` times as long as the high
    one. The log scale is the least c at which `compress` brings the tails within that ratio.
    """
    column = np.sort(column[~np.isnan(column)])
    if len(column) == 0 or column[0] == column[-1]:
        return 0, 1, 0, 0
    # One value in a hundred at each end may be an outlier, but never enough to be a cluster.
    n_outliers = min(len(column) // 100, constants.MAX_OUTLIERS)
    bottom, top = column[n_outliers], column[-1 - n_outliers]
    if top > bottom:
        column = column[(column >= 2 * bottom - top) & (column <= 2 * top - bottom)]
    values = np.unique(column).astype(np.float64)
    quantiles = np.quantile(values, [0.05, 0.5, 0.95])
    if quantiles[1] - quantiles[0] > constants.MAX_TAIL_RATIO * (quantiles[2] - quantiles[1]):
        values, quantiles = values[::-1], quantiles[::-1]
    unit, marks = ((part - values[0]) / (values[-1] - values[0]) for part in (values, quantiles))
    short, long = np.diff(compress(np.outer(marks, np.ones_like(_LOG_SCALES)), _LOG_SCALES), axis=0)
    log_scale = _LOG_SCALES[np.maximum(long - constants.MAX_TAIL_RATIO * short, 0).argmin()]
    spacing = np.median(np.diff(compress(unit[:, None], np.array([log_scale])).ravel()))
    return values[0], values[-1], log_scale, spacing


def _unit_weights(spans: Array, narrowness: float) -> Array:
    """Weights that restore the spans' ratios if they nearly agree, as when they share one unit.

    The weight is (span/largest)^p. With r the log-ratio of the large spans to the small, p is
    exp(−r⁴): a smooth switch of our own, near 1 below a ratio of 2 and near 0 above one of 4.
    """
    ratio = np.log(_span_ratio(spans))
    # Many columns more often share a unit than a few do.
    ratio /= constants.WIDE_UNIT_TOLERANCE ** (1 - narrowness)
    return np.asarray((spans / spans.max()) ** np.exp(-(ratio**4)))


def _span_ratio(spans: Array) -> float:
    return float(spans.max() / np.quantile(spans, 0.1))


def _relevance(table: _Table, scaled: Array, narrowness: float) -> Array:
    """`column_weights`, as far as the data are narrow; 0 for a column that repeats another."""
    known = np.where(np.isnan(scaled), np.nanmedian(scaled, axis=0), scaled)
    unit = normalize(known - known.mean(axis=0, dtype=np.float64), axis=0)
    is_first = ~np.tril(np.abs(unit.T @ unit) > 1 - 1e-6, -1).any(axis=1)
    coarseness = np.minimum(table.spacing / narrowness, 1)[is_first]
    relevance = column_weights(known[:, is_first], table.columns[is_first], coarseness)
    weights = np.zeros(len(is_first))
    weights[is_first] = 1 - narrowness * (1 - relevance)
    return weights
