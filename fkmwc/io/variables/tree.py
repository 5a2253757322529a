"""Flatten a file's structs and cells into named variables.

A reader hands over a tree: a dict is a struct, an array of objects is a cell, and the leaves are
arrays of numbers or strings, sparse matrices and `Unreadable`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, dimensions, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.infer import content, names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.numbers import as_text

_SPARSE_PARTS = ("data", "indices", "indptr")


@dataclass(frozen=True)
class Unreadable:
    """Stands for a value that cannot be read, so that notes and errors can say why."""

    reason: str


def matlab_object(class_name: str) -> Unreadable:
    return Unreadable(
        f"a MATLAB {class_name}, which only MATLAB can read; convert it with double, cellstr or "
        "table2array"
    )


@dataclass(frozen=True, eq=False)
class Variable:
    """An array, or a cell of arrays that belong together, under its full name."""

    name: str  # as MATLAB would write it: X.data{2}
    arrays: tuple[Matrix, ...] = ()  # several for a cell of arrays; none if it is unreadable
    problem: str = ""  # why it is unreadable
    cells: Array | None = None  # of a cell of text and numbers: its entries, each in its own type

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2].partition("{")[0]

    @property
    def is_text(self) -> bool:
        return bool(self.arrays) and self.arrays[0].dtype.kind == "U"

    @property
    def is_vector(self) -> bool:
        return len(self.arrays) == 1 and self.arrays[0].ndim == 1

    @property
    def is_matrix(self) -> bool:
        """Whether it is numbers with several axes, or a cell of several arrays of numbers."""
        return bool(self.arrays) and not self.is_text and not self.is_vector

    def __str__(self) -> str:
        name = self.name if self.name.isprintable() else quoted(self.name)
        if not self.arrays:
            return f"{name} ({self.problem})"
        shapes = listing((dimensions(array.shape) for array in self.arrays), 6)
        if len(self.arrays) > 1:
            return f"{name} (cell of {len(self.arrays)}: {shapes})"
        kind = " text" if self.is_text else " sparse" if sparse.issparse(self.arrays[0]) else ""
        return f"{name} ({shapes}{kind or (' long' if self.is_vector else '')})"


def flatten(tree: dict[str, Any]) -> list[Variable]:
    return [
        variable for name, value in _with_matrix(tree).items() for variable in _flatten(name, value)
    ]


def _find(variables: list[Variable], wanted: str) -> Variable | None:
    """The variable of this name; its last part, or another letter case, will do if unique."""
    for key in (lambda v: v.name, lambda v: v.short_name):
        for fold in (str, str.casefold):
            found = [variable for variable in variables if fold(key(variable)) == fold(wanted)]
            if len(found) == 1:
                if not found[0].arrays:
                    raise InputError(f"Cannot read {found[0]}.")
                return found[0]
    return None


def named_variables(variables: list[Variable], wanted: str, option: str) -> list[Variable]:
    """The variable of this name, or several whose names are separated by commas."""
    found = []
    for name in [wanted] if _find(variables, wanted) else map(str.strip, wanted.split(",")):
        variable = _find(variables, name)
        if variable is None:
            raise InputError(
                f"`{option}` names {quoted(name)}, but there is no such variable."
                f"{did_you_mean(name, (known.name for known in variables))} "
                f"The file has {listing(map(str, variables), 30)}."
            )
        found.append(variable)
    return found


def csr_from_parts(parts: dict[str, Any]) -> Matrix | Unreadable:
    """The matrix whose rows `data`, `indices` and `indptr` give; a CSC matrix comes transposed."""
    try:
        data, indices, starts = (np.ravel(parts[name]) for name in _SPARSE_PARTS)
        n_rows = len(starts) - 1
        sides = np.ravel(parts.get("shape", (n_rows, indices.max(initial=0) + 1))).tolist()
        sides.remove(n_rows)
        limits.check_free_memory(8 * int(sides[0]))
        return sparse.csr_matrix((data, indices, starts), shape=(n_rows, int(sides[0])))
    except (ValueError, TypeError, KeyError, IndexError):
        return Unreadable("a damaged sparse matrix")


def _with_matrix(fields: dict[str, Any]) -> dict[str, Any]:
    """Put a sparse matrix, named `data`, in the place of its parts."""
    if not all(isinstance(fields.get(name), np.ndarray) for name in _SPARSE_PARTS):
        return fields
    matrix = csr_from_parts(fields)
    shape = tuple(np.ravel(fields.get("shape", ())).tolist())
    is_csc = "csc" in str(fields.get("format"))
    if not isinstance(matrix, Unreadable) and shape and (matrix.shape != shape or is_csc):
        matrix = matrix.T
    rest = {k: v for k, v in fields.items() if k not in (*_SPARSE_PARTS, "shape", "format")}
    return {"data": matrix, **rest}


def _flatten(name: str, value: Any) -> Iterator[Variable]:
    if isinstance(value, dict):
        fields = _with_matrix(value)
        for field, inner in fields.items():
            is_whole_matrix = fields is not value and len(fields) == 1
            yield from _flatten(name if is_whole_matrix else f"{name}.{field}", inner)
    elif _is_cell(value):
        yield from _flatten_cell(name, value)
    elif isinstance(leaf := as_leaf(value), Unreadable):
        yield Variable(name, problem=leaf.reason)
    else:
        yield Variable(name, (leaf,))


def _is_cell(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def as_leaf(value: Any) -> Matrix | Unreadable:
    """The array without its axes of length one, so that rows and columns are both vectors."""
    if isinstance(value, Unreadable):
        return value
    if value.dtype.kind not in "biufUS":
        return Unreadable("complex numbers" if value.dtype.kind == "c" else "not numbers")
    if 0 in value.shape:
        return Unreadable("empty")
    if sparse.issparse(value):
        try:
            if hasattr(value, "check_format"):
                value.check_format(full_check=True)  # SciPy's routines trust the indices
                if np.any(np.diff(value.indptr) < 0):
                    raise ValueError
        except ValueError:
            return Unreadable("a damaged sparse matrix")
        if min(value.shape) > 1:
            return value
        value = value.toarray()
    if value.dtype.kind == "S":
        value = np.strings.decode(value, "utf-8", "replace")
    if value.dtype.kind == "U":
        value = np.strings.strip(value)  # MATLAB pads the rows of a char matrix
    return np.atleast_1d(np.squeeze(value))


def _flatten_cell(name: str, cell: Array) -> Iterator[Variable]:
    """One variable for a cell of scalars or of arrays that belong together; else one an entry."""
    entries = [_unwrap(entry) for entry in cell.ravel(order="F")]
    if len(entries) <= 1:
        yield from _flatten(name, entries[0] if entries else Unreadable("empty"))
        return
    if not any(isinstance(entry, dict) or _is_cell(entry) for entry in entries):
        leaves: list[Any] = [as_leaf(entry) for entry in entries]
        arrays = [leaf for leaf in leaves if not isinstance(leaf, Unreadable)]
        if arrays and all(array.shape == (1,) for array in arrays):
            yield _from_scalars(name, leaves, cell.shape)
            return
        if len(arrays) == len(leaves) and _belong_together(name, arrays):
            yield Variable(name, tuple(arrays))
            return
        if len(arrays) == len(leaves) and (parts := _views_and_labels(name, arrays)):
            yield from parts
            return
    for number, entry in enumerate(entries, 1):
        yield from _flatten(f"{name}{{{number}}}", entry)


def _views_and_labels(name: str, arrays: list[Matrix]) -> list[Variable]:
    """Split a cell of matrices and vectors: a vector of classes is labels, any other is a view."""
    lengths = {len(array) for array in arrays if array.ndim == 1}
    if len(lengths) != 1 or any(
        array.dtype.kind == "U" or not lengths & set(array.shape) for array in arrays
    ):
        return []
    views, labels = [], []
    for number, array in enumerate(arrays, 1):
        if array.ndim == 1 and (content.looks_like_classes(array) or content.is_grouped(array)):
            labels.append(Variable(f"{name}{{{number}}}", (array,)))
        else:
            views.append(array[:, None] if array.ndim == 1 else array)
    return [Variable(name, tuple(views)), *labels] if len(views) > 1 else []


def _unwrap(entry: Any) -> Any:
    while _is_cell(entry) and entry.size == 1:
        entry = entry.item()
    return entry


def _from_scalars(name: str, leaves: list[Any], shape: tuple[int, ...]) -> Variable:
    """A cell with one value in each entry, as an array of numbers or else of text."""
    values = [np.nan if isinstance(leaf, Unreadable) else leaf.item() for leaf in leaves]
    if not any(isinstance(value, str) for value in values):
        return Variable(name, (as_leaf(np.reshape(values, shape, order="F")),))
    texts = np.reshape(list(map(as_text, values)), shape, order="F")
    cells = np.array(values, dtype=object).reshape(shape, order="F").squeeze()
    return Variable(name, (as_leaf(texts),), cells=cells)


def _belong_together(name: str, arrays: list[Matrix]) -> bool:
    """Whether a cell is one thing (views, samples, labels for each view) and not a bundle."""
    if any(array.dtype.kind == "U" for array in arrays):
        return False
    n_vectors = sum(array.ndim == 1 for array in arrays)
    if n_vectors == len(arrays):
        return True
    return n_vectors == 0 and names.label_evidence(name.rpartition(".")[2]) is not Evidence.CLEAR
