"""`fkmwc cluster`, from a file to its table, summary and picture."""

import errno
import html
import io
import os
import warnings
from unittest.mock import Mock

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import make_circles

from fkmwc import FKMWC
from fkmwc.distances.catalogue import DISTANCES
from fkmwc.explain.preparing import fit_preparation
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


def rings_and_narrow_noise():
    rings = make_circles(400, factor=0.4, noise=0.04, random_state=0)[0]
    return np.hstack([rings, 0.02 * np.random.default_rng(0).normal(size=(400, 6))])


@pytest.mark.parametrize(
    ("features", "params"),
    [
        (rings_and_narrow_noise(), {}),
        (X * [1e4, 1, 1], {}),
        (X * [1e4, 1, 1], {"metric": "cosine"}),
        (X, {"distance": "kernel"}),
    ],
    ids=["rings", "unlike units", "cosine", "kernel"],
)
def test_the_command_equals_the_library(cluster, features, params):
    flags = [word for name, value in params.items() for word in (f"--{name}", value)]
    table, _ = cluster(pd.DataFrame(features).add_prefix("x"), "-k", 2, *flags)
    model = FKMWC(2, random_state=0, **params).fit(features)
    np.testing.assert_allclose(table.iloc[:, 1:], model.membership_, atol=1e-6)


def test_the_papers_distances_get_columns_of_unlike_units_scaled(cluster, data):
    frame = data.assign(income=rng.normal(size=60) * 1e4)
    table, said = cluster(frame, "-k", 3, "--distance", "sqeuclidean")
    assert accuracy(y, table["cluster"]) > 0.95
    assert "scaled to 0..1" in said
    assert "alone decides" not in said
    raw = ["-k", 3, "--distance", "sqeuclidean", "--scale", "none"]
    _, said = cluster(frame, *raw)
    assert "Warning: Column 'income' alone decides" in said
    cure = said.rstrip(".\n").split()[-2:]
    assert accuracy(y, cluster(frame, *raw, *cure)[0]["cluster"]) == 1


@pytest.mark.parametrize(
    ("features", "note"),
    [
        (X * [1, 3, 0], "Not scaled: the columns have like ranges"),
        (np.tile(X, 34), "scaled to 0..1: the default from 100 columns on"),
        (sparse.random(50, 300, 0.03, "csr", random_state=0), "Not scaled: the columns are many"),
    ],
)
def test_when_the_papers_distances_get_scaled_columns(features, note):
    assert note in fit_preparation(Dataset("toy", features), "auto", "knn", "euclidean")[1][0]


def test_a_new_distance_can_be_chosen(fkmwc, monkeypatch):
    monkeypatch.setitem(DISTANCES, "mine", DISTANCES["sqeuclidean"])
    assert "'mine'" in fkmwc("cluster", "data.csv", "-k", 3, "--distance", "?").stderr
    assert "ACC 1.0000" in fkmwc("cluster", "data.csv", "-k", 3, "--distance", "Mine").stderr


@pytest.mark.parametrize("is_terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(fkmwc, monkeypatch, is_terminal):
    monkeypatch.setattr("fkmwc._utils.progress.DELAY_SECONDS", 0)
    monkeypatch.setattr("fkmwc.cli.cluster.sys", Mock(**{"stderr.isatty": lambda: is_terminal}))
    assert ("Clustering |" in fkmwc("cluster", "data.csv", "-k", 3).stderr) == is_terminal


def test_a_column_that_the_default_sets_aside_is_named(cluster, data):
    assert "uninformative: 'batch'." in cluster(data.assign(batch=7), "-k", 3, "--keep", "batch")[1]


def test_the_most_ambiguous_sample_is_named(fkmwc, home):
    values = [0, 0.1, 0.2, 5.1, 10, 10.1, 10.2]
    pd.DataFrame({"name": list("abcdefg"), "v": values}).to_csv("line.csv", index=False)
    result = fkmwc("cluster", "line.csv", "-k", 2, "--distance", "sqeuclidean", "--fuzziness", 0.9)
    assert "Most ambiguous:\n  'd': 0." in result.stderr


def test_auto(fkmwc):
    result = fkmwc("cluster", "data.csv", "-k", "auto", "--k-range", 2, 6)
    assert "3 clusters, chosen from 2 to 6" in result.stderr
    assert "Warning" not in result.stderr


@pytest.mark.slow
def test_auto_says_when_there_are_no_clusters(cluster, home):
    cloud = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 5))).add_prefix("x")
    _, said = cluster(cloud, "-k", "auto", "--k-range", 2, 6, "--report", "out.html")
    warning = said.partition("Warning: ")[2].splitlines()[0]
    assert "cluster" in warning
    assert "n_clusters" not in warning
    assert warning in html.unescape((home / "out.html").read_text("utf-8"))


def test_every_warning_of_a_fit_reaches_the_terminal_and_the_page(fkmwc, home, monkeypatch):
    def fit(model, X, original=FKMWC.fit):
        warnings.warn("Lower n_clusters.", UserWarning, stacklevel=1)
        warnings.warn("A second one.", RuntimeWarning, stacklevel=1)
        return original(model, X)

    monkeypatch.setattr(FKMWC, "fit", fit)
    said = fkmwc("cluster", "data.csv", "-k", 1, "--report", "out.html").stderr
    for text in ("Lower -k.", "A second one."):
        assert f"Warning: {text}" in said
        assert text in (home / "out.html").read_text("utf-8")


@pytest.mark.parametrize("flag", [None, "--metric", "--distance"])
@pytest.mark.parametrize(("matrix", "name"), [(D, "precomputed"), (1.0 * LINKED, "adjacency")])
def test_matrices_go_through_the_default_unless_a_distance_is_named(fkmwc, matrix, name, flag):
    np.save("matrix.npy", matrix)
    table = parse(fkmwc("cluster", "matrix.npy", "-k", 4, *([flag, name] if flag else [])).stdout)
    model = FKMWC(4, random_state=0, **{(flag or "metric").lstrip("-"): name}).fit(matrix)
    np.testing.assert_allclose(table.iloc[:, 1:], model.membership_, atol=1e-6)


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
        (["--save", "data.csv"], "is the input file"),
        (["--save", "out.csv"], "--save keeps the model"),
        (["--plot", "out.txt"], ".png, .pdf or .svg"),
        (["--report", "data.csv"], "is the input file"),
        (["--report", "out.pdf"], "must end in .html"),
        (["-o", "out.html", "--report", "out.html"], "name the same file"),
        (["--metric", "cosin"], "Did you mean 'cosine'?"),
        (["--distance", "precomputed"], "needs --kind distances"),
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
