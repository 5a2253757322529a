"""Compilation of the sequential loops by Numba, and the cache of their machine code."""

import hashlib
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]


def compiled(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code on disk."""
    return _compile(function, fastmath=False)


def vectorised(function: Function) -> Function:
    """As `compiled`, but sums may be reordered so that reductions use SIMD."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def _compile(function: Function, fastmath: bool | set[str]) -> Function:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", fastmath=fastmath)(function)
    dispatcher._cache = _CheckedCache(f"{function.__module__}.{function.__qualname__}")
    return cast(Function, dispatcher)


def _digest_sources() -> bytes:
    """A digest of Numba's version, this file and every file that imports it."""
    sources = (path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py")) if path.is_file())
    compiled_sources = b"".join(source for source in sources if b"_utils.jit" in source)
    return hashlib.sha256(numba.__version__.encode() + compiled_sources).digest()


_SOURCES = _digest_sources()


class _CheckedCache(NullCache):
    """Keeps each signature's code in one file, under a checksum of itself and of all sources.

    Numba's own cache watches only the function's file, although its callees are compiled into
    it, and raises if a file is damaged or cannot be written.
    """

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for path in self._paths(signature, context.codegen()):
            with suppress(Exception):  # whatever is wrong with the file, compiling mends it
                content = path.read_bytes()
                checksum, payload = content[:32], content[32:]
                if checksum == _checksum(payload):
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        payload = dumps(result._reduce())
        for path in self._paths(signature, result.codegen):
            draft = path.with_suffix(f".{uuid.uuid4().hex[:8]}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(_checksum(payload) + payload)
                draft.replace(path)
                return
            except OSError:
                with suppress(OSError):
                    draft.unlink()

    def _paths(self, signature: Any, codegen: Any) -> list[Path]:
        """Where the code may be kept, best first."""
        key = repr((signature, codegen.magic_tuple(), sys.implementation.cache_tag))
        name = f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:16]}.nbc"
        if chosen := cast(Any, numba.config).CACHE_DIR:
            return [Path(chosen, "fkmwc", name)]
        return [_PACKAGE / "__pycache__" / name, user_cache_path("fkmwc") / "compiled" / name]


def _checksum(payload: bytes) -> bytes:
    return hashlib.sha256(_SOURCES + payload).digest()
