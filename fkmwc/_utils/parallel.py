"""Runs a loop over blocks of rows on all the cores that the caller allows."""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")

# The threads that this context has taken from BLAS, if it has.
_taken: ContextVar[int | None] = ContextVar("taken", default=None)
# BLAS's limit belongs to the process, so only one fit at a time may change it.
_taking = threading.Lock()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Threads are kept, since starting one can cost more than its work. A fork loses them."""
    return ThreadPoolExecutor(os.cpu_count(), thread_name_prefix="fkmwc")


def allowed_threads() -> int:
    """BLAS's thread limit, which joblib, threadpoolctl and OMP_NUM_THREADS all set."""
    limits = (library.num_threads for library in _blas().lib_controllers)
    return _taken.get() or min(limits, default=1)


@contextmanager
def threads_for_blocks() -> Iterator[int]:
    """Hand BLAS's threads to `map_blocks`. They would otherwise spin beside it after each call."""
    if _taken.get() is not None or not _taking.acquire(blocking=False):
        yield _taken.get() or 1
        return
    token = _taken.set(count := allowed_threads())
    try:
        with _blas().limit(limits=1):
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
        n_others = min(n_threads, len(blocks)) - 1
        others = [_pool(os.getpid()).submit(work_through) for _ in range(n_others)]
        try:
            work_through()
        finally:
            wait(others)
    for other in others:
        other.result()
    return [results[index] for index in range(len(blocks))]
