"""Prediction, which `FKMWC` and `AutoEmbedding` share."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.utils import gen_batches
from sklearn.utils.validation import check_is_fitted

from fkmwc._utils.parallel import keeps_warning_filters
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array, Matrix
from fkmwc.fitted.legacy import upgrade
from fkmwc.fitted.predictor import Predictor
from fkmwc.inputs.prepare import Reader

# Outputs that a prediction holds at a time, beside its result.
_BLOCK_ENTRIES, _MIN_BLOCK_ROWS = 2**20, 4096


class PredictingEstimator(StoredEstimator):
    """An estimator whose fit leaves a `Reader`, which checks new rows, and a `Predictor`."""

    _reader: Reader
    _predictor: Predictor

    @property
    def _n_features_out(self) -> int:
        """The number of columns that the predictor gives."""
        raise NotImplementedError

    def _check_new_rows(self, X: Any) -> Matrix:
        """X as a float array or CSR matrix with the columns of the training samples."""
        check_is_fitted(self)
        return self._reader.check(self, X)

    @keeps_warning_filters
    def _predict_all(self, X: Any) -> Array:
        """The predictor's output for every row of X, in the precision of X."""
        X = self._check_new_rows(X)
        output = np.empty((X.shape[0], self._n_features_out), dtype=X.dtype)
        for rows, _, predicted in self._predict_blocks(X):
            output[rows] = predicted
        return output

    def _predict_blocks(self, X: Matrix) -> Iterator[tuple[slice, Matrix, Array]]:
        """For each block of a checked X: its rows, the predictor's input, and its output."""
        block_rows = max(_BLOCK_ENTRIES // self._n_features_out, _MIN_BLOCK_ROWS)
        start, n_rows = 0, X.shape[0]
        for rows in gen_batches(n_rows, block_rows if self._predictor.is_rowwise else n_rows):
            for block in self._reader.blocks(X[rows]):
                predicted = self._predictor(block).astype(X.dtype, copy=False)
                yield slice(start, start + len(predicted)), block, predicted
                start += len(predicted)

    def _predict_like(self, other: "PredictingEstimator") -> None:
        """Take over what a fitted estimator knows of its input, and its predictor."""
        self._reader, self._predictor = other._reader, other._predictor
        self.n_features_in_: int = other.n_features_in_
        if hasattr(other, "feature_names_in_"):
            self.feature_names_in_: Array = other.feature_names_in_
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade(state, version)


def scaled_features(model: PredictingEstimator, X: Any) -> Matrix:
    """The rows of X, encoded and scaled as the fit of `model` did to its training samples.

    This is a function, and not a method, to keep it out of the estimators' public interface.
    """
    return model._predictor.scaled(model._check_new_rows(X))
