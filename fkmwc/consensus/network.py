"""Networks: the distances under which FKMWC is fitted, and a block model to refine the result."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.special import softmax
from sklearn.preprocessing import normalize

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.average import fills_every_cluster
from fkmwc.consensus.graph import scale_links
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.fitted.predictor import block_log_odds

_REFINEMENTS = 20


class BlockModel(NamedTuple):
    """The degree-corrected planted partition model (Karrer and Newman, 2011).

    Its fields are the arguments of `block_log_odds`.
    """

    membership: Array
    unit: float
    gain: float
    costs: Array


def undirected(network: Matrix) -> Matrix:
    """The mean of the two directions, without loops."""
    network = sparse.csr_array(network, dtype=np.float64)
    graph = sparse.csr_array((network + network.T) / 2 - sparse.diags_array(network.diagonal()))
    graph.eliminate_zeros()
    return graph


def weigh_network(network: Matrix, weights: Array, n_clusters: int) -> tuple[Matrix, Array, Matrix]:
    """The undirected graph with each edge times w_i·w_j, its core's nodes, and their subgraph."""
    graph = scale_links(undirected(network), weights)
    nodes = _core_nodes(graph, n_clusters)
    return graph, nodes, graph[nodes][:, nodes]


def _core_nodes(graph: Matrix, n_clusters: int) -> Array:
    """The nodes outside the stray components, which would otherwise fill the spectrum."""
    components = connected_components(graph, directed=False)[1]
    sizes = np.bincount(components)
    # A small component is kept only if it is among the K largest.
    is_kept = sizes >= max(constants.MIN_COMPONENT_SHARE * len(components) / n_clusters, 2)
    largest = np.argsort(-sizes, kind="stable")[:n_clusters]
    is_kept[largest[sizes[largest] > 1]] = True
    nodes = np.flatnonzero(is_kept[components])
    return nodes if len(nodes) >= n_clusters else np.arange(len(components))


def network_coordinates(graph: Matrix, n_clusters: int) -> dict[str, Array]:
    """The diffusion map, and the unit rows of the first eigenvectors (Qin and Rohe, 2013)."""
    spectrum = laplacian_spectrum(graph, n_clusters, regularizer=constants.REGULARIZER)
    return {
        "diffusion": diffusion_coordinates(spectrum, n_clusters),
        "spectral": normalize(spectrum.vectors[:, : n_clusters + 1]),
    }


def refine(graph: Matrix, membership: Array) -> BlockModel:
    """Damped mean-field EM from N×K memberships, which stops before it would lose a cluster."""
    model = _estimate(graph, membership)
    posterior = softmax(block_log_odds(graph, *model), axis=1)
    for _ in range(_REFINEMENTS):
        following = _estimate(graph, (model.membership + posterior) / 2)
        posterior = softmax(block_log_odds(graph, *following), axis=1)
        if not fills_every_cluster(posterior):
            break
        change, model = np.abs(following.membership - model.membership).mean(), following
        if change < 1e-4:
            break
    return model


def _estimate(graph: Matrix, membership: Array) -> BlockModel:
    """The M-step: the model's rates for these memberships."""
    unit = float(graph.data.mean()) if graph.nnz else 1.0
    volumes = graph.sum(axis=1) @ membership
    within = np.vdot(membership, graph @ membership)
    # The rates of edges within and between clusters, each with a prior count of one edge.
    inner = (within + unit) / (volumes @ volumes + unit**2)
    outer = (volumes.sum() - within + unit) / (volumes.sum() ** 2 - volumes @ volumes + unit**2)
    return BlockModel(membership, unit, float(np.log(inner / outer)), (inner - outer) * volumes)
