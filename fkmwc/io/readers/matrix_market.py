"""Matrix Market files, through SciPy, with the names that 10x Genomics keeps beside them."""

import io
import re
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.io import mminfo, mmread

from fkmwc.exceptions import InputError
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Column, Table
from fkmwc.io.readers.source import Source, open_unpacked, reporting_damage
from fkmwc.io.text import to_utf8


def read(source: Source, options: ReadOptions) -> Table:
    """A dense matrix as a table. A sparse one is cells if it has barcodes, or a graph if square."""
    # Some collections of networks write the banner with one percent sign.
    data = b"%%" + to_utf8(source.text_bytes(), None)[0].lstrip(b"%").rstrip() + b"\n"
    with reporting_damage("Matrix Market file"):
        n_rows, n_columns, n_entries, layout, field, _ = mminfo(io.BytesIO(data))
        if field == "complex":
            raise InputError("The matrix holds complex numbers. Save their moduli or real parts.")
        source.budget().add_array([2 * n_entries + n_rows + n_columns])
        matrix = mmread(io.BytesIO(data))
    if 0 in matrix.shape:
        raise InputError("The matrix is empty. Check that it was saved in full.")
    if layout == "array":
        return Table(np.asarray(matrix, dtype=float))
    cells, genes = _names_beside(source, "barcodes"), _names_beside(source, "features|genes")
    if len(cells) == n_columns and options.samples is None:
        table = Table(
            sparse.csr_matrix(matrix.T, dtype=float), only_features=True, kind_hint="features"
        )
        table.notes.append("Samples are in columns, as the barcodes beside it show (`samples`).")
        ids = Column.beside("barcode", np.array(cells, dtype=object))
        return replace(table, ids=ids, names=genes if len(genes) == n_rows else ())
    table = Table(sparse.csr_matrix(matrix, dtype=float), only_features=True)
    if n_rows != n_columns and options.samples is None:
        table.notes.append("Rows were read as samples (`samples`).")
    if n_rows == n_columns and options.kind != "features" and not options.drop:
        nodes = Column.beside("node", np.arange(1, n_rows + 1))
        return replace(table, ids=nodes, kind_hint="graph")
    return table


def _names_beside(source: Source, what: str) -> list[str]:
    """For PREFIXmatrix.mtx, the names in a file such as PREFIXbarcodes.tsv.gz; else none."""
    if not source.name.stem.endswith("matrix"):
        return []
    prefix = re.escape(source.name.stem.removesuffix("matrix"))
    for path in sorted(source.path.parent.iterdir()):
        if re.fullmatch(rf"{prefix}({what})\.tsv(\.gz)?", path.name):
            with open_unpacked(path) as names:
                lines = to_utf8(names.text_bytes(), None)[0].decode().splitlines()
            return [line.split("\t")[:2][-1] for line in lines if line]  # a gene's id, then name
    return []
