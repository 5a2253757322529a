"""Excel workbooks. Formulas are never run: their last saved values are read."""

import io
import re
import warnings
import zipfile
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple, TypeAlias, cast

import numpy as np
import openpyxl
from openpyxl.utils import column_index_from_string, get_column_letter

from fkmwc._utils.wording import counted, listing, quoted
from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io import limits
from fkmwc.io.infer.tabulate import from_rows
from fkmwc.io.numbers import as_text, is_number
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table, column_title
from fkmwc.io.readers.source import Source, reporting_damage

Cell: TypeAlias = str | float
# The filled cells of each row, by their columns; both count from 1.
Rows: TypeAlias = Iterator[tuple[int, dict[int, Cell]]]
Grid: TypeAlias = dict[int, dict[int, Cell]]

_EXCEL_ROWS = 2**20
_SAMPLED_ROWS = 300
_STRAY_DISTANCE = 50  # empty rows or columns between a table and a stray cell
_WORKBOOK = "xl/workbook.xml"
_STRICT = b"http://purl.oclc.org/ooxml/spreadsheetml/main"
# A formula's column, row and saved value. Text is left out, since its value may well be empty.
_FORMULA = re.compile(
    rb'<c r="([A-Z]+)(\d+)"(?![^>]*t="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v>([^<]*)</v>)?</c>'
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]+)(\d+):[A-Z]+(\d+)"')


class Sheet(NamedTuple):
    title: str
    is_visible: bool
    rows: Callable[[], Rows]
    merged: list[tuple[int, int, int]]  # the first column, first row and last row of each range
    unsaved: list[tuple[int, int]]  # the row and column of each formula that has no saved value


