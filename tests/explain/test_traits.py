"""What sets a cluster apart, and when one column decides."""

import numpy as np
import pytest
from scipy import sparse

from fkmwc.explain.findings import warn_of_deciding_column
from fkmwc.explain.traits import find_traits, format_number
from fkmwc.io.dataset import Dataset

labels = np.repeat([0, 1, 2], 100)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def traits(X, cluster, **fields):
    return find_traits(Dataset("toy", X, **fields), labels == cluster, np.random.default_rng(0))


@pytest.mark.parametrize("n_noise", [1, 100])
def test_the_ends_are_told_in_round_numbers_of_the_columns_own_units(rng, n_noise):
    income = np.array([12_000, 32_000, 52_000])[labels] + np.tile(np.linspace(0, 6_000, 100), 3)
    X = np.column_stack([1e9 * rng.normal(size=(300, n_noise)), income])
    low, high = traits(X, 0)[0], traits(X, 2)[0]
    assert (low.column, low.condition, low.inside, low.outside) == (n_noise, "up to 20,000", 1, 0)
    assert low.typical == "median 15,000 against 45,000"
    assert high.condition == "40,000 or more"


def test_a_cluster_between_two_others_gets_a_range(rng):
    [trait] = traits((10 * labels + rng.uniform(1, 4, 300))[:, None], 1)
    assert (trait.condition, trait.inside, trait.outside) == ("10 to 20", 1, 0)


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (-3, 1e-7), (1e5, 1e-3), (0, 1e13)])
def test_the_shares_are_those_of_the_bound_as_printed(rng, shift, unit):
    values = unit * (shift + labels + rng.normal(size=300))
    values[::7] = np.nan
    [trait] = traits(values[:, None], 2)
    bound = float(trait.condition.removesuffix(" or more").replace(",", ""))
    for share, group in ((trait.inside, values[200:]), (trait.outside, values[:200])):
        assert share == pytest.approx(np.mean(group[~np.isnan(group)] >= bound))
    assert trait.inside - trait.outside > 0.4


def test_a_category_is_told_by_its_level_and_a_constant_column_not_at_all():
    region = np.where(np.arange(300) < 80, 1.0, 0.0)
    X = np.column_stack([np.ones(300), region, np.full(300, np.nan)])
    [trait] = traits(X, 0, categories={1: ("south", "north")})
    assert (trait.column, trait.condition, trait.inside, trait.outside) == (1, "north", 0.8, 0)


@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
def test_word_counts_are_told_by_the_words_that_a_cluster_has(rng, store):
    rates = np.full((300, 500), 0.01)
    rates[:100, 7], rates[100:, 8], rates[:, 9] = 1, 5, 3
    found = traits(store(rng.poisson(rates).astype(float)), 0)
    assert (found[0].column, found[0].condition) == (7, "above 0")
    assert 8 not in [trait.column for trait in found]


@pytest.mark.parametrize(
    ("value", "spread", "text"),
    [
        (0, 0, "0"),
        (2008, 0, "2008"),
        (12_000, 0, "12,000"),
        (0.012345, 1, "0.0123"),
        (51.50741, 0.002, "51.5074"),
        (-2.5e-9, 0, "-2.5e-09"),
    ],
)
def test_numbers_keep_the_digits_that_matter(value, spread, text):
    assert format_number(value, spread) == text


def warnings(columns, clusters=labels, **fields):
    dataset = Dataset("toy", np.column_stack(columns).astype(float), **fields)
    return warn_of_deciding_column(dataset, clusters, [], np.random.default_rng(0))


@pytest.mark.parametrize(
    ("fields", "cure"),
    [
        ({"feature_names": ("a", "shop's code")}, """add --drop 'shop'"'"'s code'."""),
        ({"feature_names": ("Column 2", "Column 3")}, "add --drop 3."),
        ({"feature_names": ("a", "b\x1b[2J")}, "give its number to --drop."),
        ({"feature_names": ("a", "b"), "categories": {1: tuple("xyz")}}, "take it out of --keep."),
    ],
)
def test_a_deciding_column_is_named_with_its_cure(rng, fields, cure):
    [warning] = warnings([rng.normal(size=300), labels], **fields)
    assert warning.endswith(cure)
    assert warning.isprintable()


def test_a_code_decides_in_whatever_order_its_values_are(rng):
    code = rng.integers(6, size=300)
    assert warnings([code, rng.normal(size=300)], code % 2)


def test_no_warning_when_columns_agree_or_each_is_needed_or_there_is_one(rng):
    noise = 0.1 * rng.normal(size=(2, 300))
    assert not warnings(labels + noise)
    assert not warnings(np.eye(3)[:2, labels] + noise)
    assert not warnings([labels])
