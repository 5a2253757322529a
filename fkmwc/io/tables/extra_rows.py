"""The rows under a header that are no samples: comments, totals, footnotes and empty ones."""

import io
import re
from collections.abc import Iterator

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.io import numbers
from fkmwc.io.table import Table
from fkmwc.io.tables import layout
from fkmwc.io.tables.head import Head
from fkmwc.io.tables.layout import Row

_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev|合计|итого)\W*",
    re.IGNORECASE,
)
_COMMENT_MARKS = ("#", "%", "!", "/", "`")


def find_samples(
    table: Table, filled: Array, head: Head, text: bytes
) -> tuple[Array, dict[int, str]]:
    """A mask of the rows that are samples, and the first cell of each line that is left out."""
    keep, skipped = np.asarray(filled.any(axis=1)), {}
    for row in _other_rows(table, keep, head.header):
        keep[row] = False
        skipped[row] = next(filter(None, _row(table, row)))
    empty = _empty_rows(table, filled, text)
    # With no ids, only its place tells which sample a row is, so it keeps that place.
    # But in a table with no other gaps, empty rows are more likely to part its sections.
    if empty and keep.any() and not table.written:
        width, last = len(head.rows[0]), np.flatnonzero(keep)[-1]
        if width == 1 or not filled[keep, :width].all():
            keep[[row for row in empty if row < last]] = True
    skipped |= {row: "" for row in empty if not keep[row]}
    return keep, {table.number(row): cell for row, cell in skipped.items()}


def _empty_rows(table: Table, filled: Array, text: bytes) -> list[int]:
    """The rows of empty cells. A blank line has no cells, and is not among them."""
    row_at = {table.number(row): row for row in np.flatnonzero(~filled.any(axis=1)).tolist()}
    lines = enumerate(io.BytesIO(text), 1) if row_at else ()
    return [row_at[number] for number, line in lines if number in row_at and line.strip(b" \n")]


def _row(table: Table, row: int) -> Row:
    return [
        table.written[at][row] if at in table.written else numbers.as_text(value)
        for at, value in enumerate(table.values[row].tolist())
    ]


def _other_rows(table: Table, keep: Array, header: Row | None) -> Iterator[int]:
    """Comments and repeated headers anywhere, a size at the top, and footers at the end."""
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
        is_short = len(filled) <= max(1, sum(map(bool, before)) // 2)
        return bool(is_prose and is_short and numbers.is_word(filled[0]))
    # Without the word, a total has a gap where the id belongs, and the sums of the columns.
    summed = np.flatnonzero(has_number)[:3]
    if not any(other and not cell for cell, other in zip(cells, before, strict=True)):
        return False
    sums = np.nansum(table.values[np.ix_(above, summed)], axis=0)
    return bool(sums.any() and np.allclose(sums, table.values[row, summed], rtol=1e-4))
