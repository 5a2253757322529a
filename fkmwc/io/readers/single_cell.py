"""The HDF5 layouts of single-cell data: AnnData, 10x Genomics and Loom. Cells are the samples."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.infer.roles import annotated_table
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import KindHint, Table
from fkmwc.io.variables.orient import as_floats
from fkmwc.io.variables.tree import Unreadable, as_leaf, csr_from_parts, flatten, named_variables

_CELL_IDS = ("_index", "index", "barcodes", "CellID", "obs_names")
_GENE_NAMES = ("name", "gene_names", "_index", "index", "Gene", "var_names")
_NOT_ON_CELLS = ("data", "indices", "indptr", "shape", "genes", "gene_names")


def wanted_groups(present: set[str], options: ReadOptions) -> set[str]:
    """Of an AnnData file, only the groups that are used: its layers may be huge."""
    if not {"obs", "var"} <= present:
        return present
    return present if options.variable or "X" not in present else {"X", "obs", "var"}


class _Layout(NamedTuple):
    """A matrix with a row for each cell, and the groups that describe its cells and its genes."""

    title: str
    matrix: Any
    cells: Any
    genes: Any
    note: str = ""


def find_table(tree: dict[str, Any], options: ReadOptions) -> Table | None:
    """The table of shape (n_cells, n_genes), or None unless the tree has one of the layouts."""
    layout = _find_layout(tree, options.variable)
    if layout is None:
        return None
    title, X, cells, genes = layout.title, as_leaf(layout.matrix), layout.cells, layout.genes
    is_annotated = isinstance(cells, dict) and isinstance(genes, dict)
    if isinstance(X, Unreadable) or X.ndim != 2 or not is_annotated:
        raise InputError(f"Cannot read {title} as a matrix of cells and genes. Save it again.")
    if options.view not in (None, 1) or options.samples == "slices":
        raise InputError(f"There is one view of the cells, and {title} is no stack.")
    # The option speaks of the matrix as it is stored, and only AnnData stores cells in rows.
    if options.samples == ("columns" if "obs" in tree else "rows"):
        X, cells, genes = X.T, genes, cells

    cells, genes = _columns(cells, X.shape[0]), _columns(genes, X.shape[1])
    table = annotated_table(as_floats(X), cells, (*_CELL_IDS, *_GENE_NAMES), options)
    hint = _kind_hint(title, X)
    titles = next((genes[name] for name in (*_GENE_NAMES, *_CELL_IDS) if name in genes), ())
    has_genes = hint == "features" and not title.startswith("obsm.")
    return replace(
        table,
        names=list(map(str, titles)) if has_genes else [],
        notes=[f"Read {title} as it is stored, with no normalisation.{layout.note}", *table.notes],
        kind_hint=hint,
    )


def _find_layout(tree: dict[str, Any], wanted: str | None) -> _Layout | None:
    """The layout of AnnData, of 10x Genomics or of Loom, with the `wanted` matrix or the usual."""
    if {"obs", "var"} <= tree.keys() and ("X" in tree or wanted):
        variable = named_variables(flatten(tree), wanted or "X", "variable")[0]
        return _Layout(variable.name, variable.arrays[0], tree["obs"], tree["var"])
    genomes = {
        name: group
        for name, group in tree.items()
        if isinstance(group, dict) and {"barcodes", "indptr"} <= group.keys()
    }
    if genomes:
        return _ten_x(genomes, wanted)
    if {"matrix", "col_attrs", "row_attrs"} <= tree.keys():
        variable = named_variables(flatten(tree), wanted or "matrix", "variable")[0]
        title = "the Loom matrix" if variable.name == "matrix" else variable.name
        return _Layout(title, variable.arrays[0].T, tree["col_attrs"], tree["row_attrs"])
    return None


def _ten_x(groups: dict[str, Any], wanted: str | None) -> _Layout:
    """Cell Ranger 2 has a group for each genome; later, one group names each gene's genome."""
    name, group = next(iter(groups.items()))
    genome_of_gene = _values(group.get("features", {}).get("genome"))
    listed = [] if genome_of_gene is None else sorted(set(genome_of_gene.tolist()) - {""})
    known = {genome.casefold(): genome for genome in (*groups, *listed)}
    if wanted is not None:
        name = known.get(wanted.removesuffix(".data").casefold(), "")
        if not name:
            raise InputError(
                f"`variable` names {quoted(wanted)}, but there is no such genome."
                f"{did_you_mean(wanted, known.values())} "
                f"The file has {listing(map(quoted, listed or groups))}."
            )
    group = groups.get(name, group)
    genes = group.get("features", group)
    matrix = as_leaf(csr_from_parts(group))  # CSC of genes × cells is CSR of cells × genes
    note = ""
    if name not in groups and not isinstance(matrix, Unreadable):
        chosen = np.asarray(genome_of_gene == name)
        genes = {key: cells[chosen] for key, cells in _columns(genes, len(chosen)).items()}
        matrix = matrix[:, chosen]
    elif len(listed) > 1:
        note = f" It joins the genomes {listing(map(quoted, listed))}; `variable` reads one."
    if others := [quoted(other) for other in groups if other != name and len(groups) > 1]:
        note = f" It is the genome {quoted(name)}, not {listing(others)} (`variable`)."
    cells = {key: value for key, value in group.items() if key not in _NOT_ON_CELLS}
    return _Layout("the 10x matrix", matrix, cells, genes, note)


def _kind_hint(title: str, X: Matrix) -> KindHint:
    """AnnData's `obsp` compares the cells: by distances if it says so, and else by similarities."""
    if not title.startswith("obsp."):
        return "features"
    if names.suggests_distances(title.removeprefix("obsp.")):
        return "neighbors" if sparse.issparse(X) else "distances"
    return "graph"


def _columns(group: dict[str, Any], n: int) -> dict[str, Array]:
    """The annotations that have a value for each of `n` cells or genes."""
    columns = {}
    old_levels = group.get("__categories", {})
    for name, value in group.items():
        if name in old_levels:
            value = {"codes": value, "categories": old_levels[name]}
        if (cells := _values(value)) is not None and cells.shape == (n,):
            columns[name] = cells
    return columns


def _values(value: Any) -> Array | None:
    """A vector in one of AnnData's encodings. A missing value is NaN, or "" among text."""
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.dtype.kind in "biufUS":
        return np.asarray(as_leaf(value)) if value.size else value
    if not isinstance(value, dict):
        return None
    if "codes" in value and (levels := _values(value.get("categories"))) is not None:
        return np.append(levels.astype(str), "")[value["codes"]]  # the code −1 is missing
    cells, mask = _values(value.get("values")), value.get("mask", False)
    if cells is None or not np.any(mask):
        return cells
    return np.where(mask, "" if cells.dtype.kind == "U" else np.nan, cells)
