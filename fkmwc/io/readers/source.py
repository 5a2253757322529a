"""Open a file for a reader, unpacking it if it is compressed."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path, PurePath
from typing import IO, Any

import numpy as np

from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits

_COMPRESSIONS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_CHUNK_BYTES = 2**24


@dataclass(frozen=True)
class Source:
    """An open file, or the content of a compressed one."""

    path: Path
    name: PurePath  # of the content: table.csv, for table.csv.gz
    file: IO[bytes]  # the content
    n_bytes: int  # of the content
    verbatim: bool = False  # keep how every number is spelled, at a cost in time and memory

    def budget(self) -> limits.Budget:
        return limits.Budget(self.path.stat().st_size)

    def text_bytes(self) -> bytes:
        limits.check_table_bytes(self.n_bytes)
        self.file.seek(0)
        return self.file.read()


@contextmanager
def open_source(path: Path, verbatim: bool = False) -> Iterator[Source]:
    """Open the user's file, and put its path before any error that arises while it is read."""
    try:
        # Inference meets NaN and infinity before they are reported by row and column.
        with open_unpacked(path) as source, np.errstate(invalid="ignore", over="ignore"):
            yield replace(source, verbatim=verbatim)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from error


@contextmanager
def open_unpacked(path: Path) -> Iterator[Source]:
    if path.is_dir():
        raise InputError("This is a folder. Name a file in it.")
    if path.exists() and not path.is_file():
        raise InputError("This is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        with reporting_damage("compressed file"):
            source = _unpacked(path, file)
        file.seek(0)
        yield source or Source(path, path, file, path.stat().st_size)


@contextmanager
def reporting_damage(format_name: str) -> Iterator[None]:
    """One clear error for whatever a parser makes of a damaged file."""
    try:
        yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception as error:  # the parsers raise nearly every type, and document none
        detail = " ".join(str(error).split())[:160] or type(error).__name__
        raise InputError(
            f"This is not a whole {format_name}: it is cut off, damaged or of another kind "
            f"({detail}). Copy or save it again."
        ) from error


def import_extra(module: str, format_name: str) -> Any:
    """A library that only some formats need."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{format_name} files need {package}: pip install {package}") from None


def _unpacked(path: Path, file: IO[bytes]) -> Source | None:
    """The content of a compressed file, in memory; None for any other file."""
    head = file.read(8)
    file.seek(0)
    for signature, module in _COMPRESSIONS.items():
        if re.match(signature, head):
            name = path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz") else path
            return _in_memory(path, name, module.open(file))
    if not head.startswith(b"PK\x03\x04"):
        return None
    with zipfile.ZipFile(file) as archive:
        members = [
            name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.|__MACOSX/)", name)
        ]
        if "[Content_Types].xml" in members or all(name.endswith(".npy") for name in members):
            return None  # a workbook, or NumPy's archive
        if "content.xml" in members:
            raise InputError("This is an OpenDocument file. Save it as .xlsx or CSV.")
        # The notes that come with a dataset are no second table.
        notes = r"(?i)(^|/)(readme|licen[cs]e|index$)|\.(names|md|html|pdf)$"
        members = [name for name in members if not re.search(notes, name)] or members
        if len(members) > 1:
            raise InputError(
                f"The zip archive holds several files: {listing(map(quoted, members), 6)}. "
                "Unpack it, and name one."
            )
        return _in_memory(path, PurePath(members[0]), archive.open(members[0]))


def _in_memory(path: Path, name: PurePath, stream: IO[bytes]) -> Source:
    content = io.BytesIO()
    with stream:
        while content.write(stream.read(_CHUNK_BYTES)):
            limits.check_unpacked(content.tell(), path.stat().st_size)
    n_bytes = content.tell()
    content.seek(0)
    return Source(path, name, content, n_bytes)
