"""Missing values in a dataset: the rows that `--missing` keeps, and how the rest is filled."""

import warnings
from dataclasses import replace

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset


def choose_rows(dataset: Dataset, missing: str) -> tuple[Array, list[str]]:
    """The rows to cluster, and notes on those that are left out."""
    counts = count_missing(dataset.X) if dataset.kind == "features" else np.zeros(dataset.n_samples)
    if missing == "refuse" and counts.any():
        raise InputError(
            f"Values are missing in {_locate(dataset, counts > 0)}. Fill them in, or cluster on "
            "what is known with --missing fill, or leave such rows out with --missing drop."
        )
    left_out = counts > 0 if missing == "drop" else counts == dataset.n_features
    rows = np.flatnonzero(~left_out)
    if not left_out.any():
        return rows, []
    if not rows.size:
        cure = "Use --missing fill, or --drop the columns that have the most missing values."
        raise InputError(
            f"Every row has a missing value. {cure}" if missing == "drop" else "No value is known."
        )
    reason = "with missing values" if missing == "drop" else "with no known value"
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


def note_on_missing(dataset: Dataset, are_filled: bool) -> list[str]:
    is_incomplete = count_missing(dataset.X) > 0
    if not is_incomplete.any():
        return []
    fate = "Such rows are clustered on what is known"
    if are_filled:
        fate = "Each counts as its column's mean"
    return [f"Values are missing in {_locate(dataset, is_incomplete)}. {fate} (--missing)."]


def count_missing(X: Matrix) -> Array:
    """The number of missing values in each row."""
    if not sparse.issparse(X):
        return np.asarray(np.isnan(X).sum(axis=1))
    rows = np.searchsorted(X.indptr, np.flatnonzero(np.isnan(X.data)), side="right") - 1
    return np.bincount(rows, minlength=X.shape[0])


def fill_missing(X: Matrix, means: Array | None = None) -> Matrix:
    """X with each missing value set to its column's mean: X's own, unless `means` are given."""
    if not count_missing(X).any():
        return X
    means = (column_means(X) if means is None else means).astype(X.dtype)
    if not sparse.issparse(X):
        return np.where(np.isnan(X), means, X)
    X = X.copy()
    X.data = np.where(np.isnan(X.data), means[X.indices], X.data)
    return X


def column_means(X: Matrix) -> Array:
    """The mean of each column's known values, or 0 if it has none."""
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        if sparse.issparse(X):
            return np.asarray(np.nan_to_num(mean_variance_axis(X, axis=0)[0]))
        return np.asarray(np.nan_to_num(np.nanmean(X, axis=0, dtype=np.float64)))


def _locate(dataset: Dataset, marked: Array) -> str:
    row = int(marked.argmax())
    column = int(np.isnan(as_dense(dataset.X[[row]])).argmax())
    return f"{counted(int(marked.sum()), 'row')} (the first at {dataset.place(row, column)})"
