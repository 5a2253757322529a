"""What a process does with a batch of runs, be it the command's own, joblib's or Dask's."""

import contextlib
import re
import sys
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from threadpoolctl import ThreadpoolController

from fkmwc._utils.cache import Workspace
from fkmwc.bench.fit import Fit, Record, fit_and_score
from fkmwc.bench.prepare import Outliers, Prepared, Problem, prepare

_LONGEST_MESSAGE = 400
_FOLDERS = re.compile(r"(?<![\w.:/)\]])(?:[A-Za-z]:)?[/\\](?:[^\s/\\'\"]+[/\\]+)+")
_WARM_UP_SAMPLES, _WARM_UP_FEATURES = 64, 8

# Warning filters and thread limits belong to the process, and a Dask worker has several threads.
_one_fit_at_a_time = threading.Lock()


@dataclass(frozen=True, eq=False)
class Batch:
    """Runs of one class on one dataset, which are likely to share their distances."""

    problem: Problem
    cls: type
    fits: list[Fit]


class _Bench:
    """The data that this process last worked on, and what was built from it."""

    def __init__(self) -> None:
        self._held: tuple[tuple[str, Outliers], Prepared, Workspace] | None = None

    def take(self, problem: Problem, outliers: Outliers) -> tuple[Prepared, Workspace]:
        if self._held is None or self._held[0] != (problem.key, outliers):
            self.clear()  # first, so that two datasets are never held at once
            self._held = (problem.key, outliers), prepare(problem, outliers), Workspace()
        return self._held[1:]

    def clear(self) -> None:
        self._held = None


bench = _Bench()
_warmed_up: set[str] = set()


def run_batch(batch: Batch) -> Iterator[Record]:
    """Yield each run's record as it ends. Whatever a fit raises becomes a failed record."""
    for fit in batch.fits:
        with (
            _one_fit_at_a_time,
            _thread_pools(len(sys.modules)).limit(limits=1),
            contextlib.redirect_stdout(sys.stderr),
            warnings.catch_warnings(record=True, action="always") as caught,
        ):
            record = _attempt(batch, fit)
        record["warnings"] = {w.category.__name__: _one_line(w.message) for w in caught or []}
        record["row"]["warnings"] = " ".join(sorted(record["warnings"]))
        yield record


def failure(fit: Fit, cause: str) -> Record:
    return {"key": fit.key, "row": {"status": "failed", "error": _one_line(cause)}}


def _attempt(batch: Batch, fit: Fit) -> Record:
    try:
        data, workspace = bench.take(batch.problem, fit.outliers)
        if fit.is_own:
            _warm_up(batch, fit, data)
        return fit_and_score(batch.cls, fit, data, batch.problem.classes, workspace)
    except (Exception, SystemExit) as error:
        _pass_on_interrupt(error)
        return failure(fit, f"{type(error).__name__}: {error}")


def _warm_up(batch: Batch, fit: Fit, data: Prepared) -> None:
    """Fit a corner of the data once, so that no run's time includes imports and loading kernels."""
    options = {name: value for name, value in fit.arguments.items() if isinstance(value, str)}
    identity = f"{batch.cls} {options} {type(data.X)} {data.X.dtype}"
    if identity in _warmed_up:
        return
    _warmed_up.add(identity)
    width = _WARM_UP_FEATURES if batch.problem.kind == "features" else _WARM_UP_SAMPLES
    step = max(data.X.shape[1] // width, 1) if batch.problem.kind == "features" else 1
    corner = data.X[:_WARM_UP_SAMPLES, : width * step : step].copy()
    try:
        with warnings.catch_warnings(action="ignore"):
            batch.cls(**{**options, "n_clusters": 3, "random_state": 0}).fit_predict(corner)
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


def _one_line(message: object) -> str:
    """A message fit to store: short, and without this machine's folders."""
    text = " ".join(_FOLDERS.sub("", str(message)).split())[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode().replace("\x00", "")
