"""K-means and spectral clustering, given one stage of what the default FKMWC builds.

They show how much of the default's result comes from its distance and how much from its solver.
A config names them by import path, as in ``fkmwc.baselines.ablations:KMeansOnFeatures``.
"""

from abc import abstractmethod
from typing import ClassVar

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering

from fkmwc._utils.types import Array
from fkmwc._utils.validation import COUNT
from fkmwc.baselines._base import Baseline, Seed, draw_seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.baselines.kmeanspp import run_lloyd
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.embedding.embedding import embed
from fkmwc.embedding.space import Space
from fkmwc.estimator import FKMWC


class _Ablation(Baseline):
    _ALLOWED: ClassVar = {
        "n_init": COUNT,
    }

    def __init__(self, n_clusters: int = 8, *, n_init: int = 10, random_state: Seed = None) -> None:
        self.n_clusters = n_clusters
        self.n_init = n_init
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        labels = self._evident_labels(samples)
        if labels is None:
            space, embedding = embed(samples.given, DistanceOptions(self.n_clusters))
            labels = self._cluster(space, embedding.coordinates, draw_seed(rng))
        self.labels_ = labels.astype(np.intp)
        self.n_iter_ = 1

    @abstractmethod
    def _cluster(self, space: Space, coordinates: Array, seed: int) -> Array:
        """A label for every sample, copies included."""

    def _k_means(self, rows: Array, space: Space, seed: int) -> Array:
        model = KMeans(self.n_clusters, n_init=self.n_init, random_state=seed)
        return np.asarray(model.fit_predict(rows[space.copy_of]))


class KMeansOnFeatures(_Ablation):
    """scikit-learn's k-means on the default's scaled, reduced and whitened features."""

    def _cluster(self, space: Space, coordinates: Array, seed: int) -> Array:
        return self._k_means(space.features, space, seed)


class SpectralOnGraph(_Ablation):
    """scikit-learn's spectral clustering on the default's neighbour graph."""

    def _cluster(self, space: Space, coordinates: Array, seed: int) -> Array:
        if not space.has_useful_graph(self.n_clusters):
            return self._k_means(space.features, space, seed)
        model = SpectralClustering(
            self.n_clusters, affinity="precomputed", n_init=self.n_init, random_state=seed
        )
        return np.asarray(model.fit_predict(space.graph())[space.copy_of])


class KMeansOnCoordinates(_Ablation):
    """scikit-learn's k-means on the coordinates whose squared distances are the default's D."""

    def _cluster(self, space: Space, coordinates: Array, seed: int) -> Array:
        return self._k_means(coordinates, space, seed)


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

    def _draws_its_start(self) -> bool:
        return False  # FKMWC does, in its own order of the rows

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        iterates: list[Array] = []
        # Only iterate 0 is wanted, and tol=1 ends the fit after its first step.
        FKMWC(self.n_clusters, distance="sqeuclidean", lam=0, tol=1, random_state=rng).fit(
            samples.given, monitor=lambda _, Y, __: iterates.append(Y.argmax(axis=1))
        )
        run_lloyd(self, samples, samples.means(iterates[0], self.n_clusters))
