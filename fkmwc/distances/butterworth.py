"""The Butterworth distance (1 + (S/Ω)⁴)^−½ of a graph S: the anchor graph, or the user's own."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.cache import shared
from fkmwc._utils.jit import compiled
from fkmwc._utils.memory import check_memory
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.geometry import Auto, DistanceOptions, Geometry, GraphExtension
from fkmwc.distances.graph import ConstantMinusSparse
from fkmwc.neighbors.duplicates import find_duplicates
from fkmwc.neighbors.graphs import adaptive_weights
from fkmwc.neighbors.search import query_neighbors, wants_approximate

_AUTO_NEIGHBORS = 10


class _AnchorGraph(NamedTuple):
    """The anchors, and the similarity S = ZΔ⁻¹Zᵀ that they give the samples."""

    anchors: Matrix
    # Δ⁻¹Zᵀ, which turns a sample's anchor weights into its row of S.
    spread: Matrix
    similarity: Matrix


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    """D from the anchor graph of the samples X."""
    n_samples = X.shape[0]
    k = _AUTO_NEIGHBORS if options.n_neighbors == "auto" else options.n_neighbors
    n_anchors = min(max(int(options.anchor_ratio * n_samples), k + 1), n_samples)
    k = min(k, n_anchors - 1)
    approximate = wants_approximate(X, options.approximate)
    graph = _anchor_graph(X, n_anchors, k, approximate)
    distance, omega = _filtered(graph.similarity, options.omega)
    info = {
        "name": "butterworth",
        "approximate": approximate,
        "n_neighbors": k,
        "n_anchors": n_anchors,
        "omega": omega,
    }
    linker = _AnchorLinker(X, graph.anchors, graph.spread, k, omega)
    return Geometry(distance, GraphExtension(1.0, linker), info)


def build_from_graph(graph: Matrix, options: DistanceOptions) -> Geometry:
    """D from the user's graph, averaged with its transpose."""
    graph = sparse.csr_array(graph, dtype=np.float64)
    distance, omega = _filtered(_off_diagonal((graph + graph.T) / 2), options.omega)
    info = {"name": "adjacency", "approximate": False, "omega": omega}
    return Geometry(distance, GraphExtension(1.0, _GraphLinker(graph, omega)), info)


@shared
def _anchor_graph(X: Matrix, n_anchors: int, k: int, approximate: bool) -> _AnchorGraph:
    """S = ZΔ⁻¹Zᵀ, where Z ties each sample to k anchors (Liu, He and Chang, 2010)."""
    # Alternate sampling costs N²; the rows arrive shuffled, so the first ones are a random draw.
    anchors = X[:n_anchors] if approximate else X[choose_anchors(X, n_anchors)]
    weights = adaptive_weights(query_neighbors(anchors, X, k + 1, approximate), n_anchors)
    weights = weights.astype(np.float64)
    users = np.bincount(weights.indices, minlength=n_anchors).astype(np.float64)
    check_memory(
        32 * int(min(users @ users, X.shape[0] ** 2)),
        f"The anchor graph of {X.shape[0]:,} samples",
        'Lower n_neighbors, raise anchor_ratio, or use distance="knn".',
    )
    totals = weights.sum(axis=0)
    inverse = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
    spread = sparse.csr_array(sparse.diags_array(inverse) @ weights.T)
    return _AnchorGraph(anchors, spread, _off_diagonal(weights @ spread))


def choose_anchors(X: Matrix, n_anchors: int) -> Array:
    """The rows that the paper's "directly alternate sampling" picks, with no randomness."""
    lowest = as_dense(X.min(axis=0)).ravel()
    if isinstance(X, np.ndarray):
        scores = (X - lowest).sum(axis=1, dtype=np.float64)
    else:
        scores = np.asarray(X.sum(axis=1), dtype=np.float64).ravel() - lowest.sum()
    return _alternate(np.maximum(scores, 0), n_anchors)


@compiled
def _alternate(scores: Array, n_anchors: int) -> Array:
    """Take the top score, turn each share s of it into s(1 − s), and repeat. Writes to `scores`."""
    anchors = np.empty(n_anchors, dtype=np.int64)
    for count in range(n_anchors):
        anchors[count] = top = np.argmax(scores)
        largest = scores[top]
        # A negative score marks an anchor, so none is picked twice once all scores are 0.
        scores[top] = -1
        for i in range(len(scores)):
            if scores[i] > 0:
                share = scores[i] / largest
                scores[i] = share * (1 - share)
    return anchors


def _off_diagonal(graph: Matrix) -> Matrix:
    """The graph as CSR without its self-loops. May overwrite `graph`."""
    graph = sparse.csr_array(graph)
    rows = np.repeat(np.arange(graph.shape[0], dtype=graph.indices.dtype), np.diff(graph.indptr))
    graph.data[graph.indices == rows] = 0
    graph.eliminate_zeros()
    return graph


def _filtered(similarity: Matrix, omega: float | Auto) -> tuple[ConstantMinusSparse, float]:
    """D, and the cut-off Ω that was used."""
    if omega == "auto":
        omega = float(np.median(similarity.data)) if similarity.nnz else 1.0
    return ConstantMinusSparse(1.0, _closeness(similarity, omega)), omega


def _closeness(similarity: Matrix, omega: float) -> Matrix:
    """1 − D, which is as sparse as S."""
    with np.errstate(over="ignore"):
        values = 1 - 1 / np.sqrt(1 + np.square(np.square(similarity.data / omega)))
    return sparse.csr_array((values, similarity.indices, similarity.indptr), shape=similarity.shape)


@stored("anchor links")
@dataclass(frozen=True)
class _AnchorLinker:
    """Links new rows to the samples through the anchors, and finds the samples they duplicate."""

    X: Matrix
    anchors: Matrix
    spread: Matrix
    k: int
    omega: float

    def __call__(self, queries: Matrix) -> tuple[Matrix, Array]:
        nearest_anchors = query_neighbors(self.anchors, queries, self.k + 1)
        weights = adaptive_weights(nearest_anchors, self.anchors.shape[0])
        nearest = query_neighbors(self.X, queries, min(2, self.X.shape[0]))
        links = _closeness(weights @ self.spread, self.omega)
        return links, find_duplicates(self.X, queries, nearest)


@stored("graph links")
@dataclass(frozen=True)
class _GraphLinker:
    """Turns new nodes' edges into links, and finds the nodes that they duplicate."""

    graph: Matrix
    omega: float

    def __call__(self, edges: Matrix) -> tuple[Matrix, Array]:
        edges = sparse.csr_array(edges, dtype=np.float64)
        return _closeness(edges, self.omega), self._duplicates(edges)

    def _duplicates(self, edges: Matrix) -> Array:
        """The training node with the very same edges, found through a fingerprint of each row."""
        probe = np.random.default_rng(0).random(self.graph.shape[1])
        known, asked = self.graph @ probe, edges @ probe
        order = np.argsort(known)
        places = np.searchsorted(known[order], asked * (1 - 1e-13)).clip(max=len(order) - 1)
        candidates = order[places]
        return np.where(abs(self.graph[candidates] - edges).sum(axis=1) == 0, candidates, -1)
