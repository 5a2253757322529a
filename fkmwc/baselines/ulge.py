"""ULGE: unsupervised large graph embedding, followed by k-means."""

from typing import ClassVar

import numpy as np
from scipy import linalg, sparse
from sklearn.cluster import KMeans

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.cache import shared
from fkmwc._utils.memory import check_memory
from fkmwc._utils.types import Array
from fkmwc._utils.validation import COUNT, SHARE, Allowed
from fkmwc.baselines._anchor_graph import embed, nearest_anchors
from fkmwc.baselines._base import Baseline, Seed, draw_seed
from fkmwc.baselines._samples import CentredSamples
from fkmwc.neighbors.graphs import adaptive_weights


class ULGE(Baseline):
    """K-means on a linear projection that imitates the spectral embedding of an anchor graph.

    1. Each sample is tied to its k nearest of m anchors. With e_1 ≤ e_2 ≤ … its squared distances
       to them, the h-th gets a weight proportional to e_{k+1} − e_h. These form Z, N×m.
    2. F holds the left singular vectors 2 to p + 1 of ZΔ^(−1/2), each divided by its singular
       value, where Δ holds the column sums of Z.
    3. W minimises ‖XW − F‖² + α‖W‖² for the centred X, and k-means clusters the rows of XW.

    This costs O(Nmd + Nd·min(N, d)), plus the eigenvectors and k-means.

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    anchor_ratio : float, default=0.5
        The number of anchors as a share of N. It is raised to exceed both `n_neighbors` and
        `n_components`, where N allows.
    max_anchors : int, default=4096
        A cap on that number, which keeps the cost linear in N.
    anchors : {"k-means", "random"}, default="k-means"
        Centres after k-means++ and up to 10 of Lloyd's steps, or samples drawn uniformly.
    n_neighbors : int, default=5
        k, the number of anchors that each sample is tied to.
    n_components : int or None, default=None
        p, the dimensions of the embedding. None means `n_clusters`.
    alpha_ratio : float, default=1e-3
        The ridge penalty α, in units of the samples' mean squared distance from their mean.
    n_init : int, default=10
        Starts of the final k-means.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the anchors, the eigensolver and the final k-means.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    embedding_ : ndarray of shape (n_samples, at most n_components)
        XW.
    n_iter_ : int
        Iterations of the final k-means.

    References
    ----------
    Nie, Zhu and Li, "Unsupervised Large Graph Embedding", AAAI, 2017.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> ULGE(n_clusters=3, random_state=0).fit(load_iris().data).embedding_.shape
    (150, 3)
    """

    _ALLOWED: ClassVar = {
        "anchor_ratio": SHARE,
        "anchors": Allowed(("k-means", "random")),
        "n_neighbors": COUNT,
        "n_components": Allowed((None,), int, 1),
        "alpha_ratio": Allowed((), float, 0, 1e12, "[]"),
        "n_init": COUNT,
    }

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        anchor_ratio: float = 0.5,
        max_anchors: int = 4096,
        anchors: str = "k-means",
        n_neighbors: int = 5,
        n_components: int | None = None,
        alpha_ratio: float = 1e-3,
        n_init: int = 10,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.anchor_ratio = anchor_ratio
        self.max_anchors = max_anchors
        self.anchors = anchors
        self.n_neighbors = n_neighbors
        self.n_components = n_components
        self.alpha_ratio = alpha_ratio
        self.n_init = n_init
        self.random_state = random_state

    def check_params(self) -> None:
        super().check_params()
        Allowed((), int, self.n_neighbors + 1).check("max_anchors", self.max_anchors)

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        n = len(samples)
        alpha = self.alpha_ratio * samples.variance
        ridge = _ridge(samples, alpha)
        n_components = min(self.n_components or self.n_clusters, n)
        # The small addend keeps a product that should be whole from rounding down.
        wanted = max(int(self.anchor_ratio * n + 1e-9), self.n_neighbors + 1, n_components + 1)
        n_anchors = min(wanted, self.max_anchors, n)
        n_nearest = min(self.n_neighbors + 1, n_anchors)  # the weights need e_{k+1} too
        nearest = nearest_anchors(samples, self.anchors, n_anchors, n_nearest, rng)
        weights = adaptive_weights(nearest, n_anchors)
        self.embedding_ = ridge.fitted_values(embed(weights, n_components, rng))

        labels = self._trivial_labels(samples)
        if labels is None:
            points = self.embedding_ if self.embedding_.size else np.zeros((n, 1))
            kmeans = KMeans(self.n_clusters, n_init=self.n_init, random_state=draw_seed(rng))
            self.labels_ = kmeans.fit_predict(points).astype(np.intp)
            self.n_iter_ = int(kmeans.n_iter_)
        else:
            self.labels_, self.n_iter_ = labels, 1


class _Ridge:
    """Ridge regression on the centred samples, factorised on the shorter side of X."""

    def __init__(self, samples: CentredSamples, alpha: float) -> None:
        n_samples, n_features = samples.X.shape
        is_sparse = sparse.issparse(samples.X)
        check_memory(
            8 * (min(n_samples, n_features) ** 2 + is_sparse * n_samples * n_features),
            f"ULGE's dense regression on {n_samples:,} samples with {n_features:,} features",
            "Reduce X with TruncatedSVD first.",
        )
        self._X = X = as_dense(samples.X)
        if is_sparse:
            X -= X.mean(axis=0)
        self._is_wide = n_features > n_samples
        gram = X @ X.T if self._is_wide else X.T @ X
        # A penalty below the rounding of the Gram matrix would leave it indefinite.
        self._alpha = max(alpha, 1e-14 * gram.trace()) or 1.0
        gram[np.diag_indices_from(gram)] += self._alpha
        self._factor = linalg.cho_factor(gram.T, overwrite_a=True, check_finite=False)

    def fitted_values(self, targets: Array) -> Array:
        """X(XᵀX + αI)⁻¹Xᵀ·targets, which equals targets − α(XXᵀ + αI)⁻¹·targets."""
        if self._is_wide:
            return np.asarray(targets - self._alpha * self._solve(targets))
        return np.asarray(self._X @ self._solve(self._X.T @ targets))

    def _solve(self, right: Array) -> Array:
        return np.asarray(linalg.cho_solve(self._factor, right, check_finite=False))


@shared
def _ridge(samples: CentredSamples, alpha: float) -> _Ridge:
    return _Ridge(samples, alpha)
