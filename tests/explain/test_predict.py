"""`fkmwc cluster --save`, `fkmwc predict` and `--with-input`."""

import csv
import io
import pickle
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy import sparse
from scipy.spatial.distance import cdist
from sklearn.neighbors import kneighbors_graph

from fkmwc import FKMWC
from fkmwc._utils import state
from fkmwc.cli import main
from fkmwc.explain import saved
from fkmwc.metrics import accuracy

rng = np.random.default_rng(0)
y = np.arange(90) % 3
X = (3 * np.eye(3)[y] + rng.normal(size=(90, 3))).round(3)
ALL = pd.DataFrame(X * [1, 100, 1], columns=["mass", "Größe", "age"]).assign(
    region=np.array(["north", "01", "True"])[np.where(rng.random(90) < 0.7, y, 0)], label=y
)
ALL.insert(0, "id", [f"{row:03}" for row in range(90)])
ALL.loc[[5, 70], "mass"] = np.nan
OLD, NEW = ALL[:60], ALL[60:]
FEATURES = ["mass", "Größe", "age", "region"]


def table(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout), dtype={"id": str}, skip_blank_lines=False)


def memberships(result):
    return table(result).filter(like="membership_").to_numpy()


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    OLD.to_csv(folder / "old.csv", index=False)
    arguments = [folder / "old.csv", "-k", 3, "--keep", "region", "--save", folder / "model.pkl"]
    assert CliRunner().invoke(main, ["cluster", *map(str, arguments)]).exit_code == 0
    return folder / "model.pkl"


@pytest.fixture(scope="module")
def in_python():
    return FKMWC(3).fit(OLD[FEATURES])


@pytest.fixture
def predict(fkmwc, model):
    def run(frame, *arguments):
        frame.to_csv("new.csv", index=False)
        return fkmwc("predict", model, "new.csv", *arguments)

    return run


SHUFFLED = NEW[["age", "label", "region", "Größe", "id", "mass"]].assign(extra=np.arange(30) % 7)
FORMS = {
    "new.csv": lambda path: SHUFFLED.to_csv(path, index=False),
    "new.txt": lambda path: SHUFFLED.rename(columns=str.upper).to_csv(
        path, index=False, sep=";", decimal=",", encoding="utf-16"
    ),
    "new.xlsx": lambda path: SHUFFLED.assign(
        region=[{"01": 1, "True": True}.get(level, level) for level in NEW["region"]]
    ).to_excel(path, index=False),
    "new.parquet": lambda path: SHUFFLED.astype({"region": "category"}).to_parquet(path),
    "new.jsonl": lambda path: SHUFFLED.to_json(path, orient="records", lines=True),
    "no header.csv": lambda path: NEW.to_csv(path, index=False, header=False),
}


@pytest.mark.parametrize("name", FORMS)
def test_columns_are_matched_in_any_order_and_form(fkmwc, model, in_python, name):
    FORMS[name](name)
    result = fkmwc("predict", model, name)
    assert table(result).iloc[:, 0].astype(int).tolist() == list(range(60, 90))
    np.testing.assert_allclose(
        memberships(result), in_python.predict_proba(NEW[FEATURES]), atol=1e-8
    )


def test_a_single_row_and_small_blocks(predict, monkeypatch):
    expected = predict(NEW).stdout.splitlines()
    assert predict(NEW[10:11]).stdout.splitlines() == [expected[0], expected[11]]
    sizes, original = [], FKMWC.predict_proba
    monkeypatch.setattr(saved, "_BLOCK_VALUES", 4 * 7)
    monkeypatch.setattr(FKMWC, "predict_proba", lambda m, X: sizes.append(len(X)) or original(m, X))
    assert predict(NEW).stdout.splitlines() == expected
    assert sizes == [7, 7, 7, 7, 2]


def test_a_new_level_is_missing(predict):
    unseen, missing = (predict(NEW.assign(region=level)) for level in ("east", None))
    assert unseen.stdout == missing.stdout != predict(NEW).stdout
    assert "new levels of 'region': 'east' (30 rows)" in unseen.stderr


