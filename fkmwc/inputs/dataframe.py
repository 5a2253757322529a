"""Turns a DataFrame with text, categories and dates into numbers, the same way each time."""

from dataclasses import dataclass
from typing import Any, Self

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from pandas.api import types
from scipy import sparse

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError

# In NumPy's coarse units, since nanoseconds span only the years 1678 to 2261.
_EPOCH, _DAY = np.datetime64(0, "s"), np.timedelta64(86_400, "s")
# What pandas infers of a column's values, for those that are not plain numbers or categories.
_KINDS = {
    "boolean": "boolean",
    "date": "date",
    "datetime": "date",
    "datetime64": "date",
    "period": "date",
    "timedelta": "duration",
    "timedelta64": "duration",
}


@stored("column")
@dataclass(frozen=True)
class ColumnCodes:
    """One column's encoding. Dates and durations become days, and levels their positions."""

    # "number", "date", "duration", "boolean", "category", or "rank" for ordered categories.
    kind: str
    levels: tuple[str, ...] = ()

    @classmethod
    def of(cls, column: pd.Series) -> Self:
        """Learn a column's kind and levels from its values."""
        if isinstance(column.dtype, pd.CategoricalDtype):
            if column.dtype.ordered:
                return cls("rank", tuple(map(_level, column.dtype.categories)))
        elif kind := _KINDS.get(types.infer_dtype(column.dropna())):
            return cls(kind, ("False", "True") if kind == "boolean" else ())
        elif _holds_numbers(column):
            return cls("number")
        # A level that occurs once, such as a name, makes no two rows alike, so it becomes NaN.
        counts = column.dropna().astype(object).map(_level).value_counts()
        return cls("category", tuple(sorted(counts.index[counts > 1])))

    def encode(self, column: pd.Series) -> Array:
        """Numbers, with NaN for a missing value or an unknown level."""
        if self.kind == "number":
            return np.asarray(pd.to_numeric(column).to_numpy(dtype=np.float64, na_value=np.nan))
        if self.kind == "date":
            return np.asarray((_datetimes(column) - _EPOCH) / _DAY)
        if self.kind == "duration":
            return np.asarray(pd.to_timedelta(column).to_numpy() / _DAY)
        if self.kind == "boolean" and types.is_numeric_dtype(column):
            column = column.astype("boolean")
        codes, seen = pd.factorize(column)
        positions = {level: code for code, level in enumerate(self.levels)}
        # pandas gives a missing value the code −1, which takes the last entry.
        return np.array([*(positions.get(_level(one), np.nan) for one in seen), np.nan])[codes]

    def centres(self, codes: Array, means: Array, weights: Array) -> list[Any]:
        """Each cluster's mean as a value of the column; for levels, the one of greatest weight."""
        if self.kind in ("number", "boolean"):
            return list(means)
        if self.kind in ("date", "duration"):
            spans = np.round(means * _DAY.astype(float)).astype("timedelta64[s]")
            return list(spans + _EPOCH if self.kind == "date" else spans)
        known = ~np.isnan(codes)
        totals = (np.bincount(codes[known].astype(int), weight[known]) for weight in weights.T)
        return [self.levels[total.argmax()] if total.any() else None for total in totals]


def to_pandas(X: Any) -> Any:
    """A polars, Arrow or other table as pandas' own, with its types. Anything else stays as it is.

    The libraries' own conversions need pyarrow, and their types for missing values differ.
    """
    if isinstance(X, np.ndarray | pd.DataFrame):
        return X
    if nw.dependencies.is_polars_lazyframe(X):
        raise InputError("X is a LazyFrame. Load its rows first, with collect().")
    if not nw.dependencies.is_into_dataframe(X):
        return X
    frame = nw.from_native(X, eager_only=True)
    return pd.DataFrame({column.name: _pandas_column(column) for column in frame.iter_columns()})


def is_mixed_table(X: Any) -> bool:
    """Whether X is a DataFrame with more than plain numbers, or the array of such a one."""
    if isinstance(X, np.ndarray) and X.dtype == object and X.ndim == 2:
        return any(isinstance(value, str) or value is pd.NA for value in X.flat)
    return isinstance(X, pd.DataFrame) and any(dtype.kind not in "iufc" for dtype in X.dtypes)


def as_table(X: Any) -> pd.DataFrame:
    """X as a DataFrame that is not empty."""
    table = pd.DataFrame(X.toarray() if sparse.issparse(X) else X)
    if table.empty:
        raise InputError(f"X has shape {table.shape}, but needs at least one row and one column.")
    return table


def fit_columns(table: pd.DataFrame) -> tuple[ColumnCodes, ...]:
    return tuple(ColumnCodes.of(column) for _, column in table.items())


def encode(table: pd.DataFrame, columns: tuple[ColumnCodes, ...]) -> Array:
    """The rows of `table` as a float64 array."""
    X = np.empty(table.shape)
    for place, (codes, (name, column)) in enumerate(zip(columns, table.items(), strict=True)):
        try:
            X[:, place] = codes.encode(column)
        except (TypeError, ValueError) as error:
            if any(map(types.is_list_like, column)):
                raise InputError(
                    f"Column {name!r} holds lists. Give each of their entries a column, or drop it."
                ) from None
            raise InputError(
                f"Column {name!r} was fitted as a {codes.kind}, but cannot be read as one: {error}"
            ) from None
    return X


def _pandas_column(column: nw.Series[Any]) -> Any:
    """The column's values in a form from which pandas infers the same type."""
    dtype = column.dtype
    if dtype == nw.Decimal:
        return column.cast(nw.Float64).to_numpy()
    if dtype.is_numeric() or dtype in (nw.Date, nw.Datetime, nw.Duration):
        return column.to_numpy()
    if isinstance(dtype, nw.Enum):
        return pd.Categorical(column.to_list(), dtype.categories, ordered=True)
    if dtype == nw.Categorical:
        is_ordered = not column.implementation.is_polars() and nw.is_ordered_categorical(column)
        levels = column.cat.get_categories().to_list() if is_ordered else None
        return pd.Categorical(column.to_list(), levels, ordered=is_ordered)
    return pd.Series(column.to_list(), dtype=object)


def _datetimes(column: pd.Series) -> Array:
    """A column of dates as NumPy's, in UTC. One with no time zone is taken to be in UTC."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    try:
        return np.asarray(pd.to_datetime(column, utc=True).dt.tz_localize(None))
    except pd.errors.OutOfBoundsDatetime:  # pandas 2 converts objects to nanoseconds
        return np.array([pd.Timestamp(value).asm8 for value in column], "datetime64[us]")


def _holds_numbers(column: pd.Series) -> bool:
    try:
        return bool(pd.to_numeric(column).dtype.kind in "iuf")
    except (TypeError, ValueError):
        return False


def _level(value: Any) -> str:
    # A missing value turns a column's whole numbers into floats, which must stay the same levels.
    is_whole = isinstance(value, float | np.floating) and value.is_integer()
    return str(int(value) if is_whole else value)
