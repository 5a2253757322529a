"""MATLAB 7.3 and other HDF5 files. Nothing outside the file is ever opened."""

from typing import Any

import h5py
import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.limits import Budget
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers import single_cell
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.variables import from_variables
from fkmwc.io.variables.tree import Unreadable, matlab_object

_PLAIN_CLASSES = ("", "double", "single", "logical", "char", "cell", "struct", "canonical empty")
_SPARSE_ATTRIBUTES = {
    "shape": "shape",
    "h5sparse_shape": "shape",
    "encoding-type": "format",
    "h5sparse_format": "format",
}
_OUTSIDE = Unreadable("a link to data elsewhere, which is never followed")


def read(source: Source, options: ReadOptions) -> Table:
    from_matlab = source.file.read(6) == b"MATLAB"
    what = "MATLAB 7.3 file" if from_matlab else "HDF5 file"
    # Given an open file, HDF5 takes no lock, so it does not matter who else has it open.
    with reporting_damage(what), h5py.File(source.file, "r") as file:
        reader = _TreeReader(file, source.budget(), from_matlab)
        tree = reader.fields(file, single_cell.wanted_groups(set(file), options), 0)
        table = None if from_matlab else single_cell.find_table(tree, options)
    return table or from_variables(tree, options)


class _TreeReader:
    """Turns groups and datasets into a tree for `variables`, within the file's budget."""

    def __init__(self, file: h5py.File, budget: Budget, from_matlab: bool) -> None:
        self.file, self.budget, self.from_matlab = file, budget, from_matlab
        self.ancestors: set[int] = set()  # the addresses of the nodes that are being read
        self.done: dict[int, tuple[Any, int, int]] = {}  # each value, with its items and bytes

    def value(self, node: Any, depth: int) -> Any:
        address = h5py.h5o.get_info(node.id).addr
        if address in self.ancestors:
            raise InputError("A cell or group contains itself. Save the data as a plain matrix.")
        budget = self.budget
        if address in self.done:
            # Read once but charged each time, so that references cannot multiply without limit.
            value, n_items, n_bytes = self.done[address]
            budget.add_items(n_items, depth)
            budget.add_array([n_bytes // 8])
            return value
        before = budget.n_items, budget.n_bytes
        self.ancestors.add(address)
        value = self._read(node, depth)
        self.ancestors.remove(address)
        self.done[address] = value, budget.n_items - before[0], budget.n_bytes - before[1]
        return value

    def fields(self, group: h5py.Group, wanted: set[str], depth: int) -> dict[str, Any]:
        self.budget.add_items(len(wanted), depth)
        fields = {
            name: self.value(group[name], depth + 1)
            if isinstance(group.get(name, getlink=True), h5py.HardLink)
            else _OUTSIDE
            for name in group
            # Under names with a #, MATLAB keeps the entries of cells and the insides of objects.
            if name in wanted and not name.startswith("#")
        }
        # AnnData keeps a sparse matrix's shape and format, and the name of an index, as attributes.
        for key, value in group.attrs.items():
            if key in _SPARSE_ATTRIBUTES and "indptr" in fields:
                fields[_SPARSE_ATTRIBUTES[key]] = np.asarray(value)
            elif key == "_index" and value in fields:
                fields[key] = fields.pop(value)
        return fields

    def _read(self, node: Any, depth: int) -> Any:
        matlab_class = node.attrs.get("MATLAB_class", "")
        matlab_class = matlab_class.decode() if isinstance(matlab_class, bytes) else matlab_class
        if matlab_class not in _PLAIN_CLASSES and not matlab_class.startswith(("int", "uint")):
            return matlab_object(matlab_class)
        if isinstance(node, h5py.Group):
            fields = self.fields(node, set(node), depth)
            n_rows = node.attrs.get("MATLAB_sparse")
            return fields if n_rows is None else self._sparse(fields, int(n_rows))
        if not isinstance(node, h5py.Dataset) or node.shape is None:
            return Unreadable("empty")
        if node.external or node.is_virtual:
            return _OUTSIDE
        if node.attrs.get("MATLAB_empty"):
            return np.zeros(0, dtype="U1" if matlab_class == "char" else float)
        is_cell = h5py.check_ref_dtype(node.dtype) is h5py.Reference
        self.budget.add_items(node.size if node.dtype.hasobject else 0, depth)
        self.budget.add_array(node.shape, node.dtype.itemsize)
        # One chunk is inflated whole, however little of it the array uses.
        Budget(self.budget.file_bytes).add_array(node.chunks or (), node.dtype.itemsize)
        if h5py.check_string_dtype(node.dtype):
            return np.array(node.asstr(errors="replace")[()], dtype=str)
        if node.dtype.hasobject and not is_cell:
            return Unreadable("arrays of varying length")
        array = np.asarray(node[()])
        if self.from_matlab or matlab_class:
            array = array.T  # MATLAB stores columns first
        if is_cell:
            cell = np.empty(array.shape, dtype=object)
            for index, reference in np.ndenumerate(array):
                cell[index] = self.value(self.file[reference], depth + 1)
            return cell
        if array.dtype.names == ("real", "imag"):
            return Unreadable("complex numbers")
        if array.dtype.names:
            return {field: _plain(array[field]) for field in array.dtype.names}
        return _strings(array) if matlab_class == "char" else array

    def _sparse(self, fields: dict[str, Any], n_rows: int) -> Any:
        if any(isinstance(field, Unreadable) for field in fields.values()):
            return Unreadable("a sparse matrix that is complex or stored elsewhere")
        self.budget.add_array([n_rows])
        data, rows, starts = (np.ravel(fields.get(name, [])) for name in ("data", "ir", "jc"))
        indices = rows.astype(np.int64), starts.astype(np.int64)
        return sparse.csc_matrix((data, *indices), shape=(n_rows, len(starts) - 1))


def _plain(field: Array) -> Array:
    """A record's field, with strings of varying length padded to one length."""
    return field.astype(bytes) if field.dtype.hasobject else field


def _strings(codes: Array) -> Array:
    rows = np.atleast_2d(codes).astype("<u2")
    return np.array([row.tobytes().decode("utf-16-le", errors="replace") for row in rows])
