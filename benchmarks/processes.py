"""What only a whole process can show: the first fit after installing, and peak memory."""

import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import fmean

import numpy as np
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score

from benchmarks.kmeans import METHODS
from benchmarks.timing import BLOB_CLUSTERS, BLOB_FEATURES, Rows, Wanted, duration, timed, times

FIRST_HEADER = ["Process", "Time", "Relative to SpectralClustering"]
LARGE_HEADER = ["Method", "X", "Time", "Relative to KMeans", "Peak memory", "ARI"]
_MILLIONS, _MILLION = 10, 1_000_000
_FIRST_FITS = {
    "SpectralClustering": "from sklearn.cluster import SpectralClustering\n"
    "SpectralClustering(10, affinity='nearest_neighbors').fit(X)",
    "default": "from fkmwc import FKMWC\nFKMWC(10).fit(X)",
    "knn": "from fkmwc import FKMWC\nFKMWC(10, distance='knn').fit(X)",
}


def first_fit_rows(wanted: Wanted) -> Rows:
    def run(program: str) -> None:
        program = f"from sklearn.datasets import load_digits\nX = load_digits().data\n{program}"
        with tempfile.TemporaryDirectory() as empty:
            environment = {**os.environ, "NUMBA_CACHE_DIR": empty}
            subprocess.run([sys.executable, "-c", program], check=True, env=environment)

    seconds: dict[str, float] = {}
    for name, program in _FIRST_FITS.items():
        if not seconds or wanted(name):
            # The untimed run writes Python's own bytecode, as installing does.
            is_slow = name == "knn"
            seconds[name] = timed(
                lambda _, program=program: run(program), 1 if is_slow else 3, warm_up=not is_slow
            ).seconds
            ratio = seconds[name] / seconds["SpectralClustering"]
            yield [name, duration(seconds[name]), times(ratio)]


def large_rows(wanted: Wanted) -> Rows:
    cases = [("sqeuclidean", "in memory"), ("sqeuclidean", "read-only map")]
    if not (cases := [case for case in cases if wanted(*case)]):
        return
    # A child of this process would inherit its peak; a child of the fork server does not.
    context = multiprocessing.get_context("forkserver")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, mp_context=context, max_tasks_per_child=1) as pool,
    ):
        path, yardstick = Path(folder, "X.npy"), 0.0
        labels = _write_blobs(path)
        for method, held in [("KMeans", "in memory"), *cases]:
            seconds, peak, found = pool.submit(_measure, method, path, held != "in memory").result()
            yardstick = yardstick or seconds
            ari = fmean(adjusted_rand_score(labels, one) for one in found)
            figures = [times(seconds / yardstick), f"{peak / 1e9:.1f} GB", f"{ari:.3f}"]
            yield [method, held, duration(seconds), *figures]


def _write_blobs(path: Path) -> np.ndarray:
    """Save `make_blobs`' samples a million at a time, and return the last million's labels."""
    X = np.lib.format.open_memmap(path, "w+", np.float32, (_MILLIONS * _MILLION, BLOB_FEATURES))
    centres = BLOB_CLUSTERS
    for seed, part in enumerate(np.split(X, _MILLIONS)):
        part[:], labels, centres = make_blobs(
            _MILLION,
            BLOB_FEATURES,
            centers=centres,
            cluster_std=4,
            random_state=seed,
            return_centers=True,
        )
    X.flush()
    return labels


def _measure(method: str, path: Path, is_mapped: bool) -> tuple[float, int, list[np.ndarray]]:
    """Seconds a fit, the process's peak bytes with X in it, and each fit's last million labels."""
    X = np.load(path, mmap_mode="r" if is_mapped else None)
    seconds, found = timed(
        lambda seed: METHODS[method](X, BLOB_CLUSTERS, seed).labels_[-_MILLION:].copy(),
        warm_up=lambda: METHODS[method](X[:40_000], BLOB_CLUSTERS, 0),
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak if sys.platform == "darwin" else peak * 1024, found
