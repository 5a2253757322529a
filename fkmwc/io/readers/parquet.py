"""Parquet files, through pyarrow."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.table import Table, from_frames


def read(source: Source, options: ReadOptions) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError("Parquet files need pyarrow: pip install 'fkmwc[parquet]'") from None

    with reporting_damage("Parquet file"):
        file = parquet.ParquetFile(source.file)
        groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
        n_cells = sum(g.column(at).num_values for g in groups for at in range(g.num_columns))
        n_rows = file.metadata.num_rows
        if n_rows == 0:
            raise InputError("The table has a header but no rows of data.")
        limits.check_table_shape(n_rows, -(-n_cells // n_rows), n_cells)
        limits.check_unpacked(sum(group.total_byte_size for group in groups), source.n_bytes)
        frame = file.read(use_threads=False).to_pandas(use_threads=False)
    if frame.index.name or not isinstance(frame.index, pd.RangeIndex):
        index_names = [name or "" for name in frame.index.names]
        frame.index = frame.index.set_names(index_names)
        frame = frame.reset_index(allow_duplicates=True)
    frame = pd.concat([_spread(cells) for _, cells in frame.items()], axis=1)
    table = from_frames([frame], len(frame), [str(name).strip() for name in frame.columns])
    is_single = all(dtype == np.float32 for dtype in frame.select_dtypes("floating").dtypes)
    if is_single and frame.select_dtypes("integer").empty:
        return replace(table, values=table.values.astype(np.float32))
    return table


def _spread(cells: pd.Series) -> pd.Series | pd.DataFrame:
    """A column of vectors of one length, such as embeddings, as a column for each entry."""
    first = cells.iloc[0]
    if not isinstance(first, np.ndarray) or first.dtype.kind not in "fiu" or first.size == 0:
        return cells
    if any(np.shape(cell) != first.shape for cell in cells):
        return cells
    return pd.DataFrame(np.stack(cells.tolist()), cells.index).add_prefix(f"{cells.name}_")
