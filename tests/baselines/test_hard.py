"""The methods with hard labels, against their definitions written out slowly."""

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import SpectralClustering

from fkmwc.baselines import CDKM, RKM, KMeansPlusPlus, Ksum, Ksumx, Spectral
from fkmwc.baselines._samples import centre_samples
from fkmwc.baselines._transport import assign
from fkmwc.baselines.ksum import _build_graph, _form_groups
from fkmwc.baselines.rkm import _hard_size_costs, _soft_size_costs
from fkmwc.exceptions import InputError
from fkmwc.metrics import accuracy


def means(X, labels):
    return np.array([X[labels == label].mean(axis=0) for label in range(labels.max() + 1)])


def squared_error(X, labels):
    return np.square(X - means(X, labels)[labels]).sum()


def is_lloyd_fixed_point(X, labels):
    return (cdist(X, means(X, labels)).argmin(axis=1) == labels).all()


def sweep_until_still(costs_of, labels):
    labels, before = labels.copy(), None
    while not np.array_equal(labels, before):
        before = labels.copy()
        for i in range(len(labels)):
            costs = costs_of(i, labels)
            if costs.min() < costs[labels[i]]:
                labels[i] = costs.argmin()
    return labels


def ksum_distances(X, k):
    D = cdist(X, X, "sqeuclidean")
    near = np.sort(D, axis=1)[:, [k - 1]] >= D
    return np.where(near | near.T, D, D[near].max())


@pytest.mark.parametrize(
    "model", [Ksum(), Ksum(init="random"), Ksumx(), CDKM(), RKM(), RKM(balance="soft")], ids=repr
)
@pytest.mark.parametrize("seed", range(3))
def test_the_objective_never_rises(model, seed, cloud):
    history = model.set_params(random_state=seed).fit(cloud).objective_history_
    assert np.diff(history).max() <= 1e-12 * history[0]
    assert model.objective_ == history[-1] < history[0]


def test_lloyds_steps_lower_the_error_until_they_repeat(cloud):
    fits = [KMeansPlusPlus(9, max_iter=n, random_state=0).fit(cloud) for n in (1, 2, 3, 300)]
    errors = [fit.objective_ for fit in fits]
    assert errors == sorted(errors, reverse=True)
    assert errors[-1] == pytest.approx(squared_error(cloud, fits[-1].labels_))
    assert is_lloyd_fixed_point(cloud, fits[-1].labels_)
    np.testing.assert_allclose(fits[-1].cluster_centers_, means(cloud, fits[-1].labels_))


def test_the_seeding_is_one_draw_by_squared_distance():
    X = np.array([[0], [3], [5], [5.001]])
    D = cdist(X, X, "sqeuclidean")
    chances = D / D.sum(axis=1, keepdims=True) / 4
    expected = chances[1, 2:].sum() + chances[2:, 1].sum()  # 3 is drawn with 5 or 5.001
    model, samples, rng = KMeansPlusPlus(2), centre_samples(X), np.random.default_rng(0)
    draws = [model._start_centres(samples, rng) + samples.origin for _ in range(300)]
    share = np.mean([np.isclose(centres.min(), 3) for centres in draws])
    assert share == pytest.approx(expected, abs=0.06)


@pytest.mark.parametrize("model", [Ksumx(5), Ksum(5), Ksum(5, n_neighbors=60)], ids=repr)
def test_k_sums_follow_their_rule(model, cloud, start):
    model.set_params(init=start).fit(cloud)
    G = ksum_distances(cloud, getattr(model, "n_neighbors_", len(cloud)))
    labels = sweep_until_still(lambda i, labels: np.bincount(labels, G[i], 5), start)
    assert (model.labels_ == labels).all()
    assert model.objective_ == pytest.approx(G[labels[:, None] == labels].sum())


