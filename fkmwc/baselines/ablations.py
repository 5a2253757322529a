"""K-means and spectral clustering, given one stage of what the default FKMWC builds.

They show what each stage contributes. `KMeansFromSameStart` does the same for the start of the
paper's model. A config names them by import path, as in
``fkmwc.baselines.ablations:KMeansOnFeatures``.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering

from fkmwc._utils.cache import shared
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.validation import COUNT
from fkmwc.baselines._base import Baseline, Seed, draw_seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.baselines.kmeanspp import run_lloyd
from fkmwc.consensus.fit import hard_labels
from fkmwc.consensus.graph import count_neighbors
from fkmwc.consensus.pipeline import project_data
from fkmwc.consensus.space import Space, build_space, whiten
from fkmwc.consensus.subsample import Data, has_enough_samples
from fkmwc.estimator import FKMWC
from fkmwc.neighbors.search import query_neighbors
from fkmwc.transformer import AutoEmbedding


@shared
def _whitened_space(X: Matrix, n_clusters: int) -> tuple[Space, Array]:
    """The default's whitened space, which holds a subsample of X, and all of X in it."""
    projection = project_data(Data(X), n_clusters).projections[0]
    n_neighbors = count_neighbors(len(projection.points), n_clusters, "auto")
    space = build_space(projection, n_clusters, n_neighbors)
    count = min(n_clusters, len(space.points))
    guide = np.eye(count)[hard_labels(space.points, projection.subsample.weights, count)]
    whitened = whiten(space, guide)
    return whitened, whitened.stretch(projection.step(X))


class _Ablation(Baseline):
    """A scikit-learn method that keeps the best of `n_init` runs of k-means."""

    _ALLOWED: ClassVar = {"n_init": COUNT}

    def __init__(self, n_clusters: int = 8, *, n_init: int = 10, random_state: Seed = None) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        labels = self._trivial_labels(samples)
        if labels is None:
            labels = self._cluster(samples.original, draw_seed(rng))
        self.labels_ = labels.astype(np.intp)
        self.n_iter_ = 1

    @abstractmethod
    def _cluster(self, X: Matrix, seed: int) -> Array:
        """A label for every row of X."""

    def _k_means(self, rows: Array, seed: int) -> Array:
        model = KMeans(self.n_clusters, n_init=self.n_init, random_state=seed)
        return np.asarray(model.fit_predict(rows))


class KMeansOnFeatures(_Ablation):
    """scikit-learn's k-means on the default's scaled, reduced and whitened features."""

    def _cluster(self, X: Matrix, seed: int) -> Array:
        return self._k_means(_whitened_space(X, self.n_clusters)[1], seed)


class SpectralOnGraph(_Ablation):
    """scikit-learn's spectral clustering on the default's neighbour graph."""

    def _cluster(self, X: Matrix, seed: int) -> Array:
        space, features = _whitened_space(X, self.n_clusters)
        if not has_enough_samples(len(space.points), self.n_clusters):
            return self._k_means(features, seed)
        model = SpectralClustering(
            self.n_clusters, affinity="precomputed", n_init=self.n_init, random_state=seed
        )
        nearest = query_neighbors(space.points, features, 1).indices[:, 0]
        return np.asarray(model.fit_predict(space.graph.links.astype(np.float64))[nearest])


class KMeansOnCoordinates(_Ablation):
    """scikit-learn's k-means on the default's memberships, as `AutoEmbedding` gives them."""

    def _cluster(self, X: Matrix, seed: int) -> Array:
        return self._k_means(AutoEmbedding(self.n_clusters).fit_transform(X), seed)


class KMeansFromSameStart(Baseline):
    """Lloyd's k-means from the split-and-merge start of ``FKMWC(distance="sqeuclidean")``.

    With the same `random_state`, the two differ only in the model that they then fit.
    """

    _ALLOWED: ClassVar = {"max_iter": COUNT}

    def __init__(
        self, n_clusters: int = 8, *, max_iter: int = 300, random_state: Seed = None
    ) -> None:
        self.n_clusters = n_clusters
        self.max_iter = max_iter
        self.random_state = random_state

    def _reorders_rows(self) -> bool:
        return False  # FKMWC, which draws the start, orders them itself

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        iterates: list[Array] = []
        # Only iterate 0 is wanted, and tol=1 ends the fit after its first step.
        FKMWC(self.n_clusters, distance="sqeuclidean", lam=0, tol=1, random_state=rng).fit(
            samples.original, monitor=lambda _, Y, __: iterates.append(Y.argmax(axis=1))
        )
        run_lloyd(self, samples, samples.means(iterates[0], self.n_clusters))
