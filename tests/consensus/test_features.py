import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import sparse
from sklearn import datasets
from sklearn.exceptions import ConvergenceWarning

from fkmwc import FKMWC
from fkmwc._utils.arrays import as_dense
from fkmwc._utils.scaling import scale
from fkmwc.baselines import ablations
from fkmwc.consensus.scale import fit_scalings
from fkmwc.metrics import accuracy
from fkmwc.paper import published as paper
from fkmwc.paper.datasets.catalogue import load_dataset


def fit(X, y, **params):
    return FKMWC(len(np.unique(y)), random_state=0, **params).fit(X)


@pytest.mark.parametrize(
    ("name", "least", "choices"),
    [
        ("iris", 0.95, {"scaling": "minmax", "n_components": 4}),
        ("wine", 0.94, {"n_components": 13}),
        ("digits", 0.85, {"projection": "whitened components"}),
        ("documents", 0.95, {"scaling": "tfidf"}),
        ("faces", 0.95, {"n_components": 100}),
        ("moons", 0.99, {"n_neighbors": 15}),
        ("spirals", 0.99, {"coordinates": "cut"}),
        ("unequal", 0.99, {"approximate": False}),
        ("overlapping", 0.88, {"coordinates": "features"}),
    ],
)
def test_each_kind_of_cluster_is_found_and_the_choices_are_told(load, name, least, choices):
    X, y = load(name)
    model = fit(X, y)
    assert accuracy(y, model.labels_) >= least
    assert {key: model.distance_[key] for key in choices} == choices
    assert sum(model.distance_["candidates"].values()) == pytest.approx(1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("gaussian", [True, False])
def test_rows_beyond_the_sample_are_placed(gaussian):
    make = datasets.make_moons
    X, y = (
        datasets.make_blobs(15_000, 5, random_state=0)
        if gaussian
        else make(15_000, noise=0.07, random_state=0)
    )
    model = fit(X, y)
    assert accuracy(y, model.labels_) > 0.995
    assert model.distance_["approximate"]
    np.testing.assert_array_equal(model.predict(X[::7]), model.labels_[::7])
    assert (model.distance_["n_neighbors"] is None) == gaussian  # a graph would add nothing


@pytest.mark.slow
@pytest.mark.parametrize("name", ["MSRC_V2", "ORL", "UMIST", "USPS", "Yale"])
def test_beats_the_best_of_the_papers_columns(real_data, name):
    data = load_dataset(name)
    found = accuracy(data.y, fit(scale(data.X, "minmax"), data.y).labels_)
    assert found > paper.table("acc").loc[name].max()


@pytest.mark.parametrize(
    "change",
    [lambda X: X + 1e9, lambda X: X * 1e-9, sparse.csr_array, lambda X: X.astype(np.float32)],
    ids=["shift", "scale", "sparse", "float32"],
)
def test_the_form_of_the_data_does_not_matter(each_path, change):
    X, y, expected = each_path
    changed = change(as_dense(X))
    model = fit(changed, y)
    assert accuracy(expected.labels_, model.labels_) >= 0.995
    assert np.abs(model.membership_.max(axis=1) - expected.membership_.max(axis=1)).mean() < 0.01
    assert model.membership_.dtype == changed.dtype


def test_row_order_does_not_matter(each_path):
    X, y, model = each_path
    order = np.random.default_rng(0).permutation(len(y))
    expected = model.membership_[order]
    np.testing.assert_allclose(fit(X[order], y).membership_, expected, atol=1e-3)


def test_prediction_repeats_the_fit_and_carries_over_to_new_samples(each_path):
    X, y, _ = each_path
    is_seen = np.arange(len(y)) % 5 > 0
    model = pickle.loads(pickle.dumps(fit(X[is_seen], y)))
    np.testing.assert_allclose(model.predict_proba(X[is_seen]), model.membership_, atol=1e-4)
    np.testing.assert_array_equal(model.predict(X[is_seen]), model.labels_)
    assert (
        accuracy(y[~is_seen], model.predict(X[~is_seen]))
        > accuracy(y[is_seen], model.labels_) - 0.1
    )


def test_a_model_of_sparse_counts_takes_dense_and_empty_documents(load):
    X, y = load("documents")
    model = fit(X, y)
    assert (model.predict(X.toarray()) == model.labels_).all()
    assert model.predict_proba(np.zeros((1, X.shape[1]))).sum() == pytest.approx(1)


def test_an_earlier_weighting_of_the_words_does_not_matter(load):
    X, y = load("documents")
    weighted = X @ sparse.diags_array(np.random.default_rng(0).uniform(0.01, 1, X.shape[1]))
    expected = np.sort(fit(X, y).membership_)
    np.testing.assert_allclose(np.sort(fit(weighted, y).membership_), expected, atol=1e-3)


def test_copies_do_not_fill_the_neighbourhoods(load):
    X, y = load("rings")
    assert accuracy(np.repeat(y, 30), fit(np.repeat(X, 30, axis=0), y).labels_) == 1


def test_a_density_that_shows_only_in_copies_is_followed():
    X, y = datasets.make_blobs(4000, centers=[(0, 0), (5, 0)], random_state=0)
    model = fit(X.round(), y)
    assert accuracy(y, model.labels_) > 0.97


@pytest.mark.parametrize("outlier", [1e6, -999])
def test_one_outlier_does_not_flatten_its_column(load, outlier):
    X, y = load("rings")
    X[0, 1] = outlier
    assert accuracy(y, fit(X, y).labels_) > 0.99
    assert np.ptp(fit_scalings(X, None)[0].step(X[1:])[:, 1]) > 0.9


def test_columns_that_vary_by_rounding_or_not_at_all_are_ignored(load):
    X, y = load("wine")
    noise = np.where(np.random.default_rng(0).random(len(y)) < 0.5, 0.1 + 0.2, 0.3)
    padded = np.column_stack([X, noise, np.full(len(y), 7.0)])
    assert accuracy(fit(X, y).labels_, fit(padded, y).labels_) > 0.99


def test_a_shape_is_still_a_shape_in_many_dimensions(load):
    X, y = load("rings")
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(80, 2)))[0]
    assert accuracy(y, fit(X @ rotation.T, y).labels_) == 1


