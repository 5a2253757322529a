"""`FKMWC.score`: how well new samples fall into the fitted clusters.

D changes with K, so J cannot compare values of K. The score uses a space that does not: the
features, the distances that were given, or path lengths in a graph. A cluster is represented by
a sample of its members, so that the score adds almost nothing to the time of a fit.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from fkmwc._utils.arrays import as_dense, squared_norms
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.fitted.predictor import Step
from fkmwc.neighbors.pairwise import squared_distances
from fkmwc.solvers.count import silhouettes

# Members that represent a cluster. In a graph each costs a search for shortest paths.
_MEMBERS, _GRAPH_MEMBERS = 200, 25


class ClusterDistances(Protocol):
    def __call__(self, X: Matrix, /) -> Array:
        """The mean squared distance from each new row to the members of each cluster."""


@stored("scorer")
class Scorer(NamedTuple):
    """The clusters that have members, their shares of the samples, and the distances to them."""

    clusters: Array
    shares: Array
    distances: ClusterDistances

    def score(self, squared: Array, membership: Array, weights: Array | None) -> float:
        """The mean of `silhouettes` times the share of the scatter that is explained.

        The silhouette alone often prefers to merge neighbouring clusters, and the share alone
        rises with K. `squared` is what `distances` gives, and `membership` the prediction.
        """
        if len(self.clusters) < 2:
            return 0.0
        labels = membership[:, self.clusters].argmax(axis=1)
        silhouette = np.average(silhouettes(squared, labels), weights=weights)
        within = np.average(squared[np.arange(len(labels)), labels], weights=weights)
        total = np.average(squared @ self.shares, weights=weights)
        explained = 1 - within / max(total, np.finfo(float).tiny)
        return float(silhouette * abs(explained))


def fit_scorer(
    X: Matrix,
    metric: str,
    labels: Array,
    weights: Array | None,
    order: Array | None = None,
    scale: Step | None = None,
) -> Scorer:
    """Summarise each cluster by some of its members.

    Parameters
    ----------
    X : matrix of shape (N, d) or (N, N)
        Features, distances or a network, as `metric` says.
    labels, weights : arrays of shape (n,)
        In random order, so that a cluster's first members are a random sample of it.
    order : array of shape (n,), optional
        For features, the row of X that each label is for.
    scale : Step, optional
        Applied to features before they are compared.
    """
    masses = np.bincount(labels, weights)
    clusters = np.flatnonzero(masses)
    is_graph = metric != "euclidean" and sparse.issparse(X)
    by_cluster = np.argsort(labels.astype(np.min_scalar_type(len(masses))), kind="stable")
    if weights is not None:
        by_cluster = by_cluster[weights[by_cluster] > 0]
    sizes = np.bincount(labels if weights is None else labels[weights > 0])[clusters]
    counts = sizes.clip(max=_GRAPH_MEMBERS if is_graph else _MEMBERS)
    starts = np.cumsum(sizes) - sizes
    rows = np.concatenate([by_cluster[at : at + n] for at, n in zip(starts, counts, strict=True)])
    # Row j of `averaging` takes the weighted mean over cluster j's representatives.
    values = np.ones(len(rows)) if weights is None else weights[rows]
    values = values / np.bincount(labels[rows], values)[labels[rows]]
    averaging = sparse.csr_array((values, np.arange(len(rows)), np.append(0, counts.cumsum())))
    distances: ClusterDistances
    if metric == "euclidean":
        members = X[rows if order is None else order[rows]]
        distances = _FromFeatures.of(members if scale is None else scale(members), averaging)
    elif is_graph:
        distances = _FromPaths(X, metric == "adjacency", rows, averaging)
    else:
        distances = _FromMatrix(rows, averaging)
    return Scorer(clusters, masses[clusters] / masses.sum(), distances)


@stored("feature moments")
@dataclass(frozen=True)
class _FromFeatures:
    """A mean squared distance to a cluster is that to its mean, plus its variance."""

    means: Matrix
    variances: Array

    @classmethod
    def of(cls, members: Matrix, averaging: Matrix) -> "_FromFeatures":
        """May overwrite `members`."""
        # Measured from one of the samples, so that an offset costs no digits.
        origin = 0 if sparse.issparse(members) else members[0].astype(np.float64)
        members = sparse.csr_array(members) if sparse.issparse(members) else members
        members = members.astype(np.float64, copy=False)
        members -= origin
        means = averaging @ members
        variances = averaging @ squared_norms(members) - squared_norms(means)
        return cls(means + origin, variances.clip(min=0))

    def __call__(self, X: Matrix) -> Array:
        return np.asarray(squared_distances(X.astype(np.float64), self.means) + self.variances)


@stored("given distances")
@dataclass(frozen=True)
class _FromMatrix:
    """Reads the members' columns from the distances that were given."""

    members: Array
    averaging: Matrix

    def __call__(self, D: Matrix) -> Array:
        return np.asarray(np.square(as_dense(D[:, self.members])) @ self.averaging.T)


@stored("path lengths")
@dataclass(frozen=True)
class _FromPaths:
    """Shortest paths from a new node, along its edges, to the members."""

    graph: Matrix
    is_network: bool
    members: Array
    averaging: Matrix

    def __call__(self, edges: Matrix) -> Array:
        graph, edges = self._lengths(self.graph), self._lengths(sparse.csr_array(edges))
        linked = np.flatnonzero(np.diff(edges.indptr))
        paths = np.full((edges.shape[0], len(self.members)), np.inf)
        for place, member in enumerate(self.members if linked.size else ()):
            onward = dijkstra(graph, directed=False, indices=member)[edges.indices]
            paths[linked, place] = np.minimum.reduceat(edges.data + onward, edges.indptr[linked])
        # What cannot be reached counts as twice as far as anything that can.
        is_reached = np.isfinite(paths)
        paths[~is_reached] = 2 * paths[is_reached].max(initial=0) or 1
        return np.asarray(np.square(paths) @ self.averaging.T)

    def _lengths(self, edges: Matrix) -> Matrix:
        """In a network, an edge of weight w has the length log(largest weight/w), plus a step."""
        lengths = edges.astype(np.float64)
        if self.is_network:
            logs = np.log(self.graph.data, dtype=float) if self.graph.nnz else np.zeros(1)
            # Every step also costs a little, which is all that counts if the weights are equal.
            step = (logs.max() - logs).mean() / 10 or 1
            lengths.data = step + (logs.max() - np.log(lengths.data)).clip(min=0)
        return lengths
