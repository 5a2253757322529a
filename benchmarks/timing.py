"""The data, the stopwatch and the tables that the speed benchmarks share."""

import gzip
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import click
import numpy as np
from numpy.typing import NDArray
from sklearn.datasets import make_blobs
from sklearn.preprocessing import normalize

from fkmwc._utils.scaling import scale
from fkmwc.exceptions import MissingDatasetError
from fkmwc.paper.datasets.catalogue import load_dataset

BLOB_FEATURES, BLOB_CLUSTERS = 32, 20
N_SEEDS = 3
# OpenMP and BLAS threads spin for a moment after a call, and would slow whoever runs next.
_COOL_DOWN_SECONDS = 0.25

Rows = Iterator[list[str]]
# Says whether a row with these names was asked for.
Wanted = Callable[..., bool]


class Data(NamedTuple):
    name: str
    X: NDArray[np.floating]
    y: NDArray[np.integer]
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


def present(*names: str) -> Iterator[Data]:
    """The named datasets that are on this machine; the others are named on standard error."""
    for name in names:
        try:
            yield _OTHERS[name]() if name in _OTHERS else real(name)
        except (MissingDatasetError, FileNotFoundError) as error:
            click.echo(f"{name} is left out: {error}", err=True)


def fashion() -> Data:
    """All 70,000 images, from Debian's dataset-fashion-mnist or the folder FASHION_MNIST."""
    folder = Path(os.environ.get("FASHION_MNIST", "/usr/share/datasets/fashion-mnist"))

    def read(kind: str, header_bytes: int) -> NDArray[np.uint8]:
        files = (folder / f"{part}-{kind}-ubyte.gz" for part in ("train", "t10k"))
        contents = (gzip.decompress(file.read_bytes())[header_bytes:] for file in files)
        return np.frombuffer(b"".join(contents), dtype=np.uint8)

    X = read("images-idx3", 16).reshape(-1, 784) / np.float32(255)
    return Data("Fashion-MNIST", X, read("labels-idx1", 8), 10)


def unequal() -> Data:
    """50,000 unit vectors around 300 centres in 40 latent dimensions, with shares of 1/j."""
    rng, shares = np.random.default_rng(0), 1 / np.arange(1, 301)
    y = rng.choice(300, 50_000, p=shares / shares.sum())
    latent = rng.normal(size=(300, 40))[y] + rng.normal(0, 0.7, (len(y), 40))
    X = normalize(latent @ rng.normal(size=(40, 384)) + rng.normal(size=(len(y), 384)))
    return Data("300 unequal clusters", X.astype(np.float32), y, 300)


_OTHERS = {"Fashion-MNIST": fashion, "300 unequal clusters": unequal}


def blobs(n_samples: int, spread: float) -> Data:
    X, y = make_blobs(
        n_samples, BLOB_FEATURES, centers=BLOB_CLUSTERS, cluster_std=spread, random_state=0
    )
    return Data(f"{n_samples:,} blobs", X.astype(np.float32), y, BLOB_CLUSTERS)


def timed(
    fit: Callable[[int], Any], n_seeds: int = N_SEEDS, warm_up: Callable[[], Any] | bool = True
) -> Timed:
    """The mean wall time of `fit(seed)` over seeds 0, 1, …, and what each call returned.

    `warm_up`, or if it is True one more fit, runs first and is not timed.
    """
    time.sleep(_COOL_DOWN_SECONDS)
    if callable(warm_up):
        warm_up()
    elif warm_up:
        fit(n_seeds)
    started = time.perf_counter()
    results = [fit(seed) for seed in range(n_seeds)]
    return Timed((time.perf_counter() - started) / n_seeds, results)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def times(ratio: float) -> str:
    return f"{ratio:.{0 if ratio >= 10 else 1 if ratio >= 2 else 2}f}×"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Print a Markdown table, each row as soon as it has been measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)
