"""The parameter `metric`: names, functions, distances in three forms, and networks."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist, pdist, squareform
from sklearn.datasets import load_digits, load_iris, make_blobs, make_circles
from sklearn.metrics import pairwise_distances
from sklearn.metrics.pairwise import cosine_similarity, rbf_kernel
from sklearn.neighbors import KNeighborsTransformer

from fkmwc import FKMWC
from fkmwc._utils.validation import looks_like_similarity
from fkmwc.exceptions import InputError, ParameterError
from fkmwc.inputs import metric as metric_module
from fkmwc.inputs.metric import METRICS, PAIRWISE_METRICS, Measure
from fkmwc.metrics import accuracy

X, y = make_blobs(180, centers=8 * np.kron(np.eye(3), np.ones(2)), random_state=0)
NAMED = [name for name in METRICS if name not in PAIRWISE_METRICS]


def model(**params):
    return FKMWC(3, random_state=0, **params)


def taxicab(a, b):
    return np.abs(a - b).sum()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("name", NAMED)
def test_a_named_metric_measures_as_scikit_learn_does(name, form):
    rows = X[:40, :2] / 10 if name == "haversine" else X[:40] * (X[:40] > 1)
    rows[:, 0] += 0.1
    measure = Measure.of(form(rows), name, "auto", "auto")
    expected = pairwise_distances(rows, metric="hamming" if name == "matching" else name)
    np.fill_diagonal(expected, 0)
    np.testing.assert_allclose(measure.among_samples(), expected, atol=1e-6)
    np.testing.assert_allclose(measure(form(rows[:3]))[:, 3:], expected[:3, 3:], atol=1e-6)


@pytest.mark.parametrize("most_dense", [1000, 100])
@pytest.mark.parametrize("metric", ["cosine", "correlation", "manhattan", "seuclidean", taxicab])
def test_a_metric_clusters_and_predicts(metric, most_dense, monkeypatch):
    monkeypatch.setattr(metric_module, "MAX_DENSE_SAMPLES", most_dense)
    fitted = model(metric=metric).fit(X[:150])
    if isinstance(metric, str):
        fitted = pickle.loads(pickle.dumps(fitted))
    assert accuracy(y, np.append(fitted.labels_, fitted.predict(X[150:]))) > 0.97
    assert fitted.score(X[150:]) > 0.2
    assert fitted.cluster_centers_.shape == (3, 6)


@pytest.mark.parametrize("name", ["cosine", "correlation", "chebyshev", "mahalanobis"])
def test_many_samples_keep_the_distances_to_their_nearest(name, monkeypatch):
    monkeypatch.setattr(metric_module, "MAX_DENSE_SAMPLES", 100)
    graph = Measure.of(X, name, "auto", False).among_samples()
    nearest = np.sort(pairwise_distances(X, metric=name))[:, :50]
    np.testing.assert_allclose(np.sort(graph.data.reshape(180, 50)), nearest, atol=1e-6)


def test_matching_counts_the_columns_that_differ_among_many_samples_too(monkeypatch):
    monkeypatch.setattr(metric_module, "MAX_DENSE_SAMPLES", 2)
    rows = np.array([[0.0, 1, 2, 5], [0, 2, 2, 5], [1, 1, 0, 4]])
    graph = Measure.of(rows, "matching", "auto", False).among_samples()
    np.testing.assert_array_equal(4 * graph.toarray(), [[0, 1, 3], [1, 0, 4], [3, 4, 0]])


def test_condensed_distances_are_the_square_ones():
    condensed = pdist(X)
    for params in ({"metric": "precomputed"}, {"distance": "precomputed"}):
        np.testing.assert_array_equal(
            model(**params).fit(condensed).membership_,
            model(**params).fit(squareform(condensed)).membership_,
        )
    with pytest.raises(InputError, match="condensed"):
        model(metric="precomputed").fit(condensed[:-1])


@pytest.mark.parametrize("kind", ["distances", "neighbours", "network"])
def test_pairwise_input_clusters_and_predicts(kind):
    if kind == "distances":
        given = cdist(X, X[:150])
    else:
        mode = "distance" if kind == "neighbours" else "connectivity"
        given = KNeighborsTransformer(n_neighbors=20, mode=mode).fit(X[:150]).transform(X)
    before = given.copy()
    fitted = model(metric="adjacency" if kind == "network" else "precomputed").fit(given[:150])
    assert accuracy(y, np.append(fitted.labels_, fitted.predict(given[150:]))) > 0.97
    assert not hasattr(fitted, "cluster_centers_")
    assert abs(given - before).max() == 0
    with pytest.raises(ValueError, match="expecting 150"):
        fitted.predict(given[150:, :149])


@pytest.mark.parametrize(
    ("metric", "given", "message"),
    [
        ("precomputed", np.ones((4, 4)), "Is it a similarity"),
        ("precomputed", sparse.csr_array(np.eye(4) - 1), "Is it a similarity"),
        ("precomputed", np.zeros((4, 5)), "square"),
        ("precomputed", np.full((4, 4), np.nan), "NaN at row 0, column 0"),
        ("adjacency", np.eye(4) - 1, "edge of weight -1"),
        ("haversine", X, "latitude and longitude"),
        ("cosine", np.full((4, 4), np.nan), "NaN at row 0, column 0"),
        (lambda a, b: -1.0, X[:5], "gives -1"),
        (lambda a, b: np.nan, X[:5], "gives nan"),
    ],
)
def test_what_a_metric_cannot_take_is_refused(metric, given, message):
    with pytest.raises(InputError, match=message):
        model(metric=metric).fit(given)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"metric": "cosin"}, "Did you mean 'cosine'"),
        ({"metric": "cosine", "distance": "knn"}, "metric='cosine' .* distance='knn'"),
        ({"metric": "adjacency", "distance": "precomputed"}, "distance='precomputed'"),
    ],
)
def test_a_metric_that_is_unknown_or_unsuited_is_refused_by_name(params, message):
    with pytest.raises(ParameterError, match=message) as caught:
        model(**params).check_params()
    assert pickle.loads(pickle.dumps(caught.value)).parameter == "metric"


@pytest.mark.parametrize(
    "params", [{"metric": "precomputed"}, {"distance": "precomputed"}], ids=str
)
def test_a_similarity_with_a_zeroed_diagonal_gives_a_warning(params):
    with pytest.warns(UserWarning, match='like a similarity.*metric="adjacency"'):
        model(**params).fit(rbf_kernel(X, gamma=0.01) - np.eye(180))


@pytest.mark.parametrize(
    "samples",
    [
        load_iris().data,
        load_digits().data[:500],
        make_circles(200, noise=0.05, random_state=0)[0] + 2,
        np.random.default_rng(0).random((100, 500)),
        np.random.default_rng(0).lognormal(size=(40, 3)),
    ],
    ids=["iris", "digits", "rings", "noise", "skewed"],
)
def test_similarities_are_told_from_distances(samples):
    for name in ("euclidean", "sqeuclidean", "cosine", "chebyshev", "hamming", "braycurtis"):
        assert not looks_like_similarity(pairwise_distances(samples, metric=name)), name
    gamma = 1 / np.median(pdist(samples, "sqeuclidean"))
    for similarity in (cosine_similarity(samples), rbf_kernel(samples, gamma=gamma)):
        np.fill_diagonal(similarity, 0)
        assert looks_like_similarity(similarity)


@pytest.mark.parametrize(("spread", "is_uneven"), [(0.0, False), (0.8, True)])
@pytest.mark.parametrize("mean_degree", [3, 12])
def test_the_paper_s_graph_distance_warns_of_uneven_degrees(spread, is_uneven, mean_degree):
    rng = np.random.default_rng(0)
    activity = rng.lognormal(sigma=spread, size=300)
    chances = np.outer(activity, activity) * mean_degree / (300 * activity.mean() ** 2)
    edges = np.triu(rng.random((300, 300)) < chances, 1)
    with warnings.catch_warnings(record=True, action="always") as caught:
        model(distance="adjacency").fit(edges | edges.T)
    assert any('metric="adjacency"' in str(warning.message) for warning in caught) == is_uneven
