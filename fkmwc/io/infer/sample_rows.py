"""Decide which rows under the header are samples, and not comments, totals or a footer."""

import io
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import numbers
from fkmwc.io.infer.header import Head, Row, full_width, is_comment, is_triangle
from fkmwc.io.raw_table import Table

# Words that name a row of totals.
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev|合计|итого)\W*",
    re.IGNORECASE,
)
# These name a row of totals only under an empty row, since Max may be a sample.
_STATISTIC = re.compile(r"(min|max|minimum|maximum|range|n|count|sd|se|variance)\W*", re.IGNORECASE)
_MOST_FOOTER_ROWS = 20
_COMMENT_MARKS = ("#", "%", "!", "/", "`")


def keep_samples(table: Table, head: Head, padded: bool = True, text: bytes = b"") -> Table:
    """Remove the rows that are no samples, and the empty columns at the table's end.

    Parameters
    ----------
    table : Table
        Every row from `head.first_line` on, with its `lines`.
    head : Head
        What stands above those rows.
    padded : bool
        Whether an empty cell keeps its place, as between commas. If not, as between spaces, a short
        row is an error.
    text : bytes
        The whole file, if its blank lines are among the rows.

    Returns
    -------
    Table
        With a note on the rows that were left out.
    """
    known, names = head.names(), table.names
    filled = ~np.isnan(table.values)
    for at, texts in table.written.items():
        filled[:, at] = texts != ""

    keep, skipped = _find_samples(table, filled, head, text)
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
    if is_triangle(extents):
        return
    expected = n_names or full_width(extents)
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
            else "Write NA for each missing value, or name the `separator` or the `header`."
        )
        raise InputError(
            f"{table.line(row).capitalize()} has {extents[row]:,} cells, but "
            f"{'the header has' if n_names else 'most have'} {expected:,}. {cure}"
        )
    if extents[-1] < expected == extents[:-1].min(initial=expected):
        table.notes.append(
            f"Only the last row, {table.line(-1)}, ends in empty cells: is the file cut off?"
        )


def _find_samples(
    table: Table, filled: Array, head: Head, text: bytes
) -> tuple[Array, dict[int, str]]:
    """A mask of the rows that are samples, and the first cell of each line that is left out."""
    keep, skipped = np.asarray(filled.any(axis=1)), {}
    for row in chain(
        _non_sample_rows(table, keep, head.header), _footer_block(table, filled, keep)
    ):
        keep[row] = False
        skipped[row] = next(filter(None, _row(table, row)))
    empty = _empty_rows(table, filled, text)
    # Without ids, a sample is known by its row number, so a row of missing values must stay one.
    # But in a table with no other missing values, an empty row more likely separates two sections.
    if empty and keep.any() and not table.written:
        width, last = len(head.rows[0]), np.flatnonzero(keep)[-1]
        if width == 1 or not filled[keep, :width].all():
            keep[[row for row in empty if row < last]] = True
    skipped |= {row: "" for row in empty if not keep[row]}
    return keep, {table.line_number(row): cell for row, cell in skipped.items()}


def _empty_rows(table: Table, filled: Array, text: bytes) -> list[int]:
    """The rows of empty cells. A blank line has no cells, and is not among them."""
    row_at = {table.line_number(row): row for row in np.flatnonzero(~filled.any(axis=1)).tolist()}
    lines = enumerate(io.BytesIO(text), 1) if row_at else ()
    return [row_at[number] for number, line in lines if number in row_at and line.strip(b" \n")]


def _row(table: Table, row: int) -> Row:
    """The cells of a row as text."""
    return [
        table.written[at][row] if at in table.written else numbers.as_text(value)
        for at, value in enumerate(table.values[row].tolist())
    ]


