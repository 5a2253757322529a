"""What every baseline promises."""

import doctest
import pickle
import sys
import warnings

import numpy as np
import pytest
from scipy import sparse
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import check_estimator

from fkmwc import baselines
from fkmwc.bench.run.clock import TimedWorkspace
from fkmwc.exceptions import InputError
from fkmwc.metrics import accuracy

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore:Graph is not fully connected"),
]


@pytest.fixture(scope="module", params=baselines.__all__)
def cls(request):
    return getattr(baselines, request.param)


@pytest.fixture
def model(cls):
    return cls(5, random_state=0)


@pytest.fixture(scope="module")
def fitted(cls, cloud):
    """`model` fitted to `cloud`, for other fits to be compared with."""
    return cls(5, random_state=0).fit(cloud)


def test_scikit_learn_checks(cls):
    with warnings.catch_warnings(action="ignore"):
        results = check_estimator(cls(2), on_fail=None)
    failed = {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"}
    assert results
    assert not failed


def test_the_docstring_example(cls):
    (example,) = doctest.DocTestFinder(recurse=False).find(
        cls, globs=vars(sys.modules[cls.__module__])
    )
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted
    assert not outcome.failed


def test_clear_groups_are_found(cls):
    X, y = make_blobs(120, centers=10 * np.eye(3), random_state=0)
    assert accuracy(y, cls(3, random_state=0).fit_predict(X)) == 1


def test_a_seed_fixes_the_result(model, fitted, cloud):
    assert pickle.dumps(model.fit(cloud)) == pickle.dumps(fitted)


def test_seeds_differ(cls, cloud):
    assert len({cls(9, random_state=seed).fit_predict(cloud).tobytes() for seed in range(3)}) > 1


@pytest.mark.parametrize("seed", [None, 3, np.random.RandomState(3), np.random.default_rng(3)])
def test_the_global_generator_is_untouched(cls, seed, cloud):
    before = pickle.dumps(np.random.get_state())  # noqa: NPY002
    cls(5, random_state=seed).fit(cloud)
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_input_is_untouched(model, form, cloud, start):
    X = form(cloud)
    before = X.copy(), start.copy()
    model.fit(X)
    if hasattr(model, "init"):
        model.set_params(init=start).fit(X)
    assert abs(X - before[0]).max() == 0
    assert (start == before[1]).all()


@pytest.mark.parametrize("is_tied", [False, True])
def test_row_order_does_not_matter(model, is_tied, cloud):
    X = cloud.round() if is_tied else cloud
    order = np.random.default_rng(0).permutation(len(X))
    as_given, shuffled = clone(model).fit(X), clone(model).fit(X[order])
    for name in {"labels_", "membership_", "embedding_"} & vars(as_given).keys():
        np.testing.assert_array_equal(getattr(shuffled, name), getattr(as_given, name)[order])


@pytest.mark.parametrize(
    "change",
    [lambda X: X + 1e9, lambda X: X * 1e30, lambda X: X * 1e-30, sparse.csr_array, np.float32],
    ids=["offset", "huge", "tiny", "sparse", "float32"],
)
def test_units_and_storage_do_not_matter(model, fitted, change, cloud):
    assert accuracy(fitted.labels_, model.fit_predict(change(cloud))) == 1


def test_shared_builds_change_nothing(cls, cloud):
    settings = [(5, 0), (5, 1), (3, 0)]
    alone = {(k, seed): cls(k, random_state=seed).fit_predict(cloud) for k, seed in settings}
    workspace = TimedWorkspace()
    for k, seed in [*settings, settings[0]]:
        workspace.restart_clock()
        with workspace.active():
            assert (cls(k, random_state=seed).fit_predict(cloud) == alone[k, seed]).all()
    assert workspace.seconds_saved > 0


def test_eight_bit_values_do_not_wrap(model, cloud):
    X = (16 * cloud + 128).clip(0, 255).astype(np.uint8)
    assert (model.fit_predict(X) == clone(model).fit_predict(X.astype(float))).all()


@pytest.mark.parametrize(("name", "expected"), [("Ksumx", 512), ("Ksum", 512), ("CDKM", 128)])
def test_an_eight_bit_distance(name, expected):
    X = np.array([[0], [16]], dtype=np.uint8)
    assert getattr(baselines, name)(1).fit(X).objective_ == expected


@pytest.mark.parametrize("seed", range(2))
def test_two_pairs_of_duplicates(cls, seed):
    model = cls(2, random_state=seed).fit([[0], [0], [1], [1]])
    assert accuracy([0, 0, 1, 1], model.labels_) == 1
    if hasattr(model, "membership_"):
        np.testing.assert_allclose(model.membership_, np.eye(2)[model.labels_])


def test_equal_rows_give_a_warning(cls):
    with warnings.catch_warnings(record=True, action="always") as caught:
        model = cls(3, random_state=0).fit(np.full((20, 2), 0.1))
    assert {warning.category for warning in caught} == {ConvergenceWarning}
    assert "1 distinct sample" in str(caught[0].message)
    assert set(model.labels_) <= {0, 1, 2}
    if hasattr(model, "membership_"):
        np.testing.assert_allclose(model.membership_.sum(axis=1), 1)


@pytest.mark.parametrize("n_samples", [1, 20])
def test_one_cluster(cls, n_samples, cloud):
    assert cls(1).fit_predict(cloud[:n_samples]).tolist() == [0] * n_samples


def test_one_cluster_a_sample(cls, cloud):
    assert sorted(cls(12, random_state=0).fit_predict(cloud[:12])) == list(range(12))


def test_more_clusters_than_samples_are_refused(cls, cloud):
    with pytest.raises(InputError, match="n_samples=4 should be >= n_clusters=5"):
        cls(5).fit(cloud[:4])


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (-np.inf, "infinity")])
def test_the_first_non_finite_value_is_named(model, value, word, cloud):
    X = cloud.copy()
    X[7, 2] = X[9, 0] = value
    with pytest.raises(InputError, match=f"{word} at row 7, column 2"):
        model.fit(X)


@pytest.mark.parametrize("value", [-1, np.nan, "nonsense", True, {}])
def test_every_parameter_is_checked_without_data(cls, value):
    cls().check_params()
    for name in cls().get_params():
        with pytest.raises(InputError, match=rf"\b{name} must"):
            cls(**{name: value}).check_params()


@pytest.mark.parametrize(
    ("init", "message"),
    [([0, 1, 0], "3 labels and X has 4"), ([0, 0, 2, 2], "from 0 to 1"), (np.eye(2), "shape")],
)
def test_a_bad_start_is_refused(init, message):
    with pytest.raises(InputError, match=message):
        baselines.CDKM(2, init=init).fit([[0], [1], [2], [3]])


@pytest.mark.parametrize("name", sorted(set(baselines.__all__) - {"ULGE", "Spectral"}))
def test_the_reason_for_stopping_is_kept(name, cloud):
    model = getattr(baselines, name)(9, random_state=0)
    assert model.fit(cloud).stop_reason_ == "converged"
    assert model.set_params(max_iter=1).fit(cloud).stop_reason_ == "max_iter"
    assert model.n_iter_ == 1
