"""Build the table from the rows under the header."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.options import ReadOptions
from fkmwc.io.table import Table
from fkmwc.io.tables import layout
from fkmwc.io.tables.cells import from_frames
from fkmwc.io.tables.extra_rows import find_samples
from fkmwc.io.tables.head import Head, read_head
from fkmwc.io.tables.layout import Row


def from_rows(rows: list[tuple[int, Row]], options: ReadOptions, line_word: str = "row") -> Table:
    """The table in numbered rows of text."""
    width = max((len(row) for _, row in rows), default=0)
    limits.check_table_shape(len(rows), width, sum(len(row) for _, row in rows))
    head = read_head(rows, options, line_word)
    body = [(line, row) for line, row in rows if line >= head.first_line]
    frame = pd.DataFrame([row for _, row in body], dtype=object)
    table = from_frames([frame], len(frame), head.names(width), head.decimal)
    lines = np.array([line for line, _ in body])
    return from_body(replace(table, lines=lines, line_word=line_word), head)


def transposed(table: Table, options: ReadOptions) -> Table:
    """The table whose rows are this one's columns, with its layout found anew."""
    if not table.written and not any(table.names):
        values = table.values.T
        return replace(
            table,
            values=values.tocsr() if sparse.issparse(values) else values,
            names=(),
            lines=None,
            line_word="column",
            ids=None,
        )
    limits.check_table_shape(table.n_rows, table.width, table.n_rows * table.width)
    columns = map(table.column, range(table.width))
    skip = 0 if any(table.names) else 1
    rows = [(column.place + 1, [column.name, *column.texts][skip:]) for column in columns]
    turned = from_rows(rows, options.model_copy(update={"header": None}), "column")
    turned = replace(turned, notes=table.notes + turned.notes)
    # What named the columns names the samples, even if it is numbers such as times.
    are_ids = not skip and turned.column(0).is_distinct
    return turned.with_role("ids", 0) if are_ids else turned


def from_body(table: Table, head: Head, padded: bool = True, text: bytes = b"") -> Table:
    """The table without the rows that are no samples, and without empty columns at its end.

    Unless `padded`, cells are known only by their order, so a short row is an error.
    `text` is the file, if its blank lines are among the rows.
    """
    known, names = head.names(), table.names
    filled = ~np.isnan(table.values)
    for at, texts in table.written.items():
        filled[:, at] = texts != ""

    keep, skipped = find_samples(table, filled, head, text)
    if not keep.any():
        raise InputError("The table has a header but no rows of data.")
    notes = head.notes + table.notes
    if skipped := head.skipped | skipped:
        shown = (
            f"{head.line_word} {line} ({quoted(cell, 24) if cell else 'empty'})"
            for line, cell in sorted(skipped.items(), key=lambda item: (not item[1], item[0]))
        )
        notes.append(f"Left out, as not data: {listing(shown, 6)}.")

    rows = slice(None) if keep.all() else keep
    extents = _extents(filled[rows])
    width = max(len(known), int(extents.max()))
    if known and known[0] == str(keep.sum()) and "".join(known[1:2]) == str(width - 1):
        names = [""] * width  # it is the table's size, as in scikit-learn's files
    table = replace(
        table,
        values=table.values[rows, :width],
        names=names[:width],
        written={at: texts[rows] for at, texts in table.written.items() if at < width},
        lines=np.asarray(table.lines)[rows],
        notes=notes,
    )
    _check_lengths(table, extents, len(known), padded)
    return table


def _extents(filled: Array) -> Array:
    """For each row, the number of cells up to the last that is filled."""
    extents = np.zeros(len(filled), dtype=np.int64)
    for at in reversed(range(filled.shape[1])):
        extents[(extents == 0) & filled[:, at]] = at + 1
        if extents.all():
            break
    return extents


def _check_lengths(table: Table, extents: Array, n_names: int, padded: bool) -> None:
    """Refuse rows whose cells may have moved to other columns."""
    if layout.is_triangle(extents):
        return
    expected = n_names or layout.full_width(extents)
    # A remark typed beside the table is harmless, but a number there is not.
    wrong = (~np.isnan(table.values[:, expected:])).any(axis=1)
    if not padded:
        last = np.flatnonzero(~np.isnan(table.values[:, :expected]).all(axis=0)).max(initial=0)
        wrong |= extents <= last
    if wrong.any():
        row = int(wrong.argmax())
        cure = (
            "Put quotes around values that hold the separator (a decimal comma?), delete stray "
            "cells, or name the `separator` or the `header`."
            if extents[row] > expected
            else "Write NA in each gap, or name the `separator` or the `header`."
        )
        raise InputError(
            f"{table.line(row).capitalize()} has {extents[row]:,} cells, but "
            f"{'the header has' if n_names else 'most have'} {expected:,}. {cure}"
        )
    if extents[-1] < expected == extents[:-1].min(initial=expected):
        table.notes.append(
            f"Only the last row, {table.line(-1)}, ends in gaps: is the file cut off?"
        )
