"""Build the dataset from a file's variables, and say what became of each."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io import clues, names
from fkmwc.io.arrays import choose
from fkmwc.io.arrays.candidates import is_pairwise
from fkmwc.io.arrays.edge_columns import separate_columns
from fkmwc.io.arrays.orient import join
from fkmwc.io.arrays.variables import Variable, flatten
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.pairwise import is_square, is_symmetric, settle_kind
from fkmwc.io.tables.assemble import dataset_from_grid
from fkmwc.io.tables.grid import cell_text, make_grid


def dataset_from_variables(name: str, tree: dict[str, Any], options: ReadOptions) -> Dataset:
    variables = flatten(tree)
    offered = choose.labels_on_offer(variables, options) if _has_matrix(variables) else []
    samples = choose.choose_samples(variables, offered, options)
    if samples is None:
        return _from_table(name, variables, variables, options)
    if samples.members[0].is_text or options.kind == "edges":
        return _from_table(name, list(samples.members), variables, options)
    if not offered:
        offered = choose.labels_on_offer(variables, options)
    labels = choose.choose_labels(samples, offered, options)
    several = options.kind is None and options.view is None and len(samples.splits[0]) > 1
    if several and is_pairwise(samples) and is_symmetric(samples.splits[0][0]):
        raise InputError(f"{samples} holds several graphs or kernels. Choose one with --view.")

    notes = [f"Numbers from {samples} (--variable)."]
    X, views, y = join(samples, labels, options, notes)
    _check_finite(X, options)
    if labels is not None:
        y = labels.y
        notes.append(f"Labels from {labels} (--labels).")
        if y.dtype.kind == "f" and np.isnan(y).any():
            raise InputError(
                f"Label {np.isnan(y).argmax() + 1} in {labels} is NaN. Fill it in, or use "
                "--labels none."
            )
        if len(y) != X.shape[0]:
            raise InputError(
                f"{labels} has {len(y)} labels, but {samples} was read as {X.shape[0]} samples. "
                "Change --samples, or use --labels none."
            )
    is_one_matrix = not views and samples.splits[0][0].ndim == 2
    compares = is_square(X) and (is_symmetric(X) or names.suggests_graph(samples.name))
    infer = is_one_matrix and (options.kind == "features" or not (options.kind or compares))
    separated = separate_columns(X, y, options, infer, notes)
    X, ids, id_name = separated.X, separated.ids, "id"

    used = {*samples.members, *(labels.members if labels else ())}
    unused = [variable for variable in variables if variable not in used]
    if ids is None and (id_variable := _id_variable(unused, X.shape[0], options)):
        ids, id_name = id_variable.arrays[0], id_variable.short_name
        unused.remove(id_variable)
        notes.append(f"Ids from {id_variable} (--id).")
    kind = settle_kind(X, options, notes, samples.name)
    if unused:
        notes.append(f"Left out: {listing(map(str, unused), 20)}.")
    texts = None if ids is None else tuple(map(cell_text, ids.tolist()))
    id_title = None if ids is None else id_name
    return Dataset(name, X, separated.y, texts, id_title, kind, tuple(notes), views)


def _has_matrix(variables: list[Variable]) -> bool:
    return any(v.arrays and not v.is_text and not v.is_vector for v in variables)


def _from_table(
    name: str, usable: list[Variable], variables: list[Variable], options: ReadOptions
) -> Dataset:
    """Read a cell of text and numbers, or vectors of one length, as the table that they are."""
    sheets = [v for v in usable if len(v.arrays) == 1 and v.arrays[0].ndim == 2]
    sheets = [v for v in sheets if v.is_text or options.kind == "edges"]
    vectors = [v for v in usable if v.is_vector and len(v.arrays[0]) > 1]
    if len(sheets) == 1:
        used, cells = sheets, sheets[0].arrays[0]
        rows = (cells.toarray() if sparse.issparse(cells) else cells).tolist()
    elif any(not vector.is_text for vector in vectors) and not sheets:
        lengths = Counter(len(vector.arrays[0]) for vector in vectors)
        n = max(lengths, key=lambda length: length * lengths[length])
        used = [vector for vector in vectors if len(vector.arrays[0]) == n]
        if all(names.label_rank(vector.short_name) > 1 for vector in used) and len(variables) > 1:
            raise _no_samples(variables)
        rows = [
            [v.short_name for v in used],
            *zip(*(v.arrays[0].tolist() for v in used), strict=True),
        ]
        # A lone vector is the feature, whatever it is called.
        keep = ("1",) if len(used) == 1 else options.keep
        options = options.model_copy(update={"keep": keep, "samples": None})
    else:
        raise _no_samples(variables)
    grid = make_grid(((at, list(map(cell_text, row))) for at, row in enumerate(rows, 1)), "row")
    if not sheets:
        grid = replace(grid, lines=grid.lines - 1)  # the names are no row of the file
    grid.notes.append(f"Read {listing(map(str, used))} as a table (--variable).")
    if unused := [variable for variable in variables if variable not in used]:
        grid.notes.append(f"Left out: {listing(map(str, unused), 20)}.")
    return dataset_from_grid(name, grid, options)


def _no_samples(variables: list[Variable]) -> InputError:
    found = listing(map(str, variables), 30) or "no variables"
    return InputError(
        f"Found no matrix of samples. The file has {found}. Save the samples as an array of "
        "numbers, or name them with --variable."
    )


def _id_variable(unused: list[Variable], n: int, options: ReadOptions) -> Variable | None:
    fitting = [v for v in unused if v.is_vector and len(v.arrays[0]) == n]
    if options.id is not None:
        if options.id.lower() == "none":
            return None
        variable = choose.named_variables(unused, options.id, "id")[0]
        if variable not in fitting:
            raise InputError(f"--id names {variable}, but there are {n} samples.")
        return variable
    ids = [
        variable
        for variable in fitting
        if (variable.is_text or names.id_rank(variable.short_name) == 3)
        and not names.feature_rank(variable.short_name.removesuffix("names"))
        and clues.is_distinct(variable.arrays[0])
    ]
    return max(ids, key=lambda variable: names.id_rank(variable.short_name), default=None)


def _check_finite(X: Matrix, options: ReadOptions) -> None:
    values: Array = X.data if sparse.issparse(X) else X
    if np.isfinite(values).all():
        return
    if sparse.issparse(X):
        entries = X.tocoo()
        bad = ~np.isfinite(entries.data)
        rows, columns = entries.row[bad], entries.col[bad]
    else:
        rows, columns = np.nonzero(~np.isfinite(X))
    numbers = [int(text) for text in options.drop if choose.is_column_number(text)]
    counts = ~np.isin(columns, [(number - (number > 0)) % X.shape[1] for number in numbers])
    if counts.any():
        row, column = rows[counts][0], columns[counts][0]
        raise InputError(
            f"Row {row + 1}, column {column + 1} (counting from 1, with a sample in each row) is "
            f"{'NaN' if np.isnan(X[row, column]) else 'infinity'}. Fill in the value, remove the "
            f"sample, or leave the column out with --drop {column + 1}."
        )
