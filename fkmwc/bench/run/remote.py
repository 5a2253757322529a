"""Run batches on a Dask cluster. Data and records travel over the wire; only the client writes."""

import atexit
import contextlib
import importlib
import logging
import pickle
import re
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError
from functools import cache
from pathlib import Path
from typing import Any

from fkmwc.bench.run import sources
from fkmwc.bench.run.local import WORKER_DIED
from fkmwc.bench.run.plan import Run
from fkmwc.bench.run.worker import Batch, failure, run_batch
from fkmwc.bench.store.records import Record, save_record
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

CONNECT_SECONDS = 10
_QUEUED_PER_WORKER = 4

# On a worker: the files that it was sent, by their path from the root of imports.
_installed: dict[str, bytes] = {}
_importing = threading.Lock()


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


def run_on_cluster(batches: list[Batch], folder: Path, client: Any) -> Generator[Record]:
    """Dask itself gives a dead worker's runs to another, and gives up on one that kills several."""
    from distributed import KilledWorker, as_completed

    waiting = batches[::-1]
    under_way: dict[Any, Batch] = {}
    finished = as_completed(loop=client.loop)
    loose_sources = cache(sources.loose_sources)
    last_sent, n_workers = None, 1
    while waiting or under_way:
        # A short queue keeps the workers on one dataset, whose builds they share.
        while waiting and len(under_way) < _QUEUED_PER_WORKER * n_workers:
            dataset, runs = waiting.pop()
            if dataset is not last_sent:
                last_sent, n_workers = dataset, max(len(client.nthreads()), 1)
                # As a task's result, the dataset outlives the workers that hold it.
                with warnings.catch_warnings(action="ignore"):  # Dask advises against a large task
                    sent = client.submit(pickle.loads, _pickled(dataset), pure=False)
            method = runs[0].method
            module = method.cls.__module__ if method.is_own else sources.FIT_MODULE
            work = _pickled(
                (module, _environment(module), loose_sources(method.cls), _pickled(runs))
            )
            future = client.submit(_task, sent, work, pure=False)
            under_way[future] = dataset, runs
            finished.add(future)
        dataset, runs = under_way.pop(future := next(finished))
        try:
            found = future.result()
        except KilledWorker:
            found = [failure(runs[0], WORKER_DIED)] if len(runs) == 1 else []
            waiting += [] if found else [(dataset, [run]) for run in runs]
        except CancelledError:
            raise InputError(
                "The scheduler was lost. Finished runs are saved: run the command again to go on."
            ) from None
        for record in found:
            yield save_record(folder, record)


def _task(dataset: Dataset, work: bytes) -> list[Record]:
    module, expected, files, pickled_runs = pickle.loads(work)
    if _environment(module) != expected:
        raise InputError(
            f"A worker has {_environment(module)}, but this machine has {expected}. "
            "Install the same on all, so that their scores agree."
        )
    try:
        with _importing:
            _install(files)
            runs: list[Run] = pickle.loads(pickled_runs)
    except ImportError as error:
        raise InputError(f"A worker lacks a module ({error}). Install it on all.") from None
    return list(run_batch(dataset, runs))


def _install(files: dict[str, bytes]) -> None:
    """Make a user's files importable here, in place of an earlier command's versions.

    They travel as source, since cloudpickle cannot carry cached or compiled functions by value,
    and Dask's own upload does not reload a package's modules.
    """
    if files.items() <= _installed.items():
        return
    _installed.update(files)
    root = tempfile.mkdtemp(prefix="fkmwc-")  # a new one, so that no stale bytecode is found
    atexit.register(shutil.rmtree, root, ignore_errors=True)
    for name, content in _installed.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_bytes(content)
    packages = {re.split(r"[./]", name)[0] for name in _installed}
    for module in [name for name in list(sys.modules) if name.partition(".")[0] in packages]:
        del sys.modules[module]
    sys.path.insert(0, root)


@cache
def _environment(module: str) -> str:
    """What a run's key takes for granted of the machine that fits it."""
    versions = {"Python": "{}.{}".format(*sys.version_info), **sources.library_versions()}
    libraries = ", ".join(" ".join(item) for item in versions.items())
    return f"fkmwc code {sources.code_digest([module])[:8]}, {libraries}"


def _pickled(value: Any) -> bytes:
    # Dask would take dataclasses and lists apart in search of its own objects.
    try:
        return pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
    except (pickle.PicklingError, AttributeError) as error:
        raise InputError(
            f"The workers could not import a method ({error}). Define it at the top of its module."
        ) from None
