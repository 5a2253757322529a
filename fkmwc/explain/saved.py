"""The model that `fkmwc cluster --save` writes, and how `fkmwc predict` assigns new rows by it."""

import hashlib
import pickle
from collections.abc import Iterator
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import gen_batches

from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, quoted
from fkmwc.estimator import FKMWC
from fkmwc.exceptions import InputError
from fkmwc.explain.fitting import Job
from fkmwc.explain.missing import choose_rows, note_on_missing, take_rows
from fkmwc.explain.preparing import Preparation
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.schema import Matched, Schema

_BLOCK_VALUES = 2**21  # of the memberships, or of the features, that are held at a time


class SavedModel(StoredEstimator):
    """A fitted estimator, with how its file was read and prepared.

    Saved files name this class by its import path, so it must stay importable from here.
    """

    def __init__(
        self,
        estimator: FKMWC,
        schema: Schema,
        preparation: Preparation,
        missing: str,
        digests: Array,
    ) -> None:
        self.estimator = estimator
        self.schema = schema
        self.preparation = preparation
        self.missing = missing
        self.digests = digests  # of the fitted rows, in the order of `estimator.membership_`

    @classmethod
    def of(cls, job: Job, dataset: Dataset, options: ReadOptions, missing: str) -> Self:
        """The model of a fitted job, whose file gave `dataset` under those options."""
        digests = _row_digests(dataset)[job.rows]
        return cls(job.model, Schema.of(dataset, options), job.preparation, missing, digests)

    @classmethod
    def load(cls, path: Path) -> Self:
        cure = "Give MODEL first: a file that `fkmwc cluster --save` wrote."
        with path.open("rb") as file:
            if file.peek(1)[:1] != pickle.PROTO:
                raise InputError(f"{path} is no model. {cure}")
            try:
                model = pickle.load(file)
            except (InputError, MemoryError):
                raise
            except Exception as error:  # a damaged pickle can raise anything
                raise InputError(f"{path} is cut off or damaged ({error}). {cure}") from error
        if not isinstance(model, cls):
            raise InputError(
                f"{path} holds a {quoted(type(model).__name__)}, which does not say how to read a "
                f"file. {cure}"
            )
        return model

    def dumps(self) -> bytes:
        return pickle.dumps(self, protocol=5)


class Assignment:
    """The rows of a new file, and their memberships under a saved model.

    A row that took part in the fit keeps its memberships. Predicting it anew would count it among
    its own neighbours, which can move it under the paper's distances.
    """

    def __init__(self, model: SavedModel, matched: Matched, missing: str | None) -> None:
        self.model, self.dataset = model, matched.dataset
        self.rows, self.notes = choose_rows(self.dataset, missing or model.missing)
        self._in_fit = _positions_in_fit(model, matched)
        if self.dataset.kind == "features":
            kept = take_rows(self.dataset, self.rows)
            self.notes += note_on_missing(kept, model.preparation.fills_missing)
        elif self.dataset.kind == "graph":
            self._leave_out_unlinked()
        if n_fitted := np.count_nonzero(self._in_fit[self.rows] >= 0):
            self.notes.append(f"Were in the fit, and keep their memberships: {n_fitted:,}.")
        self.labels = np.empty(len(self.rows), dtype=np.int64)  # filled in by `blocks`

    def blocks(self) -> Iterator[Array]:
        """The memberships of `rows`, a block at a time."""
        estimator, X = self.model.estimator, self.dataset.X
        width = X.nnz // X.shape[0] if sparse.issparse(X) else X.shape[1]
        n_rows = max(1, _BLOCK_VALUES // max(width, estimator.n_clusters_))
        for block in gen_batches(len(self.rows), n_rows):
            rows = self.rows[block]
            membership = estimator.membership_[self._in_fit[rows]]
            is_new = self._in_fit[rows] < 0
            if is_new.any():
                samples = self.model.preparation(take_rows(self.dataset, rows[is_new]))
                membership[is_new] = estimator.predict_proba(samples)
            self.labels[block] = membership.argmax(axis=1)
            yield membership

    def _leave_out_unlinked(self) -> None:
        is_known = (np.ravel(self.dataset.X.sum(axis=1)) > 0) | (self._in_fit >= 0)
        self.rows = np.flatnonzero(is_known)
        if not self.rows.size:
            raise InputError("No node has a link to the fitted network.")
        if n_unlinked := len(is_known) - len(self.rows):
            self.notes.append(
                f"Left out, with no link to the fitted network: {counted(n_unlinked, 'node')}. "
                "They get empty cells."
            )


def _positions_in_fit(model: SavedModel, matched: Matched) -> Array:
    """For each new row, the fitted row that it is, or −1. Equal rows pair off in their order."""
    dataset, names = matched.dataset, model.schema.names
    if matched.has_nodes and dataset.ids is not None:
        keys = pd.factorize(np.array([*names, *dataset.ids], dtype=object))[0]
        fitted, new = keys[: len(names)], keys[len(names) :]
    else:
        fitted, new = model.digests, _row_digests(dataset)
    order = np.argsort(fitted, kind="stable")
    first, end = (fitted[order].searchsorted(new, side) for side in ("left", "right"))
    n_earlier = pd.Series(new).groupby(new).cumcount().to_numpy()
    return np.where(end > first, order[np.minimum(first + n_earlier, end - 1)], -1)


def _row_digests(dataset: Dataset) -> Array:
    """A 64-bit hash of each row's values."""
    X = dataset.X

    def canonical(values: Array) -> bytes:  # one spelling each for NaN and for 0
        return np.where(np.isnan(values), np.inf, values + 0).astype("<f8").tobytes()

    if sparse.issparse(X):
        X = X.sorted_indices()
        if dataset.kind != "distances":
            X.eliminate_zeros()
        spans = map(slice, X.indptr[:-1], X.indptr[1:])
        rows = (X.indices[at].astype("<i8").tobytes() + canonical(X.data[at]) for at in spans)
    else:
        rows = (canonical(row) for row in X)
    digests = b"".join(hashlib.blake2b(row, digest_size=8).digest() for row in rows)
    return np.frombuffer(digests, "<u8")
