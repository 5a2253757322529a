"""The canonical orders, which make a result independent of how its input was laid out."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import load_digits
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import kneighbors_graph

from fkmwc import FKMWC
from fkmwc.inputs.order import reorder_pairs, reorder_table


@pytest.mark.parametrize("has_nan", [False, True])
def test_a_table_s_order_ignores_units_constant_columns_and_storage(has_nan):
    rng = np.random.default_rng(0)
    X, shuffle = rng.normal(size=(200, 5)).clip(min=-0.5), rng.permutation(200)
    X = np.column_stack([X, rng.random(200)])
    if has_nan:
        X[rng.random(X.shape) < 0.1] = np.nan
    order = reorder_table(X).order
    same = [X * [1, 1e6, 3, 1e-4, 1, 1] + 273, np.insert(X, [0, 3], [7, np.nan], axis=1)]
    for other in same if has_nan else [*same, sparse.csr_array(X)]:
        np.testing.assert_array_equal(reorder_table(other).order, order)
    np.testing.assert_array_equal(shuffle[reorder_table(X[shuffle]).order], order)


def graphs():
    rng = np.random.default_rng(0)
    path = np.eye(6, k=1) + np.eye(6, k=-1)
    random = np.triu(rng.random((150, 150)) < 0.015, 1)
    cliques = np.kron(np.eye(5), 1 - np.eye(4))
    cliques[np.arange(5) * 4, (np.arange(5) * 4 + 5) % 20] = 1
    yield "directed neighbours", kneighbors_graph(load_digits().data[:300], 10).toarray()
    yield "trees and isolated nodes", 1.0 * (random | random.T)
    yield "lattice", np.kron(path, np.eye(6)) + np.kron(np.eye(6), path)
    yield "ring of cliques", cliques + cliques.T
    yield "equal components", np.kron(np.eye(20), path)
    yield "rounded weights", (random + random.T) * rng.integers(1, 4, (150, 150)) / 10


@pytest.mark.parametrize("graph", [pytest.param(graph, id=name) for name, graph in graphs()])
def test_shuffled_nodes_give_the_very_same_graph(graph):
    expected = reorder_pairs(sparse.csr_array(graph)).X
    for seed in range(3):
        order = np.random.default_rng(seed).permutation(len(graph))
        ordered = reorder_pairs(sparse.csr_array(graph[np.ix_(order, order)])).X
        assert (ordered != expected).nnz == 0


@pytest.mark.parametrize("metric", ["hamming", "euclidean"])
def test_shuffled_distances_give_the_same_matrix_despite_ties_and_rounding(metric):
    rng = np.random.default_rng(0)
    X = rng.integers(2, size=(200, 12)) * 0.1 if metric == "hamming" else rng.random((200, 12))
    first, second = (
        reorder_pairs(pairwise_distances(rows, metric=metric)).X
        for rows in (X, X[rng.permutation(200)])
    )
    np.testing.assert_allclose(first, second, atol=1e-7)


@pytest.mark.parametrize("params", [{"metric": "adjacency"}, {"distance": "adjacency"}], ids=str)
def test_a_network_s_partition_ignores_order_and_storage(params):
    graph = kneighbors_graph(load_digits().data[:300], 10)
    order = np.random.default_rng(0).permutation(300)
    model = FKMWC(10, random_state=0, **params)
    expected = model.fit_predict(graph)
    np.testing.assert_array_equal(model.fit_predict(graph.toarray()), expected)
    np.testing.assert_array_equal(model.fit_predict(graph[order][:, order]), expected[order])


def test_the_order_hides_how_a_file_was_sorted():
    X = np.arange(200.0)[:, None]
    for ordered in (reorder_table(X), reorder_pairs(cdist(X, X))):
        assert abs(np.corrcoef(ordered.order, np.arange(200))[0, 1]) < 0.2
