"""Runs a loop over blocks of rows on all the cores that the caller allows."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def allowed_threads() -> int:
    """BLAS's thread limit, which joblib, threadpoolctl and OMP_NUM_THREADS all set."""
    return min((library.num_threads for library in _blas().lib_controllers), default=1)


def map_blocks(work: Callable[[slice], Result], n_rows: int, block_rows: int) -> list[Result]:
    """Call `work` on each block of rows. The blocks do not depend on the number of threads."""
    blocks = [slice(at, min(at + block_rows, n_rows)) for at in range(0, n_rows, block_rows)]
    n_threads = min(len(blocks), allowed_threads()) if len(blocks) > 1 else 1
    if n_threads == 1:
        return [work(block) for block in blocks]

    def work_through(first: int) -> list[Result]:
        return [work(block) for block in blocks[first::n_threads]]

    with _blas().limit(limits=1), ThreadPoolExecutor(n_threads - 1) as pool:
        others = [pool.submit(work_through, first) for first in range(1, n_threads)]
        shares = [work_through(0), *(future.result() for future in others)]
    return [shares[index % n_threads][index // n_threads] for index in range(len(blocks))]
