"""Lets many fits on one array share the distances and graphs built from it.

Outside `Workspace.active()` nothing is kept, so a plain `fit` holds no hidden memory.
"""

import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

Built = TypeVar("Built")

# Grid points that share a build run next to each other, so a few entries are enough.
MAX_ENTRIES = 16


@dataclass
class _Entry:
    source: object  # held so that its id cannot be given to another object
    value: Any
    # Seconds spent on this build and on each build that it drew on, none counted twice.
    seconds: dict[Hashable, float]


class Workspace:
    """The builds kept for one dataset. Sources are told apart by identity, never copied."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, _Entry] = {}
        self._used: dict[Hashable, float] = {}
        self._seconds_building = 0.0

    @contextmanager
    def active(self) -> Iterator[None]:
        """Share builds during one fit."""
        self._used, self._seconds_building = {}, 0.0
        token = _workspace.set(self)
        try:
            yield
        finally:
            _workspace.reset(token)

    @property
    def seconds_saved(self) -> float:
        """What the last fit would have spent on the builds that it found ready."""
        return max(sum(self._used.values()) - self._seconds_building, 0.0)

    def fetch(self, source: object, key: Hashable, build: Callable[[], Built]) -> Built:
        full_key = (id(source), key)
        entry = self._entries.pop(full_key, None) or self._build(source, full_key, build)
        self._entries[full_key] = entry
        if len(self._entries) > MAX_ENTRIES:
            del self._entries[next(iter(self._entries))]
        self._used.update(entry.seconds)
        value: Built = entry.value
        return value

    def _build(self, source: object, key: Hashable, build: Callable[[], Any]) -> _Entry:
        outer, self._used = self._used, {}
        nested_before, started = self._seconds_building, time.perf_counter()
        try:
            value = build()
        finally:
            inner, self._used = self._used, outer
        own = time.perf_counter() - started - (self._seconds_building - nested_before)
        self._seconds_building += own
        return _Entry(source, value, {**inner, key: own})


_workspace: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Share builds within this block, unless a caller already shares them more widely."""
    if _workspace.get() is None:
        with Workspace().active():
            yield
    else:
        yield


def reused(source: object, key: Hashable, build: Callable[[], Built]) -> Built:
    """Return `build()`, or its earlier result for the same `source` object and `key`.

    `build` must depend on nothing else (no seed), and callers must not write to its result.
    """
    workspace = _workspace.get()
    return build() if workspace is None else workspace.fetch(source, key, build)
