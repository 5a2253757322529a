import numpy as np
import pytest
from sklearn import datasets
from sklearn.metrics import pairwise_distances
from sklearn.neighbors import kneighbors_graph

from fkmwc import FKMWC
from fkmwc.exceptions import NoClearClustersWarning


def choose(X, weights=None, **params):
    params = {"cluster_range": (2, 8), "random_state": 0, **params}
    return FKMWC("auto", **params).fit(X, sample_weight=weights)


@pytest.mark.parametrize("name", ["wine", "documents", "moons", "rings"])
def test_finds_the_number_of_classes(load, name):
    X, y = load(name)
    model = choose(X)
    assert model.n_clusters_ == model.membership_.shape[1] == y.max() + 1
    assert list(model.cluster_scores_) == list(range(2, 9))
    assert model.cluster_scores_[model.n_clusters_] == max(model.cluster_scores_.values())


@pytest.mark.parametrize("draw", range(3))
def test_blobs_that_touch_are_counted(draw):
    X, _ = datasets.make_blobs(600, centers=[(0, 0), (4, 0), (2, 3.5)], random_state=draw)
    assert choose(X).n_clusters_ == 3


@pytest.mark.parametrize(
    "distance", ["auto", "sqeuclidean", "knn", "butterworth", "kernel", "precomputed", "adjacency"]
)
def test_every_distance_counts_distinct_blobs(distance):
    X, _ = datasets.make_blobs(250, centers=10 * np.eye(5), random_state=0)
    if distance == "precomputed":
        X = pairwise_distances(X)
    elif distance == "adjacency":
        X = kneighbors_graph(X, 15)
    assert choose(X, distance=distance).n_clusters_ == 5


def test_the_score_of_plain_distances_is_the_silhouette():
    scores = choose([[0], [1], [10], [11]], distance="sqeuclidean").cluster_scores_
    outer, inner = np.sqrt([(10**2 + 11**2) / 2, (9**2 + 10**2) / 2])
    assert scores[2] == pytest.approx(1 - (1 / outer + 1 / inner) / 2)
    assert scores[4] == 0


def test_copies_do_not_pass_for_more_clusters():
    assert choose(np.repeat([[0, 0], [5, 0], [0, 5]], 10, axis=0)).n_clusters_ == 3


def test_weights_may_be_zero(load):
    X, y = load("moons")
    assert choose(X, np.arange(len(y)) % 3).n_clusters_ == 2


@pytest.mark.parametrize("metric", ["euclidean", "adjacency"])
def test_data_without_clusters_are_called_so(metric):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1000, 3)) if metric == "euclidean" else rng.random((400, 400)) < 0.02
    with pytest.warns(NoClearClustersWarning, match="no clusters"):
        choose(X, metric=metric)


def test_a_best_count_at_the_end_of_the_range_is_pointed_out():
    X, _ = datasets.make_blobs(250, centers=10 * np.eye(5), random_state=0)
    with pytest.warns(NoClearClustersWarning, match="cluster_range"):
        assert choose(X, cluster_range=(2, 4)).n_clusters_ == 4


@pytest.mark.filterwarnings("error")
def test_clear_communities_are_counted_without_a_warning():
    rng, y = np.random.default_rng(0), np.repeat(np.arange(4), 60)
    edges = rng.random((240, 240)) < np.where(y[:, None] == y, 0.15, 0.005)
    assert choose(edges, metric="adjacency").n_clusters_ == 4
