"""MATLAB files up to version 7, through SciPy."""

import warnings
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from fkmwc.io.arrays.assemble import from_variables
from fkmwc.io.arrays.variables import Unreadable, matlab_object
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers.mat_scan import scan
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.table import Table


def read(source: Source, options: ReadOptions) -> Table:
    file = source.file
    with reporting_damage("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        classes = scan(file, source.n_bytes)
        plain = [name for name, class_name in classes.items() if class_name is None]
        file.seek(0)
        loaded = loadmat(file, variable_names=plain)
        tree = {
            name: _convert(loaded[name]) if class_name is None else matlab_object(class_name)
            for name, class_name in classes.items()
        }
    return from_variables(tree, options)


def _convert(value: Any) -> Any:
    if sparse.issparse(value):
        return value
    if isinstance(value, MatlabOpaque | MatlabObject | MatlabFunction):
        return matlab_object("object")
    if not isinstance(value, np.ndarray):
        return Unreadable("empty" if value is None else "damaged")
    if value.dtype.names:
        # Each field of an array of structs becomes a cell, with an entry for each struct.
        return {field: _convert(np.asarray(value[field])) for field in value.dtype.names}
    if value.dtype != object:
        return value
    cell = np.empty(value.shape, dtype=object)
    for index, entry in np.ndenumerate(value):
        cell[index] = _convert(entry)
    return cell