def test_labels_only_score(predict):
    labelled, unlabelled = predict(NEW), predict(NEW.drop(columns="label"))
    assert labelled.stdout == unlabelled.stdout
    assert f"ACC {accuracy(y[60:], table(labelled)['cluster']):.4f}" in labelled.stderr


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (NEW.drop(columns=["mass", "age"]), [], "lacks 2 of the model's 4 columns: 'mass', 'age'."),
        (NEW.rename(columns={"mass": "mas"}), [], "'mass'. Did you mean 'mas'?"),
        (NEW.assign(age="old"), [], "takes numbers from 'age', but it holds text"),
        (NEW.assign(age=np.inf), [], "Line 2, column 'age' is infinite"),
        (pd.concat([NEW, NEW["age"]], axis=1), [], "Several columns are named 'age'"),
        (NEW, ["--drop", "age"], "--drop names 'age', which the model needs"),
        (NEW, ["--keep", "label"], "fitted without it"),
        (NEW, ["--kind", "graph"], "fitted on features"),
        (NEW, ["--missing", "refuse"], "line 12, column 'mass'"),
        (NEW, ["-o", "new.csv"], "is the input file"),
    ],
)
def test_refusals(predict, frame, arguments, message):
    result = predict(frame, *arguments)
    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr


def test_what_is_no_model_is_refused(fkmwc, model, in_python, monkeypatch):
    NEW.to_csv("new.csv")
    Path("cut.pkl").write_bytes(model.read_bytes()[:-99])
    Path("estimator.pkl").write_bytes(pickle.dumps(in_python))
    for name, message in {
        "new.csv": "no model",
        "cut.pkl": "damaged",
        "estimator.pkl": "'FKMWC'",
    }.items():
        assert message in fkmwc("predict", name, "new.csv").stderr
    assert "is the model" in fkmwc("predict", model, "new.csv", "-o", model).stderr
    monkeypatch.setattr(state, "FORMAT", state.FORMAT - 1)
    assert "Upgrade fkmwc" in fkmwc("predict", model, "new.csv").stderr


def test_a_model_saved_by_an_earlier_release_gives_the_same_table(fkmwc):
    """Never save it again. It scales, imputes, encodes a category and knows the row f."""
    folder = Path(__file__).with_name("models")
    result = fkmwc("predict", folder / "first.pkl", folder / "new.csv")
    pd.testing.assert_frame_equal(table(result), pd.read_csv(folder / "first.csv"), atol=1e-8)


@pytest.mark.parametrize("command", ["cluster", "predict"])
def test_the_help_says_that_loading_runs_code(fkmwc, command):
    assert "loading one runs code" in " ".join(fkmwc(command, "--help").stdout.split())


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--scale standard --missing drop",
        "--distance knn",
        "--distance butterworth --scale l2",
        "--distance sqeuclidean --scale standard",
        "--metric manhattan --scale minmax",
    ],
)
def test_the_fitted_file_gets_its_own_table_and_near_copies_their_clusters(fkmwc, options):
    OLD.to_csv("old.csv", index=False)
    fitted = fkmwc(
        "cluster", "old.csv", "-k", 3, "--keep", "region", "--save", "m", *options.split()
    )
    assert fkmwc("predict", "m", "old.csv").stdout == fitted.stdout
    # The rows of one cluster alone would be scaled and filled otherwise, were that done anew.
    rows = np.flatnonzero(table(fitted)["cluster"] == 0)
    OLD.assign(age=OLD["age"] + 1e-6).iloc[rows].to_csv("near.csv", index=False)
    near = fkmwc("predict", "m", "near.csv")
    assert "Were in the fit" not in near.stderr
    assert np.mean(table(near)["cluster"] == 0) >= 0.9


def test_the_options_of_the_fit_serve_a_file_that_needs_them(fkmwc):
    frame = pd.DataFrame(X, columns=["ширина", "длина", "вес"])
    with pd.ExcelWriter("book.xlsx") as book:
        (frame + 9).to_excel(book, sheet_name="other", index=False)
        frame.to_excel(book, sheet_name="wanted", index=False)
    frame.to_csv("plain.csv", index=False)
    frame.to_csv("koi8.csv", index=False, encoding="koi8-r")
    for name, *options in (
        ["book.xlsx", "--sheet", "wanted"],
        ["koi8.csv", "--encoding", "koi8-r"],
    ):
        fitted = fkmwc(
            "cluster", name, "-k", 3, "--distance", "sqeuclidean", "--save", "m", *options
        )
        for other in (name, "plain.csv"):
            assert fkmwc("predict", "m", other).stdout == fitted.stdout != ""


