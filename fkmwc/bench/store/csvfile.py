"""The CSV dialect of runs.csv and traces.csv: compact, safe in spreadsheets, and exact for text."""

import csv
import io
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from fkmwc._utils.escape import spreadsheet_cell
from fkmwc.exceptions import InputError
from fkmwc.io.text import decode, detect_encoding
from fkmwc.metrics import SCORES

RUN = ("dataset", "method", "params", "repeat")
RUN_COLUMNS = (
    *(*RUN, "seed", "status", *SCORES, "seconds", "objective", "n_iter", "stop_reason"),
    *("n_clusters", "lam", "lam_uniform", "partition_coefficient", "outliers", "warnings", "error"),
    *("tried", "machine"),
)
TRACE_COLUMNS = ("iteration", "objective", *SCORES)
RESERVED_COLUMNS = (*RUN_COLUMNS, "source", "key", "uniform")

_TEXT = {*RUN[:3], "status", "stop_reason", "warnings", "error", "machine", "source", "key"}
_DIGITS = {"seconds": 4, "objective": 12}  # by the last word of a column's name
_DEFAULT_DIGITS = 8


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def read_csv(path: Path, required: Sequence[str], data: bytes | None = None) -> pd.DataFrame:
    """An empty cell is "" in a text column, and NaN in any other. `data` stand for the file's."""
    data = path.read_bytes() if data is None else data
    try:
        encoding = detect_encoding(data)
        text = io.StringIO(decode(data, encoding if encoding.startswith("utf") else "utf-8"))
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(text, dtype=str, keep_default_na=False, index_col=False).fillna("")
        absent = [name for name in required if name not in table]
        if absent:
            raise ValueError(f"it has no column {absent[0]!r}")
        columns = {name: _column(name, table[name].tolist()) for name in table.columns}
    except (ValueError, pd.errors.ParserWarning) as error:
        raise damaged(path, str(error).strip().rstrip(".")) from None
    return pd.DataFrame(columns)


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run its config again.")


def _column(name: str, cells: list[str]) -> Any:
    if name in _TEXT:
        return pd.Series([cell.removeprefix("'") for cell in cells], dtype=str)
    try:
        return pd.to_numeric(cells)
    except ValueError:
        if name in RUN_COLUMNS or name in TRACE_COLUMNS:
            raise
        return cells  # a column that a user added


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        # Reading drops one leading apostrophe, so a name's own needs a second.
        return f"'{value}" if value.startswith("'") else spreadsheet_cell(value)
    if isinstance(value, float):
        digits = _DIGITS.get(column.rpartition("_")[2], _DEFAULT_DIGITS)
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return "" if value is None else str(value)
