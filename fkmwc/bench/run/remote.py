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
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import cache
from pathlib import Path
from typing import Any

from fkmwc.bench import digests
from fkmwc.bench.methods import Method
from fkmwc.bench.programs import Program
from fkmwc.bench.run.fit import Run, failure, fit_run
from fkmwc.bench.run.workers import WORKER_DIED, Batch, OnStart, Worker
from fkmwc.bench.store.records import Record
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

CONNECT_SECONDS = 10
_QUEUED_PER_WORKER = 4

# On a worker: the files that it was sent, by their path from the root of imports.
_installed: dict[str, bytes] = {}
_importing = threading.Lock()


class DaskPool:
    """Dask itself gives a dead worker's runs to another, and gives up on one that kills several."""

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        try:
            self._dask = importlib.import_module("distributed")
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'fkmwc[dask]'") from None
        # It logs a traceback on losing the scheduler, which `fit` reports in one line.
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client = self._dask.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        threads = self._client.nthreads().values()
        if not threads:
            say(f"Waiting for a worker. Start some with `dask worker {address} --nthreads 1`.")
        elif max(threads) > 1:
            say("A worker fits one model at a time. Use `--nworkers N --nthreads 1` for N cores.")

    def fit(self, batches: list[Batch], on_start: OnStart) -> Iterator[Record]:
        client, waiting, code_of = self._client, batches[::-1], cache(_code)
        under_way: dict[Any, Batch] = {}
        finished = self._dask.as_completed(loop=client.loop)
        last_sent, n_workers = None, 1
        while waiting or under_way:
            # A short queue keeps the workers on one dataset, whose builds they share.
            while waiting and len(under_way) < _QUEUED_PER_WORKER * n_workers:
                dataset, runs = waiting.pop()
                if dataset is not last_sent:
                    last_sent, n_workers = dataset, max(len(client.nthreads()), 1)
                    # As a task's result, the dataset outlives the workers that hold it.
                    with warnings.catch_warnings(action="ignore"):  # Dask warns of a large task
                        sent = client.submit(pickle.loads, _pickled(dataset), pure=False)
                work = _pickled((_environment(), *code_of(runs[0].method), _pickled(runs)))
                future = client.submit(_task, sent, work, pure=False)
                under_way[future] = dataset, runs
                finished.add(future)
                on_start(runs[0])
            dataset, runs = under_way.pop(future := next(finished))
            try:
                yield from future.result()
            except self._dask.KilledWorker:
                if len(runs) == 1:
                    yield failure(runs[0], WORKER_DIED)
                else:  # try them one by one, to find the run that is at fault
                    waiting += [(dataset, [run]) for run in runs]
            except CancelledError:
                raise InputError(
                    "The scheduler was lost. Finished runs are saved: run the command again to "
                    "go on."
                ) from None

    def close(self) -> None:
        self._client.close()


def _code(method: Method) -> tuple[dict[str, bytes], str | None]:
    """A Python method's files, which are sent; and the digest of a program's, which are not."""
    files = {name: path.read_bytes() for name, path in digests.user_files(method.modules).items()}
    return files, method.code_digest() if isinstance(method, Program) else None


def _task(dataset: Dataset, work: bytes) -> list[Record]:
    """On a Dask worker: check that it has the same code as the client, and fit a batch."""
    expected, files, scripts, pickled_runs = pickle.loads(work)
    if _environment() != expected:
        raise InputError(
            f"A worker has {_environment()}, but this machine has {expected}. "
            "Install the same on all, so that their scores agree."
        )
    runs: list[Run] = pickle.loads(pickled_runs)
    with _importing:
        _install(files)
        try:
            runs[0].method.parameters  # noqa: B018 (imports it)
        except InputError as error:
            raise InputError(f"A worker cannot load {runs[0].column}. {error}") from None
    if scripts and scripts != runs[0].method.code_digest():
        raise InputError(
            f"A worker has other scripts for {runs[0].column}, or none. A `command` needs the "
            "config's folder at the same path on every worker."
        )
    if not runs[0].timeout:
        return [fit_run(dataset, run) for run in runs]
    with contextlib.closing(Worker()) as worker:  # only a process of its own can be ended
        return [worker.fit(dataset, run) for run in runs]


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
def _environment() -> str:
    """The code and the versions that a run's key assumes of the machine that fits it."""
    versions = {"Python": "{}.{}".format(*sys.version_info), **digests.library_versions()}
    libraries = ", ".join(" ".join(item) for item in versions.items())
    code = digests.digest(digests.package_digest(), digests.scores_digest())
    return f"fkmwc code {code[:8]}, {libraries}"


def _pickled(value: Any) -> bytes:
    # Dask would take dataclasses and lists apart in search of its own objects.
    return pickle.dumps(value, protocol=pickle.HIGHEST_PROTOCOL)