def _non_sample_rows(table: Table, keep: Array, header: Row | None) -> Iterator[int]:
    """Comments and repeated headers anywhere, a size at the top, and footers at the end."""
    title = header[0] if header and any(map(numbers.is_word, header)) else ""
    initials = table.written.get(0, np.array([])).astype("U1")
    for row in np.flatnonzero(np.isin(initials, [*_COMMENT_MARKS, title[:1]])).tolist():
        if keep[row] and (table.written[0][row] == title or initials[row] in _COMMENT_MARKS):
            cells = _row(table, row)
            is_header = list(filter(None, cells)) == list(filter(None, header or ()))
            if is_header or is_comment(cells):
                yield row
    rows = np.flatnonzero(keep)
    if header is None and len(rows) > 10 and _is_size(table, rows[0], rows[1:]):
        yield rows[0]
    for count in range(len(rows) - 1, 1, -1):
        if not _is_footer(table, rows[count], rows[:count]):
            return
        yield rows[count]


def _footer_block(table: Table, filled: Array, keep: Array) -> Iterator[int]:
    """The few part-filled rows at the end, under an empty row, such as totals with no title.

    Footnotes and named totals may follow them; those are no longer in `keep`.
    """
    rows = np.flatnonzero(keep)
    follows_empty = np.append(False, ~filled[:-1].any(axis=1))
    if table.line_word != "line":  # a sheet's empty rows are not among the table's
        follows_empty[1:] |= np.diff(np.asarray(table.lines)) > 1
    sections = np.cumsum(follows_empty)[rows]
    for start in np.flatnonzero(np.diff(sections)) + 1:
        n_above = start - sections.searchsorted(sections[start - 1])
        if len(rows) - start <= min(_MOST_FOOTER_ROWS, n_above / 2):
            always = np.asarray(filled[rows[:start]].all(axis=0))
            if all(_is_part_filled(table, row, always) for row in rows[start:]):
                yield from rows[start:].tolist()
                return


def _is_part_filled(table: Table, row: int, always: Array) -> bool:
    """Whether a row names a statistic, or lacks cells that every sample has.

    One such cell among many is not enough: it may be a sample that has no label yet.
    """
    cells = _row(table, row)
    n_lacking = sum(not cells[at] for at in np.flatnonzero(always))
    title = next(filter(None, cells))
    is_titled = _STATISTIC.fullmatch(title) or _SUMMARY.fullmatch(title)
    return bool(is_titled or n_lacking >= 2 or 0 < always.sum() <= 2 * n_lacking)


def _is_size(table: Table, row: int, below: Array) -> bool:
    """Whether a first row gives the numbers of rows and columns, or of nodes and links."""
    size = table.values[row][~np.isnan(table.values[row])].tolist()
    if len(size) != 2 or len(below) not in size:
        return False
    n_columns = np.count_nonzero(~np.isnan(table.values[below[0]]))
    n_nodes = np.fmax.reduce(table.values[below, :2], axis=None)
    return size in ([len(below), n_columns], [n_nodes, len(below)], [n_nodes + 1, len(below)])


def _is_footer(table: Table, row: int, above: Array) -> bool:
    """Whether the last row is a total or a footnote to the rows `above` it."""
    cells, has_number = _row(table, row), ~np.isnan(table.values[row])
    for at, texts in table.written.items():
        if _SUMMARY.fullmatch(cells[at]) and cells[at] not in texts[above[:1000]]:
            return True
    before = _row(table, above[len(above) // 2])
    filled = list(filter(None, cells))
    if not has_number.any():
        # A lone word could be the id of a sample of which nothing is known.
        is_prose = re.search(r"[ :`*]", filled[0]) or numbers.is_number(before[0])
        is_short = len(filled) <= max(1, sum(map(bool, before)) // 2)
        return bool(is_prose and is_short and numbers.is_word(filled[0]))
    # Without the word, a total has an empty cell where the id belongs, and the sums of the columns.
    summed = np.flatnonzero(has_number)[:3]
    if not any(other and not cell for cell, other in zip(cells, before, strict=True)):
        return False
    sums = np.nansum(table.values[np.ix_(above, summed)], axis=0)
    return bool(sums.any() and np.allclose(sums, table.values[row, summed], rtol=1e-4))
