"""Atomic writes, and paths that work on every system."""

import contextlib
import os
import shutil
import unicodedata
from collections.abc import Iterable, Mapping
from pathlib import Path


def write_atomically(
    contents: Mapping[Path, bytes | Iterable[bytes]], *, durable: bool = True
) -> None:
    """Replace all the files or none, even if the disk is full or another program holds one open.

    Without `durable`, a power cut may damage a file: use it for those that carry a checksum.
    """
    drafts = {path: _draft_of(path, "new") for path in contents}
    # Once the last file is replaced nothing can fail, so it needs no backup.
    backups = {path: _draft_of(path, "old") for path in list(contents)[:-1] if path.is_file()}
    replaced = []
    try:
        for path, draft in drafts.items():
            with draft.open("wb") as file:
                content = contents[path]
                file.writelines([content] if isinstance(content, bytes) else content)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
        for path, backup in backups.items():
            shutil.copyfile(path, backup)
        for path, draft in drafts.items():
            draft.replace(path)
            replaced.append(path)
    except BaseException as error:
        for done in replaced:
            if done in backups:
                backups[done].replace(done)
            else:
                done.unlink()
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        for draft in (*drafts.values(), *backups.values()):
            with contextlib.suppress(OSError):
                draft.unlink()


def check_writable(folder: Path) -> None:
    """Raise the OSError that making a file in `folder` would raise.

    On Windows, `os.access` ignores a folder's permissions, and `tempfile` answers a refusal by
    trying two billion other names. So this makes one attempt of its own.
    """
    probe = _draft_of(folder / "probe", "new")
    try:
        probe.write_bytes(b"")
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(folder)) from None
    probe.unlink()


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


def _draft_of(path: Path, role: str) -> Path:
    return path.with_name(f".{path.name}.{role}.{os.getpid()}.tmp")


def _fold(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold()
