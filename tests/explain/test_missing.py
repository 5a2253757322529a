"""Missing values and categories in `fkmwc cluster`."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse

from fkmwc import FKMWC
from fkmwc.metrics import accuracy

y = np.tile([0, 1], 30)


@pytest.fixture
def frame():
    X = 6 * y[:, None] + np.random.default_rng(0).normal(size=(60, 3))
    X[5, 1] = X[59, 0] = np.nan
    return pd.DataFrame(X, columns=list("abc"))


def test_rows_with_missing_values_are_clustered_as_in_python(cluster, frame):
    table, said = cluster(frame, "-k", 2)
    model = FKMWC(2, random_state=0).fit(frame)
    np.testing.assert_allclose(table.iloc[:, 1:], model.membership_, atol=1e-8)
    assert accuracy(y, table["cluster"]) == 1
    assert "missing in 2 rows (the first at line 7, column 'b')" in said


def test_dropped_rows_keep_their_place_and_the_others_their_numbers(cluster, frame):
    table, said = cluster(frame.assign(label=y), "-k", 2, "--missing", "drop")
    assert len(table) == 60
    assert table.index[table.isna().all(axis=1)].tolist() == [5, 59]
    model = FKMWC(2, random_state=0).fit(frame.dropna())
    np.testing.assert_array_equal(table["cluster"].dropna(), model.labels_)
    assert f"  sample {frame.dropna().index[model.exemplars_[0][0]] + 1}," in said
    assert "ACC 1.0000" in said


def test_a_row_with_nothing_known_gets_its_id_and_empty_cells(fkmwc, frame):
    frame.iloc[0] = np.nan
    frame.rename("s{}".format).to_csv("in.csv", index_label="id")
    result = fkmwc("cluster", "in.csv", "-k", 2, "-o", "out.xlsx")
    assert "with no known value: 1 row" in result.stderr
    rows = list(openpyxl.load_workbook("out.xlsx").active.values)
    assert (len(rows), rows[1]) == (61, ("s0", None, None, None))
    assert None not in rows[6]


def test_refusals(fkmwc, frame):
    frame.to_csv("in.csv", index=False)
    result = fkmwc("cluster", "in.csv", "-k", 2, "--missing", "refuse")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "line 7, column 'b'" in result.stderr
    frame.mask(np.eye(3, dtype=bool)[np.arange(60) % 3]).to_csv("in.csv", index=False)
    result = fkmwc("cluster", "in.csv", "-k", 2, "--missing", "drop")
    assert "Every row has a missing value" in result.stderr


@pytest.mark.parametrize(
    "options",
    [[], ["--scale", "standard"], ["--distance", "sqeuclidean"], ["--metric", "manhattan"]],
    ids=str,
)
def test_missing_values_and_categories_go_with_every_way_of_comparing(cluster, frame, options):
    frame["region"] = np.array(["north", "south"])[y]
    frame.loc[9, "region"] = None
    table, said = cluster(frame, "-k", 2, "--keep", "region", "--plot", "out.png", *options)
    assert accuracy(y, table["cluster"]) == 1
    assert "missing in 3 rows" in said


def test_categories_alone_are_clustered_as_in_python(cluster):
    frame = pd.DataFrame({"a": np.array(["x", "y"])[y], "b": np.array(["u", "v"])[y]})
    frame.loc[0, "a"] = "z"
    table, said = cluster(frame, "-k", 2, "--keep", "a,b", "--report", "out.html")
    np.testing.assert_array_equal(table["cluster"], FKMWC(2, random_state=0).fit(frame).labels_)
    assert "100% against  0%  'b' is 'u'" in said


def test_a_gap_in_a_sparse_matrix(fkmwc, frame):
    sparse.save_npz("in.npz", sparse.csr_array(frame.to_numpy()))
    result = fkmwc("cluster", "in.npz", "-k", 2)
    assert "missing in 2 rows" in result.stderr
    assert "nan" not in result.stdout
    assert len(result.stdout.splitlines()) == 61


def test_labels_with_missing_values_do_not_stop_it(cluster, frame):
    table, said = cluster(frame.assign(label=["a", None, "b"] * 20), "-k", 2)
    assert accuracy(y, table["cluster"]) == 1
    assert "ACC" not in said
