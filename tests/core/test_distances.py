"""Each structured D equals its definition, and each approximation is near the exact form."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from fkmwc import FKMWC
from fkmwc.distances import butterworth, euclidean, kernel, knn
from fkmwc.distances.butterworth import choose_anchors
from fkmwc.distances.diameter import squared_diameter
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.metrics import accuracy
from fkmwc.neighbors.exact import smallest_entries
from fkmwc.neighbors.search import nearest_neighbors

quick = settings(max_examples=20, deadline=None, derandomize=True, database=None)
samples = st.builds(
    lambda seed, n, d: np.random.default_rng(seed).normal(3, 2, (n, d)),
    st.integers(0, 999),
    st.integers(12, 60),
    st.integers(1, 12),
)


def written_out(distance):
    return distance.dot(np.eye(distance.n_samples))


def built(module, X, **options):
    return written_out(module.build(X, DistanceOptions(3, **options)).distance)


def squared(X):
    return cdist(X, X, "sqeuclidean")


def neighbor_definition(X, k, mutual, sigma):
    D = squared(X)
    near = D.argsort(axis=1).argsort(axis=1) <= k
    sigma = D.max() if sigma == "auto" else D[near].max()
    return np.where(near & near.T if mutual else near | near.T, D, sigma)


def butterworth_definition(S, omega):
    return (1 + (S / omega) ** 4) ** -0.5 * (1 - np.eye(len(S)))


@quick
@given(samples, st.booleans())
def test_squared_euclidean_is_exact_whole_and_in_low_rank(X, as_sparse):
    given_X = sparse.csr_array(X) if as_sparse else X
    np.testing.assert_allclose(built(euclidean, given_X), squared(X), atol=1e-9)
    low_rank = euclidean.build_low_rank(given_X).distance
    np.testing.assert_allclose(written_out(low_rank), squared(X), atol=1e-9)
    Y = np.random.default_rng(0).random((len(X), 5))
    np.testing.assert_allclose(low_rank.dot(Y), squared(X) @ Y)


@quick
@given(samples, st.integers(1, 11), st.booleans(), st.sampled_from(["auto", "neighbors"]))
def test_neighbor_distance_is_its_definition(X, k, mutual, sigma):
    D = built(knn, X, n_neighbors=k, mutual=mutual, sigma=sigma)
    np.testing.assert_allclose(D, neighbor_definition(X, k, mutual, sigma), atol=1e-9)


@pytest.mark.parametrize(("n_features", "k"), [(3, 7), (20, 7), (20, 200)])
def test_neighbor_distance_is_its_definition_beyond_one_tile(n_features, k):
    X = np.random.default_rng(0).normal(size=(1100, n_features))
    D = built(knn, X, n_neighbors=k, mutual=False)
    np.testing.assert_allclose(D, neighbor_definition(X, k, False, "auto"), atol=1e-9)


@quick
@given(samples, st.floats(0.3, 10))
def test_kernel_distance_is_its_definition(X, sigma):
    expected = 2 - 2 * np.exp(-squared(X) / (2 * sigma**2))
    np.testing.assert_allclose(built(kernel, X, sigma=sigma), expected, atol=1e-9)


@quick
@given(samples, st.floats(0.001, 0.1))
def test_butterworth_distance_is_its_definition(X, omega):
    k, distances = 4, cdist(X, X[choose_anchors(X, len(X) // 2)], "sqeuclidean")
    margins = np.maximum(np.sort(distances, axis=1)[:, [k]] - distances, 0)
    Z = margins / margins.sum(axis=1, keepdims=True)
    S = Z @ np.linalg.pinv(np.diag(Z.sum(axis=0))) @ Z.T
    D = built(butterworth, X, n_neighbors=k, omega=omega)
    np.testing.assert_allclose(D, butterworth_definition(S, omega), atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, sparse.coo_matrix])
def test_adjacency_minimises_the_butterworth_distance_of_the_graph(
    form, blobs, given_as, objective
):
    S = given_as("adjacency", blobs[0])
    model = FKMWC(3, distance="adjacency", omega=0.5, lam=0.01, random_state=0).fit(form(S))
    D = butterworth_definition(S, 0.5)
    assert model.objective_ == pytest.approx(objective(D, model.membership_, 0.01))


def test_stray_groups_do_not_take_the_clusters_of_a_network():
    rng, y = np.random.default_rng(0), np.repeat([0, 1, 2], 300)
    communities = np.triu(rng.random((900, 900)) < np.where(y == y[:, None], 0.03, 0.0015), 1)
    graph = sparse.block_diag([communities, *[np.triu(np.ones((4, 4)), 1)] * 6])
    models = [FKMWC(3, distance="adjacency", random_state=seed) for seed in range(10)]
    scores = [accuracy(y, model.fit_predict(graph + graph.T)[:900]) for model in models]
    assert np.mean(scores) > 0.9


def test_diameter_is_exact_and_its_estimate_is_a_close_lower_bound():
    X = np.random.default_rng(0).normal(size=(1500, 12))
    largest = squared(X).max()
    assert squared_diameter(X, exact=True) == pytest.approx(largest)
    assert 0.8 * largest <= squared_diameter(X, exact=False) <= largest * (1 + 1e-12)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_approximate_neighbors_are_nearly_the_exact_ones(form):
    X, _ = make_blobs(12_000, 16, centers=5, random_state=0)
    found, exact = nearest_neighbors(form(X), 10, True), nearest_neighbors(X, 10, False)
    assert (found.indices[:, :, None] == exact.indices[:, None]).any(axis=2).mean() > 0.9
    true_lengths = ((X[:, None] - X[found.indices]) ** 2).sum(axis=2)
    np.testing.assert_allclose(found.distances, true_lengths)


@pytest.mark.parametrize(("n_samples", "approximate"), [(300, False), (1200, False), (1200, True)])
def test_single_precision_finds_the_neighbors_within_groups_far_apart(n_samples, approximate):
    X, _ = make_blobs(n_samples, 12, centers=1e4 * np.eye(3, 12), random_state=0)
    X = X.astype(np.float32)
    found = nearest_neighbors(X, 5, approximate)
    np.testing.assert_allclose(found.distances, np.sort(squared(X))[:, 1:6], rtol=1e-3)


@quick
@given(st.integers(0, 99), st.integers(1, 40), st.sampled_from([40, 700]))
def test_of_equally_near_neighbors_the_first_are_kept(seed, k, width):
    distances = np.random.default_rng(seed).integers(30, size=(5, width)).astype(float)
    expected = np.argsort(distances, kind="stable")[:, :k]
    np.testing.assert_array_equal(smallest_entries(distances, k).indices, expected)


def test_nystrom_kernel_is_near_the_exact_one():
    X, _ = make_blobs(600, 8, centers=4, random_state=0)
    approximate = built(kernel, X, approximate=True, n_landmarks=150)
    assert np.abs(approximate - built(kernel, X, approximate=False)).mean() < 1e-3
    np.testing.assert_allclose(approximate.diagonal(), 0, atol=1e-9)


@pytest.mark.parametrize("name", ["knn", "butterworth", "kernel"])
def test_either_form_can_be_forced_and_is_reported(name):
    X, _ = make_blobs(900, 12, centers=3, random_state=0)
    models = {
        choice: FKMWC(3, distance=name, approximate=choice, random_state=0).fit(X)
        for choice in (True, False)
    }
    assert all(model.distance_["approximate"] is choice for choice, model in models.items())
    assert accuracy(models[True].labels_, models[False].labels_) > 0.99
    assert (models[True].predict(X) == models[True].labels_).mean() > 0.99


def test_a_fragmented_mutual_graph_suggests_the_cure_which_works():
    X, y = make_blobs(2000, 32, centers=4, random_state=0)
    with pytest.warns(UserWarning, match="mutual=False"):
        FKMWC(4, distance="knn", n_neighbors=10, random_state=0).fit(X)
    model = FKMWC(4, distance="knn", n_neighbors=10, mutual=False, random_state=0)
    assert accuracy(y, model.fit_predict(X)) > 0.99
