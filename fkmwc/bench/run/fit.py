"""Fit one model and score it. This module and what it imports are part of every run's key."""

import contextlib
import random
import time
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numba.core.event import install_timer

from fkmwc._utils.types import Array
from fkmwc.bench.run.clock import TimedWorkspace
from fkmwc.bench.run.prepare import NOISE, Prepared
from fkmwc.bench.run.tracer import Tracer
from fkmwc.bench.tags import input_tag
from fkmwc.metrics import SCORES

if TYPE_CHECKING:
    from fkmwc.bench.run.plan import Run

_FITTED_NUMBERS = ("objective", "n_iter", "lam", "lam_uniform")


def fit_and_score(
    run: "Run", data: Prepared, classes: Array, workspace: TimedWorkspace
) -> dict[str, Any]:
    """The run's record. `classes` are in the file's order, and are read only after the fit."""
    is_own = run.method.is_own
    workspace = workspace if is_own else TimedWorkspace()
    workspace.restart_clock()
    tracer = Tracer()
    compiling: list[float] = []
    with (
        contextlib.nullcontext() if is_own else _global_seed(run.seed),
        workspace.active(),
        install_timer("numba:compiler_lock", compiling.append),
    ):
        model = run.method.cls(**run.arguments)
        X = data.samples(takes_categories=bool(input_tag(model, "categorical")))
        X = X if is_own else X.copy()
        began = time.perf_counter()
        found = model.fit(X, monitor=tracer).labels_ if run.trace else model.fit_predict(X)
        seconds = time.perf_counter() - began
    seconds += workspace.seconds_saved - sum(compiling) - tracer.seconds

    def score(labels: Array, names: Iterable[str]) -> dict[str, float]:
        scored = classes != NOISE
        return {name: SCORES[name](classes[scored], labels[data.rows][scored]) for name in names}

    labels = _as_labels(found, X.shape[0])
    row = {"status": "ok", **score(labels, SCORES), "seconds": seconds, **_describe(model)}
    row["n_clusters"] = len(np.unique(labels[data.rows]))
    for probe in run.probes:
        row |= probe.measure(X, model)
    record = {"key": run.key, "row": row, "labels": labels[data.rows].tolist()}
    if run.trace:
        record["trace"] = [
            {"iteration": iteration, "objective": objective, **score(found, SCORES)}
            for iteration, objective, found in tracer.points(model.objective_)
        ]
    return record


def _as_labels(found: Any, n_samples: int) -> Array:
    labels = np.asarray(found)
    if labels.shape not in ((n_samples,), (n_samples, 1)):
        raise ValueError(
            f"fit_predict must return a label for each of the {n_samples} samples, "
            f"not {'None' if found is None else f'an array of shape {labels.shape}'}"
        )
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise ValueError("fit_predict returned NaN or infinity as a label")
    labels = labels.ravel()
    return labels if labels.dtype.kind in "iu" else np.unique(labels, return_inverse=True)[1]


def _describe(model: Any) -> dict[str, Any]:
    found = {name: getattr(model, f"{name}_", None) for name in _FITTED_NUMBERS}
    row: dict[str, Any] = {name: float(v) for name, v in found.items() if isinstance(v, Real)}
    if isinstance(reason := getattr(model, "stop_reason_", None), str):
        row["stop_reason"] = reason
    if isinstance(Y := getattr(model, "membership_", None), np.ndarray) and Y.ndim == 2:
        row["partition_coefficient"] = float(np.square(Y, dtype=float).sum() / len(Y))
    return row


@contextlib.contextmanager
def _global_seed(seed: int) -> Iterator[None]:
    """Make a class that draws from the global generators repeatable, and restore them after."""
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    random.seed(seed)
    np.random.seed(seed)  # noqa: NPY002
    try:
        yield
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
