"""Save small fitted models of generated data, with what they predict, as fixtures of a format.

Run it with the release whose format is to be kept on the path: python save.py ARCHIVE.zip
An archive whose name ends in "-routes" gets the further ways through the default.
"""

import pickle
import sys
import warnings
import zipfile

import joblib
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs, make_circles

import fkmwc
from fkmwc import FKMWC, baselines

N_NEW, MOST_ROWS = 12, 200
OUTPUTS = {"memberships": "predict_proba", "features": "transform", "score": "score"}


def cases():
    """Each model's name, the model, and its samples, of which the last few are not fitted."""
    rng = np.random.default_rng(0)
    X, y = make_blobs(72, 5, centers=3, cluster_std=3.0, random_state=0)
    rings = make_circles(160, factor=0.4, noise=0.03, random_state=0)[0]
    wide = make_blobs(42, 52, centers=3, cluster_std=9.0, random_state=0)[0]
    outlier = make_blobs(130, 2, centers=3, cluster_std=0.5, random_state=1)[0]
    outlier[0, 0] = 1e4
    rates = np.where(np.arange(90) % 3 == y[:42, None], 0.3, 0.03)
    words = sparse.csr_array(rng.poisson(rates).astype(np.float32))
    D = cdist(X[:42], X[:30])

    yield "auto-cut", FKMWC(2), rings
    yield "auto-features", FKMWC(3), X[:27]
    yield "auto-clipped", FKMWC(3), outlier
    yield "auto-whitening", FKMWC(3), X * [1, 1, 1, 1, 100]
    yield "auto-diffusion", FKMWC(3), wide.astype(np.float32)
    yield "auto-tfidf", FKMWC(3), words
    yield "auto-frame", FKMWC("auto", cluster_range=(2, 4)), pd.DataFrame(X, columns=[*"abcde"])
    for name in ("sqeuclidean", "knn", "butterworth", "kernel"):
        yield name, FKMWC(3, distance=name), X
        yield f"{name}-sparse", FKMWC(3, distance=name), sparse.csr_array(X[:42].clip(min=0))
    yield "knn-either", FKMWC(3, distance="knn", mutual=False), X
    yield "kernel-nystrom", FKMWC(3, distance="kernel", approximate=True, n_landmarks=12), X
    yield "precomputed", FKMWC(3, distance="precomputed"), D
    yield "adjacency", FKMWC(3, distance="adjacency"), sparse.csr_array(np.exp(-D / 9) * (D < 11))
    for name in baselines.__all__:
        yield name, getattr(baselines, name)(3), X[:32]
    if "metric" not in FKMWC().get_params():
        return

    table = pd.DataFrame(X, columns=[*"abcde"]).mask(X > 14)
    table = table.assign(kind=np.array(["x", "y", "z"])[y], is_first=y == 0)
    yield "table", FKMWC(3), table
    yield "metric-seuclidean", FKMWC(3, metric="seuclidean"), X[:42]
    yield "metric-precomputed", FKMWC(3, metric="precomputed"), D
    yield "metric-neighbours", FKMWC(3, metric="precomputed"), sparse.csr_array(D * (D < 11))
    yield "metric-adjacency", FKMWC(3, metric="adjacency"), sparse.csr_array(1.0 * (D < 11))
    yield "AutoEmbedding", fkmwc.AutoEmbedding(3), X


def routes():
    """As `cases`: each kind of input at each size that matters, with λ automatic and given."""
    rng = np.random.default_rng(0)
    blobs, y = make_blobs(72, 3, centers=3, cluster_std=2.0, random_state=0)
    rings = make_circles(112, factor=0.4, noise=0.03, random_state=0)[0]
    rates = np.where(np.arange(90) % 3 == y[:, None], 0.3, 0.03)
    words = sparse.csr_array(rng.poisson(rates).astype(np.float64))
    many = make_blobs(10_100, 1, centers=[[0], [14]], random_state=0)[0].round(1)
    wide = make_blobs(42, 75, centers=3, cluster_std=9.0, random_state=0)[0]
    inputs = {
        "few": (2, "euclidean", blobs[:20]),
        "one-cluster": (1, "euclidean", blobs[:30]),
        "gaussian": (3, "euclidean", blobs),
        "rings": (2, "euclidean", rings),
        "many": (2, "euclidean", many),
        "wide": (3, "euclidean", wide),
        "few-words": (8, "euclidean", words[:34]),
        "words": (3, "euclidean", words),
    }
    has_metric = "metric" in FKMWC().get_params()
    if has_metric:
        D = cdist(blobs, blobs[:-N_NEW])
        inputs |= {
            "few-distances": (2, "precomputed", D[:20, :8]),
            "gaussian-distances": (3, "precomputed", D),
            "ring-distances": (2, "precomputed", cdist(rings[:72], rings[:60])),
            "neighbours": (3, "precomputed", sparse.csr_array(D * (D < 4))),
            "network": (3, "adjacency", sparse.csr_array(1.0 * (D < 4))),
            "one-community": (1, "adjacency", sparse.csr_array(1.0 * (D < 4))),
        }
    for name, (n_clusters, metric, X) in inputs.items():
        params = {"metric": metric} if has_metric else {}
        yield name, FKMWC(n_clusters, **params), X
        if name == "many":
            continue
        yield f"{name}-lam", FKMWC(n_clusters, lam=0.1, **params), X
        if has_metric:
            yield f"{name}-embedding", fkmwc.AutoEmbedding(n_clusters, **params), X
    yield "hard", FKMWC(3, fuzziness=0), blobs
    yield "sharpened", FKMWC(3, fuzziness=0.4), blobs


def save(path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_LZMA) as archive:
        archive.writestr("unfitted.pickle", pickle.dumps({"model": FKMWC(4, lam=2.0)}))
        for name, model, X in routes() if path.endswith("-routes.zip") else cases():
            if "random_state" in model.get_params():
                model.set_params(random_state=0)
            saved = {"model": model.fit(X[:-N_NEW]), "n_new": N_NEW}
            X = X[-MOST_ROWS:]
            if hasattr(model, "labels_"):
                saved["labels"] = model.labels_.copy()
            for key, method in OUTPUTS.items():
                if hasattr(model, method):
                    saved[key] = getattr(model, method)(X)
            # A DataFrame's own pickle would tie the fixture to one version of pandas.
            saved["X"] = X.to_dict("list") if isinstance(X, pd.DataFrame) else X
            archive.writestr(f"{name}.pickle", pickle.dumps(saved))
            if name in ("auto-cut", "knn", "FuzzyCMeans"):
                with archive.open(f"{name}.joblib", "w") as file:
                    joblib.dump(saved, file)


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore"):
        save(sys.argv[1])
