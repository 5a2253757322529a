"""DataFrames as they are, missing values, and rows of weight 0, under the default."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import sparse
from sklearn.datasets import load_iris, make_blobs

from fkmwc import FKMWC
from fkmwc._utils.scaling import scale
from fkmwc.baselines import CDKM
from fkmwc.exceptions import InputError
from fkmwc.inputs.dataframe import encode, fit_columns, to_pandas
from fkmwc.metrics import accuracy

nan = np.nan


@pytest.fixture
def customers():
    X, y = make_blobs(120, centers=8 * np.eye(3), random_state=0)
    table = pd.DataFrame(X, columns=["spend", "visits", "basket"])
    table["visits"] = table["visits"].round().astype("Int64")
    table["region"] = pd.Series(np.array(["north", "south", "west"])[y], dtype=object)
    table["plan"] = pd.Categorical(np.where(y == 0, "free", "paid"))
    table["member"] = pd.array(y == 1, dtype="boolean")
    table["joined"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(400 * y, unit="D")
    table["name"] = [f"customer {number}" for number in range(120)]
    blanks = [nan, pd.NA, nan, None, nan, pd.NA, pd.NaT]
    for place, blank in enumerate(blanks):
        table.iloc[place, place] = blank
    return table, y


def fitted(X, n_clusters=3, **fit_params):
    return FKMWC(n_clusters, random_state=0).fit(X, **fit_params)


@pytest.mark.parametrize(
    ("column", "expected"),
    [
        (pd.Series(["b", "a", None, "b", "a", "once"]), [1, 0, nan, 1, 0, nan]),
        (pd.Categorical(["b", "a", "b", "a"], categories=["z", "b", "a"]), [1, 0, 1, 0]),
        (pd.Categorical([30, 4, 30, 4, None]), [0, 1, 0, 1, nan]),
        (pd.Categorical(["high", "low"], ["low", "mid", "high"], ordered=True), [2, 0]),
        (pd.Series([True, None, False]), [1, nan, 0]),
        (pd.Series([1, pd.NA, "2.5", None]), [1, nan, 2.5, nan]),
        (pd.Series([1, "x", 1, "x"]), [0, 1, 0, 1]),
        (pd.Series([None, None]), [nan, nan]),
        (pd.to_datetime(["1970-01-03", None]), [2, nan]),
        (pd.to_datetime(["1970-01-03 12:00+12:00"]), [2]),
        (pd.Series([datetime.date(1970, 1, 3), None]), [2, nan]),
        (pd.Series([datetime.date(1500, 1, 1), None]), [-171_664, nan]),
        (np.array(["1500-01-01", "2500-01-01T12"], "datetime64[s]"), [-171_664, 193_579.5]),
        (np.array([200_000, "NaT"], "timedelta64[D]"), [200_000, nan]),
        (pd.period_range("1970-01", periods=2, freq="M"), [0, 31]),
        (pd.to_timedelta(["36h", None]), [1.5, nan]),
    ],
)
def test_a_column_becomes_numbers(column, expected):
    table = pd.DataFrame({"column": column})
    np.testing.assert_array_equal(encode(table, fit_columns(table)).ravel(), expected)


def test_a_mixed_table_with_gaps_is_clustered_and_left_untouched(customers):
    table, y = customers
    before = table.copy()
    model = pickle.loads(pickle.dumps(fitted(table)))
    assert accuracy(y, model.labels_) > 0.97
    assert list(model.feature_names_in_) == list(table.columns)
    pd.testing.assert_frame_equal(table, before)
    # Alone, a row shows one level of each column, so it must get the codes of the fit.
    assert [model.predict(table[i : i + 1])[0] for i in range(20)] == list(model.labels_[:20])
    with pytest.raises(ValueError, match="feature names"):
        model.predict(table[table.columns[::-1]])


def test_codes_depend_on_neither_row_order_nor_dtype(customers):
    table, order = customers[0], np.random.default_rng(0).permutation(120)
    other = table.iloc[order].astype({"region": "category", "plan": "string"})
    np.testing.assert_allclose(fitted(other).membership_, fitted(table).membership_[order])


def test_the_array_of_a_mixed_table_is_read_as_the_table(customers):
    table = customers[0]
    np.testing.assert_allclose(fitted(table.to_numpy()).membership_, fitted(table).membership_)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.table], ids=["polars", "Arrow"])
def test_polars_and_arrow_tables_are_read_as_pandas_own(customers, convert):
    table, y = customers
    table["seen"] = table["joined"].dt.tz_localize("Asia/Tokyo")
    table["born"] = [datetime.date(1500 + group, 1, 1) for group in y]
    table["wait"] = pd.to_timedelta(y, unit="h")
    table["price"] = [Decimal(int(group)) / 4 for group in y]
    expected, model = fitted(table), fitted(convert(table))
    np.testing.assert_array_equal(model.membership_, expected.membership_)
    assert model.cluster_centers_.tolist() == expected.cluster_centers_.tolist()
    assert list(model.feature_names_in_) == list(table)
    np.testing.assert_array_equal(
        expected.predict_proba(convert(table[:9])), expected.predict_proba(table[:9])
    )
    for other in (FKMWC(distance="knn"), CDKM(2)):
        with pytest.raises(InputError, match="Column 'region' holds more than numbers"):
            other.fit(convert(table[["spend", "region"]]))


def test_other_tables_keep_their_ranks_and_precision():
    sizes = pl.Series(["L", "S", None], dtype=pl.Enum(["S", "M", "L"]))
    ranks = pa.DictionaryArray.from_arrays([2, 0, None], ["S", "M", "L"], ordered=True)
    for table in map(to_pandas, (pl.DataFrame({"size": sizes}), pa.table({"size": ranks}))):
        np.testing.assert_array_equal(encode(table, fit_columns(table)).ravel(), [2, 0, nan])
    single = pl.DataFrame({"a": [0, 1, None, 9], "b": [0, 1, 8, 9]}).cast(pl.Float32)
    assert fitted(single, 2).membership_.dtype == np.float32
    with pytest.raises(InputError, match="collect"):
        fitted(single.lazy(), 2)
    with pytest.raises(InputError, match="Column 'vector' holds lists"):
        fitted(single.with_columns(vector=pl.concat_list("a", "b")), 2)


def test_an_unseen_level_counts_as_missing(customers):
    model, rows = fitted(customers[0]), customers[0][10:20]
    unseen, blank = (model.predict_proba(rows.assign(region=value)) for value in ("east", None))
    np.testing.assert_array_equal(unseen, blank)


def test_centres_are_values_of_the_columns(customers):
    table, y = customers
    model = FKMWC(3, fuzziness=0, random_state=0).fit(table)
    cluster = model.labels_[np.flatnonzero(y == 1)[-1]]
    centre = dict(zip(table.columns, model.cluster_centers_[cluster], strict=True))
    members = table[model.labels_ == cluster]
    for name in ("spend", "visits", "member"):
        assert centre[name] == pytest.approx(members[name].mean())
    assert (centre["region"], centre["plan"], centre["name"]) == ("south", "paid", None)
    assert abs(centre["joined"] - members["joined"].mean()) < pd.Timedelta(seconds=2)


def test_what_cannot_be_read_is_refused_by_its_place(customers):
    table = customers[0]
    with pytest.raises(InputError, match="Column 'spend' was fitted as a number"):
        fitted(table).predict(table.assign(spend="much"))
    for model in (FKMWC(distance="knn"), FKMWC(metric="cosine"), CDKM(2)):
        for name in ("region", "joined"):
            with pytest.raises(InputError, match=f"Column '{name}' holds more than numbers"):
                model.fit(table.dropna()[["basket", name]])
    with pytest.raises(InputError, match="at least one row"):
        fitted(table).predict(table[:0])
    table.loc[9, "basket"] = np.inf
    for X in (table, table[["spend", "visits", "basket"]]):
        with pytest.raises(InputError, match="infinity at row 9, column 2"):
            fitted(X)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, np.float32])
def test_an_array_may_have_missing_values(form):
    X, y = make_blobs(150, 6, centers=3, random_state=0)
    X[np.random.default_rng(0).random(X.shape) < 0.03] = nan
    model = fitted(form(X))
    assert accuracy(y, model.labels_) > 0.95
    assert accuracy(y, model.predict(form(X))) > 0.95
    assert np.isfinite(model.cluster_centers_).all()


@pytest.mark.parametrize("how", ["minmax", "standard", "l2"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_explicit_scalings_ignore_missing_values(how, form):
    X = np.array([[0.0, 3], [2, 4], [6, 12]])
    with_nan = np.vstack([X, [nan, nan]])
    scaled, expected = (sparse.csr_array(scale(form(x), how)).toarray() for x in (with_nan, X))
    np.testing.assert_allclose(scaled, np.vstack([expected, [nan, nan]]))


@pytest.mark.parametrize("metric", ["euclidean", "cosine", "precomputed"])
def test_rows_of_weight_zero_take_no_part_and_are_predicted(metric):
    X, y = load_iris(return_X_y=True)
    kept = y > 0
    if metric == "precomputed":
        X = np.abs(X[:, None] - X).sum(axis=2)
    trimmed = X[:, kept] if metric == "precomputed" else X
    weighted, without = (FKMWC(2, metric=metric, random_state=0) for _ in range(2))
    shapes = set()
    weighted.fit(X, sample_weight=kept, monitor=lambda _, Y, __: shapes.add(Y.shape))
    without.fit(trimmed[kept])
    np.testing.assert_allclose(weighted.membership_[kept], without.membership_, atol=1e-3)
    expected = without.predict_proba(trimmed[~kept])
    np.testing.assert_allclose(weighted.membership_[~kept], expected, atol=1e-3)
    np.testing.assert_array_equal(weighted.labels_, weighted.membership_.argmax(axis=1))
    assert kept[np.concatenate(weighted.exemplars_)].all()
    assert shapes == {(150, 2)}
