"""Excel workbooks (.xlsx). Formulas are never run: their last saved values are read."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io import limits
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers.damage import reporting_damage
from fkmwc.io.tables.assemble import dataset_from_grid
from fkmwc.io.tables.grid import cell_text, make_grid
from fkmwc.io.tables.numbers import is_number

_EXCEL_ROWS = 2**20
_SAMPLED_ROWS = 300


def read(path: Path, options: ReadOptions) -> Dataset:
    with reporting_damage("Excel workbook"), path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        _check_size(path)
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheet = _choose_sheet(book.worksheets, options.sheet)
        grid = make_grid(_rows(sheet), row_word="row")
    others = [quoted(other.title) for other in book.worksheets if other is not sheet]
    if others:
        grid.notes.append(f"Read sheet {quoted(sheet.title)}, not {listing(others)} (--sheet).")
    return dataset_from_grid(path.stem, grid, options)


def _check_size(path: Path) -> None:
    # zipfile never yields more than a member declares, so the declared sizes can be trusted.
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
    allowed = limits.MAX_WORKBOOK_INFLATION * path.stat().st_size
    if unpacked > max(limits.SMALL_WORKBOOK_BYTES, allowed):
        raise TooLargeError(
            f"The workbook unpacks to {unpacked / 1e6:,.0f} MB, over the limit of "
            f"{limits.MAX_WORKBOOK_INFLATION} times its own size. Save the table as CSV."
        )
    limits.check_table_bytes(unpacked)


def _choose_sheet(sheets: list[Any], wanted: str | None) -> Any:
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        found += [sheet for at, sheet in enumerate(sheets, 1) if str(at) == wanted]
        if not found:
            titles = listing(quoted(sheet.title) for sheet in sheets)
            raise InputError(f"There is no sheet {quoted(wanted)}. Give --sheet one of {titles}.")
        return found[0]
    sheets = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(sheets) == 1:
        return sheets[0]
    counts = [
        sum(is_number(text) for _, row in islice(_rows(sheet), _SAMPLED_ROWS) for text in row)
        for sheet in sheets
    ]
    # A sheet of notes has a few numbers too.
    least = min(max(counts), max(5, max(counts) / 20))
    tables = [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= least]
    if len(tables) > 1:
        titles = listing(quoted(sheet.title) for sheet in tables)
        raise InputError(f"Several sheets could be the table: {titles}. Choose one with --sheet.")
    return tables[0]


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # the declared extent is often wrong, and may be huge
    n_cells = n_filled = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        n_cells += len(cells)
        if number > _EXCEL_ROWS or n_cells > max(10**7, limits.MAX_INFLATION * n_filled):
            raise TooLargeError(
                f"Sheet {quoted(sheet.title)} has cells far outside its table, beyond the limit on "
                "empty cells. Copy the table to a new workbook, or save it as CSV."
            )
        if cells:
            row = ["" if cell.value is None else _text(cell) for cell in cells]
            n_filled += len(row) - row.count("")
            yield number, row


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # an id shown with leading zeros
    text = cell_text(value)
    return text.removesuffix(" 00:00:00") if cell.data_type == "d" else text
