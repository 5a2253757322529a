"""CSV, TSV and other text with separators. The first rows give the layout, and pandas parses."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io import limits, numbers
from fkmwc.io.infer import names
from fkmwc.io.infer.header import HEAD_ROWS, Head, is_comment, read_head
from fkmwc.io.infer.names import Evidence
from fkmwc.io.infer.sample_rows import keep_samples
from fkmwc.io.infer.tabulate import from_frames
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.phylip import read_triangle
from fkmwc.io.readers.source import Source
from fkmwc.io.text import to_utf8

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_BYTES = 2**18
_HEAD_BYTES = 2**21
_RANKED_ROWS = 40
_CHUNK_CELLS = 2**20
# Before version 3.1, pandas' default parser can be wrong in the last digits.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)


def read(source: Source, options: ReadOptions) -> Table:
    """Find the encoding, the separator and the header, and then parse the rows."""
    data, notes = to_utf8(source.text_bytes(), options.encoding)
    data = _plain_weights(data)
    data, separator = _settle_separator(data, options.separator)
    may_be_triangle = options.kind not in ("features", "edges") and options.header is None
    table = read_triangle(data, separator) if may_be_triangle else None
    if table is None:
        table = _read_rectangle(data, separator, options, source.verbatim)
    return replace(table, notes=notes + table.notes)


def _plain_weights(data: bytes) -> bytes:
    """Turn links as NetworkX writes them, `a b {'weight': 2}`, into `a b 2`."""
    if re.match(rb"\S+ \S+ \{('weight': \S+)?\}\n", data):
        return re.sub(rb"\{(?:'weight': (\S+))?\}", rb"\1", data)
    return data


def _settle_separator(data: bytes, separator: str | None) -> tuple[bytes, str]:
    """The text, and the one byte that separates its cells: as given, as declared, or as found."""
    if declared := re.match(rb'(?i)"?sep=(.)"?[,;\t]*\n', data):  # a hint for Excel
        separator, data = separator or declared[1].decode(), data[declared.end() - 1 :]
    separator = separator or _find_separator(data)
    if separator in '"\n\r':
        raise InputError(f"{separator!r} cannot be the `separator`.")
    if not separator.isascii():  # pandas' fast parser takes one byte
        return data.replace(separator.encode(), b"\x1f"), "\x1f"
    return data, separator


def _read_rectangle(data: bytes, separator: str, options: ReadOptions, verbatim: bool) -> Table:
    head = read_head(_first_rows(data, separator), options, "line", prefers_comma=separator == ";")
    body = parse(data, head, separator, _places_of_text(head, separator, options))
    table = keep_samples(body, head, padded=separator != " ", text=data)
    if not verbatim:
        return table
    cells = parse(data, head, separator, text_places=set(range(body.width)))
    rows = np.isin(np.asarray(cells.lines), np.asarray(table.lines))
    return replace(table, verbatim={at: cells.written[at][rows] for at in range(table.width)})


def parse(data: bytes, head: Head, separator: str, text_places: set[int], **dialect: Any) -> Table:
    """The cells from the first line of data on, with a row for every line that starts one.

    The columns at `text_places` keep their cells as written. `dialect` goes to `pandas.read_csv`.
    """
    file = io.BytesIO(data)
    start = sum(map(len, islice(file, head.first_line - 1)))
    n_lines = _count_lines(data, start)
    # Skipping spaces slows pandas by a third.
    is_spaced = f"{separator} ".encode() in data[:_HEAD_BYTES]
    # Other markers of missing values are found later. Each here costs pandas time in every column.
    markers = ["", *{text for row in head.rows for text in row} & numbers.MISSING]
    if not _IS_EXACT:
        dialect["float_precision"] = "round_trip"

    def parsed(width: int) -> Table:
        limits.check_table_shape(n_lines, width, len(data) // 2)
        file.seek(start)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)
            frames = pd.read_csv(
                file,
                sep=r"\s+" if separator == " " else separator,
                header=None,
                names=range(width + 1),  # pandas does not notice every row that is too long
                index_col=False,
                dtype=dict.fromkeys(text_places, object),
                keep_default_na=False,
                # A row that starts with NA must not pass for a blank one.
                na_values={
                    at: markers if at else [""] for at in range(width + 1) if at not in text_places
                },
                decimal="," if head.decimal == "," != separator else ".",
                skipinitialspace=is_spaced,
                skip_blank_lines=False,
                chunksize=max(2**12, _CHUNK_CELLS // width),
                **dialect,
            )
            return from_frames(frames, n_lines, head.names(width + 1), head.decimal)

    try:
        try:
            table = parsed(max(map(len, [head.names(), *head.rows])))
        except pd.errors.ParserError as error:
            if "Expected" not in str(error):
                raise
            # A line further down has more cells than any of the first.
            table = parsed(_widest_line(data[start:], head.first_line, separator, n_lines))
    except pd.errors.ParserError as error:
        row = re.search(r"string starting at row (\d+)", str(error))
        raise (
            _open_quote(head.first_line + int(row[1])) if row else InputError(str(error))
        ) from None
    lines = head.first_line + np.arange(table.n_rows)
    if table.n_rows < n_lines:
        lines += _breaks_above(table, lines, separator)
    return replace(table, lines=lines, line_word="line", typed_text=frozenset())


def _count_lines(data: bytes, start: int) -> int:
    """The number of lines from `start` on. NumPy is several times as fast as `bytes.count`."""
    codes = np.frombuffer(data, np.uint8)
    blocks = (codes[at : at + _SAMPLE_BYTES] for at in range(start, len(data), _SAMPLE_BYTES))
    return sum(int(np.count_nonzero(block == ord("\n"))) for block in blocks) + (
        not data.endswith(b"\n")
    )


def _places_of_text(head: Head, separator: str, options: ReadOptions) -> set[int]:
    """The columns to keep as written: those that may be ids, and all that are not plain numbers."""
    mark = re.escape(head.decimal or ".")
    plain = re.compile(rf"[+-]?(0|[1-9]\d{{0,14}}|\d*{mark}\d*)([eE][+-]?\d+)?")
    rows = head.rows[: 10 + 20_000 // len(head.rows[0])]
    odd = {
        at
        for row in rows
        for at, text in enumerate(row)
        if not plain.fullmatch(text) and text not in numbers.MISSING
    }
    titles = (head.header or [""])[:10]
    named = {at for at, name in enumerate(titles) if names.id_evidence(name) is Evidence.CLEAR}
    wanted = (options.id or "").casefold()
    for at, name in enumerate(head.header or head.rows[0]) if wanted else ():
        if wanted in (name.casefold(), str(at + 1)):
            named.add(at)
    if names.id_evidence(titles[0]) or (head.header and names.is_unnamed(titles[0])):
        named.add(0)
    if separator == " ":  # to tell a last number that is NA from one that is absent
        odd.add(max({*range(max(map(len, rows)))} - odd, default=0))
    return odd | named


def _widest_line(data: bytes, first_line: int, separator: str, n_lines: int) -> int:
    """The most cells that any line has. A table too large at that width is refused."""
    mark = None if separator == " " else separator.encode()
    widths = [len(line.split(mark)) for line in io.BytesIO(data)]
    widest = int(np.argmax(widths))
    where = f" Line {first_line + widest:,} is the longest."
    limits.check_table_shape(n_lines, widths[widest], sum(widths), where)
    return widths[widest]


def _breaks_above(table: Table, lines: Array, separator: str) -> Array:
    """For each row, the line breaks within quotes in the rows above it."""
    breaks = np.zeros(table.n_rows + 1, dtype=np.int64)
    for cells in table.written.values():
        for row, cell in enumerate(cells.tolist()):
            if "\n" in cell:
                if _swallows_rows(cell, separator, table.width - 1):
                    raise _open_quote(lines[row] + breaks[: row + 1].sum())
                breaks[row + 1] += cell.count("\n")
    return np.cumsum(breaks[:-1])


def _swallows_rows(cell: str, separator: str, width: int) -> bool:
    """A text may run over several lines, but not over what look like rows of the table."""
    return any(
        line.count(separator) >= max(1, width - 1)
        and any(map(numbers.is_number, line.split(separator)))
        for line in cell.split("\n")[1:]
    )


def _open_quote(line: int) -> InputError:
    return InputError(
        f"Line {line} opens a quote that it does not close. Correct it, or name the `separator`."
    )


def _first_rows(data: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The cells of each row with its line number, for as long as the header may be sought."""
    file = io.BytesIO(data)
    lines: Iterator[str] = (line.decode() for line in file)
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" \n") + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if reader.line_num > line and any(_swallows_rows(c, separator, len(row)) for c in row):
                raise csv.Error
            if separator == " " and row[:1] == ["#"]:
                row[:2] = [" ".join(row[:2])]
            yield line, row
            line = reader.line_num + 1
            if file.tell() > _HEAD_BYTES and line > HEAD_ROWS / 20 and not is_comment([*row, ""]):
                return
    except csv.Error:
        raise _open_quote(line) from None


