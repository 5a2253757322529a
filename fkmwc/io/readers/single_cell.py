"""The HDF5 layouts of single-cell data: AnnData, 10x Genomics and Loom. Cells are the samples."""

from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.arrays.orient import as_floats
from fkmwc.io.arrays.variables import Unreadable, as_leaf, csr_from_parts, flatten, named_variables
from fkmwc.io.infer import names
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.table import Column, Table

_CELL_IDS = ("_index", "index", "barcodes", "CellID", "obs_names")
_GENE_NAMES = ("name", "gene_names", "_index", "index", "Gene", "var_names")


def wanted_groups(present: set[str], options: ReadOptions) -> set[str]:
    """Of an AnnData file, only the groups that are used: its layers may be huge."""
    if not {"obs", "var"} <= present:
        return present
    return present if options.variable or "X" not in present else {"X", "obs", "var"}


def find_table(tree: dict[str, Any], options: ReadOptions) -> Table | None:
    """None unless the tree has one of the layouts."""
    genome = next((v for v in tree.values() if isinstance(v, dict) and "barcodes" in v), None)
    if {"obs", "var"} <= tree.keys() and ("X" in tree or options.variable):
        cells, genes = tree["obs"], tree["var"]
        variable = named_variables(flatten(tree), options.variable or "X", "variable")[0]
        title, matrix, is_turned = variable.name, variable.arrays[0], False
    elif genome is not None and "indptr" in genome:
        title, cells, genes = "the 10x matrix", genome, genome.get("features", genome)
        matrix, is_turned = csr_from_parts(genome), False  # CSC of genes × cells is CSR of cells
    elif {"matrix", "col_attrs", "row_attrs"} <= tree.keys():
        title, cells, genes = "the Loom matrix", tree["col_attrs"], tree["row_attrs"]
        matrix, is_turned = tree["matrix"], True
    else:
        return None
    matrix = as_leaf(matrix)
    is_annotated = isinstance(cells, dict) and isinstance(genes, dict)
    if isinstance(matrix, Unreadable) or matrix.ndim != 2 or not is_annotated:
        raise InputError(f"Cannot read {title} as a matrix of cells and genes. Save it again.")
    if options.view not in (None, 1) or options.samples == "slices":
        raise InputError(f"There is one view of the cells, and {title} is no stack.")
    X: Matrix = matrix.T if is_turned else matrix
    # The option speaks of the matrix as it is stored.
    if options.samples == ("columns" if "obs" in tree else "rows"):
        X, cells, genes = X.T, genes, cells
    return _table(
        as_floats(X), title, _columns(cells, X.shape[0]), _columns(genes, X.shape[1]), options
    )


def _table(
    X: Matrix, title: str, cells: dict[str, Array], genes: dict[str, Array], options: ReadOptions
) -> Table:
    notes = [f"Read {title} as it is stored, with no normalisation."]
    found = [name for name in (*_CELL_IDS, *_GENE_NAMES) if name in cells]
    ids = _choose(cells, found, options.id, "id")
    found = [
        name for name in cells if names.label_rank(name) and len(set(cells[name])) < X.shape[0]
    ]
    labels = _choose(
        cells, sorted(found, key=names.label_rank, reverse=True), options.labels, "labels"
    )
    if labels is not None:
        notes.append(f"Labels from {labels.title} (`labels`).")
    used = {column.name for column in (ids, labels) if column} | {"data", "indices", "shape"}
    if unused := [quoted(name) for name in cells if name not in used]:
        notes.append(f"Left out: {listing(unused)}.")
    if ids is not None and ids.name.lstrip("_") == "index":
        ids.name = "id"
    titles = next(
        (genes[name].tolist() for name in (*_GENE_NAMES, *_CELL_IDS) if name in genes), ()
    )
    is_graph = title.startswith("obsp.") and sparse.issparse(X)
    return Table(
        X,
        [] if is_graph else list(map(str, titles)),
        notes=notes,
        labels=labels,
        ids=ids,
        only_features=True,
        hint="graph" if is_graph else "features",
    )


def _columns(group: dict[str, Any], n: int) -> dict[str, Array]:
    """The annotations that have a value for each of `n` cells or genes."""
    columns = {}
    old_levels = group.get("__categories", {})
    for name, value in group.items():
        if name in old_levels:
            value = {"codes": value, "categories": old_levels[name]}
        if isinstance(value, dict) and {"codes", "categories"} <= value.keys():
            levels = np.asarray(as_leaf(value["categories"])).astype(str)
            value = np.append(levels, "")[value["codes"]]  # the code -1 is a gap
        elif isinstance(value, dict) and "values" in value:  # a type that may have gaps
            value = value["values"]
        if isinstance(value, np.ndarray) and value.shape == (n,) and value.dtype.kind in "biufUS":
            columns[name] = np.asarray(as_leaf(value))
    return columns


def _choose(
    cells: dict[str, Array], found: list[str], wanted: str | None, option: str
) -> Column | None:
    if says_none(wanted):
        return None
    name = next(iter(found), None) if wanted is None else wanted.removeprefix("obs.")
    if name is not None and name not in cells:
        raise InputError(
            f"`{option}` names {quoted(name)}, but the cells have no such annotation."
            f"{did_you_mean(name, cells)} They have {listing(map(quoted, cells))}."
        )
    return None if name is None else Column.beside(name, cells[name])
