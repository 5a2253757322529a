import numpy as np
import pytest
from sklearn import datasets
from sklearn.metrics import roc_auc_score

from fkmwc import FKMWC
from fkmwc.metrics import accuracy, partition_coefficient


def test_lam_is_a_share_of_the_squared_distance_between_the_means():
    model = FKMWC(2, distance="sqeuclidean", fuzziness=0.5).fit([[0], [1], [10], [11]])
    assert model.lam_ == pytest.approx(50)


@pytest.mark.parametrize("separation", [4, 12])
def test_cores_are_crisp_and_the_middle_is_split(separation):
    X, _ = datasets.make_blobs(400, centers=[(0, 0), (separation, 0)], random_state=0)
    probes = [(0, 0), (separation, 0), (separation / 2, 0)]
    model = FKMWC(2, distance="sqeuclidean", random_state=0)
    left, right, middle = model.fit(X).predict_proba(probes).max(axis=1)
    assert min(left, right) > 0.9
    assert middle < 0.6


def test_wrongly_clustered_samples_have_lower_memberships():
    X, y = datasets.load_breast_cancer(return_X_y=True)
    model = FKMWC(2, random_state=0).fit(X)
    agrees = model.labels_ == y
    is_right = agrees if agrees.mean() > 0.5 else ~agrees
    assert roc_auc_score(is_right, model.membership_.max(axis=1)) > 0.85


def test_more_fuzziness_is_softer_but_never_uniform(each_path):
    X, y, _ = each_path
    n_clusters = y.max() + 1
    models = [FKMWC(n_clusters, fuzziness=f, random_state=0).fit(X) for f in (0, 0.6, 0.999)]
    hard, middle, soft = (partition_coefficient(model.membership_) for model in models)
    assert hard == 1 >= middle >= soft > 1.15 / n_clusters
    assert models[0].lam_ < models[1].lam_ < models[2].lam_


@pytest.mark.parametrize("distance", ["auto", "sqeuclidean"])
def test_a_large_cluster_does_not_drag_a_small_one_away(distance):
    X, y = datasets.make_blobs([1000, 100, 20], n_features=10, cluster_std=2, random_state=1)
    model = FKMWC(3, distance=distance, fuzziness=0.99, random_state=0).fit(X)
    assert accuracy(y, model.labels_) == 1


def test_equidistant_clusters_do_not_run_together():
    X, y = datasets.make_blobs(240, centers=np.eye(12), cluster_std=0.1, random_state=0)
    model = FKMWC(12, distance="sqeuclidean", fuzziness=0.999, random_state=0).fit(X)
    assert accuracy(y, model.labels_) == 1
    assert model.membership_.max(axis=1).mean() > 0.5
