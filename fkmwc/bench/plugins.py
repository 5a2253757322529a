"""Users' code: importing it, hashing it for a run's key, and saying where it failed."""

import ast
import contextlib
import hashlib
import importlib
import json
import os
import re
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import machinery, metadata, util
from pathlib import Path
from typing import Any

from fkmwc.exceptions import InputError

NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba")

_PACKAGE = Path(__file__).resolve().parents[1]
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
    return f"{type(error).__name__}: {error}{users_line(error)}"


def users_line(error: BaseException) -> str:
    """Such as " (mine.py, line 7)"; "" if the error never left fkmwc and the libraries."""
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and not _is_installed(path) and _PACKAGE not in path.resolve().parents:
            return f" ({path.name}, line {frame.lineno})"
    return ""


def format_traceback(error: BaseException) -> str:
    """The whole traceback, with each file named from its root of imports."""
    text = "".join(traceback.format_exception(error))
    for root in sorted({*sys.path, str(_PACKAGE.parent)} - {""}, key=len, reverse=True):
        text = text.replace(f'File "{root}{os.sep}', 'File "')
    return without_folders(text)


def without_folders(text: str) -> str:
    """Results are passed on, so they keep no absolute path of the machine that made them."""
    return _FOLDERS.sub("", text).encode(errors="replace").decode().replace("\x00", "")


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def files_digest(files: Iterable[Path]) -> str:
    """Of the files' contents, whichever line ends they have."""
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    return digest(sorted(hashlib.sha256(content).hexdigest() for content in contents))


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in NUMERICAL_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@cache
def package_digest() -> str:
    """Of fkmwc's code, less the parts that only read, score, store or show."""
    apart = {"_render", "bench", "cli", "explain", "io", "metrics", "paper"}
    files = (p for p in _PACKAGE.rglob("*.py") if p.relative_to(_PACKAGE).parts[0] not in apart)
    fitting = ("methods.py", "programs.py", "run/data.py", "run/fit.py")
    return files_digest([*files, *(_PACKAGE / "bench" / name for name in fitting)])


def plugin_digest(modules: Iterable[str]) -> str:
    """Of a method's code outside fkmwc, blind to comments, docstrings and layout.

    An installed package counts by its version and by the modules that define the method.
    """
    modules = [name for name in modules if _top(name) not in ("fkmwc", "sklearn")]
    files = loose_files(modules)
    for name in modules:
        if file := getattr(sys.modules.get(name), "__file__", None):
            files[name] = Path(file)
    versions = {_top(m): str(getattr(sys.modules.get(_top(m)), "__version__", "")) for m in modules}
    return digest({name: _parse(path.read_bytes())[0] for name, path in files.items()}, versions)


def loose_files(modules: Iterable[str]) -> dict[str, Path]:
    """The files of these modules' packages and of those that they import, if not installed.

    They are keyed by their path from the root of imports. A package is taken whole.
    """
    files: dict[str, Path] = {}
    seen, waiting = {"fkmwc"}, set(map(_top, modules))
    while waiting := waiting - seen:
        seen.add(name := waiting.pop())
        found = _package_files(name)
        files |= found
        waiting.update(*(_parse(path.read_bytes())[1] for path in found.values()))
    return files


def _package_files(name: str) -> dict[str, Path]:
    try:
        spec = util.find_spec(name)
    except (ImportError, ValueError):
        return {}
    if spec and spec.submodule_search_locations:
        folders = [Path(f) for f in spec.submodule_search_locations if not _is_installed(Path(f))]
        return {
            f"{name}/{path.relative_to(folder).as_posix()}": path
            for folder in folders
            for path in folder.rglob("*")
            if path.name.endswith((".py", *machinery.EXTENSION_SUFFIXES)) and path.is_file()
        }
    path = Path(spec.origin) if spec and spec.has_location and spec.origin else None
    return {path.name: path} if path and path.is_file() and not _is_installed(path) else {}


@cache
def _parse(source: bytes) -> tuple[str, frozenset[str]]:
    """The digest of a file's syntax, and the top-level packages that it imports."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # an extension module
        return hashlib.sha256(source).hexdigest(), frozenset()
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            imported.append(node.module)
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node, clean=False) is not None :]
    return digest(ast.dump(tree, annotate_fields=False)), frozenset(map(_top, imported))


def _top(module: str) -> str:
    return module.partition(".")[0]


def _is_installed(path: Path) -> bool:
    return any(map(path.is_relative_to, _LIBRARIES))
