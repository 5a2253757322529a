"""The cells of a text file or a sheet, before anything is known about them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

import numpy as np
from numpy.dtypes import StringDType

from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.limits import check_table_shape

_ROWS_AT_ONCE = 2048


@dataclass(frozen=True)
class Grid:
    cells: Array  # trimmed text, padded with ""; blank rows are gone
    lines: Array  # each row's number in the file
    notes: list[str] = field(default_factory=list)
    row_word: str = "line"


def make_grid(rows: Iterable[tuple[int, list[str]]], row_word: str = "line") -> Grid:
    """Pack numbered rows into an array, which takes a fraction of the memory of lists."""
    rows = iter(rows)
    blocks: list[Array] = []
    lines: list[int] = []
    width = n_filled = 0
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        for _, row in batch:
            while row and not row[-1].strip():
                row.pop()
        batch = [(line, row) for line, row in batch if row]
        if not batch:
            continue
        lines += [line for line, _ in batch]
        width = max(width, *(len(row) for _, row in batch))
        n_filled += sum(len(row) - row.count("") for _, row in batch)
        check_table_shape(len(lines), width, n_filled)
        padded = [row + [""] * (width - len(row)) for _, row in batch]
        blocks.append(np.strings.strip(np.array(padded, dtype=StringDType())))
    if not blocks:
        raise InputError("There is nothing in it but blank rows. Check that it was saved in full.")
    cells = np.zeros((len(lines), width), dtype=StringDType())
    end = len(lines)
    while blocks:
        block = blocks.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return Grid(cells, np.array(lines), row_word=row_word)


def cell_text(value: object) -> str:
    """A typed value as text that reads back as the same value."""
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    text = str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    # Beside decimal commas, 1.234 would pass for a thousand and more.
    return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
