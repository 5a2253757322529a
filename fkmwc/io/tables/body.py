"""Build the table from the rows under the header, without comments, totals and footnotes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
import pandas as pd
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits, numbers
from fkmwc.io.options import ReadOptions
from fkmwc.io.table import Table
from fkmwc.io.tables import layout
from fkmwc.io.tables.cells import from_frame
from fkmwc.io.tables.layout import Row

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev|合计|итого)\W*",
    re.IGNORECASE,
)
_COMMENT_MARKS = ("#", "%", "!", "/", "`")
_SAMPLED_CELLS = 5000


@dataclass(frozen=True)
class Head:
    """What a file's first rows tell about the rest."""

    header: Row | None
    rows: list[Row]  # the first rows of data
    first_line: int  # of the data
    decimal: str | None
    skipped: list[tuple[int, str]]  # the lines that are no data, each with its first cell
    line_word: str
    notes: list[str]


def read_head(rows: Iterable[tuple[int, Row]], options: ReadOptions, line_word: str) -> Head:
    """`rows` come with their numbers in the file."""
    trimmed = ((line, [text.strip() for text in row]) for line, row in rows)
    head, empty = {}, []
    for line, row in trimmed:
        if any(row):
            head[line] = row
        elif row:
            empty.append(line)
        if len(head) == layout.HEAD_ROWS:
            break
    lines, cells = list(head), list(head.values())
    if not cells:
        raise InputError("There is nothing in it but blank rows. Check that it was saved in full.")
    if options.header and options.header not in head:
        raise InputError(
            f"`header` is {options.header}, but that {line_word} is blank, or is not among the "
            f"first {len(head)} that are filled."
        )
    given = lines.index(options.header) if options.header else None
    found = layout.find_layout(cells, given, None if options.header is None else given is not None)
    header = None if found.header is None else cells[found.header]
    notes = []
    if found.header is None:
        notes.append(f"No header: {line_word} {lines[found.start]} is the first sample (`header`).")
    elif found.header > 0 or any(map(numbers.is_number, cells[0])):
        notes.append(f"Column names from {line_word} {lines[found.header]} (`header`).")
    body = cells[found.start :]
    sample = islice((text for row in body for text in row[:100]), _SAMPLED_CELLS)
    decimal = options.decimal or numbers.decimal_mark(sample)
    if decimal == "," and options.decimal is None:
        notes.append("Numbers have a decimal comma (`decimal`).")
    skipped = [
        (lines[at], next(filter(None, cells[at])))
        for at in range(found.start)
        if at != found.header
    ]
    above = lines[found.start - 1] if header else lines[found.start]
    first_line = min([lines[found.start], *(line for line in empty if line > above)])
    return Head(header, body, first_line, decimal, skipped, line_word, notes)


def from_rows(rows: list[tuple[int, Row]], options: ReadOptions, line_word: str = "row") -> Table:
    """The table in numbered rows of text."""
    width = max((len(row) for _, row in rows), default=0)
    limits.check_table_shape(len(rows), width, sum(len(row) for _, row in rows))
    head = read_head(rows, options, line_word)
    body = [(line, row) for line, row in rows if line >= head.first_line]
    frame = pd.DataFrame([row for _, row in body], dtype=object)
    return from_body(frame, np.array([line for line, _ in body]), head)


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
    return replace(turned, notes=table.notes + turned.notes)


def from_body(
    frame: pd.DataFrame, lines: Array, head: Head, padded: bool = True, text: bytes = b""
) -> Table:
    """Unless `padded`, cells are known only by their order, so a short row is an error.

    `text` is the file, if its blank lines are among the rows.
    """
    known = layout.column_names(head.header, *_usual(head.rows)) if head.header else []
    names = (known + [""] * frame.shape[1])[: max(frame.shape[1], len(known))]
    if len(names) > frame.shape[1]:
        frame = frame.reindex(columns=range(len(names)))
    table = replace(from_frame(frame, names, head.decimal), lines=lines, line_word=head.line_word)
    filled = ~np.isnan(table.values)
    for at, texts in table.written.items():
        filled[:, at] = texts != ""

    keep = filled.any(axis=1)
    skipped = list(head.skipped)
    for row in _other_rows(table, keep, head.header):
        keep[row] = False
        skipped.append((lines[row], next(filter(None, _row(table, row)))))
    if not keep.any():
        raise InputError("The table has a header but no rows of data.")
    if text and not keep.all() and not table.written:
        empty = _empty_rows(filled, lines, text)
        # With no ids, only its place tells which sample a row is, so it keeps that place.
        # But in a table with no other gaps, empty rows are more likely to part its sections.
        if len(empty) and (not filled[keep, : len(head.rows[0])].all() or len(head.rows[0]) == 1):
            keep[empty] = True
        else:
            skipped += [(line, "") for line in lines[empty]]
    notes = head.notes + table.notes
    if skipped:
        shown = (
            f"{head.line_word} {line} ({quoted(cell, 24) if cell else 'empty'})"
            for line, cell in sorted(skipped)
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
        lines=lines[rows],
        notes=notes,
    )
    _check_lengths(table, extents, len(known), padded)
    return table


