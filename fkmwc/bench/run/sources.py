"""The source files that a run depends on, and their digest for its key."""

import ast
import contextlib
import hashlib
import itertools
import json
import site
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from importlib import machinery, metadata, util
from pathlib import Path
from typing import Any

NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba")
FIT_MODULE = "fkmwc.bench.run.fit"  # prepares and scores a run
_PLAN_MODULE = "fkmwc.bench.run.plan"  # what it decides is in the key already

_LIBRARY_FOLDERS = {
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in NUMERICAL_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def defining_modules(cls: type) -> list[str]:
    """The modules of a class and its bases, but for scikit-learn's, which count by version."""
    modules = (base.__module__ for base in cls.__mro__)
    return [name for name in modules if _package(name) not in ("sklearn", *sys.stdlib_module_names)]


def code_digest(modules: Iterable[str]) -> str:
    """Of the code behind a run of these modules, blind to comments, docstrings and layout."""
    files = source_files([FIT_MODULE, *modules])
    return digest({module: _parse(module, path)[0] for module, path in files.items()})


def source_files(modules: list[str]) -> dict[str, Path]:
    """The modules' files, and what they import from their own packages, fkmwc or loose files."""
    packages = {"fkmwc", *map(_package, modules)}
    files, seen, waiting = {}, {_PLAN_MODULE}, set(modules)
    while waiting:
        seen.add(module := waiting.pop())
        path = _find_file(module)
        if path is not None and (_package(module) in packages or not _is_installed(path)):
            files[module] = path
            waiting |= _parse(module, path)[1] - seen
        # Importing a module runs its packages too. Ours name all their parts, but load none.
        if _package(module) != "fkmwc":
            waiting |= set(itertools.accumulate(module.split("."), "{}.{}".format)) - seen
    return files


def loose_sources(cls: type) -> dict[str, bytes]:
    """The files behind a class that are not installed, by their path from the root of imports."""
    return {
        "/".join(
            path.parts[-module.count(".") - 1 - (path.stem == "__init__") :]
        ): path.read_bytes()
        for module, path in source_files(defining_modules(cls)).items()
        if _package(module) != "fkmwc" and not _is_installed(path)
    }


def _package(module: str) -> str:
    return module.partition(".")[0]


def _is_installed(path: Path) -> bool:
    return any(map(path.is_relative_to, _LIBRARY_FOLDERS))


def _find_file(module: str) -> Path | None:
    """A module's file, found without importing it."""
    package, *inner = module.split(".")
    try:
        spec = util.find_spec(package)
    except (ImportError, ValueError):
        return None
    if spec is None or not inner:
        paths = [Path(spec.origin)] if spec and spec.has_location and spec.origin else []
    else:
        endings = ("/__init__.py", *machinery.all_suffixes())
        folders = spec.submodule_search_locations or []
        paths = [Path(folder, "/".join(inner) + end) for folder in folders for end in endings]
    return next(filter(Path.is_file, paths), None)


def _parse(module: str, path: Path) -> tuple[str, set[str]]:
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    return _parse_source(package, path.read_bytes())


@cache
def _parse_source(package: str, source: bytes) -> tuple[str, set[str]]:
    """The digest of a file's syntax, and the names that it imports, which may be modules."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):  # an extension module
        return hashlib.sha256(source).hexdigest(), set()
    imported: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            with contextlib.suppress(ImportError):  # a relative import outside a package
                origin = util.resolve_name("." * node.level + (node.module or ""), package)
                imported |= {origin, *(f"{origin}.{alias.name}" for alias in node.names)}
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node, clean=False) is not None :]
    return digest(ast.dump(tree, annotate_fields=False)), imported
