"""The methods that configs/suite.yaml sets beside the default, prepared as a careful user would.

They need the `bench` extra. Each imports its package when it is fitted.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh
from sklearn import cluster, mixture
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.feature_extraction.text import TfidfTransformer
from sklearn.impute import SimpleImputer
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import minmax_scale, normalize, scale

_WORD_COMPONENTS = 100
_PRINCIPAL_COMPONENTS = 50
_GENES = 2000


def _cells(X: Any) -> np.ndarray:
    """The usual recipe: counts per 10,000, log1p, the most variable genes, principal components."""
    logs = np.log1p(1e4 * normalize(sparse.csr_array(X, dtype=float), "l1").toarray())
    return PCA(_PRINCIPAL_COMPONENTS, random_state=0).fit_transform(
        logs[:, np.argsort(-logs.var(axis=0))[:_GENES]]
    )


_PREPARATIONS = {
    "standard": lambda X: scale(SimpleImputer().fit_transform(X)),
    "minmax": lambda X: minmax_scale(SimpleImputer().fit_transform(X)),
    "cells": _cells,
}


class _OnFeatures(BaseEstimator):
    """Sparse features are words, which get latent semantic analysis. `prepare` is for the rest."""

    # Whether the method suffers from many features, and so gets principal components.
    _reduces = False

    def __init__(self, n_clusters: int, prepare: str | None = None, random_state: int = 0) -> None:
        self.n_clusters = n_clusters
        self.prepare = prepare
        self.random_state = random_state

    def fit_predict(self, X: Any) -> np.ndarray:
        if self.prepare is not None:
            X = _PREPARATIONS[self.prepare](X)
        if sparse.issparse(X):
            svd = TruncatedSVD(_WORD_COMPONENTS, random_state=self.random_state)
            X = normalize(svd.fit_transform(TfidfTransformer().fit_transform(X)))
        X = np.asarray(X, dtype=float)
        if self._reduces and min(X.shape) > _PRINCIPAL_COMPONENTS:
            X = PCA(_PRINCIPAL_COMPONENTS, random_state=self.random_state).fit_transform(X)
        return self._cluster(X)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = tags.input_tags.allow_nan = True
        return tags

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class KMeans(_OnFeatures):
    def _cluster(self, X: np.ndarray) -> np.ndarray:
        return _k_means(X, self.n_clusters, self.random_state)


class Mixture(_OnFeatures):
    _reduces = True

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        model = mixture.GaussianMixture(self.n_clusters, n_init=3, random_state=self.random_state)
        return model.fit_predict(X)


class Ward(_OnFeatures):
    _reduces = True

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        return cluster.AgglomerativeClustering(self.n_clusters).fit_predict(X)


class Genie(_OnFeatures):
    _reduces = True

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        import genieclust

        return genieclust.Genie(self.n_clusters).fit_predict(X)


class Lumbermark(_OnFeatures):
    _reduces = True

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        import lumbermark

        return lumbermark.Lumbermark(self.n_clusters).fit_predict(X)


class UmapKMeans(_OnFeatures):
    def _cluster(self, X: np.ndarray) -> np.ndarray:
        import umap

        model = umap.UMAP(n_components=5, min_dist=0, n_jobs=1, random_state=self.random_state)
        return _k_means(model.fit_transform(X), self.n_clusters, self.random_state)


class LeidenToK(_OnFeatures):
    """Leiden on 15 neighbours, at the resolution that gives K, as far as bisection finds one."""

    def _cluster(self, X: np.ndarray) -> np.ndarray:
        graph, low, high = kneighbors_graph(X, 15), -8.0, 3.0
        for _ in range(20):
            labels = _leiden(graph + graph.T, np.exp(middle := (low + high) / 2))
            if labels.max() + 1 == self.n_clusters:
                break
            low, high = (middle, high) if labels.max() < self.n_clusters else (low, middle)
        return labels


class Spectral(_OnFeatures):
    """On the graph of 10 neighbours, or with `metric="adjacency"` on the graph that is given."""

    def __init__(
        self,
        n_clusters: int,
        prepare: str | None = None,
        metric: str = "euclidean",
        random_state: int = 0,
    ) -> None:
        super().__init__(n_clusters, prepare, random_state)
        self.metric = metric

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = self.metric == "adjacency"
        return tags

    def fit_predict(self, X: Any) -> np.ndarray:
        if self.metric == "adjacency":
            return self._cluster(_graph(X), affinity="precomputed")
        return super().fit_predict(X)

    def _cluster(self, X: Any, affinity: str = "nearest_neighbors") -> np.ndarray:
        return cluster.SpectralClustering(
            self.n_clusters, affinity=affinity, random_state=self.random_state
        ).fit_predict(X)


class _OnGraphs(BaseEstimator):
    def __init__(self, n_clusters: int, random_state: int = 0) -> None:
        self.n_clusters = n_clusters
        self.random_state = random_state

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.pairwise = True
        return tags


class Leiden(_OnGraphs):
    """Maximises modularity, and so makes no use of K. igraph draws from Python's generator."""

    def fit_predict(self, X: Any) -> np.ndarray:
        return _leiden(X, 1)


class RegularisedSpectral(_OnGraphs):
    """Qin and Rohe (2013): the mean degree is added to every degree."""

    def fit_predict(self, X: Any) -> np.ndarray:
        graph = _graph(X)
        degrees = graph.sum(axis=1)
        scaling = sparse.diags_array((degrees + degrees.mean()) ** -0.5)
        start = np.random.default_rng(self.random_state).normal(size=len(degrees))
        _, vectors = eigsh(scaling @ graph @ scaling, self.n_clusters, which="LA", v0=start)
        return _k_means(normalize(vectors), self.n_clusters, self.random_state)


def _leiden(X: Any, resolution: float) -> np.ndarray:
    import igraph

    links = sparse.triu(_graph(X), format="coo")
    graph = igraph.Graph(X.shape[0], np.column_stack([links.row, links.col]).tolist())
    found = graph.community_leiden("modularity", links.data.tolist(), resolution, n_iterations=-1)
    return np.array(found.membership)


def _k_means(X: np.ndarray, n_clusters: int, seed: int) -> np.ndarray:
    return cluster.KMeans(n_clusters, n_init=10, random_state=seed).fit_predict(X)


def _graph(X: Any) -> sparse.csr_array:
    """With the 32-bit indices that scikit-learn's eigensolver needs."""
    X = sparse.csr_array(X, dtype=float)
    return sparse.csr_array((X.data, X.indices.astype("i4"), X.indptr.astype("i4")), X.shape)
