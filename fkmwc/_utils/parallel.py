"""Threads: loops over blocks of rows on the cores allowed, and state that threads share."""

import os
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ContextDecorator, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import TypeVar, cast

from joblib import cpu_count
from numpy.exceptions import ComplexWarning
from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

# How many threads this context has taken over from BLAS; None if it has taken none.
_taken: ContextVar[int | None] = ContextVar("taken", default=None)
# BLAS's limit belongs to the process, so only one fit at a time may change it.
_taking = threading.Lock()


@cache
def thread_libraries(user_api: str) -> ThreadpoolController:
    return ThreadpoolController().select(user_api=user_api)


@cache
def _pool() -> ThreadPoolExecutor:
    """Threads are kept, since starting one can cost more than its work."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="fkmwc")


def _forget_threads() -> None:
    """A forked child has none of its parent's threads, and one of them may have held the lock."""
    global _taking
    _taking = threading.Lock()
    _pool.cache_clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)


def allowed_threads() -> int:
    """BLAS's thread limit, which joblib, threadpoolctl and OMP_NUM_THREADS all set.

    Apple's Accelerate reports none. There OpenMP's limit and the environment's are followed.
    """
    if taken := _taken.get():
        return taken
    if limits := [library.num_threads for library in thread_libraries("blas").lib_controllers]:
        return int(min(limits))
    limits = [library.num_threads for library in thread_libraries("openmp").lib_controllers]
    asked = (os.environ.get(name, "") for name in ("VECLIB_MAXIMUM_THREADS", "OMP_NUM_THREADS"))
    limits += [int(value) for value in asked if value.isdecimal()]
    return max(int(min([cpu_count(), *limits])), 1)


@contextmanager
def threads_for_blocks() -> Iterator[int]:
    """Hand BLAS's threads to `map_blocks`. They would otherwise spin beside it after each call."""
    if _taken.get() is not None or not _taking.acquire(blocking=False):
        yield _taken.get() or 1
        return
    token = _taken.set(count := allowed_threads())
    try:
        with thread_libraries("blas").limit(limits=1):
            yield count
    finally:
        _taken.reset(token)
        _taking.release()


def map_blocks(work: Callable[[slice], Result], n_rows: int, block_rows: int) -> list[Result]:
    """Call `work` on each block of rows. The blocks do not depend on the number of threads."""
    blocks = [slice(at, min(at + block_rows, n_rows)) for at in range(0, n_rows, block_rows)]
    if len(blocks) <= 1:
        return [work(block) for block in blocks]
    results: dict[int, Result] = {}
    waiting = iter(range(len(blocks)))

    def work_through() -> None:
        token = _taken.set(1)
        try:
            for index in waiting:
                results[index] = work(blocks[index])
        finally:
            _taken.reset(token)
            for _ in waiting:  # after an error or Ctrl-C, leave the other threads nothing
                pass

    with threads_for_blocks() as n_threads:
        others = []
        # Once the main thread has ended, pools take no more work, and this thread does it all.
        with suppress(RuntimeError):
            for _ in range(min(n_threads, len(blocks)) - 1):
                others.append(_pool().submit(work_through))
        try:
            work_through()
        finally:
            wait(others)
    for other in others:
        other.result()
    return [results[index] for index in range(len(blocks))]


class _WarningFilterGuard(ContextDecorator):
    """Removes the filter that scikit-learn's `check_array` leaves if two threads overlap in it."""

    _FILTER = ("error", None, ComplexWarning, None, 0)

    def __init__(self) -> None:
        # One entry for each call in progress: whether the filter was there before the first.
        self._calls: list[bool] = []

    def __enter__(self) -> None:
        self._calls.append(next(iter(self._calls), self._FILTER in warnings.filters))

    def __exit__(self, *_: object) -> None:
        if not self._calls.pop() and not self._calls:
            with suppress(ValueError):
                cast(list, warnings.filters).remove(self._FILTER)


keeps_warning_filters = _WarningFilterGuard()
