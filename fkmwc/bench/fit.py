"""Fit one model and score it. This module and what it imports are part of every run's key."""

import contextlib
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numba.core.event import install_timer

from fkmwc._utils.cache import Workspace
from fkmwc._utils.types import Array
from fkmwc.bench.prepare import Outliers, Prepared
from fkmwc.bench.probes import Tracer, centroid_form
from fkmwc.metrics import SCORES

# `key`, `row` (its cells of runs.csv), and for a successful run `labels` and perhaps `trace`.
Record: TypeAlias = dict[str, Any]

_FITTED_NUMBERS = ("objective", "n_iter", "lam", "lam_uniform")


@dataclass(frozen=True, eq=False)
class Fit:
    """All that a worker needs for one run, apart from the class and the data."""

    key: str
    arguments: dict[str, Any]
    seed: int
    outliers: Outliers
    record: tuple[str, ...]
    is_own: bool  # the class is known to leave X and the global generators alone


def fit_and_score(
    cls: type, fit: Fit, data: Prepared, classes: Array, workspace: Workspace
) -> Record:
    X = data.X if fit.is_own else data.X.copy()
    tracer = Tracer()
    compiling: list[float] = []
    with (
        contextlib.nullcontext() if fit.is_own else _global_seed(fit.seed),
        (workspace := workspace if fit.is_own else Workspace()).active(),
        install_timer("numba:compiler_lock", compiling.append),
    ):
        model = cls(**fit.arguments)
        began = time.perf_counter()
        if "trace" in fit.record:
            found = model.fit(X, monitor=tracer).labels_
        else:
            found = model.fit_predict(X)
        seconds = time.perf_counter() - began
    seconds += workspace.seconds_saved - sum(compiling) - tracer.seconds

    labels = _as_labels(found, X.shape[0])[data.rows]
    scores = {name: score(classes, labels) for name, score in SCORES.items()}
    row = {"status": "ok", **scores, "seconds": seconds, **_describe(model)}
    row["n_clusters"] = len(np.unique(labels))
    if "centroid_form" in fit.record:
        row |= centroid_form(X, model)
    record = {"key": fit.key, "row": row, "labels": labels.tolist()}
    if "trace" in fit.record:
        record["trace"] = tracer.trace(model.objective_, classes, data.rows)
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