def test_names_that_are_numbers_head_even_one_row(fkmwc):
    frame = pd.DataFrame(X, columns=[2000, 2010, 2020])
    frame.to_csv("all.csv", index=False)
    frame.iloc[:1, ::-1].to_csv("one.csv", index=False)
    fitted = fkmwc("cluster", "all.csv", "-k", 3, "--distance", "sqeuclidean", "--save", "m")
    assert fkmwc("predict", "m", "one.csv").stdout.splitlines() == fitted.stdout.splitlines()[:2]


def test_columns_with_no_names_are_matched_by_place(fkmwc):
    np.save("old.npy", np.c_[X, y][:60])
    fkmwc("cluster", "old.npy", "-k", 3, "--distance", "sqeuclidean", "--save", "m")
    expected = FKMWC(3, distance="sqeuclidean", random_state=0).fit(X[:60]).predict_proba(X[60:])
    np.save("labelled.npy", np.c_[X, y][60:])
    np.save("one.npy", X[60:61])
    sparse.save_npz("sparse.npz", sparse.csr_array(X[60:]))
    for name, n_rows in {"labelled.npy": 30, "one.npy": 1, "sparse.npz": 30}.items():
        np.testing.assert_allclose(
            memberships(fkmwc("predict", "m", name)), expected[:n_rows], atol=1e-8
        )
    np.save("narrow.npy", X[60:, :2])
    assert "has 3 columns and the file 2" in fkmwc("predict", "m", "narrow.npy").stderr


def test_a_first_row_of_known_levels_is_no_header(fkmwc):
    rows = [f"{a},{b}\n" for a, b in ["ax", "by", "ax", "by", "ay"] * 4]
    Path("old.csv").write_text("".join(rows))
    Path("new.csv").write_text("".join([rows[0], rows[1], rows[3]]))
    fitted = table(fkmwc("cluster", "old.csv", "-k", 2, "--distance", "sqeuclidean", "--save", "m"))
    assert table(fkmwc("predict", "m", "new.csv"))["cluster"].tolist() == [
        *fitted["cluster"][[0, 1, 3]]
    ]


def test_a_built_in_dataset(fkmwc):
    fitted = fkmwc(
        "cluster", "iris", "-k", 3, "--distance", "sqeuclidean", "--save", "m", "--with-input"
    )
    assert table(fitted).shape == (150, 4 + 1 + 1 + 3)
    assert fkmwc("predict", "m", "iris", "--with-input").stdout == fitted.stdout


NAMES = [f"s{row}" for row in range(90)]


def test_distances_to_the_fitted_samples(fkmwc):
    D = pd.DataFrame(cdist(X, X), NAMES, NAMES)
    D.iloc[:60, :60].where(np.tri(60, dtype=bool)).to_csv("old.csv")
    D.iloc[60:, 59::-1].to_csv("new.csv")
    D.to_csv("all.csv")
    D.iloc[60:, 1:60].to_csv("short.csv")
    fitted = fkmwc("cluster", "old.csv", "-k", 3, "--save", "m")
    assert fkmwc("predict", "m", "old.csv").stdout == fitted.stdout
    model = FKMWC(3, metric="precomputed").fit(D.to_numpy()[:60, :60])
    expected = np.vstack([model.membership_, model.predict_proba(D.to_numpy()[60:, :60])])
    np.testing.assert_allclose(
        memberships(fkmwc("predict", "m", "new.csv")), expected[60:], atol=1e-6
    )
    np.testing.assert_allclose(memberships(fkmwc("predict", "m", "all.csv")), expected, atol=1e-6)
    assert "lacks 1 of the model's 60 columns: 's0'" in fkmwc("predict", "m", "short.csv").stderr


def test_correlations_with_the_fitted_samples(fkmwc):
    r = pd.DataFrame(np.corrcoef(X + 3 * np.eye(3)[y]), NAMES, NAMES)
    r.iloc[:60, :60].to_csv("old.csv")
    r.iloc[60:, :60].to_csv("new.csv")
    clusters = table(fkmwc("cluster", "old.csv", "-k", 3, "--save", "m"))["cluster"]
    assert accuracy(y, [*clusters, *table(fkmwc("predict", "m", "new.csv"))["cluster"]]) > 0.9


