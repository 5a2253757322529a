"""Stage 1: put the columns on one footing, whatever their units, type and distribution."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.impute import KNNImputer
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.embedding.relevance import column_weights
from fkmwc.embedding.width import wideness

_MAX_LEVELS = 32
# The model keeps its donors, so wide data get fewer.
_DONORS, _DONOR_VALUES = (25, 1000), 100_000


@stored("tf-idf scaler")
@dataclass(frozen=True)
class CountScaler:
    """TF-IDF with square-rooted counts and unit rows, which keeps sparse data sparse."""

    columns: Array
    origin: Array
    factors: Array

    def describe(self) -> dict[str, Any]:
        return {"scaling": "tfidf", "clipped": False, "columns": self.columns}

    def __call__(self, X: Matrix) -> Matrix:
        X = X[:, self.columns]
        counts = sparse.csr_array(as_dense(X) - self.origin if self.origin.any() else X)
        counts.sum_duplicates()
        data = np.nan_to_num(counts.data)
        data = np.sign(data) * np.sqrt(np.abs(data)) * self.factors[counts.indices]
        counts.data = data.astype(np.float32)
        return normalize(counts)


@stored("table scaler")
@dataclass(frozen=True)
class TableScaler:
    """Indicators for categories, then winsorising, min-max, log compression, weights, filling."""

    # For each output, the column of X that it comes from, and the level that it indicates or −1.
    columns: Array
    levels: Array
    # Output = factor·asinh(bend·u)/asinh(bend), where u = (x − origin)/span is kept in `limits`.
    origin: Array
    spans: Array
    limits: Array | None
    bends: Array
    factors: Array
    # The distance between neighbouring values of each output: 0 for a continuous one.
    steps: Array
    # Scaled rows whose values fill the gaps of the rows nearest to them.
    donors: Array | None = None

    def describe(self) -> dict[str, Any]:
        columns = np.unique(self.columns)
        return {"scaling": "minmax", "clipped": self.limits is not None, "columns": columns}

    def __call__(self, X: Matrix) -> Array:
        scaled = _indicate(X, self.columns, self.levels) - self.origin
        scaled /= self.spans
        if self.limits is not None:
            np.clip(scaled, *self.limits, out=scaled)
        scaled = _compress(scaled.astype(np.float32, copy=False), self.bends)
        scaled *= self.factors
        return scaled if self.donors is None else _fill_gaps(scaled, self.donors)


def fit_scaler(X: Matrix, categorical: Array | None) -> CountScaler | TableScaler:
    """The scaler for the rows of X, which may have gaps and the codes of categories."""
    if categorical is None or not categorical.any():
        if (scaler := _fit_counts(X)) is not None:
            return scaler
        categorical = np.zeros(X.shape[1], dtype=bool)
    if not sparse.issparse(X):
        return _fit_table(X, categorical)
    used = np.union1d(X.indices, [0])  # hashed features can leave millions of columns empty
    table = _fit_table(as_dense(X[:, used]), categorical[used])
    return replace(table, columns=used[table.columns])


def _fit_counts(X: Matrix) -> CountScaler | None:
    n_samples, origin = X.shape[0], np.zeros(X.shape[1])
    if not sparse.issparse(X):
        # "Absent" is a column's zero or, if X was shifted and has none, its minimum.
        origin = np.where((X == 0).any(axis=0), 0, X.min(axis=0))
        if np.mean(origin != X) > constants.MAX_COUNT_DENSITY:  # spares dense data the sparse copy
            return None
        X = X - origin
    sizes = abs(sparse.csr_array(X, dtype=np.float64, copy=True))
    sizes.data[np.isnan(sizes.data)] = 0
    uses = (sizes > 0).sum(axis=0)
    columns = np.flatnonzero((uses > 0) & (uses < n_samples))
    varying = np.flatnonzero(uses)
    if (
        wideness(len(columns)) < 0.5
        or uses[varying].mean() > constants.MAX_COUNT_DENSITY * n_samples
    ):
        return None
    # Measuring a word against its usual count undoes any weighting that X already has.
    usual = sizes.sum(axis=0)[varying] / uses[varying]
    factors = np.log((n_samples + 1) / uses[varying]) / np.sqrt(usual)
    return CountScaler(varying, origin[varying], factors)


def _fit_table(X: Array, categorical: Array) -> TableScaler:
    columns, levels = _outputs(X, categorical)
    values = _indicate(X, columns, levels)
    origin, top = np.fmin.reduce(values), np.fmax.reduce(values)
    spans = np.where(top > origin, top - origin, 1)
    zeros, ones = np.zeros(len(columns), np.float32), np.ones(len(columns), np.float32)
    scaler = TableScaler(columns, levels, np.nan_to_num(origin), spans, None, zeros, ones, zeros)
    # Wide data are pixels, genes or the like, where no one column can decide the clusters.
    care = 1 - wideness(len(np.unique(columns)))
    if care > 0:
        scaler = _tame_columns(scaler, scaler(X), care)
    # Spans that nearly agree are taken for one unit, in which their differences are real.
    unlike = np.log(np.abs(scaler.spans).max() / np.quantile(np.abs(scaler.spans), 0.1))
    unlike /= constants.UNIT_SLACK ** (1 - care)  # many columns are more likely to share a unit
    proportions = (np.abs(scaler.spans) / np.abs(scaler.spans).max()) ** np.exp(-(unlike**4))
    scaler = _reweigh(scaler, proportions)
    if care > 0:
        scaled = scaler(X)
        known = np.where(np.isnan(scaled), np.nanmedian(scaled, axis=0), scaled)
        weights = _first_of_equals(known).astype(float)
        distinct = np.flatnonzero(weights)
        coarseness = np.minimum(scaler.steps / scaler.factors / care, 1)[distinct]
        relevance = column_weights(known[:, distinct], columns[distinct], coarseness)
        weights[distinct] = 1 - care * (1 - relevance)
        scaler = _reweigh(scaler, weights)
    n_donors = np.clip(_DONOR_VALUES // len(scaler.columns), *_DONORS)
    return replace(scaler, donors=scaler(X[:n_donors]))


def _outputs(X: Array, categorical: Array) -> tuple[Array, Array]:
    """The numeric columns that vary, and an indicator for each common level of a category."""
    low, high = np.fmin.reduce(X), np.fmax.reduce(X)
    # A column that varies only by rounding must not be stretched into a feature.
    varies = high - low > 2 * np.spacing(np.maximum(np.abs(low), np.abs(high)))
    outputs: list[tuple[Any, Any]] = [
        (column, -1) for column in np.flatnonzero(varies & ~categorical)
    ]
    for column in np.flatnonzero(varies & categorical):
        codes = X[:, column]
        counts = np.bincount(codes[~np.isnan(codes)].astype(int))
        common = np.argsort(-counts, kind="stable")[:_MAX_LEVELS]
        # A level of one row, as in a column of names, links it to no other.
        outputs += [(column, level) for level in common if counts[level] > 1]
    columns, levels = np.array(sorted(outputs) or [(0, -1)]).T
    return columns, levels


def _indicate(X: Matrix, columns: Array, levels: Array) -> Array:
    if len(columns) == X.shape[1] and (levels < 0).all():
        return as_dense(X)
    values = as_dense(X[:, columns]) if sparse.issparse(X) else X.take(columns, axis=1)
    is_level = levels >= 0
    codes = values[:, is_level]
    values[:, is_level] = np.where(np.isnan(codes), np.nan, codes == levels[is_level])
    return values


def _tame_columns(scaler: TableScaler, scaled: Array, care: float) -> TableScaler:
    """Refit min-max `scaler` so that no column's outliers, skew or few values can dominate."""
    low, high, bends, steps = np.array([_shape_of(column) for column in scaled.T]).T
    # Counting a step into the span gives a 0/1 column the spread of a continuous one.
    factors = 1 / (1 + steps)
    # A change of category changes two indicators, and must leave no gap for a graph to follow.
    factors = (factors / np.where(scaler.levels >= 0, 2**0.5, 1)).astype(np.float32)
    steps = steps * np.where(scaler.levels >= 0, 2**0.5, 1)
    return replace(
        scaler,
        origin=(scaler.origin + low * scaler.spans).astype(scaler.origin.dtype),
        spans=(scaler.spans * (high - low)).astype(scaler.spans.dtype),
        limits=np.array([-1.0, 2.0]),
        bends=(np.sinh(care * np.arcsinh(bends))).astype(np.float32),
        factors=factors,
        steps=(care * steps * factors).astype(np.float32),
    )


