"""Carries a class to another machine, with the loose source files that it needs.

The files travel as they are, since pickling by value fails on cached and compiled functions.
"""

import importlib
import sys
import tempfile
import threading
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePosixPath

from fkmwc.bench.fingerprint import loose_files
from fkmwc.exceptions import InputError


@dataclass(frozen=True)
class Parcel:
    module: str
    name: str
    files: dict[str, bytes]  # by path from the root of the imports

    def open(self) -> type:
        if self.files:
            _shelf.hold(self.files)
        cls: type = getattr(importlib.import_module(self.module), self.name)
        return cls


@cache
def pack(cls: type) -> Parcel:
    if getattr(sys.modules.get(cls.__module__), cls.__name__, None) is not cls:
        raise InputError(
            f"The workers could not import {cls.__qualname__}. Define it at the top of its module."
        )
    files = {}
    for module, path in loose_files(cls).items():
        depth = module.count(".") + 1 + (path.stem == "__init__")
        files["/".join(path.parts[-depth:])] = path.read_bytes()
    return Parcel(cls.__module__, cls.__name__, files)


class _Shelf:
    """The files that this worker imports from. It outlives a command, so they may be replaced."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._files: dict[str, bytes] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def hold(self, files: dict[str, bytes]) -> None:
        with self._lock:
            if files.items() <= self._files.items():
                return
            self._files |= files
            self._folder = self._folder or tempfile.TemporaryDirectory(prefix="fkmwc-")
            # A new folder for each version, so that no bytecode of the last one is found.
            root = tempfile.mkdtemp(dir=self._folder.name)
            for name, content in self._files.items():
                Path(root, name).parent.mkdir(parents=True, exist_ok=True)
                Path(root, name).write_bytes(content)
            packages = {PurePosixPath(name).parts[0].partition(".")[0] for name in self._files}
            for module in [m for m in list(sys.modules) if m.partition(".")[0] in packages]:
                del sys.modules[module]
            sys.path.insert(0, root)
            importlib.invalidate_caches()


_shelf = _Shelf()
