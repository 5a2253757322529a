"""The record of a run, and its two forms on disk.

As a run ends it gets a JSON file of its own, named by its key and guarded by a checksum, so that
an interrupted command can carry on. In the results it is a row of a CSV file, whose dialect is
compact, safe in spreadsheets, and exact for text.
"""

import csv
import hashlib
import io
import json
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fkmwc._utils.escape import spreadsheet_cell
from fkmwc._utils.files import write_atomically
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.text import decode, detect_encoding
from fkmwc.metrics import SCORES

RECORDS = "records"

# What came of a run: its `key` and its `row` (the cells of runs.csv). It may also have `labels`
# in the file's order, the digest of the code that it was `scored_by`, `warnings`, a `trace` and,
# if it failed, a `traceback`.
Record: TypeAlias = dict[str, Any]

# The columns that tell one run from another, all those of runs.csv, and those of traces.csv.
RUN = ("dataset", "method", "params", "repeat")
RUN_COLUMNS = (
    *(*RUN, "seed", "status", *SCORES, "seconds", "objective", "n_iter", "stop_reason"),
    *("n_clusters", "lam", "lam_uniform", "partition_coefficient", "outliers", "warnings", "error"),
    *("tried", "machine"),
)
TRACE_COLUMNS = ("iteration", "objective", *SCORES)
# A user's own score may have none of these names.
RESERVED_COLUMNS = (*RUN_COLUMNS, "source", "key", "uniform")

_TEXT = {*RUN[:3], "status", "stop_reason", "warnings", "error", "machine", "source", "key"}
_DIGITS = {"seconds": 4, "objective": 12}  # by the last word of a column's name
_DEFAULT_DIGITS = 8

# The checksum has a fixed width, so the record that it covers lies at a fixed place.
_FILE = b'{"sha256":"%s","record":%s}\n'
_BODY = slice(len(_FILE % (b"0" * 64, b"")) - 2, -2)


def save_record(folder: Path, record: Record) -> None:
    """Keep a run in a results folder, unless it failed: the next command tries that again."""
    if record["row"]["status"] == "ok":
        body = json.dumps(record, separators=(",", ":"), default=np.ndarray.tolist).encode()
        write_atomically({_path(folder, record["key"]): _with_checksum(body)}, durable=False)


def load_record(folder: Path, key: str) -> Record | None:
    """The record, or None if it is absent or damaged."""
    try:
        data = _path(folder, key).read_bytes()
    except (OSError, ValueError):
        return None
    if data != _with_checksum(data[_BODY]):
        return None
    record = json.loads(data[_BODY])
    return record | {"labels": compact(record["labels"])} if record["key"] == key else None


def compact(labels: Any) -> Array:
    """Integer labels in the smallest type that holds them."""
    labels = np.asarray(labels)
    size = np.min_scalar_type(-max(-int(labels.min()), int(labels.max()) + 1))
    return labels.astype(size) if size.kind == "i" else labels


def as_stored(number: float) -> float:
    """A score or a share of outliers, rounded as runs.csv has it."""
    return float(f"{number:.{_DEFAULT_DIGITS}g}")


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_format_cell(name, row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def read_csv(path: Path, required: Sequence[str], data: bytes | None = None) -> pd.DataFrame:
    """Read the file, or `data` in its place. An empty cell is "" in a text column, else NaN."""
    data = path.read_bytes() if data is None else data
    try:
        encoding = detect_encoding(data)
        text = io.StringIO(decode(data, encoding if encoding.startswith("utf") else "utf-8"))
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(text, dtype=str, keep_default_na=False, index_col=False).fillna("")
        absent = [name for name in required if name not in table]
        if absent:
            raise ValueError(f"it has no column {absent[0]!r}")
        columns = {name: _parse_column(name, table[name].tolist()) for name in table.columns}
    except (ValueError, pd.errors.ParserWarning) as error:
        raise damaged(path, str(error).strip().rstrip(".")) from None
    return pd.DataFrame(columns)


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run its config again.")


def _path(folder: Path, key: str) -> Path:
    return folder / RECORDS / f"{key}.json"


def _with_checksum(body: bytes) -> bytes:
    return _FILE % (hashlib.sha256(body).hexdigest().encode(), body)


def _parse_column(name: str, cells: list[str]) -> Any:
    if name in _TEXT:
        return pd.Series([cell.removeprefix("'") for cell in cells], dtype=str)
    try:
        return pd.to_numeric(cells)
    except ValueError:
        if name in RUN_COLUMNS or name in TRACE_COLUMNS:
            raise
        return cells  # a column that a user added


def _format_cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        # Reading drops one leading apostrophe, so a name's own needs a second.
        return f"'{value}" if value.startswith("'") else spreadsheet_cell(value)
    if isinstance(value, float):
        digits = _DIGITS.get(column.rpartition("_")[2], _DEFAULT_DIGITS)
        return "" if math.isnan(value) else f"{value:.{digits}g}"
    return "" if value is None else str(value)
