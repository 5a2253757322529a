"""The formats that are read, and how a file's first bytes or its suffix tell which one it has."""

import codecs
import re
from dataclasses import dataclass
from pkgutil import resolve_name

from fkmwc.exceptions import InputError
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.source import Source
from fkmwc.io.text import detect_encoding

_COMMON_OPTIONS = ("kind", "view", "samples", "labels", "id", "drop", "keep")
_HEAD_BYTES = 2**16


@dataclass(frozen=True)
class Format:
    name: str
    reader: str  # module:function, of (source, options) -> Table; imported when it is needed
    signature: bytes | None  # a pattern for the file's first bytes, which outweighs its suffix
    suffixes: tuple[str, ...]
    options: tuple[str, ...]  # beyond those that every format takes

    @property
    def has_variables(self) -> bool:
        return "variable" in self.options

    def check_options(self, options: ReadOptions) -> None:
        for option in options.given():
            if option not in (*_COMMON_OPTIONS, *self.options):
                raise InputError(f"`{option}` has no meaning for {self.name} files.")

    def read(self, source: Source, options: ReadOptions) -> Table:
        table: Table = resolve_name(f"{__package__}.{self.reader}")(source, options)
        return table


# JSON has no comments, but a file with some must be refused as JSON, and not be read as text.
_JSON_START = rb'\s*((```|//|#)[^\n]*\n\s*)*+(\{\s*"|\[\s*[\[{])'
_TEXT = Format("text", "delimited:read", None, (), ("header", "separator", "decimal", "encoding"))
# Signatures are tried in this order.
FORMATS = (
    Format(
        "HDF5",
        "hdf5:read",
        rb"MATLAB 7\.3|(.{512})?\x89HDF\r\n",
        (".h5", ".hdf5", ".h5ad", ".loom"),
        ("variable",),
    ),
    Format("MATLAB", "mat:read", rb"MATLAB 5\.0 MAT", (".mat",), ("variable",)),
    Format(
        "NumPy",
        "numpy_files:read",
        rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{0,200}\.npy",
        (".npy", ".npz"),
        ("variable",),
    ),
    Format(
        "Excel",
        "excel:read",
        rb"PK\x03\x04.{26}(\[Content_Types|xl/|docProps/|_rels/)|\xd0\xcf\x11\xe0",
        (".xlsx", ".xlsm"),
        ("header", "decimal", "sheet"),
    ),
    Format("Parquet", "parquet_json:read_parquet", rb"PAR1[\x00-\x1f]", (".parquet",), ()),
    Format("Matrix Market", "matrix_market:read", rb"(?i)%%?MatrixMarket", (), ()),
    Format(
        "ARFF",
        "arff:read",
        rb"(?i)\s*(%[^\n]*\n\s*)*+@relation",
        (".arff",),
        ("encoding",),
    ),
    Format("JSON", "parquet_json:read_json", _JSON_START, (), ("encoding",)),
    Format(
        "GML",
        "networks:read_gml",
        rb"\s*((#|Creator\b|Version\b)[^\n]*\n\s*)*+graph\s*\[",
        (".gml",),
        ("encoding",),
    ),
    Format(
        "GraphML", "networks:read_graphml", rb"\s*(?=<).*?<graphml", (".graphml",), ("encoding",)
    ),
    Format(
        "Pajek",
        "networks:read_pajek",
        rb"(?i)\s*(%[^\n]*\n\s*)*+\*(vertices|network)\s",
        (),
        ("encoding",),
    ),
    _TEXT,
)

_SAVE_AS = "Save the data as CSV, .xlsx, .mat or .npy."
# The signatures of files that are not read, each with the rest of its error message.
_REFUSED = {
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded. {_SAVE_AS}",
    rb"7z\xbc\xaf|Rar!\x1a|\(\xb5/\xfd|\x1f\x9d|(?s:.{257})ustar": "an archive. Unpack it first.",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data. Download the raw file.",
    rb"# Created by Octave": "in Octave's text format. Save it with `save -v7`.",
    rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]": "in R's own format. Save it with write.csv.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a document or a picture. {_SAVE_AS}",
    rb"ARROW1\0|SQLite format": f"in a format that is not read. {_SAVE_AS}",
    rb"<\?xml": f"XML other than GraphML, which is not read. {_SAVE_AS}",
    rb"(#.*\n)*[-+\d.]+( +\d+:[-+\d.e]+){3}": f"a LIBSVM file, which is not read. {_SAVE_AS}",
}


def detect_format(source: Source) -> Format:
    """The format that the first bytes show, or else the suffix. Any other file is text."""
    source.file.seek(0)
    head = source.file.read(_HEAD_BYTES)
    source.file.seek(0)
    if not head:
        raise InputError("The file is empty. Copy or save it again.")
    if head.startswith((codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        head = head.decode(detect_encoding(head), "ignore").lstrip("\ufeff").encode()
    for file_format in FORMATS:
        if file_format.signature and re.match(file_format.signature, head, re.DOTALL):
            return file_format
    for signature, what in _REFUSED.items():
        if re.match(signature, head):
            raise InputError(f"This is {what}")
    # MATLAB's `save -ascii` writes a table of numbers, whatever the file is called.
    if not re.fullmatch(rb"[\d\s.eE+-]+", head):
        for file_format in FORMATS:
            if source.name.suffix.lower() in file_format.suffixes:
                return file_format
    return _TEXT