def _shape_of(column: Array) -> tuple[float, float, float, float]:
    """A column's two ends without outliers, the short tail's first; its bend; and its step."""
    column = np.sort(column[~np.isnan(column)])
    if len(column) == 0 or column[0] == column[-1]:
        return 0, 1, 0, 0
    # One value in a hundred at each end may be an error, but too few to make a cluster.
    n_wild = min(len(column) // 100, 4)
    bottom, top = column[n_wild], column[-1 - n_wild]
    if top > bottom:
        column = column[(column >= 2 * bottom - top) & (column <= 2 * top - bottom)]
    values = np.unique(column).astype(np.float64)
    tails = np.diff(np.quantile(values, [0.05, 0.5, 0.95]))
    if tails[0] > constants.MAX_TAIL_RATIO * tails[1]:
        values = values[::-1]
    unit = (values - values[0]) / (values[-1] - values[0])
    bends = np.concatenate([[0], np.geomspace(1, 1e6, 60)])
    quantiles = np.repeat(np.quantile(unit, [[0.05], [0.5], [0.95]]), len(bends), axis=1)
    short, long = np.diff(_compress(quantiles, bends), axis=0)
    bend = bends[np.maximum(long - constants.MAX_TAIL_RATIO * short, 0).argmin()]
    step = np.median(np.diff(_compress(unit[:, None], np.array([bend])).ravel()))
    return values[0], values[-1], bend, step


def _compress(unit: Array, bends: Array) -> Array:
    """Overwrite each column by a map that keeps 0 and 1, and is a logarithm for a large bend."""
    bent = np.flatnonzero(bends)
    unit[:, bent] = np.arcsinh(unit[:, bent] * bends[bent]) / np.arcsinh(bends[bent])
    return unit


def _first_of_equals(scaled: Array) -> Array:
    """Which columns do not repeat an earlier one, in the same or in other units."""
    centred = normalize(scaled - scaled.mean(axis=0, dtype=np.float64), axis=0)
    return np.asarray(~np.tril(np.abs(centred.T @ centred) > 1 - 1e-6, -1).any(axis=1))


def _reweigh(scaler: TableScaler, weights: Array) -> TableScaler:
    """The scaler with its outputs multiplied by `weights`, and without those of weight 0."""
    kept, weights = weights > 0, weights.astype(np.float32)
    return TableScaler(
        scaler.columns[kept],
        scaler.levels[kept],
        scaler.origin[kept],
        scaler.spans[kept],
        scaler.limits,
        scaler.bends[kept],
        (scaler.factors * weights)[kept],
        (scaler.steps * weights)[kept],
    )


def _fill_gaps(scaled: Array, donors: Array) -> Array:
    """Give each gap the mean of the donors that are nearest in what the row does have."""
    if np.isnan(scaled.sum()):
        rows = np.isnan(scaled).any(axis=1)
        scaled[rows] = KNNImputer(keep_empty_features=True).fit(donors).transform(scaled[rows])
    return scaled
