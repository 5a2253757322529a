"""Build the dataset from a grid, and say what became of every column."""

from dataclasses import replace

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, listing, note_on_spellings, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import names
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.pairwise import is_symmetric, settle_kind
from fkmwc.io.tables.columns import Column, parse_columns
from fkmwc.io.tables.edges import is_edge_list, read_edges
from fkmwc.io.tables.grid import Grid
from fkmwc.io.tables.layout import Table, find_table
from fkmwc.io.tables.numbers import is_number
from fkmwc.io.tables.roles import Roles, assign_roles


def dataset_from_grid(name: str, grid: Grid, options: ReadOptions) -> Dataset:
    if options.view not in (None, 1):
        raise InputError(f"--view is {options.view}, but a table has only one view.")
    if options.samples == "slices":
        raise InputError("--samples slices is for stacks. A table has rows or columns.")
    if is_edge_list(grid, options):
        return read_edges(name, grid, options)
    notes = list(grid.notes)
    table = find_table(grid, options.header, notes)
    if options.samples == "columns":
        table = find_table(_transposed(table), None, notes)
    columns = parse_columns(table, options.decimal, notes)
    roles = None if options.kind == "features" else _roles_in_matrix(columns, options)
    same_names = roles is not None
    if roles is None:
        roles = assign_roles(columns, options)
    if not roles.features:
        found = listing(f"{column.title} ({why})" for column, why in roles.left_out.items())
        raise InputError(
            f"No column is left to cluster on{f'; left out: {found}' if found else ''}. "
            "Name the features with --keep."
        )
    X = np.column_stack([column.values for column in roles.features])
    if same_names or options.kind == "distances":
        _fill_triangle(X, roles.features, notes)
    _check_numbers(X, roles.features, table)

    ids, id_name = None, None
    if roles.ids is not None:
        ids = tuple(roles.ids.texts.tolist())
        id_name = "id" if names.is_unnamed(roles.ids.name) else roles.ids.name
    notes += _describe(roles)
    y = None if roles.labels is None else _labels(roles.labels, table, notes)
    kind = settle_kind(X, options, notes, same_names=same_names)
    if kind != "features" and ids is None and table.header is not None:
        ids, id_name = tuple(column.name for column in roles.features), "id"
    titles = tuple(column.name or f"Column {column.number}" for column in roles.features)
    return Dataset(name, X, y, ids, id_name, kind, tuple(notes), feature_names=titles)


def _transposed(table: Table) -> Grid:
    cells = table.cells
    if table.header is not None:
        cells = np.vstack([np.array([table.header], dtype=cells.dtype), cells])
    places = np.flatnonzero((cells != "").any(axis=0))
    return Grid(cells.T[places], places + 1, row_word="column")


def _roles_in_matrix(columns: list[Column], options: ReadOptions) -> Roles | None:
    """The roles in a table whose columns are its samples again; None for any other table."""
    filled = [column for column in columns if column.name or not column.missing.all()]
    n = len(columns[0].texts)
    if n < 2 or len(filled) < n:
        return None
    titles = {column.name for column in filled}
    side = next((c for c in (filled[0], filled[-1]) if titles >= set(c.texts.tolist())), filled[0])
    by_name = {column.name: column for column in filled if column is not side}
    row_names = side.texts.tolist()
    if len(set(row_names)) == n and all(row in by_name for row in row_names):
        features = [by_name[row] for row in row_names]  # in the rows' order, whatever their own
        block = np.column_stack([column.values for column in features])
        # pandas numbers both the rows and the columns of any frame that has no names.
        if options.kind or not all(map(is_number, row_names)) or _is_mirrored(block):
            others = [column for column in columns if column not in features]
            roles = assign_roles(others, options.model_copy(update={"id": options.id or "none"}))
            roles.left_out.pop(side, None)
            roles.left_out |= dict.fromkeys(set(roles.features) - {side}, "not a sample")
            return replace(roles, features=features, ids=roles.ids or side, doubtful=[])
    if len(filled) == n > 2 and not {"id", "labels", "drop"}.intersection(options.given()):
        block = np.column_stack([column.values for column in filled])
        if all(column.is_numeric for column in filled) and _is_mirrored(block):
            return Roles(filled)
    return None


