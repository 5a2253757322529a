"""Turn a dataset into what FKMWC is given. Under the default that is the dataset as it is."""

from dataclasses import replace
from typing import Any

import numpy as np

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.scaling import commonest_levels, indicators, scale
from fkmwc._utils.types import Matrix
from fkmwc.exceptions import InputError
from fkmwc.explain.gaps import fill_gaps, note_on_gaps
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


def prepare(dataset: Dataset, how: str, distance: str, metric: str) -> tuple[Any, list[str]]:
    """The samples to fit, scaled as `--scale` says, and notes on what was done to them."""
    if dataset.kind != "features":
        if how not in ("auto", "none"):
            raise InputError(f"--scale is for features, and the file's kind is {dataset.kind}.")
        return dataset.X, []
    is_default = distance == "auto" and metric in EUCLIDEAN_METRICS
    takes_gaps = is_default or metric == "nan_euclidean"
    notes = note_on_gaps(dataset, is_filled=not takes_gaps)
    if how == "auto" and distance == "auto":
        how = "none"
    numeric = [column for column in range(dataset.n_features) if column not in dataset.categories]
    numbers = dataset.X[:, numeric] if dataset.categories else dataset.X
    if numeric and how != "none":
        reason = ""
        if how == "auto":
            how, reason = _scaling_for_the_papers_distances(fill_gaps(numbers))
        notes.append(f"{_SCALINGS[how]}{reason and ': '}{reason} (--scale).")
        numbers = scale(numbers, how)

    if dataset.categories and is_default:
        X = dataset.X.copy()
        X[:, numeric] = numbers
        return replace(dataset, X=X).samples(), notes
    if dataset.categories:
        coded = (dataset.X[:, at] for at in dataset.categories)
        numbers = np.hstack(
            [numbers, *(indicators(c, commonest_levels(c, _MOST_LEVELS)) for c in coded)]
        )
        notes.append(f"Each level of a category, up to {_MOST_LEVELS}, became a column of 0 and 1.")
    return numbers if takes_gaps else fill_gaps(numbers), notes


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
