"""What `--missing` does with the rows of a table that have gaps."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset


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
    if len(rows) == dataset.n_samples:
        return dataset
    return replace(
        dataset,
        X=dataset.X[rows],
        y=None if dataset.y is None else dataset.y[rows],
        ids=None if dataset.ids is None else tuple(dataset.ids[row] for row in rows),
        lines=rows + 1 if dataset.lines is None else dataset.lines[rows],
    )


def note_on_gaps(dataset: Dataset, is_filled: bool) -> list[str]:
    has_gap = count_gaps(dataset.X) > 0
    if not has_gap.any():
        return []
    fate = (
        "Each counts as its column's mean" if is_filled else "They are clustered on what is known"
    )
    return [f"There are gaps in {_locate(dataset, has_gap)}. {fate} (--missing)."]


def count_gaps(X: Matrix) -> Array:
    """The number of gaps in each row."""
    if not sparse.issparse(X):
        return np.asarray(np.isnan(X).sum(axis=1))
    rows = np.searchsorted(X.indptr, np.flatnonzero(np.isnan(X.data)), side="right") - 1
    return np.bincount(rows, minlength=X.shape[0])


def fill_gaps(X: Matrix) -> Matrix:
    """X with each gap set to the mean of its column, or to 0 in a column of gaps."""
    if not count_gaps(X).any():
        return X
    from sklearn.impute import SimpleImputer

    filled = SimpleImputer(keep_empty_features=True).fit_transform(X)
    return filled.tocsr() if sparse.issparse(filled) else filled


def _locate(dataset: Dataset, marked: Array) -> str:
    row = int(marked.argmax())
    column = int(np.isnan(as_dense(dataset.X[[row]])).argmax())
    return f"{counted(int(marked.sum()), 'row')} (the first at {dataset.place(row, column)})"
