"""Fit one run in this process, time it and score it. Whatever it raises makes a failed record."""

import contextlib
import os
import platform
import random
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from numbers import Real
from typing import Any

import numpy as np
from numba.core.event import install_timer
from scipy import sparse
from threadpoolctl import ThreadpoolController

from fkmwc import metrics
from fkmwc._utils.types import Array
from fkmwc.bench import digests, plugins
from fkmwc.bench.catalogue import Probe
from fkmwc.bench.config.schema import Params
from fkmwc.bench.data import NOISE, Preparation, Prepared, prepare
from fkmwc.bench.methods import Fitted, Method
from fkmwc.bench.programs import ProgramError
from fkmwc.bench.run.clock import TimedWorkspace, Tracer
from fkmwc.bench.store.records import Record, compact
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

_FITTED_NUMBERS = ("objective", "n_iter", "lam", "lam_uniform")
_LONGEST_MESSAGE = 400
_WARM_UP_SAMPLES, _WARM_UP_FEATURES = 64, 8

# Warning filters and thread limits belong to the process, and a Dask worker has several threads.
_one_fit_at_a_time = threading.Lock()
# The data that this process last worked on, and what was built from it.
_last_prepared: dict[tuple[str, Preparation], tuple[Prepared, TimedWorkspace]] = {}
_warmed_up: set[str] = set()


@dataclass(frozen=True, eq=False, slots=True)
class Run:
    """One row of runs.csv or search.csv, with all that a worker needs but the data."""

    dataset: str
    column: str  # its name, which is `method` in runs.csv
    params: str  # the setting as the config gives it, in JSON
    repeat: int
    seed: int
    key: str  # a digest of all that decides its result
    method: Method
    arguments: Params  # the setting, with the number of clusters and the seed
    preparation: Preparation
    trace: bool  # whether to record its iterations
    probes: tuple[Probe, ...]
    timeout: float | None
    in_search: bool


