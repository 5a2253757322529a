"""The methods with memberships, against their formulas written out slowly."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from fkmwc.baselines import MSFCM, RSFKM, FuzzyCMeans, _centres
from fkmwc.baselines.fcm import _update_memberships
from fkmwc.exceptions import InputError, UniformMembershipWarning

pytestmark = pytest.mark.filterwarnings("error")


def best_memberships(lengths, m):
    powers = lengths ** (-2 / (m - 1))
    return powers / powers.sum(axis=1, keepdims=True)


def weighted_means(X, weights):
    return weights.T @ X / weights.sum(axis=0)[:, None]


def scaled_step(X, V, m):
    lengths = cdist(X, V)
    U = best_memberships(lengths, m)
    steps = np.linalg.norm(weighted_means(X, U**m) - V, axis=1)
    for u, row in zip(U, lengths, strict=True):
        own, ranked = row.argmin(), np.sort(row)
        if ranked[1] - ranked[0] >= steps[own] + steps.max():
            top = 1 / (1 + (len(V) - 1) * (ranked[0] / ranked[-1]) ** (2 / (m - 1)))
            assert top >= u[own]
            u *= (1 - top) / (1 - u[own])
            u[own] = top
    np.testing.assert_allclose(U.sum(axis=1), 1)
    return weighted_means(X, U**m)


@pytest.mark.parametrize("m", [1.25, 1.3, 2, 2.5])
def test_fuzzy_c_means_follows_its_formulas(m, cloud, start):
    V = weighted_means(cloud, np.eye(5)[start])
    for _ in range(8):
        V = weighted_means(cloud, best_memberships(cdist(cloud, V), m) ** m)
    U = best_memberships(cdist(cloud, V), m)

    model = FuzzyCMeans(5, m=m, init=start, max_iter=8, tol=0).fit(cloud)
    np.testing.assert_allclose(model.cluster_centers_, V)
    np.testing.assert_allclose(model.membership_, U)
    assert model.objective_ == pytest.approx((U**m * cdist(cloud, V, "sqeuclidean")).sum())
    assert np.diff(model.objective_history_).max() < 0


@pytest.mark.parametrize("m", [1.3, 2])
def test_msfcm_follows_its_formulas(m, cloud, start):
    V = weighted_means(cloud, np.eye(5)[start])
    for _ in range(12):
        V = scaled_step(cloud, V, m)
    options = {"m": m, "init": start, "max_iter": 12, "tol": 0}
    np.testing.assert_allclose(MSFCM(5, **options).fit(cloud).cluster_centers_, V)
    assert not np.allclose(FuzzyCMeans(5, **options).fit(cloud).cluster_centers_, V)


def test_msfcm_with_two_clusters_is_fuzzy_c_means(cloud):
    scaled, plain = (cls(2, random_state=0).fit(cloud) for cls in (MSFCM, FuzzyCMeans))
    np.testing.assert_allclose(scaled.membership_, plain.membership_)


def test_a_fuzzifier_near_one_does_not_overflow():
    membership, _ = _update_memberships(np.square([[0.1, 0.2], [0, 0.2], [0, 0]]), 1.001)
    assert membership.tolist() == [[1, 0], [1, 0], [0.5, 0.5]]


@pytest.mark.parametrize("cls", [FuzzyCMeans, MSFCM])
def test_a_fuzzifier_near_one_is_crisp(cls, cloud):
    model = cls(5, m=1.001, random_state=0).fit(cloud / 100)
    np.testing.assert_allclose(model.membership_, np.eye(5)[model.labels_], atol=1e-3)


@pytest.mark.parametrize("cls", [FuzzyCMeans, MSFCM])
@pytest.mark.parametrize("m", [1, 0.5, np.inf])
def test_a_fuzzifier_must_exceed_one(cls, m):
    with pytest.raises(InputError, match="fuzzifier m must be a finite number above 1"):
        cls(m=m).check_params()


@pytest.mark.parametrize(
    ("model", "cure"),
    [
        (FuzzyCMeans(), "Lower the fuzzifier m=2"),
        (MSFCM(), "Lower the fuzzifier m=2"),
        (RSFKM(gamma_ratio=1e3), "Lower gamma_ratio"),
        (RSFKM(gamma=1e4), "Lower gamma="),
        (RSFKM(epsilon_ratio=0.01), "Raise epsilon_ratio"),
    ],
)
def test_uniform_memberships_give_a_warning(model, cure):
    X = np.random.default_rng(0).normal(size=(80, 200))
    with pytest.warns(UniformMembershipWarning, match=cure):
        model.set_params(random_state=0).fit(X)


@pytest.mark.parametrize("epsilon_ratio", [0.7, 2, np.inf])
@pytest.mark.parametrize("gamma_ratio", [0.01, 0.3])
def test_rsfkm_descends_and_its_memberships_are_optimal(gamma_ratio, epsilon_ratio, cloud):
    model = RSFKM(5, gamma_ratio=gamma_ratio, epsilon_ratio=epsilon_ratio, random_state=0)
    U = model.fit(cloud).membership_
    costs = np.minimum(cdist(cloud, model.cluster_centers_), model.epsilon_)
    assert model.objective_ == pytest.approx((U * costs).sum() + model.gamma_ * (U * U).sum())
    assert np.diff(model.objective_history_).max() <= 1e-12 * model.objective_
    assert U.min() >= 0
    np.testing.assert_allclose(U.sum(axis=1), 1)
    # On the simplex, only the entries with the least gradient may be positive.
    gradient = costs + 2 * model.gamma_ * U
    assert (gradient - gradient.min(axis=1, keepdims=True))[U > 0].max() < 1e-6


def test_rsfkm_is_hard_as_gamma_vanishes(cloud):
    model = RSFKM(5, gamma_ratio=1e-9, random_state=0).fit(cloud)
    np.testing.assert_allclose(model.membership_, np.eye(5)[model.labels_], atol=1e-6)


@pytest.mark.parametrize("model", [FuzzyCMeans(m=1.2), MSFCM(m=1.2), RSFKM()], ids=repr)
@pytest.mark.parametrize("density", [0, 1.1])
def test_the_shortcuts_for_large_data_keep_the_result(model, density, cloud, monkeypatch):
    model.set_params(n_clusters=4, random_state=0)
    exact = model.fit(cloud).membership_
    monkeypatch.setattr(_centres, "_MIN_FLOAT32_WORK", 0)
    monkeypatch.setattr(_centres, "_MIN_FLOAT32_FEATURES", 0)
    monkeypatch.setattr(_centres, "_MAX_SPARSE_DENSITY", density)
    np.testing.assert_allclose(model.fit(cloud).membership_, exact, atol=1e-3)
    assert not np.array_equal(model.membership_, exact)
