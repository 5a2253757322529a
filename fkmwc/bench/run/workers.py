"""Fit batches of runs on this machine: in this process, or in worker processes.

The workers are plain subprocesses, since no pool of the standard library or joblib can end one
task that hangs, or tell which task a dead worker had.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any, Protocol, TypeAlias

import psutil

from fkmwc.bench.programs import ONE_THREAD
from fkmwc.bench.run.fit import Run, failure, fit_run, release_data
from fkmwc.bench.store.records import Record
from fkmwc.io.dataset import Dataset

# Runs of one column on one dataset, which are likely to share their distances.
Batch: TypeAlias = tuple[Dataset, list[Run]]
OnStart: TypeAlias = Callable[[Run], None]

WORKER_DIED = "The worker process died during this run: it crashed, or ran out of memory."
_WATCH_SECONDS = 0.2
_SERVE = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"


class Pool(Protocol):
    """Where runs are fitted."""

    def fit(self, batches: list[Batch], on_start: OnStart) -> Iterator[Record]:
        """Yield each run's record as it ends."""

    def close(self) -> None: ...


class InProcess:
    def fit(self, batches: list[Batch], on_start: OnStart) -> Iterator[Record]:
        for dataset, runs in batches:
            for run in runs:
                on_start(run)
                yield fit_run(dataset, run)

    def close(self) -> None:
        release_data()


class WorkerPool:
    """Each worker has a thread here, which sends it the next batch when it is free."""

    def __init__(self, n_jobs: int) -> None:
        self._workers = [Worker() for _ in range(n_jobs)]

    def fit(self, batches: list[Batch], on_start: OnStart) -> Iterator[Record]:
        waiting = iter(batches)
        ended: queue.SimpleQueue[Record | Exception] = queue.SimpleQueue()

        def feed(worker: Worker) -> None:
            try:
                for dataset, runs in waiting:
                    for run in runs:
                        on_start(run)
                        ended.put(worker.fit(dataset, run))
            except Exception as error:
                ended.put(error)

        for worker in self._workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        remaining = sum(len(runs) for _, runs in batches)
        while remaining:
            try:
                found = ended.get(timeout=_WATCH_SECONDS)  # on Windows, Ctrl-C ends no other wait
            except queue.Empty:
                continue
            if isinstance(found, Exception):
                raise found
            remaining -= 1
            yield found

    def close(self) -> None:
        for worker in self._workers:
            worker.close()


class Worker:
    """A process that fits one run at a time. A new one starts after a crash or a timeout."""

    def __init__(self) -> None:
        self._process: Any = None
        self._dataset: Dataset | None = None  # the one that the process has
        self._scratch = tempfile.TemporaryDirectory(prefix="fkmwc-", ignore_cleanup_errors=True)
        self._lock, self._closed = threading.Lock(), False

    def fit(self, dataset: Dataset, run: Run) -> Record:
        process, timed_out = self._running(), threading.Event()

        def time_out() -> None:
            timed_out.set()
            _kill_tree(process.pid)

        timer = threading.Timer(run.timeout or 0, time_out)
        timer.daemon = True
        try:
            _send(process.stdin, (None if dataset is self._dataset else dataset, run))
            self._dataset = dataset
            # None says that the fit begins, so starting the worker counts against no timeout.
            if (record := pickle.load(process.stdout)) is None:
                if run.timeout:
                    timer.start()
                record = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            record = None
        timer.cancel()
        if timer.is_alive():
            timer.join()
        if record is None or timed_out.is_set():
            self._stop()
        late = f"Timeout: ended after {run.timeout or 0:g} s, the config's `timeout`."
        return record or failure(run, late if timed_out.is_set() else WORKER_DIED)

    def close(self) -> None:
        self._closed = True
        self._stop()
        self._scratch.cleanup()

    def _running(self) -> Any:
        with self._lock:
            if self._closed:
                raise RuntimeError("The worker is closed.")
            if self._process is None:
                self._dataset = None
                self._process = subprocess.Popen(
                    [sys.executable, "-c", _SERVE, str(os.getpid()), *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | ONE_THREAD | {"TMPDIR": self._scratch.name},
                    start_new_session=True,  # so that all its descendants can be ended with it
                )
            return self._process

    def _stop(self) -> None:
        with self._lock:
            if process := self._process:
                self._process = None
                _kill_tree(process.pid)
                with contextlib.suppress(OSError), process:  # closes its pipes, and waits
                    pass


def serve() -> None:
    """A worker's main loop: read a run from standard input, and answer on standard output."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the command ends its workers
    threading.Thread(target=_exit_with_parent, args=(int(sys.argv[1]),), daemon=True).start()
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # A method that prints or reads must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    dataset: Any = None
    with contextlib.suppress(EOFError, BrokenPipeError):
        while True:
            sent, run = pickle.load(requests)
            dataset = sent or dataset
            record = fit_run(dataset, run, started=lambda: _send(answers, None))
            sys.stderr.flush()
            _send(answers, record)


def _send(pipe: Any, message: Any) -> None:
    pickle.dump(message, pipe, protocol=pickle.HIGHEST_PROTOCOL)
    pipe.flush()


def _exit_with_parent(parent_id: int) -> None:
    """End this worker when the command is gone, even if that was killed outright."""
    with contextlib.suppress(psutil.NoSuchProcess):
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(_WATCH_SECONDS)
    _kill_tree(os.getpid())


def _kill_tree(pid: int) -> None:
    """Kill a worker with its descendants: those that left its group, and those that are orphans."""
    descendants = []
    with contextlib.suppress(psutil.NoSuchProcess):
        descendants = psutil.Process(pid).children(recursive=True)
    for process in descendants:
        with contextlib.suppress(psutil.Error):
            process.kill()
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(pid, signal.SIGKILL)
        else:
            os.kill(pid, signal.SIGTERM)
