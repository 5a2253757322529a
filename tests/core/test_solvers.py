"""What each solver promises about Y and J."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.optimize import brentq
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans
from sklearn.datasets import load_digits, make_blobs
from sklearn.exceptions import ConvergenceWarning

from fkmwc import FKMWC
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.distances.dense import Dense
from fkmwc.distances.geometry import DistanceOptions
from fkmwc.distances.graph import ConstantMinusSparse
from fkmwc.distances.low_rank import LowRank
from fkmwc.exceptions import BreakdownWarning, UniformMembershipWarning
from fkmwc.solvers import descent, multiplicative
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.simplex import project_rows
from fkmwc.solvers.start import find_partition

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)


def random_distance(form, n_samples, rng):
    if form == "low rank":
        return LowRank(rng.normal(size=(n_samples, 3)))
    if form == "with residuals":
        return LowRank(rng.normal(size=(n_samples, 3)), residuals=rng.random(n_samples))
    upper = np.triu(rng.random((n_samples, n_samples)) ** 4, 1)
    if form == "dense":
        return Dense(upper + upper.T)
    upper[upper < 0.3] = 0
    return ConstantMinusSparse(1.0, sparse.csr_array(upper + upper.T))


def paper_step(D, Y, lam, solver):
    sizes, products = Y.sum(axis=0), D @ Y
    g, b = 2 * products / sizes + 2 * lam * Y, (Y * products).sum(axis=0) / sizes**2
    if solver == "multiplicative":
        g, b = g + b.mean(), b + g.mean(axis=1, keepdims=True)
    Y = Y * np.sqrt(b / g)
    return Y / Y.sum(axis=1, keepdims=True)


@quick
@given(
    form=st.sampled_from(["dense", "sparse", "low rank", "with residuals"]),
    seed=st.integers(0, 999),
    n_samples=st.integers(5, 80),
    n_clusters=st.integers(1, 5),
    lam=st.sampled_from([0.0, 0.001, 0.05, 1.0, 100.0]),
    weighted=st.booleans(),
    searched=st.booleans(),
)
def test_descent_stays_on_the_simplex_and_never_raises_j(
    objective, form, seed, n_samples, n_clusters, lam, weighted, searched
):
    rng = np.random.default_rng(seed)
    distance = random_distance(form, n_samples, rng)
    D, weights = (
        distance.dot(np.eye(n_samples)),
        rng.uniform(0.1, 3, n_samples) if weighted else None,
    )
    problem, values = Problem(distance, weights), []

    def watch(_, Y, reported):
        assert Y.min() >= 0
        assert Y.sum(axis=0).min() > 0
        np.testing.assert_allclose(Y.sum(axis=1), 1)
        values.append(objective(D, Y, lam, weights))
        assert reported == pytest.approx(values[-1], rel=1e-7, abs=1e-7)

    start = problem.evaluate(rng.dirichlet(np.ones(n_clusters), n_samples))
    start = find_partition(problem, n_clusters, rng) if searched else start
    descent.solve(problem, start, lam, monitor=watch)
    assert np.diff(values).max() <= 1e-10 * max(values[0], 1)


@quick
@given(st.lists(st.floats(-5, 5), min_size=1, max_size=8))
def test_projection_is_the_water_level_solution(row):
    row = np.array(row)
    level = brentq(lambda t: np.maximum(row - t, 0).sum() - 1, row.min() - 2, row.max())
    np.testing.assert_allclose(project_rows(row[None])[0], np.maximum(row - level, 0), atol=1e-9)


@pytest.mark.parametrize("n_samples", [200, 1500], ids=["row steps", "batch steps"])
def test_descent_ends_where_the_gradient_is_level_on_each_row_s_support(n_samples):
    X, _ = make_blobs(n_samples, 4, centers=4, cluster_std=3, random_state=1)
    lam, D = 20, cdist(X, X, "sqeuclidean")
    Y = FKMWC(4, distance="sqeuclidean", lam=lam, tol=1e-12, random_state=0).fit(X).membership_
    sizes, products = Y.sum(axis=0), D @ Y
    gradient = 2 * products / sizes + 2 * lam * Y - (Y * products).sum(axis=0) / sizes**2
    above_lowest = gradient - gradient.min(axis=1, keepdims=True)
    assert (Y.max(axis=1) < 1).mean() > 0.05
    assert above_lowest[Y > 0].max() < 1e-3 * lam


def test_the_search_finds_the_best_of_all_partitions(objective):
    X = np.random.default_rng(0).normal(size=(8, 2))
    D = cdist(X, X, "sqeuclidean")
    partitions = (one for one in itertools.product(range(3), repeat=8) if len(set(one)) == 3)
    lowest = min(objective(D, np.eye(3)[list(labels)], 0) for labels in partitions)
    model = FKMWC(3, distance="sqeuclidean", lam=0, random_state=0).fit(X)
    assert model.objective_ == pytest.approx(lowest)


@pytest.mark.parametrize("n_samples", [300, 2000])
def test_with_lam_zero_it_is_k_means(n_samples):
    X, _ = make_blobs(n_samples, 5, centers=4, cluster_std=3, random_state=0)
    model = FKMWC(4, distance="sqeuclidean", lam=0, random_state=0).fit(X)
    assert set(np.unique(model.membership_)) == {0, 1}
    centres = [X[model.labels_ == j].mean(axis=0) for j in range(4)]
    kmeans = KMeans(4, init=np.array(centres), n_init=1).fit(X)
    np.testing.assert_array_equal(kmeans.labels_, model.labels_)
    assert model.objective_ == pytest.approx(2 * kmeans.inertia_)


@pytest.mark.parametrize("solver", ["multiplicative", "printed"])
def test_the_multiplicative_rules_are_the_paper_s_formulas(solver, blobs, objective):
    X, D = blobs[0], cdist(blobs[0], blobs[0], "sqeuclidean")
    Y = start = np.random.default_rng(0).dirichlet(np.ones(3), len(X))
    for _ in range(5):
        Y = paper_step(D, Y, 10, solver)
    model = FKMWC(3, distance="sqeuclidean", lam=10, solver=solver, init=start, max_iter=5)
    with pytest.warns(ConvergenceWarning, match="after 5 iterations"):
        model.fit(X)
    np.testing.assert_allclose(model.membership_, Y)
    assert model.objective_ == pytest.approx(objective(D, Y, 10))


@pytest.mark.parametrize(
    ("name", "n_samples"), [("kernel", 200), ("kernel", 1100), ("knn", 200), ("sqeuclidean", 1100)]
)
def test_skipping_negligible_changes_keeps_the_working_rule_s_course(name, n_samples):
    X, _ = make_blobs(n_samples, 6, centers=8, random_state=0)
    distance = DISTANCES[name].build(X, DistanceOptions(8)).distance
    D, problem = distance.dot(np.eye(n_samples)), Problem(distance)
    Y = np.random.default_rng(0).dirichlet(np.ones(8), n_samples)
    found = multiplicative.solve_working(problem, problem.evaluate(Y), 0.01, max_iter=250, tol=0)
    for _ in found.history[1:]:
        Y = paper_step(D, Y, 0.01, "multiplicative")
    assert (Y < 1e-12).mean() > 0.2
    np.testing.assert_allclose(found.state.membership, Y, atol=1e-4)


def test_the_working_rule_stops_as_the_paper_says_and_no_lower_than_descent(blobs):
    common = {"distance": "sqeuclidean", "lam": 60, "random_state": 0}
    slow = FKMWC(3, solver="multiplicative", init="random", **common).fit(blobs[0])
    changes = np.abs(np.diff(slow.objective_history_))
    assert changes[-1] <= 1e-3 < changes[:-1].min()
    assert FKMWC(3, **common).fit(blobs[0]).objective_ == pytest.approx(slow.objective_, rel=1e-4)


def test_the_printed_rule_says_that_it_broke_down_and_returns_no_nan():
    X = load_digits().data[:200] / 16
    model = FKMWC(
        10, distance="sqeuclidean", lam=1, solver="printed", init="random", random_state=0
    )
    with pytest.warns(BreakdownWarning, match="broke down at iteration"):
        model.fit(X)
    assert model.stop_reason_ == "breakdown"
    assert np.isfinite(model.objective_history_).all()
    np.testing.assert_allclose(model.membership_.sum(axis=1), 1)
    np.testing.assert_allclose(model.predict_proba(X).sum(axis=1), 1)


def test_lam_uniform_is_where_memberships_become_uniform(blobs):
    X = blobs[0]
    centred = X - X.mean(axis=0)
    threshold = 3 / len(X) * 2 * np.linalg.eigvalsh(centred.T @ centred)[-1]
    below = FKMWC(3, distance="sqeuclidean", lam=0.9 * threshold, random_state=0).fit(X)
    assert below.lam_uniform_ == pytest.approx(threshold, rel=0.01)
    assert below.membership_.max() > 0.5
    with pytest.warns(UniformMembershipWarning, match="Lower lam"):
        FKMWC(3, distance="sqeuclidean", lam=1.5 * threshold, random_state=0).fit(X)


@pytest.mark.parametrize("n_samples", [300, 1300, 30_000])
@pytest.mark.parametrize("lam", [0, "auto"])
def test_j_is_true_in_single_precision_for_groups_far_apart(n_samples, lam):
    X, _ = make_blobs(n_samples, 3, centers=1e4 * np.eye(3), random_state=0)
    X = X.astype(np.float32)
    model = FKMWC(5, distance="sqeuclidean", lam=lam, random_state=0).fit(X)
    Y = model.membership_.astype(np.float64)
    to_means = cdist(X, Y.T @ X / Y.sum(axis=0)[:, None], "sqeuclidean")
    assert model.objective_ == pytest.approx(np.vdot(Y, 2 * to_means + model.lam_ * Y), rel=1e-5)
    assert (model.predict(X) == model.labels_).mean() > 0.98


@pytest.mark.parametrize("sizes", [(600, 60, 60), (9000, 900, 900)])
def test_lam_never_falls_as_fuzziness_rises(sizes):
    X, _ = make_blobs(sizes, centers=[[0, 0], [6, 0], [0, 6]], random_state=0)
    shares = np.linspace(0, 0.99, 34)
    model = FKMWC(3, distance="sqeuclidean", random_state=0)
    lams = np.array([model.set_params(fuzziness=share).fit(X).lam_ for share in shares])
    assert np.diff(lams).min() >= 0
    assert lams[-1] < 0.9 * shares[-1] * lams[1] / shares[1]  # the ceiling was reached


def test_steps_on_a_sample_of_the_border_still_end_at_a_fixed_point_of_all_rows():
    X, _ = make_blobs(60_000, 6, centers=6, cluster_std=4, random_state=0)
    model = FKMWC(6, distance="sqeuclidean", random_state=0).fit(X)
    assert (model.membership_.max(axis=1) < 1).sum() > 20_000
    np.testing.assert_allclose(model.predict_proba(X), model.membership_, atol=3e-3)
    for j, exemplars in enumerate(model.exemplars_):
        distances = ((X - model.cluster_centers_[j]) ** 2).sum(axis=1)
        np.testing.assert_array_equal(exemplars, np.argsort(distances)[:10])


def test_more_starts_keep_the_lowest_j():
    X = np.random.default_rng(0).random((200, 5))
    values = [
        FKMWC(12, distance="sqeuclidean", lam=0, init="random", n_init=n_init, random_state=0)
        .fit(X)
        .objective_
        for n_init in (1, 10)
    ]
    assert values[1] < values[0]
