"""The CSV dialect of runs.csv and traces.csv: compact, safe in spreadsheets, and exact for text."""

import contextlib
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

TEXT_COLUMNS = ("dataset", "method", "params", "status", "stop_reason", "warnings", "error", "key")
NUMBER_COLUMNS = (
    *("repeat", "seed", "acc", "nmi", "nmi_max", "purity", "ari", "seconds", "objective"),
    *("n_iter", "n_clusters", "lam", "lam_uniform", "partition_coefficient", "outliers"),
    *("centroid_objective", "centroid_step", "iteration"),
)
_DIGITS = {"seconds": 4, "objective": 12, "centroid_objective": 12}
_DEFAULT_DIGITS = 8


def to_csv(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(name, row.get(name)) for name in columns] for row in rows)
    return text.getvalue()


def read_csv(path: Path, required: Sequence[str]) -> pd.DataFrame:
    """An empty cell is "" in a text column, and NaN in any other."""
    data = path.read_bytes()
    try:
        encoding = detect_encoding(data)
        text = io.StringIO(decode(data, encoding if encoding.startswith("utf") else "utf-8"))
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(text, dtype=str, keep_default_na=False, index_col=False).fillna("")
        absent = [name for name in required if name not in table]
        if absent:
            raise ValueError(f"it has no column {absent[0]!r}")
        for name in table.columns:
            if name in TEXT_COLUMNS:
                table[name] = table[name].str.removeprefix("'")
            elif name in NUMBER_COLUMNS:
                table[name] = pd.to_numeric(table[name])
            else:  # a further score, or a column that a user added
                with contextlib.suppress(ValueError):
                    table[name] = pd.to_numeric(table[name])
    except (ValueError, pd.errors.ParserWarning) as error:
        raise damaged(path, str(error).strip().rstrip(".")) from None
    return table


def damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path} is damaged: {cause}. Restore it, or run its config again.")


def _cell(column: str, value: Any) -> str:
    if isinstance(value, str):
        # Reading drops one leading apostrophe, so a name's own needs a second.
        return f"'{value}" if value.startswith("'") else spreadsheet_cell(value)
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{_DIGITS.get(column, _DEFAULT_DIGITS)}g}"
    return "" if value is None else str(value)
