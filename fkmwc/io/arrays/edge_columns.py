"""Take ids and labels out of a matrix that has them among its columns."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import clues
from fkmwc.io.arrays.choose import is_column_number
from fkmwc.io.options import ReadOptions

_SAMPLED_COLUMNS = 20


@dataclass(frozen=True)
class Separated:
    X: Matrix
    y: Array | None
    ids: Array | None


def separate_columns(
    X: Matrix, y: Array | None, options: ReadOptions, infer: bool, notes: list[str]
) -> Separated:
    """`y` is the labels found elsewhere. Without `infer`, only the options are followed."""
    kept = {_place(X, wanted, "keep") for wanted in options.keep}
    dropped = {_place(X, wanted, "drop") for wanted in options.drop}
    id_at, label_at = (
        _place(X, wanted, option) if wanted and is_column_number(wanted) else None
        for option, wanted in (("id", options.id), ("labels", options.labels))
    )
    doubtful = []
    if infer and sparse.issparse(X) and y is None and options.labels is None:
        label_at = _sparse_label_column(X, {id_at, *kept, *dropped})
    if infer and not sparse.issparse(X):
        free = [at for at in range(X.shape[1]) if at not in {id_at, label_at, *kept, *dropped}]
        others = [X[:, at] for at in free[1:]]
        if options.id is None and free[:1] == [0] and _holds_ids(X[:, 0], others, y is not None):
            id_at = free.pop(0)
        if y is None and options.labels is None:
            found = clues.label_column([X[:, at] for at in free], named=False)
            label_at = None if found is None else free.pop(found)
            doubtful = [free[at] for at in clues.doubtful_columns([X[:, at] for at in free])]
        elif y is not None and len(y) >= 10 and len(free) > 1:
            for at in {free[0], free[-1]}:
                if y.dtype.kind != "U" and np.array_equal(X[:, at], y):
                    dropped.add(at)
                    notes.append(f"Column {at + 1} repeats the labels (--keep).")

    ids = None if id_at is None else _column(X, id_at)
    if id_at is not None:
        notes.append(f"Ids from column {id_at + 1} (--id).")
    if label_at is not None:
        y = _column(X, label_at)
        y = y.astype(np.int64) if clues.is_whole(y) else y
        notes.append(f"Labels from column {label_at + 1} (--labels).")
    if dropped:
        notes.append(f"Left out: {listing(f'column {at + 1}' for at in sorted(dropped))}.")
    if doubtful:
        notes.append(
            "Kept as features, though they could be labels or ids: "
            f"{listing(f'column {at + 1}' for at in doubtful)}. "
            "If so, name them with --labels, --id or --drop."
        )
    taken = [at for at in (id_at, label_at, *dropped) if at is not None]
    if len(set(taken)) == X.shape[1]:
        raise InputError("No column is left to cluster on. Leave fewer out.")
    if taken:
        X = X[:, np.delete(np.arange(X.shape[1]), taken)]
        X = X if sparse.issparse(X) else np.ascontiguousarray(X)
    return Separated(X, y, ids)


def _sparse_label_column(X: Matrix, taken: set[int | None]) -> int | None:
    """Among columns that are mostly zero, classes must be mostly not."""
    spread = np.unique(np.linspace(0, X.shape[1] - 1, _SAMPLED_COLUMNS).astype(int))
    places = [at for at in spread.tolist() if at not in taken]
    found = clues.label_column(list(X[:, places].toarray().T), named=False)
    if found is None or places[found] not in (0, X.shape[1] - 1):
        return None
    return int(places[found]) if X[:, [places[found]]].nnz >= X.shape[0] / 2 else None


def _holds_ids(first: Array, others: list[Array], labelled: bool) -> bool:
    if not labelled:
        return clues.looks_like_ids(first, others, named=False)
    # Who keeps the labels apart has meant the matrix as features, so more evidence is needed.
    return bool(others) and len(first) >= 20 and first.min() <= 1 and clues.counts_rows(first)


def _place(X: Matrix, wanted: str, option: str) -> int:
    if not is_column_number(wanted) or not 1 <= abs(int(wanted)) <= X.shape[1]:
        raise InputError(
            f"--{option} names {quoted(wanted)}, but the columns are numbered 1 to {X.shape[1]}."
        )
    return int(wanted) - 1 if int(wanted) > 0 else int(X.shape[1]) + int(wanted)


def _column(X: Matrix, at: int) -> Array:
    return X[:, [at]].toarray().ravel() if sparse.issparse(X) else X[:, at].copy()
