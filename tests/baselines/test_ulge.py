import numpy as np
import pytest
from scipy import linalg
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from fkmwc.baselines import ULGE, _anchor_graph
from fkmwc.baselines._samples import centre_samples
from fkmwc.metrics import accuracy
from fkmwc.neighbors.graphs import adaptive_weights


def anchor_weights(X, n_anchors, method="k-means"):
    rng = np.random.default_rng(0)
    nearest = _anchor_graph.nearest_anchors(centre_samples(X), method, n_anchors, 6, rng)
    return adaptive_weights(nearest, n_anchors)


def normalised(Z):
    Z = Z[:, Z.any(axis=0)]
    return Z / np.sqrt(Z.sum(axis=0))


@pytest.mark.parametrize("method", ["k-means", "random"])
def test_the_graph_is_doubly_stochastic(method, cloud):
    Z = anchor_weights(cloud, 40, method).toarray()
    assert Z.min() >= 0
    assert np.count_nonzero(Z, axis=1).max() == 5
    np.testing.assert_allclose(Z.sum(axis=1), 1)
    B = normalised(Z)
    np.testing.assert_allclose((B @ B.T).sum(axis=0), 1)
    assert linalg.svdvals(B)[0] == pytest.approx(1)


def test_k_means_on_distances_ends_at_the_means(cloud):
    D = cdist(cloud, cloud, "sqeuclidean")
    distances = _anchor_graph._kmeans_on_distances(D, 40, np.random.default_rng(0))
    labels = distances.argmin(axis=1)
    means = [cloud[labels == label].mean(axis=0) for label in range(40)]
    np.testing.assert_allclose(distances, cdist(cloud, means, "sqeuclidean"), atol=1e-9)


@pytest.mark.parametrize("n_anchors", [50, 400], ids=["dense", "lanczos"])
@pytest.mark.parametrize("offset", [0, 100], ids=["connected", "two parts"])
def test_the_embedding_is_the_scaled_singular_vectors(n_anchors, offset):
    X = np.random.default_rng(0).normal(size=(600, 4))
    X[:100] += offset
    Z = anchor_weights(X, n_anchors)
    F = _anchor_graph.embed(Z, 6, np.random.default_rng(0))
    U, values, _ = linalg.svd(normalised(Z.toarray()), full_matrices=False)
    leading = U[:, :7] / values[:7]
    np.testing.assert_allclose(F @ F.T + 1 / len(X), leading @ leading.T, atol=1e-7)


@pytest.mark.parametrize("n_features", [5, 90], ids=["tall", "wide"])
def test_the_whole_method_equals_its_definition(n_features):
    X = np.random.default_rng(0).normal(size=(40, n_features))
    model = ULGE(3, anchors="random", anchor_ratio=1, alpha_ratio=2, random_state=0).fit(X)

    D = cdist(X, X, "sqeuclidean")
    margins = np.maximum(np.sort(D, axis=1)[:, [5]] - D, 0)
    U, values, _ = linalg.svd(normalised(margins / margins.sum(axis=1, keepdims=True)))
    X = X - X.mean(axis=0)
    alpha = 2 * X.var(axis=0).sum()
    W = linalg.solve(X.T @ X + alpha * np.eye(n_features), X.T @ (U[:, 1:4] / values[1:4]))
    np.testing.assert_allclose(cdist(model.embedding_, model.embedding_), cdist(X @ W, X @ W))


def test_large_data_get_their_anchors_from_a_subsample():
    X, y = make_blobs(
        _anchor_graph.MAX_PAIRWISE_SAMPLES + 1, centers=20 * np.eye(3), random_state=0
    )
    assert accuracy(y, ULGE(3, max_anchors=60, random_state=0).fit_predict(X)) == 1
