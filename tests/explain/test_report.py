"""The picture of `--plot` and the page of `--report`."""

import re
from html import unescape
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform
from sklearn.datasets import make_blobs
from sklearn.neighbors import KNeighborsClassifier

from fkmwc.explain.fitting import fit, plan
from fkmwc.explain.layout import lay_out
from fkmwc.explain.plot import draw_samples
from fkmwc.io.dataset import Dataset

X, y = make_blobs(90, centers=6 * np.eye(3), random_state=0)
D = squareform(pdist(X))


def fitted(dataset, n_clusters=1, distance="auto", metric=None):
    job = plan(dataset, "fill", "auto", n_clusters=n_clusters, distance=distance, metric=metric)
    fit(job)
    return job


def words(path):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", Path(path).read_text("utf-8"))).split())


def test_the_page_of_a_table(cluster, home):
    frame = pd.DataFrame(X + 10, columns=["mass", "height", "age"])
    table, _ = cluster(frame, "-k", "auto", "--k-range", 2, 5, "--report", home / "out.html")
    page, text = (home / "out.html").read_text("utf-8"), words("out.html")
    assert "3 clusters in frame" in text
    medians = re.search(r"mass median (\S+) (\S+) (\S+) (\S+) ", text).groups()
    expected = [*frame.groupby(table["cluster"])["mass"].median(), frame["mass"].median()]
    assert list(map(float, medians)) == pytest.approx(expected, abs=0.05)
    assert re.findall(r"<li[^>]*><b>(\d)</b> -?\d+\.\d{3}<", page) == ["2", "3", "4", "5"]
    assert re.findall(r'(?:src|href)="([^,"]*)', page) == ["data:", *["data:image/png;base64"] * 3]
    assert "fkmwc cluster frame.csv -k auto --k-range 2 5" in text
    assert str(home) not in page


def test_names_from_the_file_stay_text(cluster):
    names = ["<script>alert(1)</script>", "$\\nosuch{$ \x9b2J"]
    frame = pd.DataFrame(X[:, :2], columns=names)
    frame.insert(0, "id", [f'"><b id=x{row}>\x9b0m{{{{ 1 }}}}' for row in range(90)])
    _, said = cluster(frame, "-k", 3, "--report", "out.html", "--plot", "out.svg")
    page = Path("out.html").read_text("utf-8")
    assert "&lt;script&gt;alert(1)" in page
    assert "&lt;b id=x" in page
    assert not re.search("<script|<b id|\x9b", page)
    assert "\\x9b2J" in said
    assert "$\\nosuch{$" in Path("out.svg").read_text("utf-8")


def test_a_networks_most_typical_nodes_are_the_hubs_of_its_clusters(cluster):
    links = [(f"{side}0", f"{side}{at}") for side in "ab" for at in range(1, 12)]
    links += [(f"{side}{at}", f"{side}{at % 11 + 1}") for side in "ab" for at in range(1, 12)]
    frame = pd.DataFrame([*links, ("a1", "b1")], columns=["from", "to"])
    _, said = cluster(frame, "-k", 2, "--report", "out.html")
    for side in "ab":
        assert f"  '{side}0', " in said
        assert f"Most typical {side}0 " in words("out.html")
    assert f"{44 / 45:.0%} of its nodes' links stay inside" in said
    assert "Cluster 0 98% 2% Cluster 1 2% 98%" in words("out.html")


def test_the_most_typical_sample_of_distances_is_the_medoid(fkmwc):
    np.save("D.npy", D)
    fkmwc("cluster", "D.npy", "-k", 3, "--report", "out.html")
    for members in (np.flatnonzero(y == group) for group in range(3)):
        medoid = members[D[np.ix_(members, members)].sum(axis=1).argmin()]
        assert f"Most typical sample {medoid + 1} " in words("out.html")
    within = re.search(
        r"Cluster 0 (\S+) .* Cluster 1 \S+ (\S+) .* (\S+) How sure",
        words("out.html").split("Side")[1],
    )
    expected = [pdist(X[y == group]).mean() for group in range(3)]
    assert sorted(map(float, within.groups())) == pytest.approx(sorted(expected), abs=0.01)


@pytest.mark.parametrize("n_clusters", [1, 60])
def test_one_cluster_and_very_many(cluster, n_clusters):
    cluster(pd.DataFrame(X, columns=list("abc")), "-k", n_clusters, "--report", "out.html")
    assert len(re.findall(r"Cluster \d+ ", words("out.html"))) == min(n_clusters, 40)


def test_a_lower_membership_is_paler():
    points = np.array([[0.0, 0], [1, 0], [2, 0]])
    job = fitted(Dataset("toy", points, feature_names=("mass", "height")), 2)
    job.model.membership_ = np.array([[1, 0], [0.6, 0.4], [0, 1]])
    job.model.labels_ = np.array([0, 0, 1])
    axes = draw_samples(job, lay_out(job, seed=0)).axes[0]
    dots = axes.collections[0]
    lightness = dict(zip(dots.get_offsets()[:, 0], dots.get_facecolors().sum(axis=1), strict=True))
    assert lightness[1] > lightness[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("mass", "height")


@pytest.mark.parametrize(
    ("matrix", "kind"),
    [
        (X[:, :1], "features"),
        (X[:1], "features"),
        (np.ones((9, 4)), "features"),
        (sparse.random(55, 80, 0.2, "csr", random_state=0), "features"),
        (np.array([[0.0, 1, 9], [1, 0, 1], [9, 1, 0]]), "distances"),
        (D[:2, :2], "distances"),
        (1 - np.eye(30), "distances"),
        (sparse.csr_array((D < 1) * D), "graph"),
    ],
    ids=["one feature", "one sample", "equal", "sparse", "not Euclidean", "two", "ties", "islands"],
)
def test_every_sample_gets_a_place(matrix, kind):
    points = lay_out(fitted(Dataset("toy", matrix, kind=kind)), seed=0).points
    assert points.shape == (matrix.shape[0], 2)
    assert np.isfinite(points).all()


def test_the_communities_of_a_large_sparse_network_lie_apart(monkeypatch):
    monkeypatch.setattr("fkmwc.explain.layout._MOST_EMBEDDED", 150)
    rng, size = np.random.default_rng(0), 9_000
    sources, targets = rng.integers(size, size=(2, 5 * size))
    targets = np.where(rng.random(5 * size) < 0.8, targets // 3 * 3 + sources % 3, targets)
    graph = sparse.csr_array((np.ones(5 * size), (sources, targets)), shape=(size, size))
    dataset = Dataset("large", graph, kind="graph")
    layout = lay_out(plan(dataset, "fill", "auto", distance="auto", metric=None), seed=0)
    points, groups = layout.points, layout.rows % 3
    assert KNeighborsClassifier().fit(points, groups).score(points, groups) > 0.9


@pytest.mark.parametrize(
    "dataset",
    [
        Dataset("unlike units", X * [1e6, 1, 1]),
        Dataset("distances", D, kind="distances"),
        Dataset("network", sparse.csr_array((D < 3) * 1.0), kind="graph"),
    ],
    ids=lambda dataset: dataset.name,
)
def test_groups_lie_apart_in_the_picture(dataset):
    layout = lay_out(fitted(dataset, 3), seed=0)
    points, groups = layout.points / layout.points.std(), y[layout.rows]
    assert KNeighborsClassifier().fit(points, groups).score(points, groups) > 0.95
