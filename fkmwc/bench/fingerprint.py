"""Digests of the code that a run depends on, blind to comments, docstrings and layout."""

import ast
import contextlib
import hashlib
import itertools
import json
import site
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from functools import cache
from importlib import metadata
from importlib.machinery import PathFinder
from pathlib import Path
from typing import Any, cast

NUMERICAL_LIBRARIES = ("numpy", "scipy", "scikit-learn", "numba", "faiss-cpu")
_RUN_MODULE = "fkmwc.bench.fit"  # prepares and scores a run


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()


@cache
def library_versions() -> dict[str, str]:
    versions = {}
    for name in NUMERICAL_LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def code_digest(cls: type) -> str:
    """Covers the class's modules, what they import from the same project, and the run's own code.

    Installed libraries count by their version, and by the files that define the class and bases.
    """
    sources = _Sources()
    sources.add(_RUN_MODULE)
    versions = {}
    for base in cls.__mro__[:-1]:
        package = base.__module__.partition(".")[0]
        if base is cls or package not in ("sklearn", *sys.stdlib_module_names):
            sources.add(base.__module__, is_root=True)
        if package != "fkmwc":
            versions[package] = str(getattr(sys.modules.get(package), "__version__", ""))
    return digest(cls.__module__, cls.__qualname__, sources.digests, versions)


def modules_digest(modules: Iterable[str]) -> str:
    sources = _Sources()
    for module in (_RUN_MODULE, *modules):
        sources.add(module)
    return digest(sources.digests)


def loose_files(cls: type) -> dict[str, Path]:
    """By module, the files behind a class that are not installed, so exist on this machine only."""
    sources = _Sources()
    sources.add(cls.__module__)
    files: dict[str, Path] = {}
    while new := [m for m in sources.digests if m.partition(".")[0] != "fkmwc" and m not in files]:
        for module in new:
            files[module] = cast(Path, _source_file(module))
            for package in itertools.accumulate(module.split("."), "{}.{}".format):
                sources.add(package)  # importing a module runs its packages too
    return files


class _Sources:
    def __init__(self) -> None:
        self.digests: dict[str, str] = {}
        self._seen: set[tuple[str, str | None]] = set()
        self._projects = {"fkmwc"}

    def add(self, module: str, name: str | None = None, *, is_root: bool = False) -> None:
        """Add what `from module import name` needs, or all of the module."""
        package = module.partition(".")[0]
        if (module, name) in self._seen or package in sys.stdlib_module_names:
            return
        self._seen.add((module, name))
        # Following the imports of scikit-learn would take seconds, and its version is in the key.
        if is_root and package != "sklearn":
            self._projects.add(package)
        path = _source_file(module)
        if name is not None and _source_file(f"{module}.{name}"):
            self.add(f"{module}.{name}")
        elif path is not None and (is_root or package in self._projects or not _is_installed(path)):
            text_digest, imports = _parse(path, module, path.stat().st_mtime_ns)
            passed_on = [found for found in imports if name is not None and found[2] == name]
            if not (path.stem == "__init__" and passed_on):
                self.digests[module], passed_on = text_digest, imports
            for source, imported, _ in passed_on:
                self.add(source, imported)


def _source_file(module: str) -> Path | None:
    """Find a module's file without importing it."""
    if (file := getattr(sys.modules.get(module), "__file__", None)) is None:
        folders: list[str] | None = None
        parts = module.split(".")
        for end in range(1, len(parts) + 1):
            name = ".".join(parts[:end])
            spec = getattr(sys.modules.get(name), "__spec__", None)
            spec = spec or PathFinder.find_spec(parts[end - 1], folders)
            if spec is None:
                return None
            file, folders = spec.origin, list(spec.submodule_search_locations or [])
    return Path(file) if file and Path(file).is_file() else None


def _is_installed(path: Path) -> bool:
    return any(path.is_relative_to(folder) for folder in _library_folders())


@cache
def _library_folders() -> set[str]:
    return {sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()}


@cache
def _parse(
    path: Path, module: str, _modified: int
) -> tuple[str, list[tuple[str, str | None, str | None]]]:
    """The file's digest, and its imports as (module, imported name, name bound)."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):  # an extension module
        return hashlib.sha256(path.read_bytes()).hexdigest(), []
    package = module.split(".") if path.stem == "__init__" else module.split(".")[:-1]
    imports: list[tuple[str, str | None, str | None]] = []
    for node in _statements(tree):
        if isinstance(node, ast.Import):
            imports += [(alias.name, None, None) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            source = ".".join([*start, *filter(None, [node.module])])
            imports += [(source, alias.name, alias.asname or alias.name) for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = node.body[ast.get_docstring(node, clean=False) is not None :]
    return digest(ast.dump(tree, annotate_fields=False)), imports


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.expr):
            yield from _statements(child)
