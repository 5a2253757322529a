"""ARFF, Matrix Market, Parquet, single-cell layouts and compressed files."""

import bz2
import gzip
import io
import json
import lzma
import sys
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.io import mmwrite

from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io import limits
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers import read_dataset

CASES = Path(__file__).with_name("cases")
COUNTS = np.random.default_rng(0).poisson(0.7, (8, 5)).astype(float)
CELLS, GENES = [f"cell{at}" for at in range(8)], ["ID2", "NO", "class", "g3", "g4"]
CSV = b"id,a,b\nx,1.5,2\ny,3,4\nz,5,7\n"


@pytest.mark.parametrize(
    "case", json.loads((CASES / "index.json").read_text()), ids=lambda case: case["file"]
)
def test_cases_read_as_their_index_says(read_case, case):
    dataset = read_case(case["file"], **case.get("options", {}))
    assert [dataset.kind, *dataset.X.shape, dataset.n_classes] == case["reading"]


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = {
    "gz": gzip.compress,
    "bz2": bz2.compress,
    "xz": lambda data: lzma.compress(data, preset=0),
    "zip": lambda data: zipped(**{"t.csv": data, "README": "Hello", "__MACOSX/._t.csv": "\0"}),
}


@pytest.mark.parametrize("suffix", PACKERS)
def test_compressed(read_text, suffix, monkeypatch):
    dataset = read_text(PACKERS[suffix](CSV), f"t.csv.{suffix}")
    assert (dataset.name, dataset.X.tolist()) == ("t", [[1.5, 2], [3, 4], [5, 7]])
    monkeypatch.setattr(limits, "MAX_TABLE_BYTES", 1000)
    with pytest.raises(TooLargeError, match="unpacks to more than"):
        read_text(PACKERS[suffix](CSV * 100))


def test_a_zip_of_several_files_lists_them(read_text):
    with pytest.raises(InputError, match="several files: 'a', 'b'"):
        read_text(zipped(a=CSV, b=CSV))


