"""Distances written a row a line: PHYLIP's format, and triangles with no header."""

import io
from itertools import islice, product
from typing import NamedTuple, TypeAlias

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.io import limits
from fkmwc.io.infer.header import Row
from fkmwc.io.numbers import decimal_mark, is_number, parse
from fkmwc.io.raw_table import Column, Table

_NAME_LENGTH = 10

_Spans: TypeAlias = list[tuple[int, int]]  # the range of columns that each row fills


class _NamedMatrix(NamedTuple):
    values: Array
    row_names: list[str]  # "" for a row that has none


def read_triangle(data: bytes, separator: str) -> Table | None:
    """The full square matrix, if the text is PHYLIP's format or one triangle. Else None.

    Such a text starts with the number of samples, or its rows grow or shrink by one cell.
    """
    top = _rows(b"".join(islice(io.BytesIO(data), 9)), separator)
    if len(top) < 4:
        return None
    has_count = top[0][0].isdecimal() and not any(map(is_number, top[0][1:])) and len(top[0]) <= 2
    steps = set(np.diff([len(row) for row in top[:4]]).tolist())
    grows = steps == {1} and len(top[0]) <= 2
    found = None
    if has_count and 0 < int(top[0][0][:9]) ** 2 <= 2 * len(data):
        n = int(top[0][0])
        found = _by_row_lengths(_unwrapped(_rows(data, separator)[1:], n), n)
        if found is None or len(set(found.row_names)) < n:
            found = _by_phylip_rules(data, n) or found
    if found is None and (grows or steps == {-1}):
        rows = _rows(data, separator)
        # Without names or a diagonal, one sample has no row.
        padded = [[], *rows] if grows else [*rows, []]
        found = _by_row_lengths(rows, len(rows)) or _by_row_lengths(padded, len(padded))
    if found is None:
        return None
    values, row_names = found
    return Table(
        values,
        notes=["Read as a matrix in PHYLIP's format, or as one triangle of a matrix."],
        ids=Column.beside("id", np.array(row_names, dtype=object)) if all(row_names) else None,
        only_features=True,
        kind_hint=None if values.diagonal().any() else "distances",
    )


def _rows(data: bytes, separator: str) -> list[Row]:
    lines = (line.strip(f" \t{separator}") for line in data.decode().split("\n"))
    mark = None if separator == " " else separator
    return [[text.strip(' "') for text in line.split(mark)] for line in lines if line]


def _unwrapped(lines: list[Row], n: int) -> list[Row]:
    """PHYLIP continues a long row on lines that start with a distance."""
    rows: list[Row] = []
    for cells in lines:
        if rows and len(lines) > n and "." in cells[0] and is_number(cells[0]):
            rows[-1] += cells
        else:
            rows.append(cells)
    return rows


def _by_phylip_rules(data: bytes, n: int) -> _NamedMatrix | None:
    """PHYLIP's format by its rules: a row's name, then as many distances as the row must have.

    The name is one word, or else ten characters, which may have spaces and touch the first
    distance. It may look like a number. Any white space separates the distances, even a line break.
    """
    lines = [line for line in data.decode().split("\n") if line.strip()][1:]
    for is_strict, spans in product((False, True), _shapes(n)):
        rows, rest = [], iter(lines)
        for (start, end), line in zip(spans, rest, strict=False):
            row = line.split()
            if is_strict:
                row = [line[:_NAME_LENGTH].strip(), *line[_NAME_LENGTH:].split()]
            while len(row) <= end - start and (more := next(rest, "")):
                row += more.split()
            if len(row) != 1 + end - start:
                break
            rows.append(row)
        is_named = is_strict or len({row[0] for row in rows}) == n
        if len(rows) == n and is_named and next(rest, None) is None:
            found = _full_matrix([row[1:] for row in rows], spans)
            if found is not None and not found.diagonal().any():
                return _NamedMatrix(found, [row[0] for row in rows])
    return None


def _shapes(n: int) -> list[_Spans]:
    """The columns that each row spans: in a square, and in a triangle with or without diagonal."""
    return [
        [(0, n)] * n,
        [(0, row + 1) for row in range(n)],
        [(0, row) for row in range(n)],
        [(row, n) for row in range(n)],
        [(row + 1, n) for row in range(n)],
    ]


def _full_matrix(rows: list[Row], spans: _Spans) -> Array | None:
    """The full matrix; None if a cell is no number, or if the diagonal varies."""
    n = len(rows)
    limits.check_table_shape(n, n, n * n)
    mark = decimal_mark(rows[n // 2][:200]) or "."
    values = np.full((n, n), np.nan)
    for at, (row, (start, end)) in enumerate(zip(rows, spans, strict=True)):
        try:
            values[at, start:end] = row
        except ValueError:
            values[at, start:end] = [parse(text, mark) for text in row]
        if np.isnan(values[at, start:end]).any():
            return None
    diagonal = np.nan_to_num(values.diagonal())
    if np.ptp(diagonal):  # it is the column beside the diagonal, or the rows' numbers
        return None
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, diagonal)
    return values


def _by_row_lengths(rows: list[Row], n: int) -> _NamedMatrix | None:
    """The full matrix and the rows' names, if the rows have one of the shapes."""
    if len(rows) != n or n < 3 or sum(map(len, rows)) < n * (n - 1) / 2:
        return None
    for spans in _shapes(n):
        leads = [len(row) - (end - start) for row, (start, end) in zip(rows, spans, strict=True)]
        if min(leads) < 0 or (min(leads) == 0) != (max(leads) == 0):
            continue
        words = [row[:lead] for row, lead in zip(rows, leads, strict=True)]
        # A name may have spaces, but it does not end in a distance.
        if any(name and "." in name[-1] and is_number(name[-1]) for name in words):
            continue
        row_names = list(map(" ".join, words))
        if len(set(row_names)) == n or not all(map(is_number, row_names)):
            values = _full_matrix(
                [row[len(name) :] for row, name in zip(rows, words, strict=True)], spans
            )
            if values is not None:
                return _NamedMatrix(values, row_names)
    return None
