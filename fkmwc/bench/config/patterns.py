"""Paths with wildcards and environment variables."""

import os
import re
from collections import Counter
from pathlib import Path, PurePosixPath

from fkmwc._utils.files import find_in_any_case
from fkmwc.exceptions import MissingDatasetError

_VARIABLE = re.compile(r"\$\{(\w+)\}")
_WILDCARD = re.compile(r"[*?]|\[.+\]")


def find_file(folder: Path, written: str) -> Path:
    """The file that a config in `folder` means by a path."""
    if path := find_in_any_case(folder, expanded := _expand_variables(written)):
        return path
    cause = "No file matches" if _WILDCARD.search(written) else "There is no file"
    raise MissingDatasetError(
        f"{cause} {folder / expanded}. A path is relative to the config's folder."
    )


def matching_files(folder: Path, written: str) -> dict[str, str]:
    """By dataset name, the path of each file that a pattern matches; {} if it is no pattern.

    A path keeps the pattern's start as it was written, so that results hold no machine's folders.
    """
    parts = written.replace("\\", "/").split("/")
    first = next((at for at, part in enumerate(parts) if _WILDCARD.search(part)), None)
    if first is None or find_in_any_case(folder, written):
        return {}
    start, pattern = "".join(f"{part}/" for part in parts[:first]), "/".join(parts[first:])
    try:
        root = find_file(folder, start)
        files = [path for path in root.glob(_in_any_case(pattern)) if path.is_file()]
    except ValueError:  # a missing folder or a malformed pattern matches nothing
        return {}
    found = sorted(PurePosixPath(path.relative_to(root).as_posix()) for path in files)
    found = [path for path in found if not path.name.startswith((".", "~$"))]  # systems' own files
    stems = Counter(path.stem.casefold() for path in found)
    return {
        path.stem if stems[path.stem.casefold()] == 1 else str(path): f"{start}{path}"
        for path in found
    }


def rebased(written: str, folder: Path) -> str:
    """A path written in a config in `folder`, as any other config would have to write it."""
    return written if written.startswith(("${", "~")) else str(folder.resolve() / written)


def _expand_variables(written: str) -> str:
    for name in _VARIABLE.findall(written):
        if not os.environ.get(name):
            raise MissingDatasetError(f"Set the environment variable {name}, which a path needs.")
    return _VARIABLE.sub(lambda match: os.environ[match[1]], written)


def _in_any_case(pattern: str) -> str:
    return re.sub(
        r"\[.+?\]|([A-Za-z])", lambda m: f"[{m[1]}{m[1].swapcase()}]" if m[1] else m[0], pattern
    )