def test_ksum_ends_with_each_sample_in_its_cheapest_cluster(cloud):
    model = Ksum(20, random_state=0).fit(cloud)
    assert model.n_neighbors_ == 9
    totals = ksum_distances(cloud, 9) @ np.eye(20)[model.labels_]
    np.testing.assert_allclose(totals[np.arange(len(cloud)), model.labels_], totals.min(axis=1))


def test_ksum_gathers_nearest_neighbours_first_up_to_the_capacity():
    nearest, graph = _build_graph(np.array([[0.0], [3], [1], [10], [11], [13]]), 3)
    groups = _form_groups(nearest, graph.indptr, graph.indices, np.arange(6), 2)
    assert groups.tolist() == [0, 1, 0, 2, 2, 3]


def test_cdkm_follows_hartigans_rule(cloud, start):
    def costs_of(i, labels):
        sizes = np.bincount(labels)
        changes = np.where(np.arange(5) == labels[i], -1, 1)
        return sizes / (sizes + changes) * np.square(cloud[i] - means(cloud, labels)).sum(axis=1)

    model = CDKM(5, init=start).fit(cloud)
    assert (model.labels_ == sweep_until_still(costs_of, start)).all()
    assert model.objective_ == pytest.approx(squared_error(cloud, model.labels_))


def test_cdkm_empties_no_cluster_and_leaves_lloyd_nothing(cloud):
    labels = CDKM(70, random_state=0).fit_predict(cloud)
    assert len(set(labels)) == 70
    assert is_lloyd_fixed_point(cloud, labels)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("lam", [None, 0, 0.3, 20])
def test_the_label_step_is_exact_from_any_prices(seed, lam):
    rng = np.random.default_rng(seed)
    n, k = rng.integers(6, 30), rng.integers(2, 7)
    costs = (10 * rng.random((n, k))).round(0 if seed % 2 else 9)  # whole numbers tie
    size_costs = _hard_size_costs(n, k) if lam is None else _soft_size_costs(n, lam)
    labels = assign(costs, size_costs, rng.normal(scale=5, size=k))

    finite = size_costs[:n].clip(-1e4, 1e4)
    table = (costs[:, :, None] + finite).reshape(n, -1)
    total = costs[np.arange(n), labels].sum() + sum(finite[:s].sum() for s in np.bincount(labels))
    assert total == pytest.approx(table[linear_sum_assignment(table)].sum(), abs=1e-7)


@pytest.mark.parametrize("n_clusters", [3, 5, 100])
def test_hard_balance_keeps_sizes_within_one(n_clusters, cloud):
    model = RKM(n_clusters, random_state=0).fit(cloud)
    assert np.ptp(np.bincount(model.labels_, minlength=n_clusters)) <= 1
    assert model.objective_ == pytest.approx(squared_error(cloud, model.labels_))


def test_soft_balance_spans_lloyd_to_equal_sizes(cloud):
    start = np.arange(len(cloud)) // 31
    free = RKM(5, balance="soft", lam=0, init=start).fit_predict(cloud)
    assert (free == KMeansPlusPlus(5, init=start).fit_predict(cloud)).all()
    forced = RKM(5, balance="soft", lam=1e6, init=start).fit_predict(cloud)
    assert np.ptp(np.bincount(forced)) == 1 < np.ptp(np.bincount(free))


@pytest.mark.parametrize(
    ("params", "message"),
    [({"lam": 1}, "no effect"), ({"balance": "soft", "lam": 1, "lam_ratio": 1}, "only one")],
)
def test_a_lambda_that_would_be_ignored_is_refused(params, message):
    with pytest.raises(InputError, match=message):
        RKM(**params).check_params()


def test_spectral_equals_scikit_learns(cloud):
    options = {"n_neighbors": 25, "assign_labels": "cluster_qr", "random_state": 0}
    theirs = SpectralClustering(7, affinity="nearest_neighbors", **options).fit_predict(cloud)
    assert accuracy(theirs, Spectral(7, **options).fit_predict(cloud)) == 1
