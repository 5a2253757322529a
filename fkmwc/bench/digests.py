"""Digests of the code that a run depends on, so that an edit makes the run be fitted again.

fkmwc is hashed by whole folders. A user's method is hashed with the uninstalled modules that it
imports, so that an edit to one of its helpers counts and an edit to an unrelated file does not.
"""

import ast
import contextlib
import hashlib
import json
import sys
from collections.abc import Iterable
from functools import cache
from importlib import machinery, metadata, util
from pathlib import Path
from typing import Any, NamedTuple

from fkmwc.bench.plugins import PACKAGE, is_installed

_NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba")
# These folders only read, score, store or show, but for the files of `bench` that feed a fit.
_FOLDERS_WITHOUT_FITS = {"_render", "bench", "cli", "explain", "io", "metrics", "paper"}
_BENCH_FILES_WITH_FITS = ("data.py", "methods.py", "programs.py", "run/fit.py")


class _Syntax(NamedTuple):
    digest: str  # of the syntax tree without its docstrings
    imports: frozenset[str]  # top-level packages


def digest(*parts: Any) -> str:
    """The SHA-256 of values that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


def files_digest(files: Iterable[Path]) -> str:
    """Of the files' contents, whichever line ends they have."""
    contents = (path.read_bytes().replace(b"\r\n", b"\n") for path in files)
    return digest(sorted(hashlib.sha256(content).hexdigest() for content in contents))


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in _NUMERICAL_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


@cache
def package_digest() -> str:
    """Of fkmwc's code that can change the labels of a run."""
    files = [PACKAGE / "bench" / name for name in _BENCH_FILES_WITH_FITS]
    for path in PACKAGE.rglob("*.py"):
        if path.relative_to(PACKAGE).parts[0] not in _FOLDERS_WITHOUT_FITS:
            files.append(path)
    return files_digest(files)


@cache
def scores_digest() -> str:
    """Of `fkmwc.metrics`. After an edit there, stored labels are scored again without a fit."""
    return files_digest((PACKAGE / "metrics").glob("*.py"))[:16]


def plugin_digest(modules: Iterable[str]) -> str:
    """Of a method's code outside fkmwc, ignoring comments, docstrings and layout.

    An installed package counts by its version and by the modules that define the method.
    """
    modules = [name for name in modules if _top_level(name) not in ("fkmwc", "sklearn")]
    files = user_files(modules)
    for name in modules:
        if file := getattr(sys.modules.get(name), "__file__", None):
            files[name] = Path(file)
    versions = {
        package: str(getattr(sys.modules.get(package), "__version__", ""))
        for package in map(_top_level, modules)
    }
    code = {name: _parse(path.read_bytes()).digest for name, path in files.items()}
    return digest(code, versions)


def user_files(modules: Iterable[str]) -> dict[str, Path]:
    """The files of these modules' packages and of those that they import, if not installed.

    They are keyed by their path from the root of imports. A package is taken whole.

    Imports are read from the source. `sys.modules` would lack those made inside a function, and
    the standard library's `modulefinder` fails on a folder without `__init__.py`.
    """
    files: dict[str, Path] = {}
    seen, waiting = {"fkmwc"}, set(map(_top_level, modules))
    while waiting := waiting - seen:
        package = waiting.pop()
        seen.add(package)
        for name, path in _package_files(package).items():
            files[name] = path
            waiting |= _parse(path.read_bytes()).imports
    return files


def _package_files(name: str) -> dict[str, Path]:
    """The files of a top-level package or module; none if it is installed or absent."""
    try:
        spec = util.find_spec(name)
    except (ImportError, ValueError):
        return {}
    if spec and spec.submodule_search_locations:
        folders = [Path(f) for f in spec.submodule_search_locations if not is_installed(Path(f))]
        return {
            f"{name}/{path.relative_to(folder).as_posix()}": path
            for folder in folders
            for path in folder.rglob("*")
            if path.name.endswith((".py", *machinery.EXTENSION_SUFFIXES)) and path.is_file()
        }
    path = Path(spec.origin) if spec and spec.has_location and spec.origin else None
    return {path.name: path} if path and path.is_file() and not is_installed(path) else {}


@cache
def _parse(source: bytes) -> _Syntax:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # an extension module
        return _Syntax(hashlib.sha256(source).hexdigest(), frozenset())
    imported = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            imported.append(node.module)
        elif (
            isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef)
            and ast.get_docstring(node) is not None
        ):
            node.body = node.body[1:]
    text = ast.dump(tree, annotate_fields=False)
    return _Syntax(digest(text), frozenset(map(_top_level, imported)))


def _top_level(module: str) -> str:
    return module.partition(".")[0]
