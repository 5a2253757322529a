"""A million samples against 100,000. Each size runs in its own process, so its peak is its own."""

import multiprocessing
import resource
import sys
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from benchmarks.timing import blobs, duration, timed, verdict
from fkmwc import FKMWC
from fkmwc.metrics import accuracy

HEADER = ["Distance", "100,000", "1,000,000", "Time", "Peak", "ACC", "Target"]
_KNN = {"distance": "knn", "n_neighbors": 15}
# The name, the parameters, the seeds, and the limits on the time ratio and on the peak in GB.
_CASES = [
    ("sqeuclidean", {"distance": "sqeuclidean"}, 5, 12, 2),
    ("knn, k = 15", _KNN, 1, 15, 4),
    ("the same, mutual=False", {**_KNN, "mutual": False}, 1, 15, 4),
]


def measure(n_samples: int, params: dict[str, Any], n_seeds: int) -> tuple[float, float, float]:
    """Seconds, the process's peak memory in GB with the data in it, and the lowest ACC."""
    warnings.simplefilter("ignore")
    data = blobs(n_samples)
    FKMWC(data.n_clusters, **params).fit(data.X[:40_000])
    seconds, labels = timed(
        lambda seed: FKMWC(data.n_clusters, random_state=seed, **params).fit(data.X).labels_,
        n_seeds,
        warm_up=False,
    )
    return seconds, _peak_bytes() / 1e9, min(accuracy(data.y, found) for found in labels)


def _peak_bytes() -> int:
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def rows() -> Iterator[list[str]]:
    # A child of this process would inherit its peak; a child of the fork server does not.
    context = multiprocessing.get_context("forkserver")
    with ProcessPoolExecutor(1, mp_context=context, max_tasks_per_child=1) as pool:
        for name, params, n_seeds, most_time, most_memory in _CASES:
            small, _, _ = pool.submit(measure, 100_000, params, n_seeds).result()
            large, peak, acc = pool.submit(measure, 1_000_000, params, n_seeds).result()
            ratio = large / small
            is_met = ratio <= most_time and peak <= most_memory
            target = verdict(f"{most_time}×, {most_memory} GB", is_met)
            figures = [f"{ratio:.1f}×", f"{peak:.2f} GB", f"{acc:.3f}"]
            yield [name, duration(small), duration(large), *figures, target]
