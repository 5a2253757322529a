"""`fkmwc cluster`, from a file to its table, summary and picture."""

import errno
import io
import os

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from fkmwc import FKMWC
from fkmwc.explain.layout import lay_out
from fkmwc.explain.plot import make_figure
from fkmwc.io.dataset import Dataset
from fkmwc.metrics import accuracy

rng = np.random.default_rng(0)
y = rng.permutation(np.repeat([0, 1, 2], 20))
X = 8 * np.eye(3)[y] + rng.normal(size=(60, 3))
D = squareform(pdist(X))
LINKED = (D < 4) & (D > 0)
IDS = ["007", "=1+1", "1e5", "Zoë, jr.", *(f"{at:04}" for at in range(56))]


@pytest.fixture(autouse=True)
def data(home):
    frame = pd.DataFrame(X, pd.Index(IDS, name="Sample ID"), columns=list("abc")).assign(label=y)
    frame.to_csv(home / "data.csv")
    return frame


def parse(text):
    return pd.read_csv(io.StringIO(text), dtype={"Sample ID": str})


def test_table_on_standard_output_and_summary_beside_it(fkmwc):
    result = fkmwc("cluster", "data.csv", "-k", 3, "--seed", 5)
    table, model = parse(result.stdout), FKMWC(3, random_state=5).fit(X)
    assert list(table) == ["Sample ID", "cluster", "membership_0", "membership_1", "membership_2"]
    assert table["Sample ID"].tolist() == ["007", "'=1+1", *IDS[2:]]
    np.testing.assert_allclose(table.iloc[:, 2:], model.membership_, atol=1e-8)
    np.testing.assert_array_equal(table["cluster"], model.labels_)
    for said in ("60 samples, 3 features", "Labels from 'label'", "Fuzziness", "ACC 1.0000"):
        assert said in result.stderr


def test_a_file_gets_the_same_table(fkmwc, home):
    result = fkmwc("cluster", "data.csv", "-k", 3, "-o", "out.csv")
    assert "ACC 1.0000" in result.stdout
    assert (home / "out.csv").read_bytes() == fkmwc("cluster", "data.csv", "-k", 3).stdout_bytes


def test_ids_are_text_cells_in_a_workbook(fkmwc, home):
    fkmwc("cluster", "data.csv", "-k", 3, "-o", "out.xlsx")
    cells = openpyxl.load_workbook(home / "out.xlsx").active["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(id, "s") for id in IDS]


def test_labels_never_reach_the_fit(fkmwc, data):
    data.assign(label=np.sort(y)).to_csv("other.csv")
    first, second = (fkmwc("cluster", name, "-k", 4).stdout for name in ("data.csv", "other.csv"))
    assert first == second != ""


def test_columns_of_unlike_units_are_scaled(fkmwc, data):
    data.assign(income=rng.normal(size=60) * 1e4).to_csv("units.csv")
    result = fkmwc("cluster", "units.csv", "-k", 3)
    assert "scaled to 0..1" in result.stderr
    assert accuracy(y, parse(result.stdout)["cluster"]) > 0.95
    raw = fkmwc("cluster", "units.csv", "-k", 3, "--scale", "none", "--distance", "sqeuclidean")
    assert accuracy(y, parse(raw.stdout)["cluster"]) < 0.7


def test_the_most_ambiguous_sample_is_named(fkmwc, home):
    values = [0, 0.1, 0.2, 5.1, 10, 10.1, 10.2]
    pd.DataFrame({"name": list("abcdefg"), "v": values}).to_csv("line.csv", index=False)
    result = fkmwc("cluster", "line.csv", "-k", 2, "--distance", "sqeuclidean", "--fuzziness", 0.9)
    assert "Most ambiguous:\n  'd': 0." in result.stderr


def test_auto(fkmwc):
    result = fkmwc("cluster", "data.csv", "-k", "auto", "--k-range", 2, 6)
    assert "3 clusters, chosen from 2 to 6" in result.stderr


@pytest.mark.parametrize("name", ["D.npy", "graph.npz", "links.csv"])
def test_distances_and_graphs(fkmwc, home, name):
    np.save("D.npy", D)
    sparse.save_npz("graph.npz", sparse.csr_array(LINKED))
    pd.DataFrame(np.argwhere(LINKED), columns=["from", "to"]).to_csv("links.csv", index=False)
    table = parse(fkmwc("cluster", name, "-k", 3, "--plot", "out.png").stdout)
    assert accuracy(y[table.get("node", slice(None))], table["cluster"]) == 1
    with Image.open(home / "out.png") as picture:
        assert picture.size == (1200, 900)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "./data.csv"], "is the input file"),
        (["-o", "link.csv"], "is the input file"),
        (["--plot", "data.csv"], "is the input file"),
        (["-o", "absent/out.csv"], "there is no folder"),
        (["-o", "."], "is a folder"),
        (["-o", "out.mat"], ".csv, .tsv or .xlsx"),
        (["--plot", "out.txt"], ".png, .pdf or .svg"),
        (["-k", "61"], "fewer samples (60)"),
        (["-k", "0"], "positive whole number"),
        (["--k-range", 2, 5], "goes with `-k auto`"),
    ],
)
def test_refusals_come_before_the_fit(fkmwc, home, monkeypatch, arguments, message):
    monkeypatch.delattr(FKMWC, "fit")
    os.link("data.csv", "link.csv")
    before = (home / "data.csv").read_bytes()
    result = fkmwc("cluster", "data.csv", "-k", 3, *arguments)
    assert result.exit_code != 0
    assert message in result.stderr
    assert (home / "data.csv").read_bytes() == before


def test_a_full_disk_keeps_the_earlier_table(fkmwc, home, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (home / "out.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    assert "No space left" in fkmwc("cluster", "data.csv", "-k", 3, "-o", "out.csv").stderr
    assert (home / "out.csv").read_text() == "earlier"
    assert sorted(path.name for path in home.iterdir()) == ["data.csv", "out.csv"]


def test_a_lower_membership_is_paler():
    points = np.array([[0.0, 0], [1, 0], [2, 0]])
    membership = np.array([[1, 0], [0.6, 0.4], [0, 1]])
    dataset = Dataset("toy", points, feature_names=("mass", "height"))
    axes = make_figure(dataset, points, membership, seed=0).axes[0]
    dots = axes.collections[0]
    lightness = dict(zip(dots.get_offsets()[:, 0], dots.get_facecolors().sum(axis=1), strict=True))
    assert lightness[1] > lightness[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("mass", "height")


@pytest.mark.parametrize(
    "features",
    [X[:, :1], X[:1], np.ones((9, 4)), sparse.random(55, 80, 0.2, "csr", random_state=0)],
    ids=["one feature", "one sample", "equal samples", "sparse, of many dimensions"],
)
def test_every_sample_gets_a_place(features):
    n = features.shape[0]
    points = lay_out(Dataset("toy", features), features, np.ones(n), seed=0).points
    assert points.shape == (n, 2)
    assert np.isfinite(points).all()
