"""What users of scikit-learn try first: its checks, transformers, searches and progress."""

import doctest
import time

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs, make_circles
from sklearn.metrics.pairwise import PAIRWISE_BOOLEAN_FUNCTIONS
from sklearn.model_selection import GridSearchCV, cross_val_predict
from sklearn.neighbors import KNeighborsTransformer, kneighbors_graph
from sklearn.pipeline import make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.estimator_checks import check_estimator

from fkmwc import FKMWC, AutoEmbedding, estimator, transformer
from fkmwc._utils import progress
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.inputs.metric import METRICS
from fkmwc.metrics import accuracy

WEIGHT_CHECKS = [f"check_sample_weight_equivalence_on_{kind}_data" for kind in ("dense", "sparse")]
# Other names for metrics that are checked, and one that takes two columns only.
SKIPPED_METRICS = ("euclidean", "l2", "l1", "cityblock", "matching", "haversine")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "model",
    [
        # The checks feed distances, and not a kernel, only if `metric` says so.
        *(FKMWC(distance=name, metric=kind.metric) for name, kind in DISTANCES.items()),
        *(FKMWC(metric=name) for name in METRICS if name not in SKIPPED_METRICS),
        AutoEmbedding(),
        AutoEmbedding(metric="precomputed"),
    ],
    ids=repr,
)
def test_scikit_learn_s_checks(model):
    exempt = {}
    if getattr(model, "distance", "auto") != "auto":
        exempt = dict.fromkeys(
            WEIGHT_CHECKS, "as for KMeans, repeated rows get other random starts"
        )
    elif model.metric in ("mahalanobis", "seuclidean"):
        exempt = dict.fromkeys(WEIGHT_CHECKS, "the metric is estimated from the rows, unweighted")
    if get_tags(model).input_tags.pairwise:
        exempt["check_clustering"] = "it feeds features whatever the tags say"
    if model.metric in ("correlation", "hamming", *PAIRWISE_BOOLEAN_FUNCTIONS):
        names = (
            "check_clustering",
            "check_transformer_general",
            "check_transformer_data_not_an_array",
        )
        exempt |= dict.fromkeys(names, "the metric cannot tell these blobs apart")
    results = check_estimator(model, expected_failed_checks=exempt, on_fail=None)
    assert len(results) > 40
    assert {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}


@pytest.mark.parametrize("module", [estimator, transformer])
def test_the_docstring_s_example(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize(
    ("params", "pairwise", "takes_tables"),
    [
        ({}, False, True),
        ({"metric": "cosine"}, False, False),
        ({"distance": "knn"}, False, False),
        ({"metric": "precomputed"}, True, False),
        ({"distance": "adjacency"}, True, False),
    ],
)
def test_tags_say_what_x_may_be(params, pairwise, takes_tables):
    tags = get_tags(FKMWC(**params)).input_tags
    assert (tags.pairwise, tags.allow_nan, tags.categorical) == (pairwise, *[takes_tables] * 2)


def test_memberships_are_features_for_a_later_step(blobs):
    table = pd.DataFrame(blobs[0], index=np.arange(150) + 7)
    model = FKMWC(3, random_state=0).set_output(transform="pandas")
    features = model.fit_transform(table)
    assert list(features.columns) == ["fkmwc0", "fkmwc1", "fkmwc2"]
    assert features.index.equals(table.index)
    np.testing.assert_array_equal(features, model.membership_)
    np.testing.assert_array_equal(model.transform(table[:9]), model.predict_proba(table[:9]))
    assert isinstance(model.predict_proba(table[:9]), np.ndarray)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, np.float32])
def test_centres_are_weighted_means_in_the_units_of_x(feature_distance, blobs, form):
    X, weights = blobs[0] * 50 + 1000, np.arange(150) % 3
    model = FKMWC(3, distance=feature_distance, random_state=0).fit(form(X), sample_weight=weights)
    expected = [np.average(X, axis=0, weights=weights * y) for y in model.membership_.T]
    np.testing.assert_allclose(model.cluster_centers_, expected, rtol=1e-5)


def best_count(model, given):
    search = GridSearchCV(model, {"n_clusters": [2, 3, 4, 5, 7]}, cv=2, error_score="raise")
    return search.fit(given).best_params_["n_clusters"]


@pytest.fixture(scope="module")
def four_blobs():
    return make_blobs(240, 5, centers=4, random_state=0)[0]


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_a_search_without_a_scorer_finds_k_with_every_distance(distance, four_blobs, given_as):
    model = FKMWC(distance=distance, random_state=0)
    assert best_count(model, given_as(distance, four_blobs)) == 4


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("kind", ["cosine", "distances", "neighbours", "network"])
def test_a_search_without_a_scorer_finds_k_with_every_kind_of_metric(kind, four_blobs):
    metric, given = {
        "cosine": ("cosine", four_blobs),
        "distances": ("precomputed", cdist(four_blobs, four_blobs)),
        "neighbours": (
            "precomputed",
            KNeighborsTransformer(n_neighbors=40).fit_transform(four_blobs),
        ),
        "network": ("adjacency", kneighbors_graph(four_blobs, 30)),
    }[kind]
    assert best_count(FKMWC(metric=metric, random_state=0), given) == 4


def test_the_score_by_hand():
    model = FKMWC(2, distance="sqeuclidean", lam=0, random_state=0).fit([[0], [2], [10], [12]])
    # From 1, the mean squared distances are 1 to its own cluster, 101 to the other and 51 to all.
    assert model.score([[1]]) == pytest.approx((1 - 101**-0.5) * (1 - 1 / 51))
    assert model.score([[1], [6]], sample_weight=[1, 0]) == pytest.approx(model.score([[1]]))
    assert model.score([[6]]) == pytest.approx(0)


def test_cross_validated_memberships(blobs):
    model = FKMWC(3, random_state=0)
    memberships = cross_val_predict(model, blobs[0], cv=2, method="predict_proba")
    assert accuracy(blobs[1][:75], memberships[:75].argmax(axis=1)) > 0.9


def test_the_embedding_is_the_default_s_memberships(blobs):
    table = pd.DataFrame(blobs[0]).add_prefix("x")
    embedding, model = AutoEmbedding(3).fit(table[:100]), FKMWC(3).fit(table[:100])
    np.testing.assert_array_equal(embedding.transform(table), model.predict_proba(table))
    assert list(embedding.feature_names_in_) == list(table.columns)


def test_the_embedding_lets_k_means_find_rings():
    X, y = make_circles(400, factor=0.4, noise=0.04, random_state=0)
    pipeline = make_pipeline(AutoEmbedding(2), KMeans(2, random_state=0)).fit(X[:300])
    assert accuracy(y, pipeline.predict(X)) == 1


def test_the_bar_shows_only_on_a_long_fit_and_changes_nothing(blobs, capsys, monkeypatch):
    def slow_start(iteration, *_):
        time.sleep(pauses.pop() if pauses else 0)

    pauses = [0.6]
    quiet = FKMWC(3, random_state=0).fit(blobs[0])
    model = FKMWC(3, random_state=0, verbose=True)
    monkeypatch.setattr(progress, "DELAY_SECONDS", 600)
    np.testing.assert_allclose(model.fit(blobs[0]).membership_, quiet.membership_, atol=1e-9)
    assert capsys.readouterr() == ("", "")
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.01)
    model.fit(blobs[0], monitor=slow_start)
    output = capsys.readouterr()
    assert "iteration 0" in output.err
    assert output.out == ""
