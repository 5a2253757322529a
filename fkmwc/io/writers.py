"""The table of memberships, as CSV, TSV or a workbook. It is made a block of rows at a time."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice, repeat
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.escape import spreadsheet_cell
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io import limits, numbers
from fkmwc.io.dataset import Dataset
from fkmwc.io.raw_table import Column, Table

# A cell from the user's file: how it is written, and its value if it is a number.
_Cell: TypeAlias = tuple[str, float | None]
# Those cells, and then the cluster and the memberships, of which None is an empty one.
_Row: TypeAlias = tuple[Iterable[_Cell], list[Any]]

_SHEET_ROWS, _SHEET_COLUMNS = 2**20, 2**14
_CHUNK_ROWS = 1024
# What a spreadsheet keeps whole as a number: at most 15 digits before the point, and no 007 or +44.
_PLAIN_NUMBER = re.compile(r"-?(0|[1-9]\d{0,14})(\.\d+([eE][+-]?\d+)?|e[+-]\d+)?")


class InputColumn(NamedTuple):
    """A column of the user's file, to be written before the clusters."""

    name: str
    texts: Array | None  # None if the file stores it as numbers
    values: Array | None = None  # None if it is text throughout; else NaN where a cell is text
    is_feature: bool = False

    def cells(self) -> Iterator[_Cell]:
        if self.values is None:
            return zip(np.asarray(self.texts), repeat(None))
        if self.texts is None:
            return map(_typed_cell, self.values)
        return map(self._written_cell, self.texts, self.values)

    def _written_cell(self, text: str, value: float) -> _Cell:
        """A number keeps its spelling only if a spreadsheet would read that as its value."""
        if not math.isfinite(value):
            return text, None
        if _PLAIN_NUMBER.fullmatch(text):
            keeps_spelling = float(text) == value  # unless the point is a thousands mark
        elif self.is_feature or _PLAIN_NUMBER.fullmatch(text.replace(",", ".")):
            keeps_spelling = value != 0 and numbers.parse(text.replace(",", ""), ".") == value
        else:
            return text, None
        # The memberships have a decimal point, so a decimal comma must become one.
        return (text, float(value)) if keeps_spelling else _typed_cell(value)


def _typed_cell(value: Any) -> _Cell:
    if not math.isfinite(value):
        return numbers.as_text(float(value)), None
    text = str(value).removesuffix(".0")  # NumPy prints a float32 with its own few digits
    return text, float(text)


def id_column(dataset: Dataset) -> list[InputColumn]:
    if dataset.ids is None:
        return []
    return [InputColumn(dataset.id_name or "id", np.array(dataset.ids, dtype=object))]


def input_columns(dataset: Dataset, table: Table) -> list[InputColumn]:
    """The columns of the table that the dataset was read from, and those that stand beside it.

    For cells and nodes these are their annotations. A sparse graph has no columns to write.
    """
    origin = dataset.origin
    if origin is not None and (table.n_rows, table.width) == (dataset.n_samples, origin.width):
        features, id_place = origin.places, origin.id_place
    else:
        table, features, id_place = Table.of(dataset), np.arange(dataset.n_features), None
    columns = id_column(dataset) if id_place is None else []
    if table.annotations is not None:
        return columns + [_column_beside(c) for c in table.annotations if c is not table.ids]
    is_feature = np.isin(np.arange(table.width), features)
    places = np.arange(table.width)
    if sparse.issparse(table.values) and dataset.kind != "features":
        places = places[~is_feature]
    elif sparse.issparse(table.values):
        limits.check_free_memory(8 * table.n_rows * table.width)
        table = replace(table, values=table.values.toarray(order="F"))
    columns += [_column_inside(table, at, at == id_place, is_feature[at]) for at in places.tolist()]
    if table.labels is not None and table.labels.is_beside:
        columns.append(_column_beside(table.labels))
    return columns


