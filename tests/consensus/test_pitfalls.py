"""Kinds of input that mislead a neighbour graph or a scaler."""

import numpy as np
import pandas as pd
import pytest
from scipy import signal, sparse
from sklearn import datasets
from sklearn.cluster import KMeans

from fkmwc import FKMWC
from fkmwc.metrics import accuracy, ari

SEEDS = range(2)
IRRELEVANT = {
    "coin": lambda rng, n: rng.integers(0, 2, n),
    "rare flag": lambda rng, n: rng.random(n) < 0.1,
    "code": lambda rng, n: rng.choice(4, n, p=[0.4, 0.1, 0.1, 0.4]),
    "year": lambda rng, n: rng.integers(2012, 2024, n),
    "amount": lambda rng, n: rng.lognormal(8, 1.5, n),
    "normal": lambda rng, n: rng.normal(0, 50, n),
    "uniform": lambda rng, n: rng.random(n),
}


def score(X, y, **params):
    return accuracy(y, FKMWC(len(np.unique(y)), random_state=0, **params).fit_predict(X))


@pytest.mark.slow
@pytest.mark.parametrize("name", ["iris", "wine", "cancer", "rings", "overlapping"])
def test_an_irrelevant_column_does_no_harm(load, name):
    X, y = load(name)
    rng, least = np.random.default_rng(1), score(X, y) - 0.03
    scores = {
        kind: score(np.column_stack([X, draw(rng, len(y))]), y) for kind, draw in IRRELEVANT.items()
    }
    assert {kind: found for kind, found in scores.items() if found < least} == {}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ["iris", "wine", "cancer", "moons", "overlapping", "digits"])
def test_harmless_changes_do_no_harm(load, name, seed):
    X, y = load(name)
    rng = np.random.default_rng(seed)
    column = rng.choice(np.flatnonzero(X.std(axis=0) >= np.median(X.std(axis=0))))
    rounded, step = X.copy(), X[:, column].std() / 6
    rounded[:, column] = np.round(X[:, column] / step) * step
    changed = {
        "duplicated": np.column_stack([X, 3 * X[:, column] + 1]),
        "rounded": rounded,
        "other units": X * 10.0 ** rng.integers(-3, 4, X.shape[1]) + rng.normal(size=X.shape[1]),
        "columns reordered": X[:, rng.permutation(X.shape[1])],
    }
    least = score(X, y) - (0.06 if name == "digits" else 0.03)
    scores = {change: score(other, y) for change, other in changed.items()}
    assert {change: found for change, found in scores.items() if found < least} == {}


@pytest.mark.parametrize("width", [5, 50, 51, 300])
def test_constant_columns_change_nothing(load, width):
    X, _ = load("iris")
    padded = np.column_stack([X, np.full((len(X), width - 4), 7.0)])
    np.testing.assert_allclose(FKMWC(3).fit(padded).membership_, FKMWC(3).fit(X).membership_)


def test_rows_of_no_weight_are_as_if_absent(load):
    X, y = load("iris")
    weighted, alone = FKMWC(2).fit(X, sample_weight=y > 0), FKMWC(2).fit(X[y > 0])
    np.testing.assert_allclose(weighted.membership_[y > 0], alone.membership_, atol=1e-4)


@pytest.mark.xfail(reason="0.86: most candidates agree on a border inside one species")
def test_the_two_irises_that_overlap_are_told_apart(load):
    X, y = load("iris")
    assert score(X[y > 0], y[y > 0]) >= 0.9


@pytest.mark.parametrize("columns", [[0], [1], [0, 1]])
@pytest.mark.parametrize("centres", [[(0, 0), (4, 0), (8, 0)], [(0, 0), (4, 0), (2, 3.5)]])
def test_rounded_columns_do_not_split_the_graph(centres, columns):
    X, y = datasets.make_blobs(1500, centers=centres, random_state=0)
    X[:, columns] = X[:, columns].round()
    assert score(X, y) > accuracy(y, KMeans(3, n_init=5, random_state=0).fit_predict(X)) - 0.015


@pytest.mark.parametrize("n_readings", [48, 96, 300])
def test_profiles_that_differ_in_level_are_told_apart(n_readings):
    rng, y = np.random.default_rng(0), np.repeat(np.arange(4), 120)
    shape = 1.5 + np.sin(np.linspace(0, 2 * np.pi, n_readings))
    noise = signal.lfilter([1], [1, -0.7], rng.laplace(0, 0.3, (len(y), n_readings)), axis=1)
    assert score((y + 1)[:, None] * shape + noise, y) == 1


@pytest.mark.slow
@pytest.mark.parametrize("n_columns", [10, 30, 100, 250])
def test_small_groups_are_found_beside_a_large_one(n_columns):
    y = np.repeat(np.arange(4), [3000, 60, 60, 60])
    X = 6 * np.eye(4, n_columns)[y] + np.random.default_rng(0).normal(size=(len(y), n_columns))
    assert score(X, y) >= 0.99


