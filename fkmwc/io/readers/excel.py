"""Excel workbooks. Formulas are never run: their last saved values are read."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import openpyxl
from openpyxl.utils import get_column_letter

from fkmwc._utils.wording import counted, listing, quoted
from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io import limits
from fkmwc.io.infer.rows import from_rows
from fkmwc.io.numbers import as_text, is_number
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.table import Table

# The filled cells of each row, by their columns; both count from 1.
Rows: TypeAlias = Iterator[tuple[int, dict[int, str]]]
# A sheet's title, whether it is visible, and its rows.
Sheet: TypeAlias = tuple[str, bool, Callable[[], Rows]]

_EXCEL_ROWS = 2**20
_SAMPLED_ROWS = 300
_FAR = 50  # empty rows or columns between a table and a stray cell
_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
_UNSAVED_FORMULA = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>'
)


def read(source: Source, options: ReadOptions) -> Table:
    is_old = source.file.read(2) == b"\xd0\xcf"
    source.file.seek(0)
    with reporting_damage("Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        sheets, unsaved = (_old_sheets(source), {}) if is_old else _sheets(source)
        title, _, rows = _choose_sheet(sheets, options.sheet)
        cells = dict(rows())
    notes = _drop_strays(cells)
    if others := [quoted(other) for other, *_ in sheets if other != title]:
        notes.append(f"Read sheet {quoted(title)}, not {listing(others)} (`sheet`).")
    width = max(map(max, cells.values()), default=0)
    limits.check_table_shape(len(cells), width, sum(map(len, cells.values())))
    grid = [
        (at, [row.get(column, "") for column in range(1, width + 1)]) for at, row in cells.items()
    ]
    if formulas := unsaved.get(title):
        _refuse_unsaved(formulas, options)
        notes.append(f"Formulas with no saved value were read as empty: {listing(formulas, 3)}.")
    table = from_rows(grid, options)
    return replace(table, notes=notes + table.notes)


def _refuse_unsaved(formulas: list[str], options: ReadOptions) -> None:
    """Formulas in one row are totals. In more, a feature would be lost, unless that is meant."""
    if len({re.sub(r"\D", "", cell) for cell in formulas}) > 1 and not options.drop:
        raise InputError(
            f"{counted(len(formulas), 'cell')} ({listing(formulas, 3)}) hold formulas with no "
            "saved value, as when a program wrote the file. Open it in a spreadsheet and save it "
            "again, or leave their columns out with `drop`."
        )


def _sheets(source: Source) -> tuple[list[Sheet], dict[str, list[str]]]:
    """The sheets, and for each title the cells whose formulas have no saved value."""
    with zipfile.ZipFile(source.file) as archive:
        # zipfile never yields more than a member declares, so the declared sizes can be trusted.
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_workbook(unpacked, source.path.stat().st_size)
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("This is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        if "xl/workbook.xml" in archive.namelist() and _STRICT in archive.read("xl/workbook.xml"):
            raise InputError(
                'This is a "Strict Open XML Spreadsheet" (Strict OOXML), which is not read. '
                'Save it as an ordinary "Excel Workbook", or as CSV.'
            )
        book = openpyxl.load_workbook(source.file, read_only=True, data_only=True, keep_links=False)
        unsaved = {
            sheet.title: [cell.decode() for cell in _UNSAVED_FORMULA.findall(xml)]
            for sheet in book.worksheets
            if b"<f" in (xml := archive.read(sheet._worksheet_path))
        }
    sheets = [(s.title, s.sheet_state == "visible", partial(_rows, s)) for s in book.worksheets]
    return list(sheets), unsaved


def _rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # the declared extent is often wrong, and may be huge
    n_cells = n_filled = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        n_cells += len(cells)
        if number > _EXCEL_ROWS or n_cells > max(10**7, limits.MAX_INFLATION * n_filled):
            raise TooLargeError(
                f"Sheet {quoted(sheet.title)} has cells far outside its table, as in row "
                f"{number:,}. Copy the table to a new workbook, or save it as CSV."
            )
        row = {
            cell.column: text for cell in cells if cell.value is not None and (text := _text(cell))
        }
        n_filled += len(row)
        if row:
            yield number, row


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # an id shown with leading zeros
    text = as_text(value)
    return text.removesuffix(" 00:00:00") if cell.data_type == "d" else text


def _old_sheets(source: Source) -> list[Sheet]:
    """Those of Excel 97 to 2003 (.xls)."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=source.text_bytes(), logfile=io.StringIO(), ragged_rows=True
        )
    except xlrd.XLRDError as error:
        raise InputError(
            f"This is a password-protected workbook, or another kind of Office file ({error}). "
            "Save it as plain .xlsx or CSV."
        ) from None

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode)).removesuffix(" 00:00:00")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else as_text(cell.value)

    def rows(sheet: Any) -> Rows:
        for number, cells in enumerate(sheet.get_rows(), 1):
            if row := {at: found for at, found in enumerate(map(text, cells), 1) if found}:
                yield number, row

    return [(sheet.name, sheet.visibility == 0, partial(rows, sheet)) for sheet in book.sheets()]


def _choose_sheet(sheets: list[Sheet], wanted: str | None) -> Sheet:
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet[0].casefold() == wanted.casefold()]
        found += [sheet for at, sheet in enumerate(sheets, 1) if str(at) == wanted]
        if not found:
            titles = listing(quoted(title) for title, *_ in sheets)
            raise InputError(f"There is no sheet {quoted(wanted)}. Give `sheet` one of {titles}.")
        return found[0]
    sheets = [sheet for sheet in sheets if sheet[1]] or sheets
    if len(sheets) == 1:
        return sheets[0]
    counts = [
        sum(is_number(text) for _, row in islice(rows(), _SAMPLED_ROWS) for text in row.values())
        for *_, rows in sheets
    ]
    # The first table. A sheet of notes has a few numbers too.
    least = min(max(counts), max(5, max(counts) / 20))
    return next(sheet for sheet, count in zip(sheets, counts, strict=True) if count >= least)


def _drop_strays(cells: dict[int, dict[int, str]]) -> list[str]:
    """Remove the few cells that lie far below or to the right of the rest, and say so."""
    rows = np.array([at for at, row in cells.items() for _ in row], dtype=int)
    columns = np.array([column for row in cells.values() for column in row], dtype=int)
    is_stray = np.zeros(len(rows), dtype=bool)
    for places in (rows, columns):
        used = np.unique(places)
        for edge in used[:-1][np.diff(used) > _FAR]:
            if np.sum(places > edge) <= max(3, len(places) / 100):
                is_stray |= places > edge
    strays = list(zip(rows[is_stray].tolist(), columns[is_stray].tolist(), strict=True))
    for row, column in strays:
        del cells[row][column]
        if not cells[row]:
            del cells[row]
    names = listing((f"{get_column_letter(column)}{row}" for row, column in strays), 6)
    return [f"Left out, as stray cells far from the table: {names}."] if strays else []
