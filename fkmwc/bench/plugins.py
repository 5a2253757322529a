"""Users' code: importing it, and saying where it failed."""

import importlib
import os
import re
import site
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from fkmwc.exceptions import InputError

PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = {sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()}
_FOLDERS = re.compile(r"(?<![\w.:/)\]])(?:[A-Za-z]:)?[/\\](?:[^\s/\\'\"]+[/\\]+)+")


def import_object(path: str, folders: Sequence[Path]) -> tuple[str, Any]:
    """What `module:name` names, and that spelling. `folders` come after installed packages."""
    module, _, name = path.rpartition(":" if ":" in path else ".")
    if not all(part.isidentifier() for part in (*module.split("."), name)):
        raise InputError(f"{path!r} is not an import path. For Mine in mine.py, write mine:Mine.")
    for folder in folders:
        if os.fspath(folder.resolve()) not in sys.path:
            sys.path.append(os.fspath(folder.resolve()))  # workers inherit the path
    importlib.invalidate_caches()
    # Bytecode is matched to its source by the second, and would hide a quick edit.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        found = getattr(importlib.import_module(module), name, None)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError)
        cure = " Install it, or put it beside the config." if absent else ""
        raise InputError(f"Importing {module} failed with {describe_error(error)}.{cure}") from None
    finally:
        sys.dont_write_bytecode = before
    if found is None:
        raise InputError(f"The module {module} has no {name!r}. Check the name.")
    return f"{module}:{name}", found


def describe_error(error: BaseException) -> str:
    """The error, with the last line of the user's own code that it passed through."""
    return f"{type(error).__name__}: {error}{user_line(error)}"


def user_line(error: BaseException) -> str:
    """Such as " (mine.py, line 7)"; "" if the error never left fkmwc and the libraries."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not is_installed(path) and PACKAGE not in path.resolve().parents:
            return f" ({path.name}, line {frame.lineno})"
    return ""


def format_traceback(error: BaseException) -> str:
    """The whole traceback, with each file named from its root of imports."""
    text = "".join(traceback.format_exception(error))
    for root in sorted({*sys.path, str(PACKAGE.parent)} - {""}, key=len, reverse=True):
        text = text.replace(f'File "{root}{os.sep}', 'File "')
    return without_folders(text)


def without_folders(text: str) -> str:
    """Results are passed on, so they keep no absolute path of the machine that made them."""
    return _FOLDERS.sub("", text).encode(errors="replace").decode().replace("\x00", "")


def is_installed(path: Path) -> bool:
    """Whether a file belongs to Python or to an installed package, and so not to the user."""
    return any(map(path.is_relative_to, _LIBRARIES))