def _is_mirrored(block: Array) -> bool:
    upper = np.triu_indices(len(block), 1)
    is_triangle = np.isnan(block[upper]).all() != np.isnan(block.T[upper]).all()
    return bool(is_triangle or is_symmetric(block))


def _fill_triangle(X: Array, columns: list[Column], notes: list[str]) -> None:
    """Mirror a matrix of which only one half was written."""
    if X.shape[0] == X.shape[1] and np.isnan(X).any():
        blank = np.column_stack([column.missing for column in columns])
        X[blank] = X.T[blank]
        on_diagonal = np.flatnonzero(blank.diagonal())
        X[on_diagonal, on_diagonal] = 0
        notes.append("Empty cells were filled from their mirror image, and with 0 on the diagonal.")


def _check_numbers(X: Array, columns: list[Column], table: Table) -> None:
    def where(row: int, column: Column) -> str:
        title = f"column {column.title}" if column.name else column.title
        return f"{table.row_word.capitalize()} {table.lines[row]}, {title}"

    bad = ~np.isfinite(X)
    if bad.any():
        row, place = divmod(int(bad.argmax()), X.shape[1])
        column, text = columns[place], columns[place].texts[row]
        what = f"holds {quoted(text)}, which is not a finite number" if text else "is empty"
        others = f" ({counted(int(bad.sum()), 'cell')} in all)" if bad.sum() > 1 else ""
        hint = ""
        if row == len(X) - 1 and not text:
            hint = " The file may be cut off."
        elif row == 0 and table.header is None:
            hint = f" If it is the header, say --header {table.lines[0]}."
        raise InputError(
            f"{where(row, column)} {what}{others}. Fill in the value, remove the sample, or leave "
            f"the column out with --drop {quoted(column.name) if column.name else column.number}."
            + hint
        )
    for column in columns:
        if column.ambiguous_row is not None:
            raise InputError(
                f"{where(column.ambiguous_row, column)} holds {column.texts[column.ambiguous_row]}"
                ", where the comma could mark decimals or thousands. Say which with --decimal , "
                "or --decimal ."
            )


def _labels(column: Column, table: Table, notes: list[str]) -> Array:
    blank = np.flatnonzero(column.unlabelled)
    if blank.size:
        raise InputError(
            f"{table.row_word.capitalize()} {table.lines[blank[0]]} has no label in "
            f"{column.title}. Fill it in, or use --labels none."
            + (" The file may be cut off." if blank[0] == len(column.texts) - 1 else "")
        )
    y = column.as_labels()
    if y.dtype.kind == "U":
        notes += note_on_spellings(np.unique(y).tolist(), "classes")
    return y


def _describe(roles: Roles) -> list[str]:
    features = roles.features
    if any(column.name for column in features):
        notes = [f"Numbers from {listing((column.title for column in features), 8)}."]
    elif features[-1].number - features[0].number == len(features) - 1 > 0:
        notes = [f"Numbers from columns {features[0].number} to {features[-1].number}."]
    else:
        notes = [f"Numbers from column {listing((str(c.number) for c in features), 8)}."]
    if roles.ids is not None:
        notes.append(f"Ids from {roles.ids.title} (--id).")
    if roles.labels is not None:
        notes.append(f"Labels from {roles.labels.title} (--labels).")
    if roles.left_out:
        in_order = sorted(roles.left_out.items(), key=lambda item: item[0].number)
        notes.append(f"Left out: {listing((f'{c.title} ({why})' for c, why in in_order), 30)}.")
    if any(column.is_numeric and why != "--drop" for column, why in roles.left_out.items()):
        notes[-1] += " --keep makes a column a feature."
    if roles.doubtful:
        notes.append(
            "Kept as features, though they could be labels or ids: "
            f"{listing(column.title for column in roles.doubtful)}. "
            "If so, name them with --labels, --id or --drop."
        )
    return notes
