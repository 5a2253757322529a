"""From a dataset to what FKMWC is given: the rows that `--missing` keeps, scaled and encoded."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.scaling import Scaling, commonest_levels, indicators
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted
from fkmwc.exceptions import InputError
from fkmwc.inputs.metric import EUCLIDEAN_METRICS
from fkmwc.io.dataset import Dataset

_SCALINGS = {
    "none": "Not scaled",
    "minmax": "Each column was scaled to 0..1",
    "standard": "Each column was scaled to variance 1",
    "l2": "Each sample was scaled to length 1",
}
_MANY_COLUMNS, _UNLIKE_RANGES, _FEW_FILLED = 100, 10, 0.1
_MOST_LEVELS = 100


@stored("preparation")
@dataclass(frozen=True)
class Preparation:
    """What is done to a dataset's features before FKMWC gets them, fixed by the fitted rows."""

    scaling: Scaling  # of the columns of numbers
    # The levels of each category that become columns of 0 and 1. None if FKMWC takes categories.
    levels: dict[int, Array] | None = None
    means: Array | None = None  # what the gaps of each column become. None if FKMWC takes gaps

    def __call__(self, dataset: Dataset) -> Any:
        """The samples for FKMWC: a matrix, or a DataFrame if it is to see categories."""
        numeric, numbers = _numeric_columns(dataset)
        numbers = self.scaling(numbers) if numeric else numbers
        if dataset.categories and self.levels is None:
            X = dataset.X.copy()
            X[:, numeric] = numbers
            return replace(dataset, X=X).samples()
        if self.levels:
            coded = (indicators(dataset.X[:, at], levels) for at, levels in self.levels.items())
            numbers = np.hstack([numbers, *coded])
        return numbers if self.means is None else fill_gaps(numbers, self.means)


def fit_preparation(
    dataset: Dataset, how: str, distance: str, metric: str
) -> tuple[Preparation, list[str]]:
    """The preparation that `--scale`, the distance and the metric call for, and notes on it."""
    if dataset.kind != "features":
        if how not in ("auto", "none"):
            raise InputError(f"--scale is for features, and the file's kind is {dataset.kind}.")
        return Preparation(Scaling("none")), []
    numeric, numbers = _numeric_columns(dataset)
    notes = []
    if not numeric or (how == "auto" and distance == "auto"):
        how = "none"
    if how != "none":
        reason = ""
        if how == "auto":
            how, reason = _scaling_for_the_papers_distances(fill_gaps(numbers))
        notes.append(f"{_SCALINGS[how]}{reason and ': '}{reason} (--scale).")
    preparation = Preparation(Scaling.of(numbers, how))

    if distance != "auto" or metric not in EUCLIDEAN_METRICS:
        levels = {at: commonest_levels(dataset.X[:, at], _MOST_LEVELS) for at in dataset.categories}
        preparation = replace(preparation, levels=levels)
        if levels:
            notes.append(
                f"Each level of a category, up to {_MOST_LEVELS}, became a column of 0 and 1."
            )
        if metric != "nan_euclidean":
            preparation = replace(preparation, means=_column_means(preparation(dataset)))
    return preparation, note_on_gaps(dataset, preparation) + notes


def _numeric_columns(dataset: Dataset) -> tuple[list[int], Matrix]:
    numeric = [column for column in range(dataset.n_features) if column not in dataset.categories]
    return numeric, dataset.X[:, numeric] if dataset.categories else dataset.X


def _scaling_for_the_papers_distances(X: Matrix) -> tuple[str, str]:
    """These use X as given, so columns that may be in unlike units get the paper's own scaling."""
    if X.shape[1] >= _MANY_COLUMNS:
        if (X != 0).sum() <= _FEW_FILLED * X.shape[0] * X.shape[1]:
            # Scaling word counts by column would give the rarest words the most weight.
            return "none", "the columns are many and mostly zero"
        return "minmax", f"the default from {_MANY_COLUMNS} columns on"
    ranges = as_dense(X.max(axis=0) - X.min(axis=0))
    ranges = ranges[ranges > 0]
    if ranges.size and ranges.max() > _UNLIKE_RANGES * ranges.min():
        return "minmax", f"their ranges ran from {ranges.min():.4g} to {ranges.max():.4g}"
    return "none", "the columns have like ranges"


def choose_rows(dataset: Dataset, missing: str) -> tuple[Array, list[str]]:
    """The rows to cluster, and notes on those that are left out."""
    gaps = count_gaps(dataset.X) if dataset.kind == "features" else np.zeros(dataset.n_samples)
    if missing == "refuse" and gaps.any():
        raise InputError(
            f"There are gaps in {_locate(dataset, gaps > 0)}. Fill them in, or cluster on what is "
            "known with --missing fill, or leave such rows out with --missing drop."
        )
    left_out = gaps > 0 if missing == "drop" else gaps == dataset.n_features
    rows = np.flatnonzero(~left_out)
    if not left_out.any():
        return rows, []
    if not rows.size:
        cure = "Use --missing fill, or --drop the columns that have the most gaps."
        raise InputError(
            f"Every row has a gap. {cure}" if missing == "drop" else "No value is known."
        )
    reason = "with gaps" if missing == "drop" else "with no known value"
    return rows, [f"Left out, {reason}: {_locate(dataset, left_out)}. They get empty cells."]


def take_rows(dataset: Dataset, rows: Array) -> Dataset:
    """The dataset of those rows, which ascend."""
    if len(rows) == dataset.n_samples:
        return dataset
    return replace(
        dataset,
        X=dataset.X[rows],
        y=None if dataset.y is None else dataset.y[rows],
        ids=None if dataset.ids is None else tuple(dataset.ids[row] for row in rows),
        lines=rows + 1 if dataset.lines is None else dataset.lines[rows],
    )


def note_on_gaps(dataset: Dataset, preparation: Preparation) -> list[str]:
    has_gap = count_gaps(dataset.X) > 0
    if not has_gap.any():
        return []
    fate = "They are clustered on what is known"
    if preparation.means is not None:
        fate = "Each counts as its column's mean"
    return [f"There are gaps in {_locate(dataset, has_gap)}. {fate} (--missing)."]


def count_gaps(X: Matrix) -> Array:
    """The number of gaps in each row."""
    if not sparse.issparse(X):
        return np.asarray(np.isnan(X).sum(axis=1))
    rows = np.searchsorted(X.indptr, np.flatnonzero(np.isnan(X.data)), side="right") - 1
    return np.bincount(rows, minlength=X.shape[0])


def fill_gaps(X: Matrix, means: Array | None = None) -> Matrix:
    """X with each gap set to the mean of its column, which is X's own unless `means` are given."""
    if not count_gaps(X).any():
        return X
    means = (_column_means(X) if means is None else means).astype(X.dtype)
    if not sparse.issparse(X):
        return np.where(np.isnan(X), means, X)
    X = X.copy()
    X.data = np.where(np.isnan(X.data), means[X.indices], X.data)
    return X


def _column_means(X: Matrix) -> Array:
    """Gaps are left out, and a column of nothing else gives 0."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if sparse.issparse(X):
            return np.asarray(np.nan_to_num(mean_variance_axis(X, axis=0)[0]))
        return np.asarray(np.nan_to_num(np.nanmean(X, axis=0, dtype=np.float64)))


def _locate(dataset: Dataset, marked: Array) -> str:
    row = int(marked.argmax())
    column = int(np.isnan(as_dense(dataset.X[[row]])).argmax())
    return f"{counted(int(marked.sum()), 'row')} (the first at {dataset.place(row, column)})"
