"""Copy the chosen columns of a table into a `Dataset`, coding categories and labels."""

import unicodedata
from itertools import compress

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted, listing, note_on_spellings, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits, numbers
from fkmwc.io.dataset import Dataset, Origin
from fkmwc.io.infer import names
from fkmwc.io.infer.roles import Roles, unlabelled_mask
from fkmwc.io.raw_table import Column, Table


def take_columns(
    name: str,
    table: Table,
    roles: Roles,
    places: Array,
    levels: dict[int, tuple[str, ...]],
    notes: list[str],
) -> Dataset:
    """The dataset whose X, of shape (n_rows, len(places)), is the columns at `places`.

    `levels` has the levels of each category, by its place. In X they become 0, 1, …, and any other
    text becomes NaN. `roles` gives the ids and the labels. Notes on the labels follow `notes`.
    """
    X, categories = _coded_matrix(table, places, levels)
    ids = roles.ids
    id_place = None if ids is None or ids.is_beside else ids.place
    own_names = tuple(table.names[at] if table.names else "" for at in places.tolist())
    y, problem = _labels(roles.labels, table, notes)
    dataset = Dataset(
        name,
        X,
        y,
        ids=None if ids is None else tuple(ids.texts.tolist()),
        id_name=None if ids is None else "id" if names.is_unnamed(ids.name) else ids.name,
        notes=tuple(notes),
        views=table.views,
        feature_names=_feature_names(table, places),
        categories=categories,
        label_problem=problem,
        lines=table.lines,
        line_word=table.line_word,
        origin=Origin(table.width, places, own_names, id_place),
    )
    _refuse_cells(dataset, np.isinf, "is infinite. Correct it, or leave the column out with `drop`")
    return dataset


def refuse_missing_pairs(dataset: Dataset) -> None:
    _refuse_cells(dataset, np.isnan, "is no number, but every pair needs one. Fill it in")


def note_on_odd_cells(table: Table, numeric: list[int]) -> list[str]:
    """Point out the words in those columns of numbers."""
    features = map(table.column, sorted(table.written.keys() & set(numeric)))
    if odd := [
        (column, int(column.word_mask.argmax())) for column in features if column.word_mask.any()
    ]:
        shown = (f"{quoted(c.texts[row])} in {table.line(row)} of {c.title}" for c, row in odd)
        n_cells = counted(sum(int(column.word_mask.sum()) for column, _ in odd), "cell")
        return [
            f"Read as missing, as they are not numbers: {n_cells}, such as {listing(shown, 3)}."
        ]
    return []


def levels_of(column: Column) -> tuple[str, ...]:
    """The sorted levels of a category. Among words, None is a level and NA a missing value."""
    is_level = ~column.missing_mask | np.isin(column.texts, ["None", "none"])
    return tuple(sorted(set(compress(_normalized(column), is_level))))


def _coded_matrix(
    table: Table, places: Array, levels: dict[int, tuple[str, ...]]
) -> tuple[Matrix, dict[int, tuple[str, ...]]]:
    """X, and the levels of its categories by their columns in X. With any, X is dense."""
    if levels and sparse.issparse(table.values):
        limits.check_free_memory(8 * table.n_rows * len(places))
        X = table.values[:, places].toarray()
    else:
        X = _columns_at(table.values, places, copy=bool(levels))
    categories = {}
    for place in levels:
        at = int(np.flatnonzero(places == place)[0])
        codes = {level: code for code, level in enumerate(levels[place])}
        X[:, at] = [codes.get(text, np.nan) for text in _normalized(table.column(place))]
        categories[at] = levels[place]
    return X, categories


def _normalized(column: Column) -> list[str]:
    """Its cells in one Unicode form, so that é is one level however it was typed."""
    texts = column.texts.tolist()
    forms = {text: unicodedata.normalize("NFKC", text) for text in set(texts)}
    return list(map(forms.__getitem__, texts))


def _columns_at(values: Matrix, places: Array, copy: bool) -> Matrix:
    """Those columns, in C order or CSR."""
    is_all = not copy and np.array_equal(places, np.arange(values.shape[1]))
    if sparse.issparse(values):
        return values if is_all else values[:, places]
    if is_all and values.flags.c_contiguous:
        return values
    X = np.empty((len(values), len(places)), values.dtype)
    step = rows_per_block(len(places))
    for start in range(0, len(X), step):
        X[start : start + step] = values[start : start + step, places]
    return X


def _feature_names(table: Table, places: Array) -> tuple[str, ...]:
    if not table.names and len(places) == table.width:
        return ()
    return tuple((table.names and table.names[at]) or f"Column {at + 1}" for at in places.tolist())


def _refuse_cells(dataset: Dataset, is_bad: np.ufunc, problem: str) -> None:
    """Raise an error that locates the first bad cell in the file, if there is one."""
    X = dataset.X
    bad = is_bad(X.data if sparse.issparse(X) else X)
    if bad.any():
        first = int(bad.argmax())
        if sparse.issparse(X):
            place = dataset.place(
                int(np.searchsorted(X.indptr, first, "right")) - 1, X.indices[first]
            )
        else:
            place = dataset.place(*divmod(first, X.shape[1]))
        raise InputError(f"{place[0].upper()}{place[1:]} {problem}.")


def _labels(
    column: Column | None, table: Table, notes: list[str]
) -> tuple[Array | None, str | None]:
    """The classes, or else why there are none. That is no error, since a fit needs no labels."""
    problem = table.label_problem if column is None else None
    if column is not None and (blank := np.flatnonzero(unlabelled_mask(column))).size:
        problem = (
            f"{column.title} has no label for {counted(blank.size, 'sample')}, the first in "
            f"{table.line(blank[0])}."
        )
    if problem:
        notes.append(f"No labels were read. {problem}")
    if problem or column is None:
        return None, problem
    if not np.isnan(column.values).any() and not column.is_padded:
        return column.values.astype(np.int64 if numbers.is_whole(column.values) else float), None
    classes = _normalized(column)
    notes += note_on_spellings(sorted(set(classes)), "classes")
    return np.array(classes), None