def test_new_nodes_are_assigned_by_their_links_to_the_fitted_ones(fkmwc):
    links = [f"{side}{a} {side}{b}" for side in "xy" for a in range(6) for b in range(a)]
    Path("old.txt").write_text("\n".join([*links, "x0 y0"]))
    fitted = fkmwc("cluster", "old.txt", "-k", 2, "--save", "m")
    assert fkmwc("predict", "m", "old.txt").stdout == fitted.stdout
    Path("new.txt").write_text("p x1\nq y1\nq r\n")
    old = table(fitted).set_index("node")["cluster"]
    new = table(fkmwc("predict", "m", "new.txt")).set_index("node")["cluster"]
    expected = {"p": old["x1"], "x1": old["x1"], "q": old["y1"], "y1": old["y1"], "r": -1}
    assert new.fillna(-1).to_dict() == expected
    Path("new.txt").write_text("p q\nq r\n")
    assert "None of its nodes is in the fitted network" in fkmwc("predict", "m", "new.txt").stderr


def test_the_neighbour_distances_of_cells(fkmwc):
    graph = kneighbors_graph(X, 10, mode="distance")
    with h5py.File("cells.h5ad", "w") as file:
        file.update({"X": X, "obs/_index": NAMES, "obs/batch": y + 7, "var/_index": list("abc")})
        group = file.create_group("obsp/distances")
        group.update({part: getattr(graph, part) for part in ("data", "indices", "indptr")})
        group.attrs.update({"encoding-type": "csr_matrix", "shape": graph.shape})
    arguments = ["cells.h5ad", "-k", 3, "--variable", "distances", "--with-input"]
    fitted = fkmwc("cluster", *arguments, "--save", "m", "--report", "out.html")
    assert list(table(fitted))[:3] == ["id", "batch", "cluster"]
    expected = FKMWC(3, metric="precomputed").fit(graph).membership_
    np.testing.assert_allclose(memberships(fitted), expected, atol=1e-8)
    assert fkmwc("predict", "m", "cells.h5ad", "--with-input").stdout == fitted.stdout


OWN = """\
A title
name;size;zip;phone;note;cluster
=1+1;0,0;12345;+4412345;"a; ""b";7
007;-2,25;10115;+4912345;@x;7
Zoë;NA;10115;+3312345;-;8
1e5;1.234,5;01234;+112345;;8
"""


@pytest.mark.parametrize("command", ["cluster", "predict"])
def test_with_input_writes_the_files_own_columns_and_text_stays_text(fkmwc, command):
    Path("own.csv").write_text(OWN, "utf-8")
    fit = ["cluster", "own.csv", "-k", 2, "--drop", "phone", "--distance", "sqeuclidean"]
    plain = fkmwc(*fit, "--save", "m").stdout
    run = [*(fit if command == "cluster" else ["predict", "m", "own.csv"]), "--with-input"]
    rows = list(csv.reader(fkmwc(*run).stdout.splitlines()))
    assert [row[:6] for row in rows] == [
        ["name", "size", "zip", "phone", "note", "input_cluster"],
        ["'=1+1", "0", "12345", "+4412345", 'a; "b', "7"],
        ["007", "-2.25", "10115", "+4912345", "'@x", "7"],
        ["Zoë", "NA", "10115", "+3312345", "-", "8"],
        ["1e5", "1234.5", "01234", "+112345", "", "8"],
    ]
    assert [row[6:] for row in rows] == [row[1:] for row in csv.reader(plain.splitlines())]
    fkmwc(*run, "-o", "out.xlsx")
    sheet = openpyxl.load_workbook("out.xlsx").active
    assert [cell.value for cell in sheet[2]][:6] == ["=1+1", 0, "12345", "+4412345", 'a; "b', 7]
    assert {cell.data_type for cell in sheet["A"]} == {"s"}


def test_with_input_keeps_spellings_far_down_a_file_and_a_formats_own_text(fkmwc):
    rows = [f"{row % 9}.50,{row % 4 + 10}" for row in range(600)] + ["1.0,007"]
    Path("long.csv").write_text("\n".join(["a,b", *rows]))
    options = ["-k", 2, "--distance", "sqeuclidean", "--with-input"]
    lines = fkmwc("cluster", "long.csv", *options).stdout.splitlines()[1:]
    assert [line.rsplit(",", 3)[0] for line in lines] == rows
    pd.DataFrame({"a": np.float32([0.1, 0.2, 9]), "b": ["12", "5", "5"]}).to_parquet("a.parquet")
    fkmwc("cluster", "a.parquet", *options, "-o", "out.xlsx")
    assert list(openpyxl.load_workbook("out.xlsx").active.values)[1][:2] == (0.1, "12")