def _column_inside(table: Table, place: int, is_id: bool, is_feature: bool) -> InputColumn:
    column = table.column(place)
    name = column.name if any(table.names) else f"Column {place + 1}"
    column = replace(column, written=table.verbatim.get(place, column.written))
    if is_id or place in table.typed_text or not column.is_numeric or column.is_padded:
        return InputColumn(name, column.texts)
    return InputColumn(name, column.written, column.values, is_feature)


def _column_beside(column: Column) -> InputColumn:
    return InputColumn(column.name or "label", column.written, column.values)


def check_room(n_samples: int, n_columns: int, suffix: str) -> None:
    if suffix.lower() == ".xlsx" and (n_samples >= _SHEET_ROWS or n_columns > _SHEET_COLUMNS):
        raise InputError(
            f"A sheet has room for {_SHEET_ROWS - 1:,} samples and {_SHEET_COLUMNS:,} columns. "
            "Write CSV instead."
        )


def membership_table(
    columns: list[InputColumn],
    is_clustered: Array,
    blocks: Iterable[Array],
    n_clusters: int,
    suffix: str,
) -> Iterator[bytes]:
    """The pieces of a file with a row for every sample: `columns`, its cluster, its memberships.

    Parameters
    ----------
    columns : list of InputColumn
        The user's own columns, each with a cell for every sample.
    is_clustered : array of shape (n_samples,)
        False for the samples that were left out of the fit. They get empty cells.
    blocks : iterable of arrays of shape (n_rows, n_clusters)
        The memberships of the other samples, in their order.
    n_clusters : int
    suffix : str
        ".xlsx" gives a workbook, ".tsv" text with tabs, and any other CSV.

    Returns
    -------
    iterator of bytes
    """
    results = ["cluster", *(f"membership_{j}" for j in range(n_clusters))]
    header = [(name, None) for name in (*_distinct_names(columns, results), *results)]
    clustered = (
        [label, *shares.tolist()]
        for block in blocks
        for label, shares in zip(block.argmax(axis=1).tolist(), block, strict=True)
    )
    own = zip(*(column.cells() for column in columns), strict=True) if columns else repeat(())
    body = (
        (cells, next(clustered) if has_result else [None] * len(results))
        for has_result, cells in zip(is_clustered, own, strict=False)
    )
    rows: Iterator[_Row] = chain([(header, [])], body)
    if suffix.lower() == ".xlsx":
        return _workbook(rows)
    return _delimited(rows, "\t" if suffix.lower() == ".tsv" else ",")


def _distinct_names(columns: list[InputColumn], results: list[str]) -> list[str]:
    """The columns' names, with `input_` before any that a column of results has."""
    names = [column.name for column in columns]
    for at in [at for at, name in enumerate(names) if name in results]:
        taken = {*names, *results}
        while names[at] in taken:
            names[at] = f"input_{names[at]}"
    return names


def _delimited(rows: Iterator[_Row], separator: str) -> Iterator[bytes]:
    def shown(text: str, value: float | None) -> str:
        return text if value is not None or text in numbers.MISSING else spreadsheet_cell(text)

    while chunk := list(islice(rows, _CHUNK_ROWS)):
        file = io.StringIO(newline="")
        csv.writer(file, delimiter=separator, lineterminator="\n").writerows(
            [*(shown(*cell) for cell in cells), *("" if y is None else f"{y:.10g}" for y in result)]
            for cells, result in chunk
        )
        yield file.getvalue().encode(errors="replace")


def _workbook(rows: Iterator[_Row]) -> Iterator[bytes]:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("memberships")

    def stored(text: str, value: float | None) -> Any:
        if value is not None or not text:
            return value
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type, cell.number_format = "s", "@"  # never a formula, also when edited
        return cell

    for cells, result in rows:
        sheet.append([*(stored(*cell) for cell in cells), *result])
    file = io.BytesIO()
    book.save(file)
    yield file.getvalue()
