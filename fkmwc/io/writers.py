"""The table of memberships, as CSV, TSV or a workbook."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, TypeAlias

from fkmwc._utils.escape import spreadsheet_cell
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

# The cells of text, then those of numbers. None is an empty cell.
_Cells: TypeAlias = tuple[list[str], list[Any]]

_SHEET_ROWS = 2**20


def check_room(n_samples: int, suffix: str) -> None:
    if suffix.lower() == ".xlsx" and n_samples >= _SHEET_ROWS:
        raise InputError(f"A sheet has room for {_SHEET_ROWS - 1:,} samples. Write CSV instead.")


def membership_table(dataset: Dataset, rows: Array, membership: Array, suffix: str) -> bytes:
    """A file with a row for every sample. Those not among `rows`, which ascend, get empty cells."""
    write = _WRITERS.get(suffix.lower(), _delimited)
    return write(_rows(dataset, rows, membership))


def _rows(dataset: Dataset, rows: Array, membership: Array) -> Iterator[_Cells]:
    header = ["cluster", *(f"membership_{j}" for j in range(membership.shape[1]))]
    id_name = "id" if dataset.id_name in (None, *header) else str(dataset.id_name)
    yield header if dataset.ids is None else [id_name, *header], []
    clustered = zip(rows, membership.argmax(axis=1).tolist(), membership, strict=True)
    row, label, shares = next(clustered)
    for at in range(dataset.n_samples):
        name = [] if dataset.ids is None else [dataset.ids[at]]
        if at == row:
            yield name, [label, *shares.tolist()]
            row, label, shares = next(clustered, (None, label, shares))
        else:
            yield name, [None] * len(header)


def _delimited(rows: Iterable[_Cells], separator: str = ",") -> bytes:
    file = io.BytesIO()
    text = io.TextIOWrapper(file, "utf-8", errors="replace", newline="")
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(
        [*map(spreadsheet_cell, texts), *["" if y is None else f"{y:.10g}" for y in numbers]]
        for texts, numbers in rows
    )
    text.flush()
    return file.getvalue()


def _workbook(rows: Iterable[_Cells]) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("memberships")

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type, cell.number_format = "s", "@"  # never a formula, also when edited
        return cell

    for texts, numbers in rows:
        sheet.append([*map(text_cell, texts), *numbers])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


# By suffix; any other gets CSV.
_WRITERS: dict[str, Callable[[Iterable[_Cells]], bytes]] = {
    ".tsv": partial(_delimited, separator="\t"),
    ".xlsx": _workbook,
}