def _empty_rows(filled: Array, lines: Array, text: bytes) -> Array:
    """The rows of empty cells above the last that is filled. A blank line has no cells."""
    is_filled = filled.any(axis=1)
    rows = np.flatnonzero(~is_filled[: np.flatnonzero(is_filled)[-1]])
    written = text.split(b"\n") if len(rows) else []
    return np.array([row for row in rows if written[lines[row] - 1].strip(b" ")], dtype=int)


def _extents(filled: Array) -> Array:
    """For each row, the number of cells up to the last that is filled."""
    extents = np.zeros(len(filled), dtype=np.int64)
    for at in reversed(range(filled.shape[1])):
        extents[(extents == 0) & filled[:, at]] = at + 1
        if extents.all():
            break
    return extents


def _usual(rows: list[Row]) -> tuple[int, Row]:
    """The width of the data (0 for a triangle), and its first column."""
    extents = [layout.extent(row) for row in rows]
    width = 0 if np.all(np.diff(extents) == 1) and len(rows) > 1 else _full_width(np.array(extents))
    return width, [row[0] for row, n in zip(rows, extents, strict=True) if n > 1] or [""]


def _full_width(extents: Array) -> int:
    """Gaps in the last columns shorten many rows, but a fault lengthens few."""
    counts = np.bincount(extents)
    return int(np.flatnonzero(counts >= min(counts.max(), max(2, len(extents) / 5)))[-1])


def _row(table: Table, row: int) -> Row:
    return [
        table.written[at][row] if at in table.written else numbers.as_text(value)
        for at, value in enumerate(table.values[row].tolist())
    ]


def _other_rows(table: Table, keep: Array, header: Row | None) -> Iterable[int]:
    """Comments and repeated headers anywhere, a size at the top, and totals and footnotes at the end."""
    title = header[0] if header and any(map(numbers.is_word, header)) else ""
    initials = table.written.get(0, np.array([])).astype("U1")
    for row in np.flatnonzero(np.isin(initials, [*_COMMENT_MARKS, title[:1]])).tolist():
        if keep[row] and (table.written[0][row] == title or initials[row] in _COMMENT_MARKS):
            cells = _row(table, row)
            is_header = list(filter(None, cells)) == list(filter(None, header or ()))
            if is_header or layout.is_comment(cells):
                yield row
    rows = np.flatnonzero(keep)
    if header is None and len(rows) > 10 and _is_size(table, rows[0], rows[1:]):
        yield rows[0]
    for count in range(len(rows) - 1, 1, -1):
        if not _is_footer(table, rows[count], rows[:count]):
            return
        yield rows[count]


def _is_size(table: Table, row: int, below: Array) -> bool:
    """Whether a first row gives the numbers of rows and columns, or of nodes and links."""
    size = table.values[row][~np.isnan(table.values[row])].tolist()
    if len(size) != 2 or len(below) not in size:
        return False
    n_columns = np.count_nonzero(~np.isnan(table.values[below[0]]))
    n_nodes = np.fmax.reduce(table.values[below, :2], axis=None)
    return size in ([len(below), n_columns], [n_nodes, len(below)], [n_nodes + 1, len(below)])


def _is_footer(table: Table, row: int, above: Array) -> bool:
    cells, has_number = _row(table, row), ~np.isnan(table.values[row])
    for at, texts in table.written.items():
        if _SUMMARY.fullmatch(cells[at]) and cells[at] not in texts[above[:1000]]:
            return True
    before = _row(table, above[len(above) // 2])
    filled = list(filter(None, cells))
    if not has_number.any():
        # A lone word could be the id of a sample of which nothing is known.
        is_prose = re.search(r"[ :`*]", filled[0]) or numbers.is_number(before[0])
        is_short = len(filled) <= max(1, sum(map(bool, before)) // 2) and len(before) > 1
        has_numbers = any(map(numbers.is_number, before)) or len(filled) < sum(map(bool, before))
        return bool(
            numbers.is_word(filled[0])
            and is_prose
            and (is_short or len(filled) == 1)
            and has_numbers
        )
    # Without the word, a total has a gap where the id belongs, and the sums of the columns.
    summed = np.flatnonzero(has_number)[:3]
    if not any(other and not cell for cell, other in zip(cells, before, strict=True)):
        return False
    sums = np.nansum(table.values[np.ix_(above, summed)], axis=0)
    return bool(sums.any() and np.allclose(sums, table.values[row, summed], rtol=1e-4))


def _check_lengths(table: Table, extents: Array, n_names: int, padded: bool) -> None:
    """Refuse rows whose cells may have moved to other columns."""
    if len(extents) > 2 and any(np.all(np.diff(extents) == step) for step in (1, -1)):  # a triangle
        return
    expected = n_names or _full_width(extents)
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
