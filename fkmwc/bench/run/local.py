"""Run batches on this machine: in this process, or in joblib's workers."""

import contextlib
import os
import signal
import threading
import time
import warnings
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor
from pathlib import Path
from pickle import PicklingError

import psutil
from joblib import Parallel, delayed, parallel_config

from fkmwc.bench.run.worker import Batch, failure, release_data, run_batch
from fkmwc.bench.store.records import Record, save_record
from fkmwc.exceptions import InputError

WORKER_DIED = "The worker process died during this run: it crashed, or ran out of memory."
_WATCH_SECONDS = 0.2


def run_here(batches: list[Batch], folder: Path) -> Generator[Record]:
    try:
        for batch in batches:
            yield from _run_and_save(batch, folder)
    finally:
        release_data()


def run_in_workers(batches: list[Batch], folder: Path, n_jobs: int) -> Generator[Record]:
    """A dying worker takes the pool with it, so the runs under way are then tried one by one."""
    # joblib takes a large dataset's shared distances for a leak, and renews the worker between
    # two batches. No run is lost.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs were given")
    waiting = dict(enumerate(batches))
    while waiting:
        try:
            with contextlib.closing(_in_pool(dict(waiting), folder, n_jobs)) as finished:
                for number, found in finished:
                    del waiting[number]
                    yield from found
        except BrokenExecutor:
            # Batches start in order, so those under way are among the first that are left.
            for number in list(waiting)[:n_jobs]:
                yield from _one_by_one(waiting.pop(number), folder, n_jobs)


def _one_by_one(batch: Batch, folder: Path, n_jobs: int) -> Iterator[Record]:
    dataset, runs = batch
    for run in runs:
        try:
            [(_, found)] = _in_pool({0: (dataset, [run])}, folder, n_jobs)
            yield from found
        except BrokenExecutor:
            yield failure(run, WORKER_DIED)


def _in_pool(
    batches: dict[int, Batch], folder: Path, n_jobs: int
) -> Generator[tuple[int, list[Record]]]:
    with parallel_config(backend="loky", inner_max_num_threads=1):
        pool = Parallel(
            n_jobs,
            return_as="generator_unordered",
            batch_size=1,
            pre_dispatch="3*n_jobs",
            initializer=_watch_parent,
            initargs=(os.getpid(),),
        )
        with _ignoring_interrupts():
            finished = pool(delayed(_task)(*numbered, folder) for numbered in batches.items())
    try:
        for result in finished:  # noqa: UP028 (`yield from` would close it outside the filter)
            yield result
    except PicklingError as error:
        cause = str(error.__cause__ or error).strip('"\n').splitlines()[-1]
        raise InputError(
            f"The work could not be handed to the workers ({cause}). Use --jobs 1."
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib counts the tasks that it cancels
            finished.close()


def _task(number: int, batch: Batch, folder: Path) -> tuple[int, list[Record]]:
    return number, list(_run_and_save(batch, folder))


def _run_and_save(batch: Batch, folder: Path) -> Iterator[Record]:
    for record in run_batch(*batch):
        yield save_record(folder, record)


def _watch_parent(pid: int) -> None:
    """End this worker when the command is gone, even if that was killed outright."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            parent = psutil.Process(pid)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(_WATCH_SECONDS)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Workers started in here ignore Ctrl-C from birth, and leave it to the command."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
