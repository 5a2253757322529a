"""Parquet, through pyarrow, and JSON records. Both become a pandas frame with typed columns."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.infer.tabulate import from_frames
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Declared, Table, is_category
from fkmwc.io.readers.source import Source, import_extra, reporting_damage
from fkmwc.io.text import to_utf8

_NO_ROWS = "The table has no rows of data."


def read_parquet(source: Source, options: ReadOptions) -> Table:
    parquet = import_extra("pyarrow.parquet", "Parquet")
    with reporting_damage("Parquet file"):
        file = parquet.ParquetFile(source.file)
        groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
        n_cells = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
        n_rows = file.metadata.num_rows
        if n_rows == 0:
            raise InputError(_NO_ROWS)
        limits.check_table_shape(n_rows, -(-n_cells // n_rows), n_cells)
        limits.check_unpacked(sum(group.total_byte_size for group in groups), source.n_bytes)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        index_names = [name or "" for name in frame.index.names]
        frame.index = frame.index.set_names(index_names)
        frame = frame.reset_index(allow_duplicates=True)
    return _from_frame(frame)


def read_json(source: Source, options: ReadOptions) -> Table:
    """A row for each record. A field of a nested object is named as in `address.city`."""
    data, notes = to_utf8(source.text_bytes(), options.encoding)
    with reporting_damage("JSON file"):
        records = _records(data)
        if not records:
            raise InputError(_NO_ROWS)
        if all(isinstance(record, dict) for record in records):
            n_fields = len(set().union(*records))
            limits.check_table_shape(len(records), n_fields, sum(map(len, records)))
            table = _from_frame(pd.json_normalize(records))
        elif {type(record) for record in records} == {list} and len(set(map(len, records))) == 1:
            table = _from_frame(pd.DataFrame(records, columns=[""] * len(records[0])))
        else:
            raise InputError(
                "This JSON is no list of records, nor of rows of one length. Save it as pandas "
                'does with to_json(orient="records"), or as CSV.'
            )
    return replace(table, line_word="record", notes=notes + table.notes)


def _records(data: bytes) -> list[Any]:
    """The entries of a list, of an object's only list of objects, or of a file's lines."""
    try:
        content = json.loads(data)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        return [_line(line, at) for at, line in enumerate(data.split(b"\n"), 1) if line.strip()]
    if not isinstance(content, dict):
        return content if isinstance(content, list) else [content]
    lists = [v for v in content.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(lists) == 1:
        return lists[0]
    is_record = not lists and any(not isinstance(v, dict | list) for v in content.values())
    return [content if is_record else None]


def _line(line: bytes, number: int) -> Any:
    try:
        return json.loads(line)
    except json.JSONDecodeError as error:
        raise ValueError(f"{error.msg}: line {number} column {error.colno}") from None


def _from_frame(frame: pd.DataFrame) -> Table:
    """The table of a frame, with its vectors spread out and its categories declared."""
    if frame.empty:
        raise InputError("The table has no columns.")
    frame = pd.concat([_spread(cells) for _, cells in frame.items()], axis=1)
    table = from_frames([frame], len(frame), [str(name).strip() for name in frame.columns])
    declared: dict[int, Declared] = {
        at: "category"
        for at, dtype in enumerate(frame.dtypes)
        if isinstance(dtype, pd.CategoricalDtype) and is_category(list(map(str, dtype.categories)))
    }
    floats = set(frame.select_dtypes("floating").dtypes)
    if floats == {np.dtype(np.float32)} and frame.select_dtypes("integer").empty:
        table = replace(table, values=table.values.astype(np.float32))
    return replace(table, declared=declared)


def _spread(cells: pd.Series) -> pd.Series | pd.DataFrame:
    """A column of vectors of one length, such as embeddings, as a column for each entry.

    A null in the place of a vector is a row of missing values.
    """
    if cells.dtype != object:
        return cells
    vectors = cells.dropna()
    if vectors.empty or not all(isinstance(cell, list | np.ndarray) for cell in vectors):
        return cells
    try:
        matrix = np.array(vectors.tolist())
    except ValueError:  # their lengths differ
        return cells
    if matrix.dtype == object and {*map(type, matrix.flat)} <= {int, float, type(None)}:
        matrix = matrix.astype(float)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu" or matrix.size == 0:
        return cells
    return pd.DataFrame(matrix, vectors.index).reindex(cells.index).add_prefix(f"{cells.name}_")
