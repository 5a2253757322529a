"""Memberships for the nodes of a network: spectral candidates, refined by a block model."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax
from sklearn.preprocessing import normalize

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.embedding.consensus import Consensus, combine, fills_every_cluster
from fkmwc.embedding.kmeans import partition
from fkmwc.embedding.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.neighbors.graphs import modularity

_REFINEMENTS = 20


@stored("block model")
@dataclass(frozen=True)
class BlockModel:
    """The degree-corrected planted partition model (Karrer and Newman, 2011)."""

    membership: Array
    # The weight of a usual edge, which counts as one.
    unit: float
    # What one edge into a cluster adds to its log-odds, and what any edge takes off each cluster's.
    gain: float
    costs: Array

    def log_odds(self, edges: Matrix) -> Array:
        degrees = edges.sum(axis=1)[:, None]
        return np.asarray(
            (self.gain * (edges @ self.membership) - degrees * self.costs) / self.unit
        )

    def __call__(self, edges: Matrix) -> Array:
        """The memberships of nodes with these edges; a node with none gets equal ones.

        Edges are far from independent evidence, so n of them count as √n.
        """
        counts = np.maximum(edges.sum(axis=1)[:, None] / self.unit, 1)
        return np.asarray(softmax(self.log_odds(edges) / np.sqrt(counts), axis=1))


def undirected(network: Matrix) -> Matrix:
    """The mean of the two directions, without loops."""
    network = sparse.csr_array(network, dtype=np.float64)
    graph = sparse.csr_array((network + network.T) / 2 - sparse.diags_array(network.diagonal()))
    graph.eliminate_zeros()
    return graph


def core_nodes(graph: Matrix, n_clusters: int) -> Array:
    """The nodes outside the stray components, which would otherwise fill the spectrum."""
    components = connected_components(graph, directed=False)[1]
    sizes = np.bincount(components)
    # A component that linkage would not cut off is no cluster, unless it is among the K largest.
    is_kept = sizes >= max(min(constants.THIN_AND_DENSE_SHARES) * len(components) / n_clusters, 2)
    largest = np.argsort(-sizes, kind="stable")[:n_clusters]
    is_kept[largest[sizes[largest] > 1]] = True
    nodes = np.flatnonzero(is_kept[components])
    return nodes if len(nodes) >= n_clusters else np.arange(len(components))


def fit_network(graph: Matrix, n_clusters: int) -> tuple[BlockModel, Consensus]:
    nodes = core_nodes(graph, n_clusters)
    core = graph[nodes][:, nodes]
    spectrum = laplacian_spectrum(core, n_clusters, regularizer=constants.REGULARIZER)
    candidates = {
        "diffusion": partition(diffusion_coordinates(spectrum, n_clusters), n_clusters),
        "spectral": partition(normalize(spectrum.vectors[:, : n_clusters + 1]), n_clusters),
    }
    merits = {name: modularity(core, one.argmax(axis=1)) for name, one in candidates.items()}
    consensus = combine(candidates, merits)
    membership = np.full((graph.shape[0], n_clusters), 1 / n_clusters)
    membership[nodes] = consensus.leading
    return refine(graph, membership), consensus


def refine(graph: Matrix, membership: Array) -> BlockModel:
    """Damped mean-field EM, which stops before it would lose a cluster."""
    model = _estimate(graph, membership)
    posterior = softmax(model.log_odds(graph), axis=1)
    for _ in range(_REFINEMENTS):
        following = _estimate(graph, (model.membership + posterior) / 2)
        posterior = softmax(following.log_odds(graph), axis=1)
        if not fills_every_cluster(posterior):
            break
        change, model = np.abs(following.membership - model.membership).mean(), following
        if change < 1e-4:
            break
    return model


def _estimate(graph: Matrix, membership: Array) -> BlockModel:
    unit = float(graph.data.mean()) if graph.nnz else 1.0
    volumes = graph.sum(axis=1) @ membership
    within = np.vdot(membership, graph @ membership)
    # The rates of edges within and between clusters, each with one imaginary edge.
    inner = (within + unit) / (volumes @ volumes + unit**2)
    outer = (volumes.sum() - within + unit) / (volumes.sum() ** 2 - volumes @ volumes + unit**2)
    return BlockModel(membership, unit, float(np.log(inner / outer)), (inner - outer) * volumes)
