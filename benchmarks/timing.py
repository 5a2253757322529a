"""The data, the stopwatch and the tables that the speed benchmarks share."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fkmwc._utils.scaling import scale
from fkmwc.paper.datasets.catalogue import load_dataset

BLOB_FEATURES, BLOB_CLUSTERS = 32, 20
# OpenMP and BLAS threads spin for a moment after a call, and would slow whoever runs next.
_COOL_DOWN_SECONDS = 0.25


class Data(NamedTuple):
    name: str
    X: NDArray[np.float64]
    y: NDArray[np.int64]
    n_clusters: int


class Timed(NamedTuple):
    seconds: float
    results: list[Any]


@cache
def real(name: str) -> Data:
    """One of the paper's datasets, min-max scaled, with its rows shuffled."""
    dataset = load_dataset(name)
    order = np.random.default_rng(0).permutation(dataset.n_samples)
    X = np.ascontiguousarray(scale(dataset.X, "minmax")[order], dtype=np.float64)
    return Data(name, X, dataset.y[order], dataset.n_classes)


def blobs(n_samples: int) -> Data:
    """Blobs like those of scikit-learn's `make_blobs`, made without its copies of the array."""
    rng = np.random.default_rng(0)
    centres = rng.uniform(-10, 10, (BLOB_CLUSTERS, BLOB_FEATURES))
    y = rng.integers(BLOB_CLUSTERS, size=n_samples)
    X = rng.standard_normal((n_samples, BLOB_FEATURES))
    for label, centre in enumerate(centres):
        X[y == label] += centre
    return Data(f"{n_samples:,} blobs", X, y, BLOB_CLUSTERS)


def timed(fit: Callable[[int], Any], n_seeds: int, warm_up: bool = True) -> Timed:
    """The mean wall time of `fit(seed)` over seeds 0, 1, …, and what each call returned."""
    time.sleep(_COOL_DOWN_SECONDS)
    if warm_up:
        fit(n_seeds)
    started = time.perf_counter()
    results = [fit(seed) for seed in range(n_seeds)]
    return Timed((time.perf_counter() - started) / n_seeds, results)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def verdict(target: str, is_met: bool) -> str:
    return f"{target}: {'met' if is_met else '**missed**'}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, each row as soon as it has been measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
