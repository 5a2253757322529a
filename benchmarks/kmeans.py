"""FKMWC and other fast methods beside scikit-learn's k-means."""

from collections.abc import Callable
from statistics import fmean
from typing import Any

from sklearn.cluster import KMeans, SpectralClustering
from sklearn.metrics import adjusted_rand_score

from benchmarks.timing import N_SEEDS, Data, Rows, Wanted, blobs, duration, present, timed, times
from fkmwc import FKMWC

HEADER = ["Data", "Method", "Time", "Relative to KMeans", "ARI", "Notes"]
# Enough samples to run, and so to compile, everything that a larger fit does.
_WARM_UP_SAMPLES = 40_000


def _faiss(X: Any, n_clusters: int, seed: int) -> Any:
    import faiss

    model = faiss.Kmeans(X.shape[1], n_clusters, seed=seed)
    model.train(X)
    return model.assign(X)[1]


def _evoc(X: Any, n_clusters: int, seed: int) -> Any:
    from evoc import EVoC

    # A seed makes its search reproducible and slower, so it gets none.
    return EVoC(approx_n_clusters=n_clusters).fit_predict(X)


def _cmeans(X: Any, n_clusters: int, seed: int) -> Any:
    from skfuzzy import cmeans

    # The stopping rule of the library's own examples.
    return cmeans(X.T, n_clusters, 1.2, error=0.005, maxiter=1000, seed=seed)[1].argmax(axis=0)


def _estimator(kind: Any, **params: Any) -> Callable[[Any, int, int], Any]:
    return lambda X, n_clusters, seed: kind(
        **{"n_clusters": n_clusters, "random_state": seed, **params}
    ).fit(X)


# Each returns labels, or a fitted model.
METHODS = {
    "KMeans": _estimator(KMeans, n_init=1),
    "Faiss k-means": _faiss,
    "EVoC": _evoc,
    "cmeans, m = 1.2": _cmeans,
    "SpectralClustering": _estimator(SpectralClustering, affinity="nearest_neighbors"),
    "default": _estimator(FKMWC),
    'default, K "auto"': _estimator(FKMWC, n_clusters="auto"),
    "sqeuclidean": _estimator(FKMWC, distance="sqeuclidean"),
    "knn": _estimator(FKMWC, distance="knn", n_neighbors=10, mutual=False),
}
_EVERYWHERE = ["Faiss k-means", "sqeuclidean", "default"]
# The methods whose time is also given as a share of another's.
_RIVALS = {"default": "EVoC", 'default, K "auto"': "default"}


def rows(wanted: Wanted) -> Rows:
    for name, methods in {
        "USPS": ["cmeans, m = 1.2", "SpectralClustering", "sqeuclidean", "knn", "default"],
        "Fashion-MNIST": ["EVoC", *_EVERYWHERE, 'default, K "auto"'],
        "300 unequal clusters": ["default"],
        "100,000 blobs": _EVERYWHERE,
        "1,000,000 blobs": _EVERYWHERE,
    }.items():
        if chosen := [method for method in methods if wanted(name, method)]:
            count = name.removesuffix(" blobs").replace(",", "")
            for data in [blobs(int(count), 8)] if count.isdecimal() else present(name):
                yield from _compare(data, ["KMeans", *chosen])


def _compare(data: Data, methods: list[str]) -> Rows:
    seconds: dict[str, float] = {}
    for method in methods:

        def fit(seed: int, n_rows: int | None = None, method: str = method) -> Any:
            return METHODS[method](data.X[:n_rows], data.n_clusters, seed)

        seconds[method], found = timed(fit, warm_up=lambda: fit(N_SEEDS, _WARM_UP_SAMPLES))
        ari = fmean(adjusted_rand_score(data.y, getattr(one, "labels_", one)) for one in found)
        notes = []
        if (rival := _RIVALS.get(method)) in seconds:
            notes.append(f"{times(seconds[method] / seconds[rival])} {rival}")
        if method == "sqeuclidean":
            notes.append(f"J = {fmean(model.objective_ for model in found):,.0f}")
        if "auto" in method:
            notes.append("K = " + ", ".join(str(model.n_clusters_) for model in found))
        ratio = times(seconds[method] / seconds["KMeans"])
        yield [data.name, method, duration(seconds[method]), ratio, f"{ari:.3f}", "; ".join(notes)]
