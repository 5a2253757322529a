"""The solver's parameters, weights and threads, on data whose clusters overlap."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.exceptions import ComplexWarning
from sklearn.base import clone
from sklearn.datasets import make_blobs
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import threadpool_info, threadpool_limits

from fkmwc import FKMWC
from fkmwc.consensus import candidates
from fkmwc.exceptions import DisagreementWarning, UniformMembershipWarning
from fkmwc.metrics import accuracy, ari


def runs_of(model, X):
    """The values of J that the monitor sees, a list for each start of each fit."""
    runs = []

    def monitor(iteration, membership, objective):
        assert membership.shape == (len(X), model.n_clusters)
        runs.extend([[]] * (iteration == 0))
        runs[-1].append(objective)

    model.fit(X, monitor=monitor)
    return runs


@pytest.mark.parametrize("fuzziness", [0, 0.4, 0.9])
def test_a_refit_with_the_lam_that_was_used_changes_nothing(load, fuzziness):
    X, _ = load("iris")
    model = FKMWC(3, fuzziness=fuzziness).fit(X)
    np.testing.assert_array_equal(FKMWC(3, lam=model.lam_).fit(X).membership_, model.membership_)


@pytest.mark.parametrize(
    "params", [{"n_init": 2}, {"init": "random"}, {"solver": "multiplicative"}]
)
def test_other_starts_and_solvers_give_about_the_same_result(load, params):
    X, _ = load("iris")
    usual, other = (FKMWC(3, random_state=0, **one).fit(X) for one in ({}, params))
    assert accuracy(usual.labels_, other.labels_) > 0.98
    assert np.abs(np.sort(usual.membership_) - np.sort(other.membership_)).mean() < 0.02


def test_the_monitor_sees_every_fit_and_the_attributes_describe_the_best(load):
    X, _ = load("wine")
    model = FKMWC(3)
    runs, shares = runs_of(model, X), model.distance_["candidates"]
    fits = [name for name in shares if "mixture" not in name and "linkage" not in name]
    assert len(runs) == len(fits) > 2
    assert shares[model.distance_["best_fit"]] == max(shares[name] for name in fits)
    assert model.objective_history_.tolist() == runs[fits.index(model.distance_["best_fit"])]
    assert model.objective_ < model.objective_history_[0]
    np.testing.assert_array_equal(model.membership_, FKMWC(3).fit(X).membership_)


def test_the_solver_s_limits_and_starts_reach_every_fit(load):
    X, _ = load("wine")
    usual = runs_of(FKMWC(3), X)
    assert len(runs_of(FKMWC(3, n_init=3), X)) == 3 * len(usual)
    assert sum(map(len, runs_of(FKMWC(3, tol=0.9), X))) < sum(map(len, usual))
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        short = runs_of(FKMWC(3, solver="multiplicative", max_iter=4), X)
    assert {len(run) for run in short} == {5}


def test_a_seed_acts_only_on_random_starts(load):
    X, _ = load("wine")

    def first_objectives(**params):
        return {runs_of(FKMWC(3, random_state=seed, **params), X)[0][0] for seed in range(2)}

    assert len(first_objectives()) == 1
    assert len(first_objectives(init="random")) == 2


def test_a_lam_that_makes_the_fits_uniform_is_pointed_out(load):
    with pytest.warns(UniformMembershipWarning, match="Lower lam"):
        FKMWC(3, lam=1e6).fit(load("wine")[0])


@pytest.mark.parametrize("name", ["iris", "spirals", "documents"])
@pytest.mark.parametrize("numbers", [(1, 2, 0), (2, 1, 0)])
def test_a_warm_start_keeps_its_cluster_numbers(load, name, numbers):
    X, y = load(name)
    start = np.take(numbers, y)
    model = FKMWC(3, init=start).fit(X)
    assert np.mean(model.labels_ == start) > 0.9
    np.testing.assert_array_equal(model.predict(X), model.labels_)


def test_weights_are_repeated_rows(load):
    X, y = load("overlapping")
    weights = np.where(y == 0, 6, np.random.default_rng(0).integers(0, 3, len(y)))
    weighted = FKMWC(3).fit(X, sample_weight=weights)
    repeated = FKMWC(3).fit(np.repeat(X, weights, axis=0))
    np.testing.assert_allclose(weighted.predict_proba(X), repeated.predict_proba(X), atol=1e-5)
    assert weighted.objective_ == pytest.approx(repeated.objective_)


@pytest.mark.parametrize("light", [0, 2])
def test_weights_decide_which_groups_share_a_cluster(light):
    X, y = make_blobs(600, centers=[(0, 0), (4, 0), (8, 0)], random_state=0)
    labels = FKMWC(2).fit(X, sample_weight=np.where(y == light, 1, 30)).labels_
    assert accuracy(y == 2 - light, labels) > 0.95


def test_the_scale_of_the_weights_does_not_matter(load):
    X, y = load("iris")
    weights = np.random.default_rng(0).uniform(0.5, 3, len(y))
    small, large = (FKMWC(3).fit(X, sample_weight=weights * unit) for unit in (1e-4, 1e4))
    np.testing.assert_allclose(small.membership_, large.membership_, atol=1e-3)


def test_clusters_that_show_only_in_the_weights_are_found():
    X = np.column_stack(np.divmod(np.arange(400), 20))
    squares = np.square(X[:, None] - np.array([(4, 10), (10, 10), (16, 10)])).sum(axis=2)
    weights = np.round(1 + 500 * np.exp(-squares / 3).sum(axis=1)).astype(int)
    labels = FKMWC(3).fit(X, sample_weight=weights).labels_
    assert ari(np.repeat(squares.argmin(axis=1), weights), np.repeat(labels, weights)) > 0.93


def test_fits_in_threads_leave_no_trace(load):
    X, _ = load("digits")
    with threadpool_limits(2), ThreadPoolExecutor(3) as pool:
        before = list(warnings.filters), threadpool_info()
        found = list(pool.map(lambda model: clone(model).fit_predict(X[:300]), [FKMWC(10)] * 6))
        assert (warnings.filters, threadpool_info()) == before
    assert all((labels == found[0]).all() for labels in found)


@pytest.mark.parametrize("method", ["fit", "predict", "predict_proba", "score"])
def test_the_filter_that_overlapping_checks_leak_is_removed(load, method):
    X, _ = load("iris")

    class Leaking:
        """Adds the filter that scikit-learn leaves when another thread is in `check_array`."""

        def __array__(self, *_, **__):
            leaked = ("error", None, ComplexWarning, None, 0)
            if leaked not in outer:
                outer.insert(0, leaked)
            return X

    model, outer = FKMWC(3).fit(X), warnings.filters
    before = list(outer)
    getattr(model, method)(Leaking())
    assert warnings.filters == before


def test_a_distance_is_one_function_and_one_entry(load, monkeypatch):
    X, y = load("rings")

    def radius(space, n_clusters):
        return np.linalg.norm(space.points, axis=1, keepdims=True)

    monkeypatch.setitem(candidates.DISTANCES, "radius", radius)
    model = FKMWC(2).fit(X)
    assert model.distance_["candidates"]["radius"] > 0.05
    assert accuracy(y, model.labels_) == 1


def test_the_user_is_told_when_the_candidates_disagree(load):
    with pytest.warns(DisagreementWarning, match="one opinion among several"):
        FKMWC(6).fit(np.random.default_rng(0).normal(size=(400, 8)))
    with warnings.catch_warnings(action="error"):
        for name in ("wine", "rings", "overlapping"):
            X, y = load(name)
            assert FKMWC(y.max() + 1).fit(X).distance_["agreement"] > 0.7
