"""Scaling and escaping."""

import numpy as np
import pytest
from scipy import sparse
from sklearn.metrics import pairwise_distances
from sklearn.preprocessing import minmax_scale, normalize
from sklearn.preprocessing import scale as standardize

from fkmwc._utils.escape import safe_filename, spreadsheet_cell
from fkmwc._utils.scaling import scale

rng = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("how", "reference"), [("minmax", minmax_scale), ("standard", standardize), ("l2", normalize)]
)
def test_scaling(how, reference):
    X = np.c_[rng.normal(size=(20, 3)).clip(0) * [1, 50, 900], np.full(20, 3.0)]
    before = X.copy()
    np.testing.assert_allclose(scale(X, how), reference(X), atol=1e-12)
    from_sparse = scale(sparse.csr_matrix(X), how)
    assert sparse.issparse(from_sparse)
    np.testing.assert_allclose(*map(pairwise_distances, (from_sparse, reference(X))), atol=1e-6)
    assert scale(X.astype(np.float32), how).dtype == np.float32
    np.testing.assert_array_equal(X, before)


def test_spreadsheet_cells():
    for formula in ("=1+1", "+A1", "-2+3", "@SUM(A1)", " =1", "\tx"):
        assert spreadsheet_cell(formula) == f"'{formula}"
    for text in ("007", "-3.5", "a=b", ""):
        assert spreadsheet_cell(text) == text


def test_file_names_are_single_distinct_components():
    names = ["../up", "a/b", "a_b", "a\\b", "CON", "", ".", "x" * 300, "x" * 301, "\udc80"]
    safe = [safe_filename(name) for name in names]
    assert len(set(safe)) == len(names)
    assert all(
        0 < len(name) < 100 and name[0] != "." and not {"/", "\\"} & set(name) for name in safe
    )
    assert safe_filename("Ours_kd") == "Ours_kd"
