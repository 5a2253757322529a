"""FKMWC as a scikit-learn estimator, with every distance."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler

from fkmwc import FKMWC
from fkmwc.metrics import accuracy


def fitted(distance, X, **params):
    return FKMWC(3, distance=distance, random_state=0, **params).fit(X)


def test_a_fit_finds_the_blobs_and_its_attributes_agree(distance, blobs, given_as):
    X, y = blobs
    model = fitted(distance, given_as(distance, X))
    assert accuracy(y, model.labels_) > 0.9
    np.testing.assert_allclose(model.membership_.sum(axis=1), 1)
    np.testing.assert_array_equal(model.labels_, model.membership_.argmax(axis=1))
    assert model.objective_history_.shape == (model.n_iter_ + 1,)
    assert model.objective_history_[-1] == model.objective_
    assert model.distance_["name"] == distance
    for cluster, members in enumerate(model.exemplars_):
        assert list(model.labels_[members]) == [cluster] * 10


def test_predictions_agree_with_the_fit_and_carry_over_to_new_samples(distance, given_as):
    X, y = make_blobs(400, 10, centers=3, cluster_std=3.0, random_state=0)
    training = given_as(distance, X[:300])
    model = pickle.loads(pickle.dumps(fitted(distance, training)))
    assert (model.predict(training) == model.labels_).mean() >= 0.99
    assert np.abs(model.predict_proba(training) - model.membership_).mean() < 0.01
    new = model.predict_proba(given_as(distance, X[300:], X[:300]))
    np.testing.assert_allclose(new.sum(axis=1), 1)
    assert accuracy(y, np.concatenate([model.labels_, new.argmax(axis=1)])) > 0.93
    assert accuracy(y[300:], new.argmax(axis=1)) > 0.9


def test_the_order_of_the_rows_does_not_matter(distance, blobs, given_as):
    order = np.random.default_rng(0).permutation(150)
    first = fitted(distance, given_as(distance, blobs[0]))
    second = fitted(distance, given_as(distance, blobs[0][order]))
    np.testing.assert_allclose(second.membership_, first.membership_[order], atol=1e-6)


def test_the_input_and_the_global_generator_are_untouched(distance, blobs, given_as):
    X = given_as(distance, blobs[0])
    X.flags.writeable = False
    before, state = X.copy(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    fitted(distance, X).predict(X)
    np.testing.assert_array_equal(X, before)
    assert pickle.dumps(np.random.get_state()) == state  # noqa: NPY002


def test_float32_stays_float32(distance, blobs, given_as):
    X = given_as(distance, blobs[0])
    single = fitted(distance, X.astype(np.float32))
    assert (
        single.membership_.dtype == single.predict_proba(X.astype(np.float32)).dtype == np.float32
    )
    assert accuracy(single.labels_, fitted(distance, X).labels_) > 0.98


@pytest.mark.parametrize("name", ["sqeuclidean", "knn", "butterworth", "kernel"])
@pytest.mark.parametrize("n_samples", [150, 1100])
def test_sparse_input_gives_the_dense_result(name, n_samples):
    X = make_blobs(n_samples, 12, centers=3, cluster_std=3.0, random_state=0)[0].clip(min=0)
    dense, thin = fitted(name, X, lam=0.01), fitted(name, sparse.csr_matrix(X), lam=0.01)
    assert accuracy(dense.labels_, thin.labels_) > 0.98
    for model in (dense, thin):
        np.testing.assert_array_equal(model.predict(X), model.predict(sparse.csc_array(X)))


@pytest.mark.parametrize("factor", [2.0**-20, 2.0**20])
def test_automatic_lam_ignores_the_scale(feature_distance, blobs, factor):
    plain, scaled = (fitted(feature_distance, blobs[0] * each) for each in (1, factor))
    np.testing.assert_allclose(scaled.membership_, plain.membership_, atol=1e-4)


def test_fuzziness_turns_hard_clusters_into_soft_ones(distance, blobs, given_as):
    X = given_as(distance, blobs[0])
    crispness = [
        fitted(distance, X, fuzziness=f).membership_.max(axis=1).mean() for f in (0, 0.5, 0.9)
    ]
    assert 1 == crispness[0] > crispness[1] > crispness[2] > 0.4


def test_exemplars_are_the_members_nearest_to_the_mean(blobs):
    X = blobs[0]
    model = fitted("sqeuclidean", X, lam=0)
    for cluster, members in enumerate(model.exemplars_):
        distances = cdist(X, [X[model.labels_ == cluster].mean(axis=0)]).ravel()
        np.testing.assert_array_equal(members, distances.argsort()[:10])


def test_a_weight_of_zero_takes_a_sample_out_but_still_labels_it(blobs):
    X = np.vstack([blobs[0], np.full((1, 10), 500)])
    model = FKMWC(3, distance="sqeuclidean", lam=30, random_state=0)
    without = clone(model).fit(blobs[0])
    model.fit(X, sample_weight=[1] * 150 + [0])
    assert model.objective_ == pytest.approx(without.objective_, rel=1e-5)
    assert model.labels_[-1] == model.predict(X[-1:])[0]


def test_pipelines_searches_and_data_frames(blobs):
    frame = pd.DataFrame(blobs[0], columns=list("abcdefghij"))
    pipeline = make_pipeline(MinMaxScaler(), FKMWC(random_state=0)).set_output(transform="pandas")
    search = GridSearchCV(
        pipeline, {"fkmwc__n_clusters": [2, 3]}, scoring="adjusted_rand_score", cv=2
    )
    model = search.fit(frame, blobs[1]).best_estimator_[-1]
    assert model.n_clusters_ == 3
    assert list(model.feature_names_in_) == list(frame.columns)
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame[frame.columns[::-1]])
