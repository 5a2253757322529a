"""Checks X, encodes it and puts its rows in canonical order; and does the same for new rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import Tags, gen_batches, get_tags
from sklearn.utils.validation import validate_data

from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import check_finite, check_samples, check_weights
from fkmwc.exceptions import InputError
from fkmwc.inputs import dataframe, pairwise
from fkmwc.inputs.metric import EUCLIDEAN_METRICS, PAIRWISE_METRICS, Measure
from fkmwc.inputs.order import (
    Ordered,
    reorder_features,
    reorder_pairs,
    reorder_table,
    view_features,
)
from fkmwc.neighbors.pairwise import fits_one_tile

# Distances from new rows that are held at a time.
_BLOCK_ENTRIES = 2**23


@stored("reader")
@dataclass(frozen=True)
class Reader:
    """Brings new rows to the form in which the training samples reached the distance."""

    # What X holds: "features", "precomputed" or "adjacency".
    holds: str = "features"
    # Whether X may have missing values. The name is part of the stored format.
    allow_gaps: bool = False
    columns: tuple[dataframe.ColumnCodes, ...] | None = None
    # For a pairwise X, the training samples in canonical order.
    order: Array | None = None
    measure: Measure | None = None

    @property
    def gives_features(self) -> bool:
        return self.holds == "features" and self.measure is None

    def check(self, model: Any, X: Any, *, reset: bool = False) -> Matrix:
        """X as a float array or CSR matrix. With `reset`, `model` learns its width and names."""
        X = dataframe.to_pandas(X)
        if self.holds == "precomputed":
            X = pairwise.as_square(X, None if reset else model.n_features_in_)
        if self.columns is None and not (self.allow_gaps and dataframe.is_mixed_table(X)):
            X = check_samples(model, X, reset=reset, allow_nan=self.allow_gaps)
        else:
            X = dataframe.as_table(X)
            validate_data(model, X, reset=reset, skip_check_array=True)
            X = dataframe.encode(X, self.columns or (dataframe.ColumnCodes("number"),) * X.shape[1])
            check_finite(X, allow_nan=True)
        if self.holds == "features":
            return _dense_if_missing(X) if self.allow_gaps else X
        if reset and X.shape[0] != X.shape[1]:
            raise InputError(
                f"With {self.holds!r}, X must be a square matrix, but it has shape {X.shape}."
            )
        accept_sparse = get_tags(model).input_tags.sparse
        return pairwise.check_pairwise(X, self.holds, to_itself=reset, accept_sparse=accept_sparse)

    def blocks(self, X: Matrix) -> Iterator[Matrix]:
        """The rows of a checked X as the distance takes them, in blocks that fit in memory."""
        if self.measure is None:
            yield X if self.order is None else X[:, self.order]
            return
        width = self.measure.n_neighbors or self.measure.samples.shape[0]
        for rows in gen_batches(X.shape[0], _BLOCK_ENTRIES // width):
            yield self.measure(X[rows])


@dataclass
class FitInput:
    """The input of one fit."""

    # All the samples as numbers, in the order given.
    given: Matrix
    given_weights: Array | None
    # What the distance is built from. Its row i is sample `order[i]`.
    X: Matrix
    order: Array
    n_distinct: int
    # What that X holds: "euclidean" for features, "precomputed" or "adjacency".
    metric: str
    reader: Reader
    # As in `Ordered`.
    keys: Array | None = None

    @property
    def weights(self) -> Array | None:
        return None if self.given_weights is None else self.given_weights[self.order]

    @property
    def categorical(self) -> Array | None:
        """A mask of the columns that hold codes, if any do."""
        mask = np.array([c.kind in ("category", "boolean") for c in self.reader.columns or ()])
        return mask if mask.any() else None

    def release_features(self) -> None:
        """Drop the ordered features once D is built. A pairwise X is kept, for the scorer."""
        if self.metric == "euclidean":
            self.X = None


def set_input_tags(tags: Tags, metric: Any, *, is_default: bool = True) -> None:
    """Tell scikit-learn what X may be."""
    tags.input_tags.pairwise = tags.input_tags.positive_only = metric in PAIRWISE_METRICS
    tags.input_tags.sparse = is_default or metric != "precomputed"
    tags.input_tags.categorical = is_default and metric in EUCLIDEAN_METRICS
    tags.input_tags.allow_nan = tags.input_tags.categorical or metric == "nan_euclidean"


def prepare(
    model: Any,
    X: Any,
    metric: Any,
    sample_weight: Any = None,
    *,
    is_default: bool = True,
    in_place: bool = False,
) -> FitInput:
    """Check and encode the training samples, order them, and apply the metric.

    Parameters
    ----------
    model : estimator
        Its tags say what X may be. It gets `n_features_in_` and `feature_names_in_`.
    X : array, sparse matrix or DataFrame of shape (N, d) or (N, N)
    metric : str or callable
        Any other than the Euclidean turns features into distances here.
    sample_weight : array of shape (N,), optional
    is_default : bool
        The default's order also ignores the columns' units, and leaves out samples of weight 0.
    in_place : bool
        Whether a dense X may be ordered through a `RowView` rather than copied.
    """
    X, tags = dataframe.to_pandas(X), get_tags(model).input_tags
    reader = Reader(metric if tags.pairwise else "features", tags.allow_nan)
    if tags.categorical and dataframe.is_mixed_table(X):
        weights = check_weights(sample_weight, len(X))
        counted = dataframe.as_table(X if weights is None else X[weights > 0])
        reader = replace(reader, columns=dataframe.fit_columns(counted))
    given = X = reader.check(model, X, reset=True)
    weights = check_weights(sample_weight, X.shape[0])

    kept = None
    if is_default and weights is not None and not weights.all():
        kept = np.flatnonzero(weights)
        X = X[kept][:, kept] if tags.pairwise else X[kept]
    in_place &= metric in EUCLIDEAN_METRICS
    X, order, n_distinct, keys = _reorder(X, tags.pairwise, is_default, in_place)
    order = order if kept is None else kept[order]

    if tags.pairwise:
        reader = replace(reader, order=order)
        if metric == "precomputed":
            pairwise.warn_if_similarity(X)
        elif not is_default:
            pairwise.warn_if_uneven(X)
    elif metric in EUCLIDEAN_METRICS:
        metric = "euclidean"
    else:
        measure = Measure.of(X, metric, model.n_neighbors, model.approximate)
        X, metric, reader = measure.among_samples(), "precomputed", replace(reader, measure=measure)
    if metric == "precomputed" and not sparse.issparse(X):
        pairwise.symmetrise(X)
    return FitInput(given, weights, X, order, n_distinct, metric, reader, keys)


def _reorder(X: Matrix, is_pairwise: bool, is_default: bool, in_place: bool) -> Ordered:
    """X in the canonical order for its kind. With `in_place`, a dense X may be a view."""
    if is_pairwise:
        return reorder_pairs(X)
    if is_default:
        return reorder_table(X, in_place)
    if in_place and not sparse.issparse(X) and not fits_one_tile(X):
        return view_features(X)
    return reorder_features(X)


def _dense_if_missing(X: Matrix) -> Matrix:
    """X itself, or a dense copy if it is sparse and holds NaN."""
    if not (sparse.issparse(X) and np.isnan(X.data).any()):
        return X
    check_memory(
        X.shape[0] * X.shape[1] * X.dtype.itemsize,
        "The dense copy of a sparse X with missing values",
        "Fill them in first.",
    )
    return X.toarray(order="C")