def fit_run(dataset: Dataset, run: Run, started: Callable[[], object] = lambda: None) -> Record:
    """Prepare the data, fit the run's method on one thread, and score its labels.

    Parameters
    ----------
    dataset : Dataset
        As it was read: unscaled and in the file's order. The method never sees its classes.
    run : Run
        What to fit.
    started : callable
        Called once the data and the method's code are loaded, which is when a timeout starts.

    Returns
    -------
    record : dict
        With labels of shape (n_samples,) in the file's order. Only Ctrl-C raises: any other error
        gives a record whose status is "failed".
    """
    with (
        _one_fit_at_a_time,
        contextlib.redirect_stdout(sys.stderr),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        try:
            is_builtin = run.method.is_builtin  # imports the method, and so its thread pools
            with _thread_pools(len(sys.modules)).limit(limits=1):
                data, workspace = _prepared(dataset, run.preparation)
                if is_builtin:
                    _warm_up(run, data.dataset)
                started()
                record = _fit_and_score(run, data, np.asarray(dataset.y), workspace)
        except (Exception, SystemExit) as error:
            _reraise_interrupt(error)
            record = _failure_from(run, error)
    record["warnings"] = {w.category.__name__: _storable(w.message) for w in caught or []}
    record["row"]["warnings"] = " ".join(sorted(record["warnings"]))
    return record


def release_data() -> None:
    _last_prepared.clear()


def failure(run: Run, cause: str) -> Record:
    return {"key": run.key, "row": {"status": "failed", "error": cause}}


def score_labels(
    classes: Array, labels: Array, scores: Mapping[str, Callable[[Any, Any], float]]
) -> dict[str, float]:
    """Both arrays are in the file's order. Noise is left out."""
    scored = classes != NOISE
    return {
        name: float(score(classes[scored], labels[scored].astype(np.int64)))
        for name, score in scores.items()
    }


def _prepared(dataset: Dataset, how: Preparation) -> tuple[Prepared, TimedWorkspace]:
    if (wanted := (dataset.kind, how)) not in _last_prepared:
        release_data()  # first, so that two datasets are never held at once
        _last_prepared[wanted] = prepare(dataset, how), TimedWorkspace()
    return _last_prepared[wanted]


def _fit_and_score(run: Run, data: Prepared, classes: Array, workspace: TimedWorkspace) -> Record:
    """`classes` are in the file's order, and are read only after the fit."""
    X = data.samples(takes_categories=bool(run.method.input_tag("categorical", run.arguments)))
    if not run.method.is_builtin:  # it may write to X, or to what is built from X
        X, workspace = X.copy(), TimedWorkspace()
    tracer = Tracer()
    fitted, seconds = _timed_fit(run, X, workspace, tracer)
    model = fitted.model

    scored: dict[bytes, dict[str, float]] = {}  # most iterations of a trace change no label

    def score(labels: Array) -> dict[str, float]:
        if (key := labels.tobytes()) not in scored:
            scored[key] = score_labels(classes, labels[data.rows], metrics.SCORES)
        return scored[key]

    labels, membership = _read_answer(fitted.answer, X.shape[0])
    row: dict[str, Any] = {
        "status": "ok",
        **score(labels),
        "seconds": seconds,
        "machine": _machine(),
    }
    row |= _fitted_attributes(model, getattr(model, "membership_", membership))
    row["n_clusters"] = len(np.unique(labels[data.rows]))
    for probe in run.probes:
        row |= probe.measure(X, model)
    record: Record = {"key": run.key, "row": row, "labels": compact(labels[data.rows])}
    if run.trace:
        record["trace"] = [
            {"iteration": iteration, "objective": objective, **score(found)}
            for iteration, objective, found in tracer.points(row.get("objective"), labels)
        ]
    return record | {"scored_by": digests.scores_digest()}


def _timed_fit(run: Run, X: Any, workspace: TimedWorkspace, tracer: Tracer) -> tuple[Fitted, float]:
    """Fit, and say how many seconds that would have taken as the only fit of a warm process.

    Distances that an earlier run built are added to the time. Compiling, tracing and writing a
    program's input files are taken off.
    """
    workspace.restart_clock()
    compiling: list[float] = []
    with (
        contextlib.nullcontext() if run.method.is_builtin else _global_seed(run.seed),
        workspace.active(),
        install_timer("numba:compiler_lock", compiling.append),
    ):
        began = time.perf_counter()
        fitted = run.method.fit(X, run.arguments, tracer if run.trace else None)
        seconds = time.perf_counter() - began
    seconds += workspace.seconds_saved - sum(compiling) - tracer.seconds - fitted.overhead
    return fitted, seconds


def _read_answer(found: Any, n_samples: int) -> tuple[Array, Array | None]:
    """Integer labels, and the memberships if the method answered with those."""
    try:
        answer = found.toarray() if sparse.issparse(found) else np.asarray(found)
        shape = "None" if found is None else f"an array of shape {answer.shape}"
    except ValueError:
        answer, shape = np.empty(0), f"a {type(found).__name__} of unlike parts"
    if answer.shape == (1, n_samples):
        answer = answer[0]
    if answer.ndim not in (1, 2) or len(answer) != n_samples or not answer.size:
        raise ValueError(
            f"A method must give a label, or a row of memberships, for each of the {n_samples} "
            f"samples, not {shape}"
        )
    if answer.dtype.kind == "f" and not np.isfinite(answer).all():
        raise ValueError("The method gave NaN or infinity as a label or a membership")
    if answer.size > n_samples:
        if answer.dtype.kind not in "biuf" or answer.min() < 0:
            raise ValueError("The method gave a matrix, but memberships are numbers from 0 up")
        return answer.argmax(axis=1), answer
    labels = answer.ravel()
    return labels if labels.dtype.kind in "iu" else np.unique(labels, return_inverse=True)[1], None


def _fitted_attributes(model: Any, membership: Any) -> dict[str, Any]:
    found = {name: getattr(model, f"{name}_", None) for name in _FITTED_NUMBERS}
    row: dict[str, Any] = {name: float(v) for name, v in found.items() if isinstance(v, Real)}
    if isinstance(reason := getattr(model, "stop_reason_", None), str):
        row["stop_reason"] = reason
    if isinstance(membership, np.ndarray):
        with contextlib.suppress(InputError):  # it is defined only for rows that sum to 1
            row["partition_coefficient"] = metrics.partition_coefficient(membership)
    return row


def _failure_from(run: Run, error: BaseException) -> Record:
    cause = _storable(f"{type(error).__name__}: {error}") + plugins.user_line(error)
    if isinstance(error, ProgramError):
        return failure(run, cause) | {"traceback": plugins.without_folders(error.output) or cause}
    return failure(run, cause) | {"traceback": plugins.format_traceback(error)}


def _warm_up(run: Run, dataset: Dataset) -> None:
    """Fit a few samples once, so that no run's time includes imports and loading kernels."""
    method, X = run.method, dataset.X
    options = {name: value for name, value in run.arguments.items() if isinstance(value, str)}
    identity = f"{method.key} {options} {type(X)} {X.dtype}"
    if identity in _warmed_up:
        return
    _warmed_up.add(identity)
    width = _WARM_UP_FEATURES if dataset.kind == "features" else _WARM_UP_SAMPLES
    step = max(X.shape[1] // width, 1) if dataset.kind == "features" else 1
    subsample = X[:_WARM_UP_SAMPLES, : width * step : step].copy()
    try:
        with warnings.catch_warnings(action="ignore"):
            arguments = method.arguments(options, dataset.kind, n_classes=3)
            method.fit(subsample, method.seeded(arguments, 0), None)
    except Exception as error:  # if it matters, the real fit raises it again
        _reraise_interrupt(error)


@contextlib.contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make a method that draws from the global generators repeatable, and restore them after."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002


def _reraise_interrupt(error: BaseException | None) -> None:
    """Compiled code reports Ctrl-C as the cause of another error."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        error = error.__cause__ or error.__context__


@lru_cache(maxsize=1)
def _thread_pools(_n_modules: int) -> ThreadpoolController:
    """Finding the pools is slow, so look again only after an import may have loaded one."""
    return ThreadpoolController()


@cache
def _machine() -> str:
    """Tells one machine's times from another's, without naming it."""
    return digests.digest(platform.node(), platform.machine(), os.cpu_count())[:6]


def _storable(message: object) -> str:
    """One line of limited length, without this machine's folders."""
    return " ".join(plugins.without_folders(str(message)).split())[:_LONGEST_MESSAGE]
