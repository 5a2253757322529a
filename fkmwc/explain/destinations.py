"""Check the output paths before any work, and write to them whole or not at all."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import click
import numpy as np

from fkmwc._utils.files import check_writable, write_atomically
from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io import writers

_PLOTS, _PAGES = (".png", ".pdf", ".svg"), (".html", ".htm")
# A table under such a name would pass for something that it is not.
_NOT_TABLES = {".mat", ".npy", ".npz", ".h5", ".h5ad", ".xls", ".ods", ".json", ".jsonl", ".arff"}
_NOT_TABLES |= {".parquet", ".gz", ".zip", *_PLOTS}


@dataclass(frozen=True)
class TableOutput:
    """Where the table of memberships goes, and the user's columns that lead it."""

    path: Path | None  # None for standard output
    columns: list[writers.InputColumn]
    n_samples: int

    @property
    def suffix(self) -> str:
        return "" if self.path is None else self.path.suffix

    def check_room(self, n_clusters: int) -> None:
        writers.check_room(self.n_samples, len(self.columns) + 1 + n_clusters, self.suffix)

    def write(self, rows: Array, blocks: Iterable[Array], n_clusters: int) -> None:
        """`blocks` has the memberships of `rows`, which ascend."""
        is_clustered = np.isin(np.arange(self.n_samples), rows)
        table = writers.membership_table(
            self.columns, is_clustered, blocks, n_clusters, self.suffix
        )
        if self.path is not None:
            write(self.path, table)
            return
        for piece in table:
            click.echo(piece, nl=False)


def check(inputs: dict[str, Path | None], outputs: dict[str, Path | None]) -> None:
    """Refuse outputs, given by their flags, that cannot be written or would replace an input."""
    given = {flag: path for flag, path in outputs.items() if path is not None}
    for flag, path in given.items():
        for what, source in inputs.items():
            if source is not None and _is_same(path, source):
                raise InputError(f"{flag} {path} is the {what}. Choose another name.")
        _check_writable(flag, path)
        suffix = path.suffix.lower()
        if flag == "-o" and suffix in _NOT_TABLES:
            raise InputError(f"-o cannot write {path.suffix}. End the name in .csv, .tsv or .xlsx.")
        if flag == "--plot" and suffix not in _PLOTS:
            raise InputError(f"--plot {path} must end in .png, .pdf or .svg.")
        if flag == "--report" and suffix not in _PAGES:
            raise InputError(f"--report {path} must end in .html.")
        if flag == "--save" and suffix in (".csv", ".tsv", ".xlsx", *_NOT_TABLES, *_PAGES):
            raise InputError(f"--save keeps the model, and -o the table. End {path} in .pkl.")
    for (flag, path), (other_flag, other) in combinations(given.items(), 2):
        if _is_same(path, other):
            raise InputError(f"{flag} and {other_flag} name the same file. Choose two names.")


def write(path: Path, content: bytes | Iterable[bytes]) -> None:
    if _is_stream(path):
        with path.open("wb") as stream:
            stream.writelines([content] if isinstance(content, bytes) else content)
        return
    path = path.resolve()  # a link stays a link
    mode = path.stat().st_mode if path.exists() else None
    write_atomically({path: content})
    if mode is not None:
        path.chmod(mode)


def _is_same(a: Path, b: Path) -> bool:
    return a.samefile(b) if a.exists() and b.exists() else a.resolve() == b.resolve()


def _is_stream(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()


def _check_writable(flag: str, path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{flag} {path} is a folder. Name a file in it.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{flag} {path} is read-only. Choose another name.")
    if _is_stream(path):
        return
    folder = path.resolve().parent
    if not folder.is_dir():
        raise InputError(f"{flag} {path}: there is no folder {folder}. Make it first.")
    try:
        check_writable(folder)
    except OSError as error:
        raise InputError(
            f"{flag} {path}: cannot write in {folder} ({error.strerror}). Choose another folder."
        ) from None
