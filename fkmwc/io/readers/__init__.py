"""Read a file into a `Dataset`. A new format is one module here and one entry in `FORMATS`."""

import importlib
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions

_EVERY_FORMAT = ("kind", "view", "samples", "labels", "id", "drop", "keep")


@dataclass(frozen=True)
class Format:
    name: str
    module: str  # defines read(path, options) -> Dataset; imported when it is needed
    signature: bytes | None  # a pattern for the file's first bytes, which outweighs its suffix
    suffixes: tuple[str, ...]
    options: tuple[str, ...]  # beyond those that every format takes


_TEXT = Format("text", "delimited", None, (), ("header", "separator", "decimal", "encoding"))
FORMATS = (
    Format("HDF5", "hdf5", rb"MATLAB 7\.3|(.{512})?\x89HDF\r\n", (".h5", ".hdf5"), ("variable",)),
    Format("MATLAB", "mat", rb"MATLAB 5\.0 MAT", (".mat",), ("variable",)),
    Format(
        "NumPy",
        "numpy_files",
        rb"\x93NUMPY|PK\x03\x04.{26}[^\0]{0,200}\.npy",
        (".npy", ".npz"),
        ("variable",),
    ),
    Format(
        "Excel",
        "excel",
        rb"PK\x03\x04.{26}(\[Content_Types|xl/|docProps/|_rels/)",
        (".xlsx", ".xlsm"),
        ("header", "decimal", "sheet"),
    ),
    _TEXT,
)

_SAVE_AS = "Save the data as CSV, .xlsx, .mat or .npy."
_REFUSED = {
    rb"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain .xlsx or CSV.",
    rb"\x80[\x02-\x05]": f"a Python pickle, which is never loaded. {_SAVE_AS}",
    rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a": "a compressed archive. Unpack it first.",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run `git lfs pull`.",
    rb"(?i)\s*<(!doctype html|html)": "a web page, not the data. Download the raw file.",
    rb"# Created by Octave": "in Octave's text format. Save it with `save -v7`.",
    rb"%PDF|\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a document or a picture. {_SAVE_AS}",
    rb"PAR1[\x00-\x1f]|ARROW1\0|SQLite format": f"in a format that is not read. {_SAVE_AS}",
    rb'\s*(\{\s*"|\[\s*[\[{])|<\?xml': f"JSON or XML, which is not read. {_SAVE_AS}",
}


def read_dataset(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """Read a file, inferring whatever the options leave open."""
    path, options = Path(path), options or ReadOptions()
    try:
        file_format = _format_of(path)
        for option in options.given():
            if option not in (*_EVERY_FORMAT, *file_format.options):
                raise InputError(f"--{option} has no meaning for {file_format.name} files.")
        reader = importlib.import_module(f"{__name__}.{file_format.module}")
        # Inference meets NaN and infinity before they are refused by row and column.
        with np.errstate(invalid="ignore", over="ignore"):
            dataset: Dataset = reader.read(path, options)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from error
    return dataset


def _format_of(path: Path) -> Format:
    if path.is_dir():
        raise InputError("This is a folder. Name a file in it.")
    if path.exists() and not path.is_file():
        raise InputError("This is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        head = file.read(1024)
    if not head:
        raise InputError("The file is empty. Copy or save it again.")
    for file_format in FORMATS:
        if file_format.signature and re.match(file_format.signature, head, re.DOTALL):
            return file_format
    for signature, what in _REFUSED.items():
        if re.match(signature, head):
            raise InputError(f"This is {what}")
    # MATLAB's `save -ascii` writes a table of numbers, whatever the file is called.
    if not re.fullmatch(rb"[\d\s.eE+-]+", head):
        for file_format in FORMATS:
            if path.suffix.lower() in file_format.suffixes:
                return file_format
    if head.startswith(b"PK\x03\x04"):
        raise InputError(f"This is a zip archive or an OpenDocument file. Unpack it. {_SAVE_AS}")
    return _TEXT
