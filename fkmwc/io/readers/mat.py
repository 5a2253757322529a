"""MATLAB files up to version 7, through SciPy.

SciPy allocates whatever a header declares and trusts its type codes, so the headers are walked
first, without their data, to check the sizes, the nesting and the codes.
"""

import math
import struct
import warnings
import zlib
from typing import IO, Any

import numpy as np
from scipy import sparse
from scipy.io import loadmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from fkmwc.io.limits import Budget
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.variables import from_variables
from fkmwc.io.variables.tree import Unreadable, matlab_object

# The type codes of a file's elements, and the size of those that hold numbers.
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
# The class codes of arrays.
_NUMERIC = range(6, 16)
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_V4_NUMBER_BYTES = (8, 4, 4, 2, 2, 1)
_CHUNK_BYTES = 2**20


def read(source: Source, options: ReadOptions) -> Table:
    file = source.file
    with reporting_damage("MATLAB file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        classes = _scan(file, source.n_bytes)
        plain = [name for name, class_name in classes.items() if class_name is None]
        file.seek(0)
        loaded = loadmat(file, variable_names=plain)
        tree = {
            name: _convert(loaded[name]) if class_name is None else matlab_object(class_name)
            for name, class_name in classes.items()
        }
    return from_variables(tree, options)


def _convert(value: Any) -> Any:
    """SciPy's value as a tree for `variables.tree.flatten`."""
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


def _scan(file: IO[bytes], n_bytes: int) -> dict[str, str | None]:
    """Each variable's name, with its class if it is an object that only MATLAB can read."""
    budget = Budget(n_bytes)
    head = file.read(128)
    if 0 in head[:4]:
        return _scan_v4(file, budget)
    if head[126:] not in (b"IM", b"MI"):
        raise ValueError("it has no MATLAB header")
    order = "<" if head[126:] == b"IM" else ">"
    classes = {}
    while (start := file.tell()) < n_bytes:
        code, size = struct.unpack(f"{order}II", file.read(8))
        if size == 0 or start + 8 + size > n_bytes:
            raise ValueError(f"a variable declares {size:,} bytes, and the file ends before that")
        if code != _COMPRESSED:
            file.seek(start)
        walker = _Walker(file, order, budget, size if code == _COMPRESSED else None)
        budget.add_items(1)
        name, class_name = walker.matrix(depth=0)
        if name:  # the nameless one holds the insides of objects
            classes[name] = class_name
        file.seek(start + 8 + size)
    return classes


def _scan_v4(file: IO[bytes], budget: Budget) -> dict[str, str | None]:
    file.seek(0)
    classes: dict[str, str | None] = {}
    while header := file.read(20):
        order = "<" if 0 <= struct.unpack("<i", header[:4])[0] < 1000 else ">"
        code, rows, columns, is_complex, name_bytes = struct.unpack(f"{order}5i", header)
        if not (0 <= code < 2000 and code % 1000 < 53 and code % 10 < 3 and 0 < name_bytes < 4096):
            raise ValueError("it has no MATLAB header")
        budget.add_items(1)
        budget.add_array((rows, columns))
        name = file.read(name_bytes).strip(b"\0").decode("latin-1")
        start, item_bytes = file.tell(), _V4_NUMBER_BYTES[code % 100 // 10]
        end = start + rows * columns * item_bytes * (2 if is_complex and code % 10 < 2 else 1)
        if end > budget.file_bytes:
            raise ValueError(f"{name} is longer than the file")
        classes[name] = None
        file.seek(end)
    return classes


class _Walker:
    """Reads the elements of one variable in order, inflating them if they are compressed."""

    def __init__(self, file: IO[bytes], order: str, budget: Budget, packed: int | None) -> None:
        self.file, self.order, self.budget = file, order, budget
        self.packed = packed  # compressed bytes left to read; None if not compressed
        self.inflater = zlib.decompressobj()
        self.buffer, self.offset = b"", 0

    def matrix(self, depth: int) -> tuple[str, str | None]:
        """Walk one array. Returns its name, and its class if only MATLAB can read it."""
        code, size = struct.unpack(f"{self.order}II", self._take(8))
        if code != _MATRIX:
            raise ValueError("an array was expected")
        if size == 0:
            return "", None
        flags = struct.unpack(f"{self.order}4I", self._take(16))[2]
        array_class = flags & 0xFF
        if array_class == _OPAQUE:
            name, _, class_name = (self._short_element().decode("latin-1") for _ in range(3))
            self._children(1, depth)
            return name, class_name
        sides = self._short_element()
        shape = struct.unpack(f"{self.order}{len(sides) // 4}i", sides)
        if not shape or min(shape) < 0:
            raise ValueError("an array has a negative size")
        name = self._short_element().decode("latin-1")
        if array_class == _CELL:
            self._children(math.prod(shape), depth)
        elif array_class in (_STRUCT, _OBJECT):
            if array_class == _OBJECT:
                self._short_element()
            (name_bytes,) = struct.unpack(f"{self.order}i", self._short_element())
            n_fields = len(self._short_element()) // max(name_bytes, 1)
            self.budget.add_items(0 if n_fields else math.prod(shape))
            self._children(math.prod(shape) * n_fields, depth)
        elif array_class == _FUNCTION:
            self._children(1, depth)
        elif array_class in (_CHAR, _SPARSE) or array_class in _NUMERIC:
            self.budget.add_array([sum(shape)] if array_class == _SPARSE else shape)
            for _ in range((3 if array_class == _SPARSE else 1) + bool(flags & _IS_COMPLEX)):
                self._skip_numbers(None if array_class == _SPARSE else math.prod(shape))
        else:
            raise ValueError(f"unknown array class {array_class}")
        return name, None

    def _children(self, count: int, depth: int) -> None:
        self.budget.add_items(count, depth + 1)
        for _ in range(count):
            self.matrix(depth + 1)

    def _tag(self) -> tuple[int, int, bytes | None]:
        """An element's type and size, with its data if that fits in the tag."""
        raw = self._take(8)
        code, size = struct.unpack(f"{self.order}II", raw)
        inline = None
        if code >> 16:
            code, size = code & 0xFFFF, code >> 16
            inline = raw[4 : 4 + size]
        if code not in _NUMBER_BYTES:
            raise ValueError(f"unknown data type {code}")
        return code, size, inline

    def _short_element(self) -> bytes:
        """The data of a short element, such as a name or a shape."""
        _, size, inline = self._tag()
        if size > 16 * _CHUNK_BYTES:
            raise ValueError("a name or a shape is too long")
        return self._take(size + -size % 8)[:size] if inline is None else inline

    def _skip_numbers(self, declared: int | None) -> None:
        code, size, inline = self._tag()
        if declared is None:
            self.budget.add_array([size // _NUMBER_BYTES[code]])
        elif size > 8 * declared + 8:
            raise ValueError("an array holds more than it declares")
        left = size if inline is None else 0
        while left:
            left -= len(self._take(min(left, _CHUNK_BYTES)))
        if inline is None:
            self._take(-size % 8, or_fewer=True)

    def _take(self, count: int, or_fewer: bool = False) -> bytes:
        while len(self.buffer) - self.offset < count and (more := self._more()):
            self.buffer, self.offset = self.buffer[self.offset :] + more, 0
        data = self.buffer[self.offset : self.offset + count]
        if len(data) < count and not or_fewer:
            raise ValueError("it ends within a variable")
        self.offset += len(data)
        return data

    def _more(self) -> bytes:
        if self.packed is None:
            return self.file.read(2**16)
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail
            if not packed:
                packed = self.file.read(min(self.packed, 2**16))
                self.packed -= len(packed)
            if (data := self.inflater.decompress(packed, _CHUNK_BYTES)) or not packed:
                return data
        return b""