def test_the_limit_on_cells_comes_before_parsing(read_text, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE_CELLS", 1000)
    monkeypatch.delattr(pd, "read_csv")
    with pytest.raises(TooLargeError, match="600 rows and 2 columns"):
        read_text("1.5,2\n" * 600)


ARFF = """% A comment's quote
@RELATION 'two words'
@ATTRIBUTE name string
@attribute 'sepal length' REAL
@attribute count\tinteger
@attribute kind {'big, red',small}

@DATA
"""
ARFF_ROWS = {
    "dense": "'o\\'k',1.5,0,'big, red'\n% between\nb, ?, 2, small\nc,0,3,small\nd,4,0,small\n",
    "sparse": "{0 'a 1 b',1 1.5}\n% between\n{1 ?, 2 2, 3 small}\n{2 3,3 small}\n{1 4,3 'small'}\n",
}


@pytest.mark.parametrize("form", ARFF_ROWS)
def test_arff(read_text, form):
    dataset = read_text(ARFF + ARFF_ROWS[form])
    X = dataset.X.toarray() if form == "sparse" else dataset.X
    np.testing.assert_array_equal(X, [[1.5, 0], [np.nan, 2], [0, 3], [4, 0]])
    assert dataset.y.tolist() == ["big, red", "small", "small", "small"]
    assert dataset.place(1, 0) == "line 11, column 'sepal length'"
    assert read_text(ARFF + ARFF_ROWS[form], labels="none").y is None
    with pytest.raises(InputError, match=r"(?i)line 14 (has 2 cells|does not end)"):
        read_text(ARFF + ARFF_ROWS[form] + {"dense": "e,1", "sparse": "{1 4"}[form])


def test_matrix_market(read_text, tmp_path):
    directed = read_text(
        "%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 0.5\n3 1 2".encode("utf-16")
    )
    assert (directed.kind, directed.ids) == ("graph", ("1", "2", "3"))
    assert directed.X.toarray().tolist() == [[0, 0.5, 0], [0, 0, 0], [2, 0, 0]]
    for matrix in (COUNTS, sparse.coo_matrix(COUNTS)):
        mmwrite(tmp_path / "a.mtx", matrix)
        turned = read_dataset(tmp_path / "a.mtx", ReadOptions(samples="columns"))
        np.testing.assert_array_equal(sparse.csr_matrix(turned.X).toarray(), COUNTS.T)
    with pytest.raises(TooLargeError):
        read_text("%%MatrixMarket matrix coordinate real general\n9 9 99999999999\n1 2 3\n")
    with pytest.raises(InputError, match="cut off"):
        read_text("%%MatrixMarket matrix coordinate real general\n9 9 5\n1 2 3\n")


def assert_are_the_cells(dataset):
    assert (dataset.ids, dataset.feature_names) == (tuple(CELLS), tuple(GENES))
    np.testing.assert_array_equal(sparse.csr_matrix(dataset.X).toarray(), COUNTS)


def test_10x_matrix_beside_its_barcodes(tmp_path):
    mmwrite(tmp_path / "matrix.mtx", sparse.coo_matrix(COUNTS.T))
    (tmp_path / "barcodes.tsv.gz").write_bytes(gzip.compress("\n".join(CELLS).encode()))
    (tmp_path / "features.tsv").write_text("".join(f"E1\t{gene}\tGene\n" for gene in GENES))
    assert_are_the_cells(read_dataset(tmp_path / "matrix.mtx"))


def write_parts(group, matrix):
    group["data"], group["indices"], group["indptr"] = matrix.data, matrix.indices, matrix.indptr


@pytest.mark.parametrize("genes", ["features/name", "gene_names"])
def test_10x_hdf5(tmp_path, genes):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        group = file.create_group("matrix")
        write_parts(group, sparse.csc_matrix(COUNTS.T))
        group["shape"], group["barcodes"], group[genes] = COUNTS.T.shape, CELLS, GENES
    assert_are_the_cells(read_dataset(tmp_path / "a.h5"))


def test_loom(tmp_path):
    with h5py.File(tmp_path / "a.loom", "w") as file:
        file["matrix"], file["col_attrs/CellID"], file["row_attrs/Gene"] = COUNTS.T, CELLS, GENES
    assert_are_the_cells(read_dataset(tmp_path / "a.loom"))


@pytest.mark.parametrize("layout", ["dense", "csr", "csc"])
def test_anndata(tmp_path, layout):
    with h5py.File(path := tmp_path / "a.h5ad", "w") as file:
        if layout == "dense":
            file["X"] = COUNTS
        else:
            write_parts(file.create_group("X"), sparse.csr_matrix(COUNTS).asformat(layout))
            file["X"].attrs.update({"encoding-type": f"{layout}_matrix", "shape": COUNTS.shape})
        file["obs/barcode"], file["var/_index"], file["obsm/X_pca"] = CELLS, GENES, COUNTS[:, :2]
        file["obs"].attrs["_index"] = "barcode"
        file["obs/cell_type/codes"], file["obs/cell_type/categories"] = [0, 1] * 4, ["B", "T"]
        file["obs/batch"] = [7] * 4 + [9] * 4
    dataset = read_dataset(path)
    assert_are_the_cells(dataset)
    assert dataset.y.tolist() == ["B", "T"] * 4
    chosen = read_dataset(path, ReadOptions(variable="X_pca", labels="batch"))
    assert (chosen.X.shape, chosen.y.tolist()) == ((8, 2), [7] * 4 + [9] * 4)


def test_the_parts_of_a_sparse_matrix_beside_labels(tmp_path):
    X, y = sparse.csr_matrix(COUNTS), np.arange(8) % 2 - 1
    np.savez(
        tmp_path / "a.npz", data=X.data, indices=X.indices, indptr=X.indptr, shape=X.shape, y=y
    )
    dataset = read_dataset(tmp_path / "a.npz")
    np.testing.assert_array_equal(dataset.X.toarray(), COUNTS)
    np.testing.assert_array_equal(dataset.y, y)


def test_parquet(tmp_path, monkeypatch):
    frame = pd.DataFrame(
        {
            "size": pd.array([1, None, 3, 1, 9, 2, 2, 4], "Int64"),
            "vector": list(COUNTS / 8),
            "day": pd.date_range("2024-01-01", periods=8),
            "species": pd.Categorical(["a", "b"] * 4),
        },
        pd.Index(CELLS, name="cell"),
    )
    frame.to_parquet(tmp_path / "a.parquet")
    dataset = read_dataset(tmp_path / "a.parquet")
    np.testing.assert_array_equal(dataset.X, np.c_[[1, np.nan, 3, 1, 9, 2, 2, 4], COUNTS / 8])
    assert (dataset.ids, dataset.y.tolist()) == (tuple(CELLS), ["a", "b"] * 4)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_dataset(tmp_path / "a.parquet")
