"""The share of the true neighbours that the approximate search finds."""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from benchmarks.timing import Data, Rows, Wanted, blobs, duration, present, timed
from fkmwc.neighbors.search import nearest_neighbors

HEADER = ["Data", "Time", "Recall", "Exact search, estimated"]
_NEIGHBORS, _CHECKED = 15, 2000


def rows(wanted: Wanted) -> Rows:
    if wanted("Fashion-MNIST"):
        yield from map(_row, present("Fashion-MNIST"))
    for n_samples in (100_000, 1_000_000):
        if wanted(f"{n_samples:,} blobs"):
            yield _row(blobs(n_samples, 8))


def _row(data: Data) -> list[str]:
    X = data.X
    seconds, (found,) = timed(
        lambda _: nearest_neighbors(X, _NEIGHBORS, approximate=True),
        n_seeds=1,
        warm_up=lambda: nearest_neighbors(X[:2000], _NEIGHBORS, approximate=True),
    )
    checked = np.random.default_rng(0).choice(len(X), _CHECKED, replace=False)
    search = NearestNeighbors(n_neighbors=_NEIGHBORS + 1, algorithm="brute").fit(X)
    exact_seconds, (exact,) = timed(lambda _: search.kneighbors(X[checked])[1], 1, warm_up=False)
    recall = (exact[:, 1:, None] == found.indices[checked, None]).any(axis=2).mean()
    whole = exact_seconds * len(X) / _CHECKED
    return [data.name, duration(seconds), f"{recall:.3f}", f"{whole:,.0f} s"]
