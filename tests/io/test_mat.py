"""The layouts in which researchers save .mat files."""

import json
import re
from itertools import product

import numpy as np
import pytest
from scipy import sparse

from fkmwc.exceptions import InputError
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers import read_dataset

N = 60
rng = np.random.default_rng(0)
X, B, C = (rng.normal(size=(N, width)) for width in (7, 4, 90))
XB = np.hstack([X, B])
y = rng.permutation(np.repeat([1, 2, 3], N // 3))
in_order = np.sort(y)
one_hot = np.eye(3)[y - 1]
words = np.array(["cat", "horse", "ox"])[y - 1]
images = rng.integers(0, 256, (6, 5, N), dtype=np.uint8)
pixels = images.reshape(30, N, order="F").T
colour = rng.integers(0, 256, (4, 4, 3, N), dtype=np.uint8)
wide = rng.integers(0, 256, (N, 16 * 16), dtype=np.uint8)
counts = sparse.random(N, 200, density=0.05, random_state=0, format="csc")
graph = sparse.random(N, N, density=0.1, random_state=1, format="csc")
graph = graph + graph.T
square = rng.normal(size=(N, N))


def cell(*entries, shape=(1, -1)):
    array = np.empty(len(entries), dtype=object)
    for at, entry in enumerate(entries):
        array[at] = entry
    return array.reshape(shape)


def dense(matrix):
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def assert_reads_as(dataset, features, labels):
    np.testing.assert_array_equal(dense(dataset.X), dense(features))
    assert dataset.X.dtype.kind == "f"
    if labels is None:
        assert dataset.y is None
    else:
        classes = (np.unique(np.ravel(v), return_inverse=True)[1] for v in (dataset.y, labels))
        np.testing.assert_array_equal(*classes)


# name: (the variables, the features, the labels)
LAYOUTS = {
    "fea and gnd": ({"fea": X, "gnd": y[:, None]}, X, y),
    "meaningless names": ({"q": X, "zz": y.astype(float)}, X, y),
    "samples in columns": ({"data": X.T, "label": y}, X, y),
    "more features than samples": ({"A": C, "d": y}, C, y),
    "Y is the data": ({"Y": X.T, "s": y}, X, y),
    "Y is the data, beside Label": ({"Y": images, "Label": y}, pixels, y),
    "X is the labels": ({"Y": X, "X": y}, X, y),
    "square features": ({"M": square, "c": y}, square, y),
    "8-bit": ({"X": pixels, "Y": y.astype(np.uint8)}, pixels, y),
    "sparse": ({"X": counts, "y": y}, counts, y),
    "sparse terms by documents": ({"A": counts.T, "classid": y}, counts, y),
    "sparse labels": ({"X": X, "Y": sparse.csc_matrix(y[:, None] * 1.0)}, X, y),
    "labels of -1 and 1": ({"X": X, "Y": np.where(y > 1, 1, -1)}, X, y > 1),
    "logical labels": ({"X": X, "sick": y > 1}, X, y > 1),
    "fractional labels": ({"X": X, "labels": y / 2}, X, y),
    "one-hot": ({"X": X, "T": one_hot}, X, y),
    "one-hot in columns": ({"irisInputs": X.T, "irisTargets": one_hot.T}, X, y),
    "one-hot of -1 and 1": ({"X": X, "Y": 2 * one_hot - 1}, X, y),
    "sparse one-hot": ({"attrb": counts, "group": sparse.csc_matrix(one_hot)}, counts, y),
    "cell of text labels": ({"meas": X, "species": cell(*words, shape=(-1, 1))}, X, y),
    "char matrix of labels": ({"meas": X, "kinds": words}, X, y),
    "one letter a sample": ({"X": X, "labels": "".join(word[0] for word in words)}, X, y),
    "cell of numbers as labels": ({"X": X, "Y": cell(*y.astype(float))}, X, y),
    "labels in the first column": ({"wine": np.c_[in_order, X]}, X, in_order),
    "unsorted labels in the last column": ({"data": np.c_[X, y]}, X, y),
    "labels beside pixels": ({"data": np.c_[wide, y]}, wide, y),
    "labels in the last row": ({"data": np.c_[X, in_order].T}, X, in_order),
    "unsorted labels in the first row": ({"data": np.c_[y, X].T}, X, y),
    "labels in a sparse matrix": ({"D": sparse.hstack([counts, y[:, None]])}, counts, y),
    "row numbers and labels": ({"data": np.c_[np.arange(N) + 1, X, y]}, X, y),
    "labels twice": ({"data": np.c_[X, y], "label": y}, X, y),
    "the table beside its parts": ({"iris": np.c_[X, y], "A": X, "b": y}, X, y),
    "no labels": ({"X": X}, X, None),
    "images last": ({"x": images, "label": y}, pixels, y),
    "images first": ({"x": images.T, "label": y}, pixels, y),
    "colour images": ({"X": colour, "y": y}, colour.reshape(48, N, order="F").T, y),
    "a cell of images": ({"I": cell(*np.moveaxis(images, 2, 0)), "gnd": y}, pixels, y),
    "a cell of vectors": ({"I": cell(*X), "gnd": y}, X, y),
    "views": ({"X": cell(X, B), "Y": y}, XB, y),
    "views in columns": ({"X": cell(X.T, B.T, shape=(-1, 1)), "gt": y}, XB, y),
    "views of both orientations": ({"X": cell(X, B.T), "gt": y}, XB, y),
    "labels for each view": ({"data": cell(X.T, B.T), "truelabel": cell(y, y)}, XB, y),
    "a sparse view": ({"fea": cell(X, counts), "gt": y}, np.c_[X, dense(counts)], y),
    "a view of one feature": ({"X": cell(X, B[:, :1]), "Y": y}, XB[:, :8], y),
    "a column of labels for each view": ({"X": cell(X, B), "y0": np.c_[y, y]}, XB, y),
    "numbered views": ({"X1": X.T, "X2": B.T, "gt": y}, XB, y),
    "views without labels": ({"X": cell(X, B)}, XB, None),
    "a cell of one": ({"X": cell(X), "Y": cell(y)}, X, y),
    "a cell of data and labels": ({"D": cell(X, y)}, X, y),
    "views and labels in one cell": ({"D": cell(X, B, y)}, XB, y),
    "struct": ({"S": {"data": X, "label": y, "name": "toy"}}, X, y),
    "nested struct": ({"a": {"b": {"u": cell(X, B)}, "v": y}}, XB, y),
    "splits": (
        {"Xtest": X[40:], "ytest": y[40:], "Xtrain": X[:40], "ytrain": y[:40]},
        X,
        y,
    ),
    "splits with other words": (
        {
            "NewTrain_DAT": C[:30].T,
            "NewTest_DAT": C[30:].T,
            "trainlabels": y[:30],
            "testlabels": y[30:],
        },
        C,
        y,
    ),
    "splits in structs": (
        {"train": {"X": X[:45], "y": y[:45]}, "test": {"X": X[45:], "y": y[45:]}},
        X,
        y,
    ),
    "the whole beside its splits": (
        {"fea": X, "gnd": y, "fea_Train": X[:40], "gnd_Train": y[:40], "fea_Test": X[40:]}
        | {"gnd_Test": y[40:]},
        X,
        y,
    ),
    "a stack of images for each class": (
        {"facedat": cell(images[..., :10], images[..., 10:35], images[..., 35:])},
        pixels,
        np.repeat([1, 2, 3], [10, 25, 25]),
    ),
    "a graph beside features": ({"W": graph, "F": counts, "c": y}, counts, y),
    "a kernel beside features": ({"K": X @ X.T, "Z": X, "c": y}, X, y),
    "scalars, folds and names beside": (
        {"X": cell(X, B), "Y": y, "nClass": 3, "lenSmp": [20, 20, 20], "folds": np.arange(N) % 5}
        | {"trainIdx": np.arange(30), "categories": cell("a", "b", "c"), "note": "by hand"},
        XB,
        y,
    ),
    "names of classes beside": ({"X": X, "c": y, "classes": cell("a", "b", "c")}, X, y),
    "a list of classes beside": ({"X": X, "c": y, "labels": [1, 2, 3]}, X, y),
    "results beside": ({"X": X, "Y": y, "idx": in_order, "centers": X[:3], "U": B}, X, y),
    "the same labels twice": ({"X": X, "Y": y, "gnd": y - 1}, X, y),
    "features beside their images": ({"img": images, "fea": pixels, "gnd": y}, pixels, y),
    "a variable for each class and split": (
        {"train0": X[:10], "train1": X[10:35], "test0": X[35:40], "test1": X[40:]},
        X,
        np.repeat([0, 1, 0, 1], [10, 25, 5, 20]),
    ),
    "a variable for each column": ({"a": X[:, 0], "b": X[:, 1], "class": y}, X[:, :2], y),
}


# Every version gives the same tree of variables, so the others need one layout for each type.
OLD_LAYOUTS = ["fea and gnd", "8-bit", "sparse", "char matrix of labels"]
HDF5_LAYOUTS = [
    *OLD_LAYOUTS,
    "sparse labels",
    "logical labels",
    "cell of text labels",
    "one letter a sample",
    "colour images",
    "views in columns",
    "a sparse view",
    "a cell of one",
    "struct",
    "nested struct",
    "splits in structs",
    "a stack of images for each class",
    "scalars, folds and names beside",
    "a variable for each column",
]


@pytest.mark.parametrize(
    ("layout", "version"),
    [*product(LAYOUTS, ["7"]), *product(HDF5_LAYOUTS, ["7.3"]), *product(OLD_LAYOUTS, ["4", "5"])],
)
def test_layout(read_mat, layout, version):
    variables, features, labels = LAYOUTS[layout]
    dataset = read_mat(variables, version)
    assert dataset.kind == "features"
    assert_reads_as(dataset, features, labels)


def test_array_of_structs(read_mat):
    records = np.array(
        [(images[..., at], y[at]) for at in range(N)], dtype=[("im", object), ("who", object)]
    )
    assert_reads_as(read_mat({"people": records}), pixels, y)


def test_three_by_six_with_six_labels_is_six_samples(read_mat):
    dataset = read_mat({"X": X[:3, :6], "y": [1, 1, 1, 2, 2, 2]})
    assert dataset.X.shape == (6, 3)
    assert "Samples are in columns" in " ".join(dataset.notes)


def test_a_square_matrix_is_read_as_rows_unless_told(read_mat):
    assert "its rows were read as samples" in " ".join(read_mat({"X": square, "y": y}).notes)
    assert_reads_as(read_mat({"X": square, "y": y}, samples="columns"), square.T, y)


def test_eight_bits_do_not_wrap(read_mat):
    read = read_mat({"X": np.array([[0], [16]], np.uint8)}).X
    assert ((read[0] - read[1]) ** 2).sum() == 256


def test_float32_and_sparse_stay_so(read_mat):
    assert read_mat({"X": X.astype(np.float32)}).X.dtype == np.float32
    assert sparse.issparse(read_mat({"X": counts}).X)


def test_options(read_mat):
    views = read_mat({"X": cell(X, B), "Y": y}, view=2)
    assert_reads_as(views, B, y)
    assert views.views == (7, 4)
    assert_reads_as(read_mat({"X": X, "Y": y}, labels="none"), X, None)
    assert_reads_as(read_mat({"M": np.c_[X, y, B]}, labels="8"), XB, y)
    assert_reads_as(read_mat({"M": XB}, drop="8,9,10,-1"), X, None)
    assert_reads_as(read_mat({"M": np.c_[X, y]}, keep="8"), np.c_[X, y], None)
    assert_reads_as(read_mat({"W": graph, "F": X, "c": y}, kind="graph"), graph, y)


def test_rival_samples_are_refused_with_the_variables_and_the_option(read_mat):
    rivals = {"bbc": X, "reuters": B, "truth": y}
    with pytest.raises(InputError, match=r"bbc \(60×7\), reuters \(60×4\).*`variable: bbc,reuters"):
        read_mat(rivals)
    assert_reads_as(read_mat(rivals, variable="bbc,reuters"), XB, y)


@pytest.mark.parametrize(
    ("variables", "reason"),
    [
        ({"person": y, "pose": in_order}, "person.*pose.*`labels: person`"),
        ({"Y": y[:50]}, "its length fits no side"),
        ({"gnd": np.where(y == 2, np.nan, y)}, "'gnd' has no label for 20 samples"),
    ],
)
def test_unclear_labels_are_no_error(read_mat, variables, reason):
    dataset = read_mat({"X": X, **variables})
    assert_reads_as(dataset, X, None)
    assert re.search(reason, dataset.label_problem)
    assert dataset.label_problem in " ".join(dataset.notes)


def test_missing_values_are_kept_and_can_be_located(read_mat):
    incomplete = np.where(X[4, 2] == X, np.nan, X)
    dataset = read_mat({"M": np.c_[in_order, incomplete]})
    assert_reads_as(dataset, incomplete, in_order)
    assert dataset.place(4, 2) == "row 5, column 4"


def test_a_cell_of_groups_or_of_views_is_settled_by_an_option(read_mat):
    groups = {"X": cell(X[:20], X[20:])}
    with pytest.raises(InputError, match="`samples: rows"):
        read_mat(groups)
    assert_reads_as(read_mat(groups, samples="rows"), X, np.arange(N) >= 20)
    assert_reads_as(read_mat(groups, samples="columns"), X.T, None)


def test_says_what_was_left_out_and_keeps_ids(read_mat):
    files = [f"{at:03}" for at in range(N)]
    dataset = read_mat({"X": X, "Y": y, "files": cell(*files), "extra": np.eye(3)})
    assert dataset.ids == tuple(files)
    assert "Left out: extra (3×3)." in dataset.notes


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"X": np.where(X[4, 2] == X, np.inf, X)}, {}, "Row 5, column 3 is infinite"),
        ({"X": X, "Y": y[:50]}, {"labels": "Y"}, "its length fits no side"),
        ({"X": X}, {"variable": "Z"}, "no such variable"),
        ({"X": cell(X, B)}, {"view": 3}, "has only 2"),
        ({"X": X * 1j}, {}, "complex numbers"),
        ({"note": "no data"}, {}, "no matrix of samples"),
        ({"X": X}, {"kind": "distances"}, "must be square"),
        ({"W": graph}, {"kind": "distances"}, "absent.*`kind: graph"),
        ({"K": C @ C.T + 100}, {"kind": "distances"}, "diagonal.*`kind: graph"),
        ({"K": -dense(graph)}, {"kind": "graph"}, "negative"),
    ],
)
def test_refusals(read_mat, variables, options, message):
    with pytest.raises(InputError, match=message):
        read_mat(variables, **options)


def test_public_files_read_as_their_index_says(mat_layouts, tmp_path):
    entries = json.loads((mat_layouts / "index.json").read_text())
    assert entries
    for entry in entries:
        path = tmp_path / "nameless.mat"
        path.write_bytes((mat_layouts / entry["file"]).read_bytes())
        widths = np.atleast_1d(entry["d"]).tolist()
        dataset = read_dataset(path)
        assert (*dataset.X.shape, dataset.n_classes) == (entry["n"], sum(widths), entry["K"])
        assert read_dataset(path, ReadOptions(view=len(widths))).n_features == widths[-1]


def test_the_note_says_which_views_were_transposed(read_mat):
    notes = read_mat({"X1": X, "X2": B.T, "gnd": y}).notes
    assert [note[:7] for note in notes if "in columns" in note] == ["View 2:"]
