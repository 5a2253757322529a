"""Check the output paths before any work, and write to them whole or not at all."""

import os
from itertools import combinations
from pathlib import Path

from fkmwc._utils.files import check_writable, write_atomically
from fkmwc.exceptions import InputError

_PLOTS, _PAGES = (".png", ".pdf", ".svg"), (".html", ".htm")
# A table under such a name would pass for something that it is not.
_NOT_TABLES = (".mat", ".npy", ".npz", ".h5", ".xls", ".ods", ".json", ".parquet", ".gz", ".zip")


def check(source: Path | None, out: Path | None, plot: Path | None, report: Path | None) -> None:
    given = [
        (flag, path)
        for flag, path in {"-o": out, "--plot": plot, "--report": report}.items()
        if path
    ]
    for flag, path in given:
        if source is not None and _is_same(path, source):
            raise InputError(f"{flag} {path} is the input file. Choose another name.")
        _check_writable(flag, path)
    if out is not None and out.suffix.lower() in (*_NOT_TABLES, *_PLOTS):
        raise InputError(f"-o cannot write {out.suffix}. End the name in .csv, .tsv or .xlsx.")
    if plot is not None and plot.suffix.lower() not in _PLOTS:
        raise InputError(f"--plot {plot} must end in .png, .pdf or .svg.")
    if report is not None and report.suffix.lower() not in _PAGES:
        raise InputError(f"--report {report} must end in .html.")
    for (flag, path), (other_flag, other) in combinations(given, 2):
        if _is_same(path, other):
            raise InputError(f"{flag} and {other_flag} name the same file. Choose two names.")


def write(path: Path, content: bytes) -> None:
    if _is_stream(path):
        path.write_bytes(content)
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
