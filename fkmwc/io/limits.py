"""Limits on what a file may declare. Readers check them before they allocate."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from fkmwc._utils.memory import check_memory
from fkmwc.exceptions import InputError, TooLargeError

MAX_BYTES = 16 * 10**9  # of a file's arrays, at 8 bytes a number
MAX_INFLATION = 500  # that size over the file's own, checked above SMALL_BYTES
SMALL_BYTES = 500 * 10**6
MAX_DEPTH = 32  # cells, structs and groups within each other
MAX_ITEMS = 1_000_000  # variables, cells and struct fields
MAX_TABLE_BYTES = 2 * 10**9  # of text, or of a workbook's XML
MAX_TABLE_CELLS = 200_000_000
SMALL_TABLE_CELLS = 10_000_000  # above this, 1 cell in MAX_INFLATION must be filled
MAX_WORKBOOK_INFLATION = 100  # checked above SMALL_WORKBOOK_BYTES
SMALL_WORKBOOK_BYTES = 20 * 10**6

_SMALLER = "Save only the data you need, with mostly-zero matrices as sparse ones."
_ALWAYS_FREE_BYTES = 2**28  # less than this is not checked against the free memory


@dataclass
class Budget:
    """The running total of what one file declares."""

    file_bytes: int
    n_bytes: int = 0
    n_items: int = 0

    def add_array(self, shape: Iterable[int], item_bytes: int = 8) -> None:
        sides = [int(side) for side in shape]
        if any(side < 0 for side in sides):
            raise ValueError("an array has a negative size")
        self.n_bytes += math.prod(sides) * max(item_bytes, 8)
        if self.n_bytes <= _ALWAYS_FREE_BYTES:
            return
        declared = (
            f"The file declares {self.n_bytes / 1e9:,.1f} GB of arrays "
            f"(the last has {'×'.join(f'{side:,}' for side in sides)} values)"
        )
        if self.n_bytes > MAX_BYTES:
            raise TooLargeError(f"{declared}, and the limit is {MAX_BYTES / 1e9:g} GB. {_SMALLER}")
        if self.n_bytes > max(SMALL_BYTES, MAX_INFLATION * self.file_bytes):
            raise TooLargeError(
                f"{declared}, over the limit of {MAX_INFLATION} times its own size. "
                f"It may be damaged. {_SMALLER}"
            )
        check_free_memory(self.n_bytes)

    def add_items(self, count: int, depth: int = 0) -> None:
        self.n_items += count
        if depth > MAX_DEPTH:
            raise InputError(
                f"Cells or structs are nested deeper than the limit of {MAX_DEPTH}. "
                "Save the data as a plain matrix."
            )
        if self.n_items > MAX_ITEMS:
            raise TooLargeError(
                f"The file declares more cells and fields than the limit of {MAX_ITEMS:,}. "
                "Save the data as a plain matrix."
            )


def check_table_bytes(n_bytes: int) -> None:
    if n_bytes > MAX_TABLE_BYTES:
        raise TooLargeError(
            f"The table holds {n_bytes / 1e9:,.1f} GB of text, and the limit is "
            f"{MAX_TABLE_BYTES / 1e9:g} GB. Save it as .npy."
        )
    check_free_memory(3 * n_bytes)


def check_unpacked(n_bytes: int, packed_bytes: int) -> None:
    most = min(MAX_TABLE_BYTES, max(SMALL_BYTES, MAX_INFLATION * packed_bytes))
    if n_bytes > most:
        raise TooLargeError(
            f"The file unpacks to more than {most / 1e9:.2g} GB. The limit is "
            f"{MAX_TABLE_BYTES / 1e9:g} GB, and {MAX_INFLATION} times its own size. {_SMALLER}"
        )
    check_free_memory(n_bytes)


def check_workbook(n_bytes: int, packed_bytes: int) -> None:
    if n_bytes > max(SMALL_WORKBOOK_BYTES, MAX_WORKBOOK_INFLATION * packed_bytes):
        raise TooLargeError(
            f"The workbook unpacks to {n_bytes / 1e6:,.0f} MB, over the limit of "
            f"{MAX_WORKBOOK_INFLATION} times its own size. Save the table as CSV."
        )
    check_table_bytes(n_bytes)


def check_table_shape(n_rows: int, n_columns: int, n_filled: int, where: str = "") -> None:
    """Refuse a huge table, or one that a stray far-off cell would make huge."""
    n_cells = n_rows * n_columns
    spans = f"The table spans {n_rows:,} rows and {n_columns:,} columns"
    if is_mostly_empty(n_cells, n_filled):
        raise TooLargeError(
            f"{spans}, but under 1 cell in {MAX_INFLATION} is filled.{where} Delete the stray "
            "cells far from the rest."
        )
    if n_cells > MAX_TABLE_CELLS:
        raise TooLargeError(
            f"{spans}, and the limit is {MAX_TABLE_CELLS:,} cells.{where} Save it as .npy."
        )
    check_free_memory(32 * n_cells)


def is_mostly_empty(n_cells: int, n_filled: int) -> bool:
    return n_cells > max(SMALL_TABLE_CELLS, MAX_INFLATION * n_filled)


def check_free_memory(n_bytes: int) -> None:
    if n_bytes > _ALWAYS_FREE_BYTES:
        check_memory(n_bytes, "Reading the file", _SMALLER)
