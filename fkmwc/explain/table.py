"""The table of memberships, as CSV, TSV or a workbook."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fkmwc._utils.escape import spreadsheet_cell
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

_SHEET_ROWS = 2**20


def check_room(dataset: Dataset, path: Path | None) -> None:
    if path is not None and path.suffix.lower() == ".xlsx" and dataset.n_samples >= _SHEET_ROWS:
        raise InputError(f"A sheet has room for {_SHEET_ROWS - 1:,} samples. Write CSV instead.")


def render(dataset: Dataset, labels: Array, membership: Array, path: Path | None) -> bytes:
    header = ["cluster", *(f"membership_{j}" for j in range(membership.shape[1]))]
    if dataset.ids is not None:
        header.insert(0, "id" if dataset.id_name in (None, *header) else str(dataset.id_name))
    suffix = "" if path is None else path.suffix.lower()
    if suffix == ".xlsx":
        return _workbook(header, dataset.ids, labels, membership)
    text = io.StringIO()
    separator = "\t" if suffix == ".tsv" else ","
    writer = csv.writer(text, delimiter=separator, lineterminator="\n")
    writer.writerow(map(spreadsheet_cell, header))
    for at, label in enumerate(labels.tolist()):
        name = [] if dataset.ids is None else [spreadsheet_cell(dataset.ids[at])]
        writer.writerow([*name, label, *(f"{y:.10g}" for y in membership[at].tolist())])
    return text.getvalue().encode(errors="replace")


def _workbook(
    header: list[str], ids: Sequence[str] | None, labels: Array, membership: Array
) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet("memberships")

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("\ufffd", text))
        cell.data_type, cell.number_format = "s", "@"  # never a formula, also when edited
        return cell

    sheet.append([text_cell(name) for name in header])
    for at, label in enumerate(labels.tolist()):
        name = [] if ids is None else [text_cell(ids[at])]
        sheet.append([*name, label, *membership[at].tolist()])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
