"""Lets many fits on one array share the distances and graphs built from it.

A function opts in with `@shared`. Outside `Workspace.active()` nothing is kept, so a plain `fit`
holds no hidden memory.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial, wraps
from typing import Any, TypeVar, cast

Built = TypeVar("Built")
Builder = TypeVar("Builder", bound=Callable[..., Any])

# Grid points that share a build run next to each other, so a few entries are enough.
MAX_ENTRIES = 16


class Workspace:
    """The builds kept for one dataset. Sources are told apart by identity, never copied."""

    def __init__(self) -> None:
        # Each build is held with its source, so that the source's id cannot go to another object.
        self._entries: dict[Hashable, tuple[object, Any]] = {}

    @contextmanager
    def active(self) -> Iterator[None]:
        """Share builds within this block."""
        token = _workspace.set(self)
        try:
            yield
        finally:
            _workspace.reset(token)

    def fetch(self, source: object, key: Hashable, build: Callable[[], Built]) -> Built:
        """The kept result of `build()`. The least recently used is dropped for a new one."""
        full_key = (id(source), key)
        entry = self._entries.pop(full_key, None) or (source, build())
        self._entries[full_key] = entry
        if len(self._entries) > MAX_ENTRIES:
            del self._entries[next(iter(self._entries))]
        value: Built = entry[1]
        return value


_workspace: ContextVar[Workspace | None] = ContextVar("workspace", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Share builds within this block, unless a caller already shares them more widely."""
    if _workspace.get() is None:
        with Workspace().active():
            yield
    else:
        yield


def shared(builder: Builder) -> Builder:
    """Let fits share the result of `builder(source, *settings)`, which they must not write to.

    The result must depend on nothing else, such as a seed. Settings are told apart by value.
    """

    @wraps(builder)
    def fetch(source: object, *settings: Hashable, **named: Hashable) -> Any:
        build, workspace = partial(builder, source, *settings, **named), _workspace.get()
        key = (builder, *settings, *named.items())
        return build() if workspace is None else workspace.fetch(source, key, build)

    return cast(Builder, fetch)
