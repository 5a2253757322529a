"""K-Means++: Lloyd's algorithm from centres drawn far apart."""

from typing import Any

import numpy as np
from sklearn.cluster import KMeans

from fkmwc._utils.types import Array
from fkmwc.baselines._base import IterativeBaseline, Seed
from fkmwc.baselines._samples import CentredSamples


class KMeansPlusPlus(IterativeBaseline):
    """Lloyd's k-means from one plain k-means++ seeding.

    It minimises Σ_i ‖x_i − v_{y_i}‖² over labels y and centres v. The first centre is a sample
    drawn uniformly. Each further one is a single draw, with probability proportional to the
    squared distance from the nearest centre so far. scikit-learn's default keeps the best of
    several draws, which scores above the K-Means++ of the paper's tables. Iterations stop when
    the labels repeat, and each costs O(NKd).

    Parameters
    ----------
    n_clusters : int, default=8
        The number of clusters, K.
    init : {"k-means++", "samples", "random"} or array of labels, default="k-means++"
        "samples" draws the centres uniformly; "random" takes the means of uniform labels.
    max_iter : int, default=300
        The most iterations.
    random_state : int, RandomState, Generator or None, default=None
        Seeds the start.

    Attributes
    ----------
    labels_ : ndarray of shape (n_samples,)
    cluster_centers_ : ndarray of shape (n_clusters, n_features)
    objective_ : float
        The sum of squared distances from the samples to their centres.
    n_iter_ : int
    stop_reason_ : {"converged", "max_iter"}

    References
    ----------
    Arthur and Vassilvitskii, "k-means++: The Advantages of Careful Seeding", SODA, 2007.

    Examples
    --------
    >>> KMeansPlusPlus(n_clusters=2, random_state=0).fit([[0], [1], [8], [9]]).objective_
    1.0
    """

    def __init__(
        self,
        n_clusters: int = 8,
        *,
        init: Any = "k-means++",
        max_iter: int = 300,
        random_state: Seed = None,
    ) -> None:
        self.n_clusters = n_clusters
        self.init = init
        self.max_iter = max_iter
        self.random_state = random_state

    def _fit(self, samples: CentredSamples, rng: np.random.Generator) -> None:
        run_lloyd(self, samples, self._start_centres(samples, rng))


def run_lloyd(model: Any, samples: CentredSamples, centres: Array) -> None:
    """Run Lloyd's algorithm from `centres`, and write the fitted attributes to `model`."""
    lloyd = KMeans(
        len(centres),
        init=centres,
        n_init=1,
        max_iter=model.max_iter,
        tol=0,
        random_state=0,  # nothing is left to draw
    ).fit(samples.X)
    model.labels_ = lloyd.labels_.astype(np.intp)
    model.cluster_centers_ = lloyd.cluster_centers_ + samples.origin
    model.objective_ = float(lloyd.inertia_)
    model.n_iter_ = int(lloyd.n_iter_)
    model.stop_reason_ = "converged" if model.n_iter_ < model.max_iter else "max_iter"