def test_a_weak_signal_is_found_among_far_more_features_than_samples():
    rng, y = np.random.default_rng(0), np.repeat(np.arange(3), [120, 20, 10])
    X = rng.normal(0, 0.2, (3, 3000))[y] + rng.normal(size=(len(y), 3000))
    assert accuracy(y, fit(X, y).labels_) > 0.98


def test_a_grid_of_clusters_survives_many_features_of_noise():
    centres = np.zeros((12, 100))
    centres[:, :2] = 8 * np.column_stack(np.divmod(np.arange(12), 4))
    X, y = datasets.make_blobs(600, centers=centres, random_state=0)
    assert accuracy(y, fit(X, y).labels_) > 0.98


@pytest.mark.parametrize("draw", [15, 16, 17])
def test_small_clusters_in_many_dimensions_are_kept(draw):
    X, y = datasets.make_blobs([1000, 50, 20], n_features=100, cluster_std=5, random_state=draw)
    assert accuracy(y, FKMWC(3).fit_predict(X)) == 1


def test_a_whole_cluster_may_have_no_weight(load):
    X, y = load("moons")
    model = FKMWC(2, random_state=0).fit(X, sample_weight=y)
    assert np.isfinite(model.objective_)
    assert (y @ model.membership_ > 0).all()


def test_a_stray_group_is_not_taken_for_one_of_two_clusters():
    X, _ = datasets.load_digits(return_X_y=True)
    assert np.bincount(FKMWC(2, random_state=0).fit_predict(X)).min() > len(X) / 20


@pytest.mark.parametrize("as_given", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_features", [1, 2, 7, 60, 300])
@pytest.mark.parametrize(("n_samples", "n_clusters"), [(1, 1), (2, 2), (5, 2), (21, 7), (70, 70)])
def test_small_inputs_fill_every_cluster(as_given, n_features, n_samples, n_clusters):
    X = np.random.default_rng(0).normal(size=(n_samples, n_features))
    model = FKMWC(n_clusters, random_state=0).fit(as_given(X))
    assert len(np.unique(model.labels_)) == n_clusters
    assert (model.predict(X) == model.labels_).all()


@pytest.mark.parametrize("X", [np.ones((30, 3)), np.ones((30, 90)), sparse.csr_array((30, 90))])
def test_equal_rows_warn_and_stay_finite(X):
    with pytest.warns(ConvergenceWarning, match="distinct"):
        model = FKMWC(2, random_state=0).fit(X)
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)


@pytest.mark.slow
def test_neither_a_dense_copy_nor_all_pairs_are_held(load):
    fit(*load("documents"))  # compiling would be counted too
    n_samples = 6000
    X = sparse.random_array((n_samples, 6000), density=0.002, random_state=0, dtype=np.float32)
    tracemalloc.start()
    FKMWC(3, random_state=0).fit(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * n_samples**2 / 2


@pytest.mark.parametrize(
    ("method", "finds_rings"),
    [
        (ablations.KMeansOnFeatures, False),
        (ablations.SpectralOnGraph, True),
        (ablations.KMeansOnCoordinates, True),
    ],
)
@pytest.mark.filterwarnings("ignore:Graph is not fully connected")
def test_ablations_get_the_defaults_stages(load, method, finds_rings):
    X, y = load("faces")
    assert accuracy(y, method(20, random_state=0).fit_predict(X)) > 0.9
    X, y = load("rings")
    labels = method(2, random_state=0).fit_predict(np.repeat(X, 2, axis=0))
    assert (accuracy(np.repeat(y, 2), labels) == 1) == finds_rings


def test_a_few_used_columns_among_millions_are_not_made_dense(load):
    X, y = load("wine")
    hashed = sparse.hstack([sparse.csr_array((len(y), 2_000_000)), X], format="csr")
    found, expected = (fit_scalings(one, None)[0].step(one) for one in (hashed, X))
    np.testing.assert_array_equal(found, expected)
