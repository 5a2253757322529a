"""What a process does with a batch of runs, be it the command's own, joblib's or Dask's."""

import contextlib
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from functools import lru_cache
from typing import TypeAlias

import numpy as np
from threadpoolctl import ThreadpoolController

from fkmwc.bench.run.clock import TimedWorkspace
from fkmwc.bench.run.fit import fit_and_score
from fkmwc.bench.run.plan import Run
from fkmwc.bench.run.prepare import Preparation, Prepared, prepare
from fkmwc.bench.store.records import Record
from fkmwc.io.dataset import Dataset

# Runs of one column on one dataset, which are likely to share their distances.
Batch: TypeAlias = tuple[Dataset, list[Run]]

_LONGEST_MESSAGE = 400
_FOLDERS = re.compile(r"(?<![\w.:/)\]])(?:[A-Za-z]:)?[/\\](?:[^\s/\\'\"]+[/\\]+)+")
_WARM_UP_SAMPLES, _WARM_UP_FEATURES = 64, 8

# Warning filters and thread limits belong to the process, and a Dask worker has several threads.
_one_fit_at_a_time = threading.Lock()
# The data that this process last worked on, and what was built from it.
_held: dict[tuple[str, Preparation], tuple[Prepared, TimedWorkspace]] = {}
_warmed_up: set[str] = set()


def run_batch(dataset: Dataset, runs: list[Run]) -> Iterator[Record]:
    """Yield each run's record as it ends. Whatever a fit raises becomes a failed record."""
    for run in runs:
        with (
            _one_fit_at_a_time,
            _thread_pools(len(sys.modules)).limit(limits=1),
            contextlib.redirect_stdout(sys.stderr),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            record = _attempt(dataset, run)
        record["warnings"] = {w.category.__name__: _storable(w.message) for w in caught or []}
        record["row"]["warnings"] = " ".join(sorted(record["warnings"]))
        yield record


def release_data() -> None:
    _held.clear()


def failure(run: Run, cause: str) -> Record:
    return {"key": run.key, "row": {"status": "failed", "error": _storable(cause)}}


def _attempt(dataset: Dataset, run: Run) -> Record:
    try:
        if (wanted := (dataset.kind, run.preparation)) not in _held:
            release_data()  # first, so that two datasets are never held at once
            _held[wanted] = prepare(dataset, run.preparation), TimedWorkspace()
        data, workspace = _held[wanted]
        if run.method.is_own:
            _warm_up(run, data.dataset)
        return fit_and_score(run, data, np.asarray(dataset.y), workspace)
    except (Exception, SystemExit) as error:
        _pass_on_interrupt(error)
        return failure(run, f"{type(error).__name__}: {error}")


def _warm_up(run: Run, dataset: Dataset) -> None:
    """Fit a corner of the data once, so that no run's time includes imports and loading kernels."""
    method, X = run.method, dataset.X
    options = {name: value for name, value in run.arguments.items() if isinstance(value, str)}
    identity = f"{method.key} {options} {type(X)} {X.dtype}"
    if identity in _warmed_up:
        return
    _warmed_up.add(identity)
    width = _WARM_UP_FEATURES if dataset.kind == "features" else _WARM_UP_SAMPLES
    step = max(X.shape[1] // width, 1) if dataset.kind == "features" else 1
    corner = X[:_WARM_UP_SAMPLES, : width * step : step].copy()
    try:
        with warnings.catch_warnings(action="ignore"):
            arguments = method.arguments(options, dataset.kind, n_classes=3) | method.seeded(0)
            method.cls(**arguments).fit_predict(corner)
    except Exception as error:  # the real fit will say so if the fault is not the corner's
        _pass_on_interrupt(error)


def _pass_on_interrupt(error: BaseException | None) -> None:
    """Compiled code reports Ctrl-C as the cause of another error."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        error = error.__cause__ or error.__context__


@lru_cache(maxsize=1)
def _thread_pools(_n_modules: int) -> ThreadpoolController:
    """Finding the pools is slow, so look again only after an import may have loaded one."""
    return ThreadpoolController()


def _storable(message: object) -> str:
    """A message fit to store: short, and without this machine's folders."""
    text = " ".join(_FOLDERS.sub("", str(message)).split())[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode().replace("\x00", "")
