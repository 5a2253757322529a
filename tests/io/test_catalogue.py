"""Named datasets, scaling and escaping."""

import numpy as np
import pytest
from scipy import sparse
from scipy.io import loadmat
from sklearn.metrics import pairwise_distances
from sklearn.preprocessing import minmax_scale, normalize
from sklearn.preprocessing import scale as standardize

from fkmwc._utils.escape import safe_filename, spreadsheet_cell
from fkmwc._utils.scaling import scale, suggest
from fkmwc.paper.datasets.catalogue import PAPER_DATASETS, MissingDatasetError, load_dataset, locate
from fkmwc.paper.datasets.sources import identify

rng = np.random.default_rng(0)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PAPER_DATASETS)
def test_known_files_have_the_papers_shapes(real_data, name):
    path, source = real_data / f"{name}.mat", PAPER_DATASETS[name]
    if not path.exists() or identify(path) is None:
        pytest.skip(f"the known file of {name} is absent")
    dataset = load_dataset(name.lower())
    assert (dataset.X.shape, dataset.n_classes) == (source.shape, source.n_classes)
    if name == "USPS":
        assert np.bincount(dataset.y)[1:].tolist() == [300] * 10


@pytest.mark.filterwarnings("error")
def test_a_copy_with_several_views_gives_the_papers(home, save_mat):
    views = np.empty(2, dtype=object)
    views[:] = [rng.random((24, 210)), rng.random((576, 210))]
    (home / "datasets").mkdir()
    path = save_mat(home / "datasets/msrc_v2.mat", {"fea": views, "gt": np.arange(210) % 7})
    np.testing.assert_array_equal(load_dataset("MSRC_V2").X, loadmat(path)["fea"][0, 1].T)


def test_search_order(home, monkeypatch):
    with pytest.raises(MissingDatasetError, match="datasets fetch ORL"):
        locate("ORL")
    monkeypatch.setenv("FKMWC_DATA", str(home / "named"))
    for folder in ("cache", "datasets", "named"):
        (home / folder).mkdir()
        (home / folder / "ORL.mat").touch()
        assert locate("ORL").parent.name == folder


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


def test_suggested_scaling():
    X = np.c_[rng.random((50, 2)), np.ones(50)]
    assert suggest(X * [1, 3, 1])[0] == "none"
    assert suggest(X * [1, 1000, 1])[0] == "minmax"
    assert suggest(rng.random((50, 100)))[0] == "minmax"
    counts = sparse.random(50, 300, density=0.03, random_state=0, format="csr")
    assert suggest(counts)[0] == suggest(counts.toarray())[0] == "none"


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
