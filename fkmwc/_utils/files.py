"""Atomic writes, and other care with files."""

import os
import unicodedata
from collections.abc import Mapping
from pathlib import Path


def write_atomically(contents: Mapping[Path, bytes], *, durable: bool = True) -> None:
    """Replace the files only when all are written, so that a full disk changes none of them.

    Without `durable`, a power cut may damage a file: use it for those that carry a checksum.
    """
    drafts = {path: path.with_name(f".{path.name}.{os.getpid()}.tmp") for path in contents}
    try:
        for path, draft in drafts.items():
            with draft.open("wb") as file:
                file.write(contents[path])
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except BaseException as error:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise


def remove_drafts(folder: Path) -> None:
    """Delete what a killed writer left. Call it only while holding the folder's lock."""
    for draft in folder.glob(".*.[0-9]*.tmp"):
        draft.unlink(missing_ok=True)


def make_ignored_folder(folder: Path) -> None:
    """Make a folder that git leaves alone, whichever repository it is in."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / ".gitignore").is_file():
        write_atomically({folder / ".gitignore": b"*\n"})


def find_in_any_case(base: Path, written: str) -> Path | None:
    """The existing path that `written` means, also if it was typed on Windows."""
    if os.path.lexists(path := base / os.path.expanduser(written)):  # noqa: PTH111 (never raises)
        return path
    path = base
    for part in Path(written.replace("\\", "/")).parts:
        if not os.path.lexists(path / part):
            alike = [found.name for found in path.glob("*") if _fold(found.name) == _fold(part)]
            if len(alike) != 1:
                return None
            part = alike[0]
        path /= part
    return path


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