def test_few_samples_on_thin_spirals_are_followed():
    y, turn = np.repeat(np.arange(3), 104), np.tile(np.linspace(0.1, 1, 104) ** 0.7, 3)
    angle = 2.6 * np.pi * turn + 2 * np.pi * y / 3
    assert score(turn[:, None] * np.column_stack([np.cos(angle), np.sin(angle)]), y) == 1


@pytest.mark.parametrize("spread", [0.02, 1])
def test_columns_of_noise_do_not_hide_rings(load, spread):
    X, y = load("rings")
    noise = np.random.default_rng(0).normal(0, spread, (len(y), 6))
    model = FKMWC(2).fit(np.column_stack([X, noise]))
    assert accuracy(y, model.labels_) == 1
    assert model.distance_["columns"].tolist() == [0, 1]


def test_a_table_with_gaps_and_categories_is_clustered_on_what_is_known(load):
    X, y = load("wine")
    rng = np.random.default_rng(0)
    table = pd.DataFrame(np.where(rng.random(X.shape) < 0.1, np.nan, X)).add_prefix("x")
    table["name"] = [f"bottle {i}" for i in range(len(y))]
    table["shop"] = rng.choice(["north", "south", None], len(y))
    table["on offer"] = rng.random(len(y)) < 0.5
    assert score(table, y) > score(X, y) - 0.05


def test_categories_alone_can_make_the_clusters():
    rng, y = np.random.default_rng(0), np.repeat(np.arange(3), 100)
    answers = np.where(rng.random((300, 8)) < 0.75, y[:, None], rng.integers(0, 3, (300, 8)))
    assert score(pd.DataFrame(np.array(["a", "b", "c"])[answers]), y) > 0.97


@pytest.mark.parametrize("seed", SEEDS)
def test_skewed_amounts_are_clustered_by_their_groups_and_not_by_their_tails(seed):
    X, y = datasets.make_blobs(600, centers=3 * np.eye(4)[:3] + [0, 0, 0, 1], random_state=seed)
    assert score(np.exp(2 * X), y) > score(X, y) - 0.05


def topics(rng, y, n_words, length, own_share):
    """Word counts with Zipf's frequencies, of which each class draws a share in its own order."""
    zipf = 1 / np.arange(5, n_words + 5)
    own = np.array([rng.permutation(zipf) for _ in range(y.max() + 1)])
    return rng.poisson(length * (own_share * own[y] + (1 - own_share) * zipf) / zipf.sum())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_thread_of_near_copies_is_not_taken_for_a_topic(seed):
    rng, y = np.random.default_rng(seed), np.repeat(np.arange(2), 400)
    X = topics(rng, y, 3000, 60, 0.2)
    X[:40] += rng.poisson(0.03, 3000)  # one passage, quoted by all of them
    assert score(sparse.csr_array(X), y) > 0.9


@pytest.mark.parametrize("seed", SEEDS)
def test_short_texts_are_told_apart_by_their_rare_words(seed):
    rng, y = np.random.default_rng(seed), np.repeat(np.arange(8), 200)
    assert score(sparse.csr_array(topics(rng, y, 3000, 20, 0.3)), y) > 0.6


@pytest.mark.parametrize("seed", range(10, 13))
def test_people_who_give_one_answer_throughout_are_no_cluster(seed):
    rng = np.random.default_rng(seed)
    y = rng.integers(0, 3, 600)
    levels = np.array([1.5, 3, 4.5])[y] + rng.normal(0, 0.3, 600)
    noise = rng.normal(0, 0.6, (600, 28)) * (rng.random((600, 1)) < 0.5)
    X = np.round(levels[:, None] + noise).clip(1, 5)
    assert ari(y, FKMWC(3).fit_predict(X)) > ari(y, KMeans(3, random_state=0).fit_predict(X)) - 0.05


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("totals", [(600, 1200), (300, 30_000)])
def test_counts_are_not_clustered_by_their_totals(form, totals):
    rng = np.random.default_rng(1)
    y, rates = rng.integers(0, 3, 300), np.where(rng.random((3, 500)) < 0.1, 4, 1)
    X = rng.poisson((rates / rates.sum(axis=1, keepdims=True))[y] * rng.choice(totals, (300, 1)))
    assert score(form(X), y) == 1


@pytest.mark.parametrize("seed", range(4))
def test_a_small_distant_cluster_holds_its_own_points_alone(seed):
    centres = [(0, 0), (7, 0), (0, 7), (16, 16)]
    X, y = datasets.make_blobs([1000, 1000, 1000, 10], centers=centres, random_state=seed)
    labels = FKMWC(4).fit_predict(X)
    np.testing.assert_array_equal(labels == labels[y == 3][0], y == 3)


@pytest.mark.slow
@pytest.mark.parametrize("noise", ["normal", "laplace"])
def test_a_group_too_rare_to_be_drawn_is_found(noise):
    y = np.repeat(np.arange(4), [60_000, 50_000, 40_000, 30])
    X = np.vstack([8 * np.eye(3, 5), np.full(5, 15)])[y]
    X += getattr(np.random.default_rng(0), noise)(size=X.shape)
    labels = FKMWC(4).fit_predict(X)
    np.testing.assert_array_equal(labels == labels[-1], y == 3)
