"""scikit-learn's spectral clustering on a nearest-neighbour graph."""

from typing import ClassVar

import numpy as np
from scipy import sparse
from sklearn.cluster import SpectralClustering

from fkmwc._utils.types import Matrix
from fkmwc._utils.validation import COUNT, Allowed
from fkmwc.baselines._base import Baseline, Seed, draw_seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.neighbors.graphs import as_graph
from fkmwc.neighbors.search import nearest_neighbors


class Spectral(Baseline):
    """scikit-learn's ``SpectralClustering(affinity="nearest_neighbors")``.

    The graph is the same as scikit-learn's, but comes from this package's neighbour search, so
    an experiment builds it once for all repeats. It costs O(N²d); the rest is a sparse
    factorisation, K eigenvectors and k-means on them.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    n_neighbors : int, default=10
        A sample counts as its own first neighbour. At most N are used.
    assign_labels : {"kmeans", "discretize", "cluster_qr"}, default="kmeans"
        How the eigenvectors become labels.
    n_init : int, default=10
        Starts of the final k-means.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the eigensolver and the assignment of labels.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    n_iter_ : int
        Always 1: the method is a single pass.

    References
    ----------
    Shi and Malik, "Normalized Cuts and Image Segmentation", IEEE Transactions on Pattern Analysis
    and Machine Intelligence 22(8), 2000.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> labels = Spectral(3, n_neighbors=30, random_state=0).fit_predict(load_iris().data)
    >>> len(set(labels[:50]))
    1
    """

    _ALLOWED: ClassVar = {
        "n_neighbors": Allowed((), int, 2),
        "assign_labels": Allowed(("kmeans", "discretize", "cluster_qr")),
        "n_init": COUNT,
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        n_neighbors: int = 10,
        assign_labels: str = "kmeans",
        n_init: int = 10,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.n_neighbors = n_neighbors
        self.assign_labels = assign_labels
        self.n_init = n_init
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        labels = self._trivial_labels(samples)
        if labels is None:
            labels = SpectralClustering(
                self.n_clusters,
                affinity="precomputed",
                assign_labels=self.assign_labels,
                n_init=self.n_init,
                random_state=draw_seed(rng),
            ).fit_predict(_affinity(samples.original, min(self.n_neighbors, len(samples))))
        self.labels_ = labels.astype(np.intp)
        self.n_iter_ = 1


def _affinity(X: Matrix, n_neighbors: int) -> Matrix:
    """(A + Aᵀ)/2, where row i of A marks sample i and its `n_neighbors` − 1 nearest others."""
    neighbors = nearest_neighbors(X, n_neighbors - 1)
    links = as_graph(neighbors, np.full(neighbors.indices.shape, 0.5), X.shape[0])
    return links + links.T + sparse.eye_array(X.shape[0], format="csr")
