"""The default from distances alone, and on networks."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph

from fkmwc import FKMWC
from fkmwc.exceptions import InputError
from fkmwc.metrics import accuracy, ari


def communities(seed=0, size=300, degree=12, spread=0.8, mixing=0.1):
    """Three planted communities with log-normal degrees."""
    rng, y = np.random.default_rng(seed), np.repeat(np.arange(3), size)
    activity = rng.lognormal(0, spread, len(y))
    odds = np.outer(activity, activity) * np.where(y[:, None] == y, 1 - mixing, mixing / 2)
    edges = np.triu(rng.random(odds.shape) < odds * degree * len(y) / odds.sum(), 1)
    return sparse.csr_array(edges | edges.T, dtype=float), y


def fit_network(graph, n_clusters=3):
    return FKMWC(n_clusters, metric="adjacency").fit(graph)


@pytest.mark.parametrize("name", ["digits", "faces", "rings", "spirals", "unequal", "overlapping"])
def test_euclidean_distances_do_as_well_as_the_features(load, name):
    X, y = load(name)
    from_distances = FKMWC(y.max() + 1, metric="precomputed").fit_predict(pdist(X))
    assert ari(y, from_distances) > ari(y, FKMWC(y.max() + 1).fit_predict(X)) - 0.05


@pytest.mark.parametrize("metric", ["manhattan", "sqeuclidean", "chebyshev"])
def test_other_distances_keep_their_neighbours(load, metric):
    X, y = load("rings")
    model = FKMWC(2, metric="precomputed").fit(pairwise_distances(X[50:], metric=metric))
    assert accuracy(y[50:], model.labels_) == 1
    assert accuracy(y[:50], model.predict(pairwise_distances(X[:50], X[50:], metric=metric))) == 1


@pytest.mark.parametrize(("name", "least"), [("rings", 1), ("digits", 0.75)])
def test_a_sparse_graph_of_distances_is_enough(load, name, least):
    X, y = load(name)
    neighbors = KNeighborsTransformer(n_neighbors=15).fit(X[100:])
    model = FKMWC(y.max() + 1, metric="precomputed").fit(neighbors.transform(X[100:]))
    labels = np.concatenate([model.predict(neighbors.transform(X[:100])), model.labels_])
    assert accuracy(y, labels) >= least


def test_a_model_of_dense_distances_refuses_sparse_ones(load):
    X, _ = load("iris")
    model = FKMWC(3, metric="precomputed").fit(pairwise_distances(X))
    with pytest.raises(InputError, match="dense"):
        model.predict(kneighbors_graph(X, 5, mode="distance"))


@pytest.mark.parametrize("seed", range(3))
def test_hubs_do_not_decide_the_communities(seed):
    graph, y = communities(seed)
    linked = graph.sum(axis=1) > 0
    assert accuracy(y[linked], fit_network(graph).labels_[linked]) >= 0.985


@pytest.mark.parametrize("seed", range(2))
def test_chains_that_dangle_from_a_network_are_not_taken_for_communities(seed):
    graph, y = communities(seed, mixing=0.2)
    chains = [sparse.eye_array(8, k=1)] * 30
    edges = sparse.block_diag([graph, *chains], format="lil")
    edges[np.arange(30) * 30, len(y) + np.arange(30) * 8] = 1
    labels = fit_network(sparse.csr_array(edges + edges.T > 0, dtype=float)).labels_
    assert accuracy(y, labels[: len(y)]) > 0.93


def test_the_order_and_storage_of_a_network_do_not_matter(load):
    for graph, n_clusters in ((communities()[0], 3), (kneighbors_graph(load("digits")[0], 10), 10)):
        order = np.random.default_rng(0).permutation(graph.shape[0])
        expected = fit_network(graph, n_clusters).labels_
        assert ari(expected[order], fit_network(graph[order][:, order], n_clusters).labels_) == 1
        assert ari(expected, fit_network(graph.toarray(), n_clusters).labels_) == 1


def test_weights_and_directions_are_taken():
    graph, y = communities()
    directed = sparse.csr_array(sparse.triu(graph))
    directed.data = np.random.default_rng(0).lognormal(-9, 0.5, directed.nnz)
    assert accuracy(y, fit_network(directed).labels_) > 0.97


def test_weights_alone_can_make_the_communities():
    rng, y = np.random.default_rng(0), np.repeat(np.arange(3), 40)
    assert accuracy(y, fit_network(rng.random((120, 120)) + (y[:, None] == y)).labels_) == 1


def test_stray_components_and_lone_nodes_are_uncertain_and_take_no_cluster():
    graph, y = communities()
    strays = [np.ones((3, 3))] * 30 + [np.zeros((20, 20))]
    model = fit_network(sparse.block_diag([graph, *strays], format="csr"))
    assert accuracy(y, model.labels_[:900]) > 0.97
    assert model.membership_[-20:].max() < 0.6


def test_components_are_clusters_if_there_are_just_enough():
    sizes = [200, 30, 8]
    cliques = sparse.block_diag([np.ones((size, size)) for size in sizes], format="csr")
    assert accuracy(np.repeat(range(3), sizes), fit_network(cliques).labels_) == 1


def test_new_nodes_are_placed_by_their_edges():
    graph, y = communities()
    is_new = np.arange(len(y)) % 10 == 0
    model = fit_network(graph[~is_new][:, ~is_new])
    labels = np.concatenate([model.labels_, model.predict(graph[is_new][:, ~is_new])])
    assert accuracy(np.concatenate([y[~is_new], y[is_new]]), labels) > 0.96