def _find_separator(data: bytes) -> str:
    """The separator that cuts rows of one length, with the most text in cells that are numbers."""
    lines = (line for line in io.BytesIO(data) if not re.match(rb"[#%]+\s|![A-Za-z]", line))
    top: list[str] = []
    n_bytes = 0
    while n_bytes < _SAMPLE_BYTES and len(top) < 2 * HEAD_ROWS and (line := next(lines, None)):
        top.append(line.decode())
        n_bytes += len(line)
    ranks = {separator: _rank(top, separator) for separator in _SEPARATORS}
    best = max(ranks, key=ranks.__getitem__)
    if best == "\t" and (_has_spaces_too(top[-20:]) or _is_aligned_by_tabs(data)):
        return " "
    spaced = _rank([line.replace("\t", " ").strip() for line in top], " ")
    return " " if ranks[best].n_number_characters == 0 and spaced > ranks[best] else best


def _has_spaces_too(lines: list[str]) -> bool:
    """Whether most lines have several numbers between two tabs."""

    def is_several(cell: str) -> bool:
        parts = cell.split()
        return (
            len(parts) > 1
            and all(map(numbers.is_number, parts))
            and not numbers.is_number(cell.strip())
        )

    return sum(any(map(is_several, line.split("\t"))) for line in lines) > len(lines) / 2


