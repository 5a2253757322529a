import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from fkmwc.exceptions import InputError
from fkmwc.metrics import _validity, fuzzy_silhouette, partition_coefficient, partition_entropy

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def partition():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 3))
    weights = np.exp(2 * X)
    return X, weights / weights.sum(axis=1, keepdims=True)


def silhouette_by_definition(D, Y):
    labels = Y.argmax(axis=1)
    total = weight = 0.0
    for i, own in enumerate(labels):
        inside = D[i, labels == own].sum() / ((labels == own).sum() - 1)
        outside = min(D[i, labels == other].mean() for other in set(labels) - {own})
        margin = sorted(Y[i])[-1] - sorted(Y[i])[-2]
        total += margin * (outside - inside) / max(outside, inside)
        weight += margin
    return total / weight


def test_crisp_and_uniform_memberships_are_the_extremes():
    assert partition_coefficient(np.eye(2)) == 1
    assert partition_coefficient(np.full((2, 2), 0.5)) == 0.5
    assert partition_entropy(np.eye(2)) == 0
    assert partition_entropy(np.full((5, 4), 0.25)) == pytest.approx(np.log(4))


def test_indices_equal_their_definitions(partition):
    _, Y = partition
    assert partition_coefficient(Y) == pytest.approx(np.trace(Y @ Y.T) / 30)
    assert partition_entropy(Y) == pytest.approx(-(Y * np.log(Y)).sum() / 30)


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine", "cityblock"])
def test_silhouette_of_dense_sparse_and_precomputed_input(partition, metric):
    X, Y = partition
    D = cdist(X, X, metric)
    np.fill_diagonal(D, 0)
    expected = pytest.approx(silhouette_by_definition(D, Y))
    assert fuzzy_silhouette(X, Y, metric=metric) == expected
    assert fuzzy_silhouette(sparse.csr_array(X), Y, metric=metric) == expected
    assert fuzzy_silhouette(D, Y, metric="precomputed") == expected


def test_silhouette_ignores_an_offset(partition):
    X, Y = partition
    assert fuzzy_silhouette(X + 1e9, Y) == pytest.approx(fuzzy_silhouette(X, Y))


@pytest.mark.parametrize(
    "Y",
    [np.ones((3, 1)), np.eye(3), np.full((3, 2), 0.5), [[0.5, 0.5, 0]] * 2 + [[0, 0.5, 0.5]]],
)
def test_an_undefined_silhouette_is_zero(Y):
    assert fuzzy_silhouette([[0], [1], [5]], Y) == 0


def test_silhouette_holds_no_square_matrix(monkeypatch):
    monkeypatch.setattr(_validity, "_BLOCK_MEBIBYTES", 2)
    n = 1500
    rng = np.random.default_rng(0)
    X, Y = rng.normal(size=(n, 2)), rng.dirichlet([1, 1], size=n)
    tracemalloc.start()
    try:
        fuzzy_silhouette(X, Y)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * n * n / 2


@pytest.mark.parametrize("index", [partition_coefficient, partition_entropy])
@pytest.mark.parametrize(
    ("Y", "message"),
    [
        ([0, 1, 1], "labels_"),
        ([[1, 0, 1], [0, 1, 0]], "transpose"),
        ([[1.5, -0.5]], "non-negative"),
        ([[1, 0], [np.nan, 1]], "NaN at row 1, column 0"),
    ],
)
def test_bad_memberships_are_refused(index, Y, message):
    with pytest.raises(InputError, match=message):
        index(Y)


@pytest.mark.parametrize(
    ("D", "message"),
    [
        (np.zeros((3, 3)), "3 rows"),
        (np.zeros((2, 3)), "square"),
        (np.eye(2), "similarity"),
        (sparse.csr_array([[0, 1], [1, 0]]), "absent"),
    ],
)
def test_bad_distances_are_refused(D, message):
    with pytest.raises(InputError, match=message):
        fuzzy_silhouette(D, np.eye(2), metric="precomputed")
