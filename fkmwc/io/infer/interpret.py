"""The steps from a `Table` to a `Dataset`, and the notes on what became of every column."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing, note_on_spellings
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.infer import links, square
from fkmwc.io.infer.extract import levels_of, note_on_odd_cells, refuse_missing_pairs, take_columns
from fkmwc.io.infer.roles import Reason, Roles, assign_roles
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table, column_title


def to_dataset(name: str, table: Table, options: ReadOptions) -> Dataset:
    """Decide what a table holds, and take the samples from it.

    Parameters
    ----------
    name : str
        The name to give the dataset.
    table : Table
        Cells of shape (n_rows, width), with a sample or a link in each row.
    options : ReadOptions
        These overrule the inference. `kind`, `id`, `labels`, `drop` and `keep` apply here.

    Returns
    -------
    Dataset
        Features of shape (n_rows, n_features), or else a square matrix of distances or of a graph.
        Its notes are the table's, and then one on each decision made here.
    """
    if ends := links.find_ends(table, options):
        return links.read_links(name, table, ends, options)
    options = _with_declared_kind(table, options)
    table = square.pad_r_triangle(table)
    roles, places, is_pairwise = _choose_columns(table, options)
    dataset = _take_with_notes(name, table, roles, places)
    if options.kind == "distances" and (expanded := _expand_condensed(dataset)):
        return expanded
    return _settle_kind(dataset, table, options, is_pairwise)


def _with_declared_kind(table: Table, options: ReadOptions) -> ReadOptions:
    """A network file is a graph by its format, unless the user says otherwise."""
    if options.kind is None and table.annotations is not None and table.kind_hint == "graph":
        return options.model_copy(update={"kind": "graph"})
    return options


def _choose_columns(table: Table, options: ReadOptions) -> tuple[Roles, Array, bool]:
    """The roles, the places of the columns of X, and whether those are the samples again."""
    samples, row_names = square.sample_columns(table, options)
    if row_names is not None and options.id is None:
        without_ids = options.model_copy(update={"id": "none"})
        roles = assign_roles(table, without_ids, {*samples, row_names.place})
        roles.ids = row_names
    else:
        roles = assign_roles(table, options, samples)
    places = roles.features(table)
    if samples:
        others = sorted(set(places.tolist()) - set(samples))
        roles.leave_out(map(table.column, others), Reason.NOT_A_SAMPLE)
        return replace(roles, categories=[]), np.array(samples), True
    if len(places) == 0:
        found = listing(f"{column.title} ({why})" for column, why in roles.left_out.items())
        raise InputError(
            f"Found no column of numbers to cluster on{f'; left out: {found}' if found else ''}. "
            "Name the features with `keep`, or the `separator`, or say `kind: edges` for a list of "
            "links."
        )
    return roles, places, False


def _take_with_notes(name: str, table: Table, roles: Roles, places: Array) -> Dataset:
    """The columns at `places` as features, with notes that say what became of every column."""
    levels = {column.place: levels_of(column) for column in roles.categories}
    numeric = [at for at in places.tolist() if at not in levels] if table.names else []
    notes = [
        *table.notes,
        *_note_on_numbers(table, numeric),
        *_notes_on_roles(table, roles),
        *note_on_odd_cells(table, numeric),
    ]
    for column in roles.categories:
        notes += note_on_spellings(levels[column.place], f"levels of {column.title}")
    return take_columns(name, table, roles, places, levels, notes)


def _expand_condensed(dataset: Dataset) -> Dataset | None:
    """The full matrix of distances, if the dataset lists each pair once. Else None."""
    notes = list(dataset.notes)
    distances = square.from_condensed(dataset.X, notes)
    if distances is None:
        return None
    table = Table(distances, notes=notes, only_features=True)
    return replace(to_dataset(dataset.name, table, ReadOptions(kind="distances")), origin=None)


def _settle_kind(
    dataset: Dataset, table: Table, options: ReadOptions, is_pairwise: bool
) -> Dataset:
    """The dataset as features, distances or a graph. A square matrix may need completing first."""
    X, origin, notes = dataset.X, dataset.origin, list(dataset.notes)
    if (is_pairwise or options.kind == "distances") and square.is_square(X):
        X = square.mirror_half(X, notes)
    if options.kind is None and (distances := square.from_correlations(X, notes)) is not None:
        X, options = distances, ReadOptions(kind="distances")
        origin = origin and origin._replace(are_correlations=True)
    kind = square.decide_kind(X, options, table.kind_hint, is_pairwise, notes)
    if kind == "features":
        notes += _note_on_sentinel(X)
    dataset = replace(dataset, X=X, origin=origin, kind=kind, notes=tuple(notes))
    if kind == "features":
        return dataset
    refuse_missing_pairs(dataset)
    if dataset.ids is None and any(table.names):  # the columns' names are the samples'
        return replace(dataset, ids=dataset.feature_names, id_name="id")
    return dataset


def _note_on_numbers(table: Table, numeric: list[int]) -> list[str]:
    if not numeric:
        return []
    if any(table.names):
        columns = listing((column_title(table.names[at], at) for at in numeric), 8)
    elif len(numeric) > 1 and numeric[-1] - numeric[0] == len(numeric) - 1:
        columns = f"columns {numeric[0] + 1} to {numeric[-1] + 1}"
    else:
        columns = f"column {listing((str(at + 1) for at in numeric), 8)}"
    return [f"Numbers from {columns}."]


def _notes_on_roles(table: Table, roles: Roles) -> list[str]:
    notes = []
    if roles.categories:
        cure = "" if roles.labels else " If one holds the classes, name it with `labels`."
        notes.append(f"Categories from {listing((c.title for c in roles.categories), 8)}.{cure}")
    for what, column, option in (("Ids", roles.ids, "id"), ("Labels", roles.labels, "labels")):
        # A reader that puts a column beside the table has written the note on it.
        if column is not None and not (column.is_beside and column in (table.ids, table.labels)):
            notes.append(f"{what} from {column.title} (`{option}`).")
    # A column with neither a name nor a value is only a separator too many.
    left_out = {c: why for c, why in roles.left_out.items() if c.name or why is not Reason.EMPTY}
    if left_out:
        in_order = sorted(left_out.items(), key=lambda item: item[0].place)
        notes.append(f"Left out: {listing((f'{c.title} ({why})' for c, why in in_order), 30)}.")
        if set(left_out.values()) - {Reason.DROPPED, Reason.EMPTY}:
            notes[-1] += " `keep` makes a column a feature."
    if roles.uncertain:
        notes.append(
            "Kept as features, though they could be labels, ids or dates: "
            f"{listing(column.title for column in roles.uncertain)}. "
            "If so, name them with `labels`, `id` or `drop`."
        )
    return notes


def _note_on_sentinel(X: Matrix) -> list[str]:
    """Point out a code for missing values, as -999: a repeated lowest value, far below the next."""
    if sparse.issparse(X):
        return []
    sample = X[:: 1 + X.size // 10**6]
    lowest = np.fmin.reduce(sample, axis=None)
    is_lowest = sample == lowest
    if not (lowest <= -9 and lowest % 1 == 0 and 2 < is_lowest.sum() < sample.size / 2):
        return []
    if np.fmin.reduce(sample[~is_lowest]) < lowest / 5:
        return []
    return [
        f"{lowest:g} occurs often, far below all other values, and was read as a number. "
        "If it marks missing values, replace it with NA."
    ]
