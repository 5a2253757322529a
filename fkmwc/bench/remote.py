"""Run batches on a Dask cluster. Data and records travel over the wire; only the client writes."""

import contextlib
import importlib
import logging
import pickle
import sys
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import cache
from typing import Any

from fkmwc.bench.fingerprint import library_versions, modules_digest
from fkmwc.bench.fit import Record
from fkmwc.bench.local import WORKER_DIED
from fkmwc.bench.parcel import pack
from fkmwc.bench.prepare import Problem
from fkmwc.bench.records import Records, without_labels
from fkmwc.bench.worker import Batch, failure, run_batch
from fkmwc.exceptions import InputError

CONNECT_SECONDS = 10
_QUEUED_PER_WORKER = 4


@contextlib.contextmanager
def connect(address: str, say: Callable[[str], None]) -> Iterator[Any]:
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise InputError("--scheduler needs Dask: pip install 'fkmwc[dask]'") from None
    # It logs a traceback on losing the scheduler, which `run_on_cluster` reports in one line.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one with `dask scheduler`, "
            "and give the address that it prints."
        ) from None
    with client:
        threads = client.nthreads().values()
        if not threads:
            say(f"Waiting for a worker. Start some with `dask worker {address} --nthreads 1`.")
        elif max(threads) > 1:
            say("A worker fits one model at a time. Use `--nworkers N --nthreads 1` for N cores.")
        yield client


def run_on_cluster(batches: list[Batch], records: Records, client: Any) -> Generator[Record]:
    """Dask itself gives a dead worker's runs to another, and gives up on one that kills several."""
    from distributed import KilledWorker, as_completed

    shipper = _Shipper(client)
    waiting = batches[::-1]
    under_way: dict[Any, Batch] = {}
    finished = as_completed(loop=client.loop)
    while waiting or under_way:
        # A short queue keeps the workers on one dataset, whose builds they share.
        while waiting and len(under_way) < _QUEUED_PER_WORKER * shipper.n_workers:
            future = shipper.submit(batch := waiting.pop())
            under_way[future] = batch
            finished.add(future)
        batch = under_way.pop(future := next(finished))
        try:
            found = future.result()
        except KilledWorker:
            found = [failure(batch.fits[0], WORKER_DIED)] if len(batch.fits) == 1 else []
            waiting += [] if found else [replace(batch, fits=[fit]) for fit in batch.fits]
        except CancelledError:
            raise InputError(
                "The scheduler was lost. Finished runs are saved: run the command again to go on."
            ) from None
        for record in found:
            records.save(record)
            yield without_labels(record)


class _Shipper:
    """Sends each dataset once. As a task's result, it outlives the workers that hold it."""

    def __init__(self, client: Any) -> None:
        self.client, self.n_workers = client, 1
        self._problem: Problem | None = None
        self._sent: Any = None

    def submit(self, batch: Batch) -> Any:
        if batch.problem is not self._problem:
            self.n_workers = max(len(self.client.nthreads()), 1)
            self._problem = batch.problem
            with warnings.catch_warnings(action="ignore"):  # Dask advises against a large task
                self._sent = self.client.submit(pickle.loads, _pickled(batch.problem), pure=False)
        module = batch.cls.__module__ if batch.fits[0].is_own else None
        work = _pickled((pack(batch.cls), batch.fits))
        return self.client.submit(_task, self._sent, work, module, _environment(module), pure=False)


def _task(problem: Problem, work: bytes, module: str | None, expected: str) -> list[Record]:
    if _environment(module) != expected:
        raise InputError(
            f"A worker has {_environment(module)}, but this machine has {expected}. "
            "Install the same on all, so that their scores agree."
        )
    parcel, fits = pickle.loads(work)
    try:
        batch = Batch(problem, parcel.open(), fits)
    except ImportError as error:
        raise InputError(f"A worker lacks a module ({error}). Install it on all.") from None
    return list(run_batch(batch))


@cache
def _environment(module: str | None) -> str:
    """What a run's key takes for granted of the machine that fits it."""
    versions = {"Python": "{}.{}".format(*sys.version_info), **library_versions()}
    libraries = ", ".join(" ".join(item) for item in versions.items())
    return f"fkmwc code {modules_digest([module] if module else [])[:8]}, {libraries}"


def _pickled(value: Any) -> bytes:
    # Dask would take dataclasses and lists apart in search of its own objects.
    return pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
