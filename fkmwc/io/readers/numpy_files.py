"""NumPy's .npy and .npz, and SciPy's sparse .npz. Pickled objects are never loaded."""

import math
import zipfile
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from scipy import sparse

from fkmwc.io.limits import Budget
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.variables import from_variables
from fkmwc.io.variables.tree import Unreadable

_INDEX_ARRAYS = ("indices", "indptr", "row", "col", "coords", "offsets", "_is_array")
_PICKLED = Unreadable("pickled Python objects, which are never loaded; save numbers or strings")


def read(source: Source, options: ReadOptions) -> Table:
    file, budget = source.file, source.budget()
    with reporting_damage("NumPy file"):
        if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
            tree = {source.name.stem: _read_array(file, source.n_bytes, budget)}
        else:
            tree = _read_archive(source, budget)
    return from_variables(tree, options)


def _read_archive(source: Source, budget: Budget) -> dict[str, Any]:
    """The arrays of an .npz file, or the one sparse matrix that they make up."""
    tree = {}
    with zipfile.ZipFile(source.file) as archive:
        budget.add_items(len(archive.infolist()))
        for member in archive.infolist():
            if member.filename.endswith(".npy"):
                with archive.open(member) as file:
                    tree[member.filename[:-4]] = _read_array(file, member.file_size, budget)
    if not tree:
        raise ValueError("the archive holds no arrays")
    if {"format", "shape", "data"} <= tree.keys() <= {"format", "shape", "data", *_INDEX_ARRAYS}:
        budget.add_array([sum(int(side) for side in tree["shape"])])
        source.file.seek(0)
        return {source.name.stem: sparse.load_npz(source.file)}
    return tree


def _read_array(file: IO[bytes], n_bytes: int, budget: Budget) -> Any:
    file.seek(0)
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return _PICKLED
    budget.add_array(shape, dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > n_bytes - file.tell():
        raise ValueError(f"it declares an array of shape {shape} but holds {n_bytes:,} bytes")
    file.seek(0)
    array = npy.read_array(file, allow_pickle=False)
    if array.dtype.names:
        return {field: np.asarray(array[field]) for field in array.dtype.names}
    return array