def read(source: Source, options: ReadOptions) -> Table:
    """Choose a sheet, mend its formulas, merged cells and strays, and find the table in it."""
    is_xls = source.file.read(2) == b"\xd0\xcf"
    source.file.seek(0)
    with reporting_damage("Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which are not read
        sheets = _xls_sheets(source) if is_xls else _xlsx_sheets(source)
        sheet = _choose_sheet(sheets, options.sheet)
        cells = dict(sheet.rows())
    for row, column in sheet.unsaved:
        cells.get(row, {}).pop(column, None)
    cells = {number: row for number, row in cells.items() if row}
    _fill_merged(cells, sheet.merged)
    notes = _drop_strays(cells)
    if others := [quoted(other.title) for other in sheets if other is not sheet]:
        notes.append(f"Read sheet {quoted(sheet.title)}, not {listing(others)} (`sheet`).")
    width = max(map(max, cells.values()), default=0)
    limits.check_table_shape(len(cells), width, sum(map(len, cells.values())))
    grid = [
        (at, [row.get(column, "") for column in range(1, width + 1)]) for at, row in cells.items()
    ]
    try:
        table = from_rows(grid, options)
        if sheet.unsaved and np.isnan(table.values).all() and not options.keep:
            raise InputError("The table has no numbers.")
    except InputError as error:
        raise type(error)(" ".join([str(error), *_note_on_unsaved(sheet, ())])) from None
    return replace(table, notes=notes + _note_on_unsaved(sheet, table.names) + table.notes)


def _fill_merged(cells: Grid, merged: list[tuple[int, int, int]]) -> None:
    """Give a merged cell its value in each of its rows. One merged sideways is a title."""
    numbers = list(cells)
    for column, first, last in merged:
        if column in cells.get(first, ()):
            for number in numbers[bisect(numbers, first) : bisect(numbers, last)]:
                cells[number][column] = cells[first][column]


def _note_on_unsaved(sheet: Sheet, names: Sequence[str]) -> list[str]:
    if not sheet.unsaved:
        return []
    columns = sorted({column for _, column in sheet.unsaved})
    titles = (column_title("".join(names[at - 1 : at]), at - 1) for at in columns)
    row, column = sheet.unsaved[0]
    return [
        f"Formulas with no saved values were read as empty in {listing(titles, 6)}: "
        f"{counted(len(sheet.unsaved), 'cell')}, from {get_column_letter(column)}{row} on. "
        "To calculate them, open the file in a spreadsheet, recalculate it and save it."
    ]


def _xlsx_sheets(source: Source) -> list[Sheet]:
    with zipfile.ZipFile(source.file) as archive:
        # zipfile never yields more than a member declares, so the declared sizes can be trusted.
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_workbook(unpacked, source.path.stat().st_size)
        if "xl/workbook.bin" in archive.namelist():
            raise InputError("This is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        workbook = archive.read(_WORKBOOK) if _WORKBOOK in archive.namelist() else b""
        if _STRICT in workbook:
            raise InputError(
                'This is a "Strict Open XML Spreadsheet" (Strict OOXML), which is not read. '
                'Save it as an ordinary "Excel Workbook", or as CSV.'
            )
        book = openpyxl.load_workbook(source.file, read_only=True, data_only=True, keep_links=False)
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', workbook) is not None
        sheets = []
        for sheet in book.worksheets:
            # In the mode that streams cells, openpyxl tells neither merged ranges nor formulas.
            xml = archive.read(sheet._worksheet_path)
            merged = [
                (column_index_from_string(letters.decode()), int(first), int(last))
                for letters, first, last in _MERGED.findall(xml)
            ]
            is_visible, rows = sheet.sheet_state == "visible", partial(_xlsx_rows, sheet)
            sheets.append(Sheet(sheet.title, is_visible, rows, merged, _unsaved(xml, is_stale)))
    return sheets


def _unsaved(xml: bytes, is_stale: bool) -> list[tuple[int, int]]:
    """The formulas that were never calculated, as when a program wrote the file.

    Some programs save no value. Others save 0, and mark the workbook as stale; there, a column
    whose formulas have any other value was calculated.
    """
    formulas = _FORMULA.findall(xml) if b"<f" in xml else []
    calculated = {letters for letters, _, value in formulas if value not in (b"", b"0")}
    return [
        (int(row), column_index_from_string(letters.decode()))
        for letters, row, value in formulas
        if not value or (is_stale and letters not in calculated)
    ]


def _xlsx_rows(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # the declared extent is often wrong, and may be huge
    n_cells = n_filled = 0
    for number, cells in enumerate(sheet.iter_rows(), 1):
        n_cells += len(cells)
        if number > _EXCEL_ROWS or limits.is_mostly_empty(n_cells, n_filled):
            raise TooLargeError(
                f"Sheet {quoted(sheet.title)} has cells far outside its table, as in row "
                f"{number:,}. Copy the table to a new workbook, or save it as CSV."
            )
        row = {cell.column: value for cell in cells if (value := _xlsx_value(cell)) != ""}
        n_filled += len(row)
        if row:
            yield number, row


def _xlsx_value(cell: Any) -> Cell:
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format or ""):
        return f"{value:0{len(cell.number_format)}d}"  # an id shown with leading zeros
    if type(value) in (int, float):
        return cast(float, value)
    text = as_text(value)
    return text.removesuffix(" 00:00:00") if cell.data_type == "d" else text


def _xls_sheets(source: Source) -> list[Sheet]:
    """The sheets of a workbook of Excel 97 to 2003."""
    import xlrd

    try:
        book = xlrd.open_workbook(
            file_contents=source.text_bytes(),
            logfile=io.StringIO(),
            ragged_rows=True,
            formatting_info=True,
        )
    except xlrd.XLRDError as error:
        raise InputError(
            f"This is a password-protected workbook, or another kind of Office file ({error}). "
            "Save it as plain .xlsx or CSV."
        ) from None

    def value(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return str(xlrd.xldate_as_datetime(cell.value, book.datemode)).removesuffix(" 00:00:00")
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return str(bool(cell.value))
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return float(cell.value)
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else as_text(cell.value)

    def rows(sheet: Any) -> Rows:
        for number, cells in enumerate(sheet.get_rows(), 1):
            if row := {at: found for at, found in enumerate(map(value, cells), 1) if found != ""}:
                yield number, row

    def merged(sheet: Any) -> list[tuple[int, int, int]]:
        return [(left + 1, top + 1, bottom) for top, bottom, left, _ in sheet.merged_cells]

    return [
        Sheet(sheet.name, sheet.visibility == 0, partial(rows, sheet), merged(sheet), [])
        for sheet in book.sheets()
    ]


def _choose_sheet(sheets: list[Sheet], wanted: str | None) -> Sheet:
    """The sheet of that name or number; else the first visible one that holds a table."""
    if wanted is not None:
        found = [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]
        found += [sheet for at, sheet in enumerate(sheets, 1) if str(at) == wanted]
        if not found:
            titles = listing(quoted(sheet.title) for sheet in sheets)
            raise InputError(f"There is no sheet {quoted(wanted)}. Give `sheet` one of {titles}.")
        return found[0]
    sheets = [sheet for sheet in sheets if sheet.is_visible] or sheets
    if len(sheets) == 1:
        return sheets[0]
    tops = ([row for _, row in islice(sheet.rows(), _SAMPLED_ROWS)] for sheet in sheets)
    counts = [sum(_is_number(cell) for row in top for cell in row.values()) for top in tops]
    # The first table. A sheet of notes has a few numbers too.
    least = min(max(counts), max(5, max(counts) / 20))
    return next(sheet for sheet, count in zip(sheets, counts, strict=True) if count >= least)


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or is_number(cell)


def _drop_strays(cells: Grid) -> list[str]:
    """Remove the few cells that lie far below or to the right of the rest, and say so."""
    rows = np.array([at for at, row in cells.items() for _ in row], dtype=int)
    columns = np.array([column for row in cells.values() for column in row], dtype=int)
    is_stray = np.zeros(len(rows), dtype=bool)
    for places in (rows, columns):
        used = np.unique(places)
        for edge in used[:-1][np.diff(used) > _STRAY_DISTANCE]:
            if np.sum(places > edge) <= max(3, len(places) / 100):
                is_stray |= places > edge
    strays = list(zip(rows[is_stray].tolist(), columns[is_stray].tolist(), strict=True))
    for row, column in strays:
        del cells[row][column]
        if not cells[row]:
            del cells[row]
    names = listing((f"{get_column_letter(column)}{row}" for row, column in strays), 6)
    return [f"Left out, as stray cells far from the table: {names}."] if strays else []
