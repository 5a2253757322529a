"""Small inputs that break similar tools, each with its right outcome."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_digits
from sklearn.exceptions import ConvergenceWarning

from fkmwc import FKMWC
from fkmwc.exceptions import InputError, UniformMembershipWarning
from fkmwc.metrics import accuracy

NOT_EUCLIDEAN = np.array([[0, 1, 9], [1, 0, 1], [9, 1, 0]])
TWO_PAIRS = np.array([[0, 1, 8, 9], [1, 0, 7, 8], [8, 7, 0, 1], [9, 8, 1, 0]])


def precomputed(**params):
    return FKMWC(2, distance="precomputed", random_state=0, **params)


@pytest.mark.parametrize("solver", ["descent", "multiplicative"])
def test_uniform_memberships_come_with_a_warning_that_names_lam(solver, distance, blobs, given_as):
    model = FKMWC(3, distance=distance, lam=1e6, solver=solver, random_state=0)
    with pytest.warns(UniformMembershipWarning, match="lam"):
        model.fit(given_as(distance, blobs[0]))


def test_fewer_labels_than_clusters_come_with_a_warning():
    model = FKMWC(10, distance="sqeuclidean", lam=3000, random_state=0)
    with pytest.warns(ConvergenceWarning, match="of the 10 clusters.*Lower lam"):
        model.fit(load_digits().data[:600])
    assert len(set(model.labels_)) < 10


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("solver", ["descent", "multiplicative"])
def test_two_pairs_of_equal_samples(feature_distance, solver, seed):
    model = FKMWC(2, distance=feature_distance, solver=solver, random_state=seed)
    model.fit([[0], [0], [1], [1]])
    np.testing.assert_allclose(model.membership_.sum(axis=1), 1)
    assert accuracy([0, 0, 1, 1], model.labels_) == 1


@pytest.mark.parametrize("n_samples", [6, 1100])
@pytest.mark.parametrize("solver", ["descent", "multiplicative"])
def test_all_rows_equal(feature_distance, solver, n_samples):
    X = np.full((n_samples, 3), 0.7)
    with pytest.warns(ConvergenceWarning, match="only 1 distinct"):
        model = FKMWC(2, distance=feature_distance, solver=solver, random_state=0).fit(X)
    np.testing.assert_allclose(model.membership_.sum(axis=1), 1)
    np.testing.assert_allclose(model.predict_proba(X[:2] + 1).sum(axis=1), 1)
    assert np.isfinite(model.objective_)


@pytest.mark.parametrize("n_samples", [1, 2, 7])
def test_one_cluster_singletons_and_too_many(distance, blobs, given_as, n_samples):
    X = given_as(distance, blobs[0][:n_samples])
    one = FKMWC(1, distance=distance).fit(X)
    np.testing.assert_array_equal(one.membership_, np.ones((n_samples, 1)))
    assert not one.predict(X).any()
    labels = FKMWC(n_samples, distance=distance, random_state=0).fit_predict(X)
    assert sorted(labels) == list(range(n_samples))
    with pytest.raises(InputError, match="fewer clusters"):
        FKMWC(n_samples + 1, distance=distance).fit(X)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_the_first_value_that_is_not_finite_is_named(form, value, word):
    X = np.ones((5, 4))
    X[2, 3] = X[4, 0] = value
    with pytest.raises(InputError, match=f"{word} at row 2, column 3"):
        FKMWC(2, distance="sqeuclidean").fit(form(X))


@pytest.mark.parametrize("n_samples", [150, 1100])
def test_a_huge_offset_changes_nothing(feature_distance, n_samples):
    rng = np.random.default_rng(0)
    # Multiples of 2⁻¹⁶, so that adding the offset rounds nothing.
    X = np.round((rng.normal(size=(n_samples, 10)) + rng.integers(3, size=(n_samples, 1))) * 2**16)
    near, far = (
        FKMWC(3, distance=feature_distance, random_state=0).fit(X / 2**16 + offset)
        for offset in (0, 1e9)
    )
    np.testing.assert_allclose(far.membership_, near.membership_, atol=1e-4)


def test_eight_bit_values_do_not_wrap():
    X = np.array([[0], [16]], dtype=np.uint8)
    assert FKMWC(1, distance="sqeuclidean", lam=0).fit(X).objective_ == 256


def test_predicting_from_precomputed_distances():
    model = precomputed().fit(TWO_PAIRS)
    assert model.predict([[9, 8, 0.5, 0.5]])[0] == model.labels_[2]
    with pytest.raises(ValueError, match="expecting 4"):
        model.predict([[1, 2, 3]])


@pytest.mark.parametrize("lam", [0, 0.3, 2])
@pytest.mark.parametrize("init", ["auto", "random"])
def test_a_distance_that_is_not_euclidean(objective, lam, init):
    values = []
    precomputed(lam=lam, init=init).fit(
        NOT_EUCLIDEAN, monitor=lambda _, Y, __: values.append(objective(NOT_EUCLIDEAN, Y, lam))
    )
    assert np.isfinite(values).all()
    assert np.diff(values).max() <= 1e-12


def test_an_asymmetric_distance_gives_j_as_defined(objective):
    D = TWO_PAIRS + np.triu(np.ones((4, 4)), 1)
    model = precomputed(lam=1).fit(D)
    assert model.objective_ == pytest.approx(objective(D, model.membership_, 1))


@pytest.mark.parametrize("D", [-TWO_PAIRS, TWO_PAIRS + np.eye(4)], ids=["negative", "diagonal"])
def test_what_cannot_be_distances_is_refused(D):
    with pytest.raises(InputError, match="Is it a similarity"):
        precomputed().fit(D)


def test_sparse_and_oblong_distances_are_refused():
    with pytest.raises(InputError, match="absent entry"):
        precomputed().fit(sparse.csr_array(TWO_PAIRS))
    with pytest.raises(InputError, match="square"):
        precomputed().fit(TWO_PAIRS[:3])


@pytest.mark.parametrize("lam", [0, 5, 14])
@pytest.mark.parametrize("solver", ["descent", "multiplicative"])
def test_a_weight_of_two_is_two_copies(lam, solver):
    start, copies = np.array([[0.7, 0.3], [0.4, 0.6], [0.2, 0.8]]), [0, 0, 1, 2]
    X, params = np.array([[0], [1], [5]]), {"lam": lam, "solver": solver, "tol": 1e-13}
    weighted = FKMWC(2, distance="sqeuclidean", init=start, **params)
    weighted.fit(X, sample_weight=[2, 1, 1])
    repeated = FKMWC(2, distance="sqeuclidean", init=start[copies], **params).fit(X[copies])
    np.testing.assert_allclose(weighted.membership_[copies], repeated.membership_, atol=1e-4)
    assert weighted.objective_ == pytest.approx(repeated.objective_)


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"distance": "sqeuclidian"}, "Did you mean 'sqeuclidean'"),
        ({"distance": ["knn"]}, "distance must be"),
        ({"lam": -1}, "lam must be"),
        ({"lam": np.nan}, "lam must be"),
        ({"n_clusters": 2.5}, "n_clusters must be"),
        ({"n_clusters": True}, "n_clusters must be"),
        ({"fuzziness": 1}, "fuzziness must be"),
        ({"init": "k-means++"}, "init"),
        ({"init": np.zeros((2, 10))}, "does not take centroids"),
        ({"init": np.zeros(150)}, "leaves cluster 1 empty"),
        ({"n_clusters": "auto", "cluster_range": (5, 2)}, "cluster_range"),
        ({"random_state": -1}, "random_state"),
    ],
)
def test_a_bad_parameter_is_named(blobs, params, message):
    with pytest.raises(InputError, match=message):
        FKMWC(**{"n_clusters": 2, **params}).fit(blobs[0])


@pytest.mark.filterwarnings("ignore:Only . of the 8 clusters")
@pytest.mark.parametrize("name", ["sqeuclidean", "knn"])
@pytest.mark.parametrize("init", ["auto", "random"])
def test_weights_ten_orders_apart_empty_no_cluster(name, init):
    for seed in range(40):
        rng = np.random.default_rng(seed)
        X, weights = rng.integers(2, size=(20, 4)), rng.choice([1e-6, 1, 1e4], size=20)
        model = FKMWC(8, distance=name, lam=0, init=init, random_state=seed)
        assert (weights @ model.fit(X, sample_weight=weights).membership_).min() > 0