def _is_aligned_by_tabs(data: bytes) -> bool:
    """Whether the rows are of one length only if a run of tabs counts as one."""
    if b"\t\t" not in data:
        return False
    lines = [line.rstrip() for line in islice(io.BytesIO(data), 10**5) if line.strip()]
    n_tabs = {line.count(b"\t") for line in lines}
    return len(n_tabs) > 1 and {len(line.split()) for line in lines} == {min(n_tabs) + 1}


class _Rank(NamedTuple):
    """The evidence for a separator. The first field outweighs the second."""

    n_number_characters: int = 0  # in the cells that are numbers
    n_even_rows: int = 0  # the rows of the most common length


def _rank(lines: list[str], separator: str) -> _Rank:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, HEAD_ROWS) if any(row)]
    except csv.Error:
        return _Rank()
    lower = rows[len(rows) // 3 :]  # clear of titles
    rows = [row for row in lower if len(row) > 1][-_RANKED_ROWS:]
    if len(rows) <= min(_RANKED_ROWS, len(lower) - 1) / 4 or not rows:
        return _Rank()
    n_number_characters = sum(
        len(cell) for row in rows for cell in row[:200] if numbers.is_number(cell.strip())
    )
    n_even_rows = max(Counter(map(len, rows)).values())
    if separator == " ":  # text has spaces anyway, so they lose a tie
        n_even_rows -= 1
    return _Rank(n_number_characters, n_even_rows)
