"""From a dataset to what FKMWC is given: its columns, scaled and encoded as the flags ask."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.scaling import Scaler, commonest_levels, indicators
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError
from fkmwc.explain.missing import column_means, fill_missing, note_on_missing
from fkmwc.inputs.metric import EUCLIDEAN_METRICS
from fkmwc.io.dataset import Dataset

_SCALINGS = {
    "none": "Not scaled",
    "minmax": "Each column was scaled to 0..1",
    "standard": "Each column was scaled to variance 1",
    "l2": "Each sample was scaled to length 1",
}
_MANY_COLUMNS, _UNLIKE_RANGES, _MAX_SPARSE_DENSITY = 100, 10, 0.1
_MOST_LEVELS = 100


@stored("preparation")
@dataclass(frozen=True)
class Preparation:
    """What is done to a dataset's features before FKMWC gets them, fixed by the fitted rows."""

    scaling: Scaler  # of the columns of numbers
    # The levels of each category that become columns of 0 and 1. None if FKMWC takes categories.
    levels: dict[int, Array] | None = None
    # What each column's missing values become. None if FKMWC takes missing values.
    means: Array | None = None

    @property
    def fills_missing(self) -> bool:
        return self.means is not None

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
        return numbers if self.means is None else fill_missing(numbers, self.means)


def fit_preparation(
    dataset: Dataset, how: str, distance: str, metric: str
) -> tuple[Preparation, list[str]]:
    """The preparation that `--scale`, the distance and the metric call for, and notes on it."""
    if dataset.kind != "features":
        if how not in ("auto", "none"):
            raise InputError(f"--scale is for features, and the file's kind is {dataset.kind}.")
        return Preparation(Scaler("none")), []
    numeric, numbers = _numeric_columns(dataset)
    notes = []
    if not numeric or (how == "auto" and distance == "auto"):
        how = "none"
    if how != "none":
        reason = ""
        if how == "auto":
            how, reason = _scaling_for_the_papers_distances(fill_missing(numbers))
        notes.append(f"{_SCALINGS[how]}{reason and ': '}{reason} (--scale).")
    preparation = Preparation(Scaler.of(numbers, how))

    if distance != "auto" or metric not in EUCLIDEAN_METRICS:
        levels = {at: commonest_levels(dataset.X[:, at], _MOST_LEVELS) for at in dataset.categories}
        preparation = replace(preparation, levels=levels)
        if levels:
            notes.append(
                f"Each level of a category, up to {_MOST_LEVELS}, became a column of 0 and 1."
            )
        if metric != "nan_euclidean":
            preparation = replace(preparation, means=column_means(preparation(dataset)))
    return preparation, note_on_missing(dataset, preparation.fills_missing) + notes


def _numeric_columns(dataset: Dataset) -> tuple[list[int], Matrix]:
    numeric = [column for column in range(dataset.n_features) if column not in dataset.categories]
    return numeric, dataset.X[:, numeric] if dataset.categories else dataset.X


def _scaling_for_the_papers_distances(X: Matrix) -> tuple[str, str]:
    """The scaling for `--scale auto` under a named distance, and the reason for it.

    These distances use X as given, so columns that may be in unlike units get the paper's own
    scaling. The default distance scales X itself.
    """
    if X.shape[1] >= _MANY_COLUMNS:
        if (X != 0).sum() <= _MAX_SPARSE_DENSITY * X.shape[0] * X.shape[1]:
            # Scaling word counts by column would give the rarest words the most weight.
            return "none", "the columns are many and mostly zero"
        return "minmax", f"the default from {_MANY_COLUMNS} columns on"
    ranges = as_dense(X.max(axis=0) - X.min(axis=0))
    ranges = ranges[ranges > 0]
    if ranges.size and ranges.max() > _UNLIKE_RANGES * ranges.min():
        return "minmax", f"their ranges ran from {ranges.min():.4g} to {ranges.max():.4g}"
    return "none", "the columns have like ranges"
