"""`fkmwc datasets import`, on made-up images and files."""

import shutil

import numpy as np
import pytest
from PIL import Image
from scipy.io import savemat

from fkmwc.paper.datasets.catalogue import load_dataset

unlike_the_paper = pytest.mark.filterwarnings("ignore:.*cannot be compared with the paper")


@pytest.fixture
def jaffe(home):
    """Flat grey pictures, named and packed as in the official archive. Gives their shades."""
    (home / "unpacked/jaffe").mkdir(parents=True)
    (home / "unpacked/__MACOSX/jaffe").mkdir(parents=True)
    shades = {}
    for at in range(213):
        name = f"K{'ABCDEFGHIJ'[at % 10]}.{('AN', 'HA', 'NE')[at % 3]}{at % 4}.{at}.tiff"
        Image.new("L", (64, 64), at).save(home / "unpacked/jaffe" / name)
        shades[name] = at
    (home / "unpacked/__MACOSX/jaffe" / f"._{name}").write_bytes(b"no image")
    (home / "unpacked/jaffe/README_FIRST.txt").write_text("Terms")
    shutil.make_archive(home / "jaffe", "zip", home / "unpacked")
    return shades


@pytest.mark.filterwarnings("error")
def test_jaffe_is_imported_from_its_archive_or_its_folder(fkmwc, home, jaffe):
    result = fkmwc("datasets", "import", "JAFFE", "jaffe.zip")
    assert "not images: 'jaffe/README_FIRST.txt'." in result.stderr
    dataset = load_dataset("JAFFE")
    shades = dataset.X[:, 0]
    assert sorted(shades) == sorted(jaffe.values())
    np.testing.assert_array_equal(dataset.X, np.tile(shades[:, None], 26 * 26))
    np.testing.assert_array_equal(dataset.y, shades % 10 + 1)
    fkmwc("datasets", "import", "JAFFE", "unpacked/jaffe", "--to", "other")
    assert (home / "other/JAFFE.mat").read_bytes() == (home / "cache/JAFFE.mat").read_bytes()


def test_a_wrong_archive_is_refused_with_the_cause(fkmwc, home):
    (home / "all").mkdir()
    for name in ("jaffe.zip", "README.txt"):
        (home / "all" / name).write_text("PK, and no more")
    shutil.make_archive(home / "all", "zip", home / "all")
    for path, cause in (("all.zip", "only 'jaffe.zip'"), ("all/jaffe.zip", "cannot be opened")):
        assert cause in fkmwc("datasets", "import", "JAFFE", path, status=1).stderr
    assert not (home / "cache").exists()


@unlike_the_paper
@pytest.mark.parametrize("pattern", ["AR00{0}-{1}.tif", "cd/m-00{0}-0{1}.bmp", "s{0}/{1}.pgm"])
def test_import_a_folder_of_images(fkmwc, home, pattern):
    images = np.random.default_rng(0).integers(0, 256, (6, 100, 80), dtype=np.uint8)
    for at, image in enumerate(images):
        path = home / "faces" / pattern.format(9 + at // 3, 9 + at % 3)
        path.parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(image).save(path)
    (home / "faces/README").write_text("Six faces")
    result = fkmwc("datasets", "import", "AR", "faces")
    assert "not images: 'README'" in result.stderr
    halved = (images.reshape(6, 50, 2, 40, 2).sum(axis=(2, 4)) + 2) // 4
    dataset = load_dataset("AR")
    np.testing.assert_array_equal(dataset.X, halved.transpose(0, 2, 1).reshape(6, 2000))
    assert dataset.y.tolist() == [1, 1, 1, 2, 2, 2]
    path.write_bytes(path.read_bytes()[:500])
    assert f"{path.name} is damaged" in fkmwc("datasets", "import", "AR", "faces", status=1).stderr


def test_import_a_file_warns_of_its_shape_and_replaces_nothing_unasked(fkmwc, home):
    X, y = np.random.default_rng(0).random((12, 5)), np.arange(12) % 3
    savemat(home / "mine.mat", {"fea": X.T, "gnd": y})
    savemat(home / "other.mat", {"fea": X + 1, "gnd": y})
    for _ in range(2):
        result = fkmwc("datasets", "import", "ar", "mine.mat")
        assert "the paper's AR has 3120, 2000 and 120" in result.stderr
    assert "--force" in fkmwc("datasets", "import", "AR", "other.mat", status=1).stderr
    with pytest.warns(UserWarning, match="12 samples"):
        np.testing.assert_array_equal(load_dataset("AR").X, X)
    fkmwc("datasets", "import", "AR", "other.mat", "--force")
    savemat(home / "bare.mat", {"fea": X})
    assert "no labels" in fkmwc("datasets", "import", "Yale", "bare.mat", status=1).stderr


def test_a_known_file_is_imported_byte_for_byte(fkmwc, home, real_data):
    fkmwc("datasets", "import", "AR", real_data / "AR.mat")
    assert (home / "cache/AR.mat").read_bytes() == (real_data / "AR.mat").read_bytes()
    assert (
        "is AR by its" in fkmwc("datasets", "import", "ORL", real_data / "AR.mat", status=1).stderr
    )
