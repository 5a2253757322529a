"""Named datasets."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from fkmwc.exceptions import MissingDatasetError
from fkmwc.paper.datasets.catalogue import how_to_get, load_dataset, locate
from fkmwc.paper.datasets.sources import PAPER_DATASETS, identify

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
def test_a_copy_with_several_views_gives_the_papers(home):
    views = np.empty(2, dtype=object)
    views[:] = [rng.random((24, 210)), rng.random((576, 210))]
    (home / "datasets").mkdir()
    savemat(path := home / "datasets/msrc_v2.mat", {"fea": views, "gt": np.arange(210) % 7})
    np.testing.assert_array_equal(load_dataset("MSRC_V2").X, loadmat(path)["fea"][0, 1].T)


def test_search_order(home, monkeypatch):
    with pytest.raises(MissingDatasetError, match="datasets fetch ORL"):
        locate("ORL")
    monkeypatch.setenv("FKMWC_DATA", str(home / "named"))
    for folder in ("cache", "datasets", "named"):
        (home / folder).mkdir()
        (home / folder / "ORL.mat").touch()
        assert locate("ORL").parent.name == folder


def test_one_command_fetches_all_that_can_be_fetched():
    advice = how_to_get("AR", "ORL", "Yale")
    assert "`fkmwc datasets fetch ORL Yale`" in advice
    assert "`fkmwc datasets import AR PATH`" in advice


def test_built_in_datasets_name_their_features_where_scikit_learn_does():
    assert load_dataset("wine").feature_names[-1] == "proline"
    assert load_dataset("moons").feature_names == ()
