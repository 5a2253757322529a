"""Round trips, NumPy's files, damage and limits."""

import gzip
import io
import pickle
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse

from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers import read_dataset

X = np.random.default_rng(0).normal(size=(30, 4))
y = np.arange(30) % 3
FORMATS = (
    "4.mat",
    "5.mat",
    "7.mat",
    "7.3.mat",
    "a.npz",
    "a.h5",
    "a.xlsx",
    "a.parquet",
    "a.csv",
    "a.tsv",
)
quick = settings(max_examples=5, derandomize=True, deadline=None, database=None)


@pytest.fixture(scope="module")
def save(tmp_path_factory, save_mat):
    folder = tmp_path_factory.mktemp("files")

    def save(name, features, labels):
        path = folder / name
        frame = pd.DataFrame(features).add_prefix("f").assign(label=labels)
        if path.suffix == ".mat":
            save_mat(path, {"fea": features, "gnd": labels}, path.stem)
        elif path.suffix == ".npz":
            np.savez(path, features, labels=labels)
        elif path.suffix == ".h5":
            with h5py.File(path, "w") as file:
                file["data"], file["target"] = features, labels
        elif path.suffix == ".parquet":
            frame.to_parquet(path)
        elif path.suffix == ".xlsx":
            frame.to_excel(path, index=False)
        else:
            frame.to_csv(path, index=False, sep="," if path.suffix == ".csv" else "\t")
        return path

    return save


@pytest.mark.parametrize("name", FORMATS)
@quick
@given(
    features=arrays(
        float,
        st.tuples(st.integers(7, 12), st.integers(2, 5)),
        elements=st.floats(-1e100, 1e100, allow_subnormal=False),
    )
)
def test_round_trip(save, name, features):
    labels = np.arange(len(features)) % 2
    dataset = read_dataset(save(name, features, labels), ReadOptions(id="none"))
    np.testing.assert_allclose(dataset.X, features, rtol=1e-15 if "xlsx" in name else 0)
    np.testing.assert_array_equal(dataset.y, labels)


@settings(quick, max_examples=25)
@given(
    ids=st.lists(
        st.text("0123456789aZé名 ,;.\"'=-", min_size=1).map(str.strip).filter(bool),
        min_size=8,
        max_size=8,
        unique=True,
    ),
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_ids_come_back_as_written(tmp_path_factory, ids, separator, encoding):
    path = tmp_path_factory.getbasetemp() / "ids.csv"
    frame = pd.DataFrame(X[:8], pd.Index(ids, name="id")).add_prefix("f")
    frame.to_csv(path, sep=separator, encoding=encoding)
    dataset = read_dataset(path)
    assert dataset.ids == tuple(ids)
    np.testing.assert_array_equal(dataset.X, X[:8])


@pytest.mark.parametrize(
    "array",
    [
        X,
        np.asfortranarray(X),
        X.astype(">f8"),
        X.reshape(30, 2, 2),
        np.c_[X, y],
        np.c_[X, np.array(["a", "b", "c"])[y]],
        np.rec.fromarrays([*X.T, y], names="a,b,c,d,label"),
    ],
)
def test_npy(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    np.testing.assert_array_equal(read_dataset(tmp_path / "a.npy").X, X)


@pytest.mark.parametrize("name", ["y.npy", "labels.npy", "id.npy", "dist.npy", "network.npy"])
def test_the_name_of_a_file_changes_nothing(tmp_path, name):
    np.save(tmp_path / name, X)
    np.testing.assert_array_equal(read_dataset(tmp_path / name).X, X)


@pytest.mark.parametrize("layout", ["csr", "csc", "coo"])
def test_sparse_npz(tmp_path, layout):
    sparse.save_npz(tmp_path / "a.npz", sparse.csr_array(X.clip(0)).asformat(layout))
    np.testing.assert_array_equal(read_dataset(tmp_path / "a.npz").X.toarray(), X.clip(0))


class Touch:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    payload = np.array([Touch(tmp_path / "ran")])
    np.save(tmp_path / "a.npy", payload)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(payload))
    for name in ("a.npy", "b.npy"):
        with pytest.raises(InputError, match=r"pickle.*never loaded"):
            read_dataset(tmp_path / name)
    np.savez(tmp_path / "c.npz", X=X, meta=payload)
    assert "meta (pickled" in read_dataset(tmp_path / "c.npz").notes[-1]
    np.savez(tmp_path / "d.npz", format="csr", shape=[2, 2], data=payload, indices=[0], indptr=[0])
    with pytest.raises(InputError):
        read_dataset(tmp_path / "d.npz")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("name", FORMATS[:-2])
@pytest.mark.parametrize("share", [0.01, 0.5, 0.99])
def test_truncated(save, name, share):
    path = save(name, X, y)
    content = path.read_bytes()
    path.write_bytes(content[: int(share * len(content))])
    with pytest.raises(InputError, match="cut off"):
        read_dataset(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.mat", b"", "is empty"),
        ("a.csv", b"\n \n", "blank rows"),
        ("a.mat", b"<!DOCTYPE html><html>", "a web page"),
        ("a.mat", b"version https://git-lfs.github.com/spec/v1", "Git LFS pointer"),
        ("a.mat", b"Some words, and nothing else.", "not a whole MATLAB file"),
        ("a.csv", gzip.compress(b"1,2\n" * 99)[:-9], "cut off"),
        ("a.csv", b"\x89PNG\r\n", "a picture"),
        ("a.csv", bytes(range(256)), "binary file"),
        ("a.xlsx", b"\xd0\xcf\x11\xe0", "password-protected"),
        ("a.csv", b'<?xml version="1.0"?><rows/>', "XML other than GraphML"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_wrong_kind(read_text, name, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content, name)


def test_content_outweighs_the_suffix(save, read_text):
    np.testing.assert_array_equal(read_text(save("7.mat", X, y).read_bytes(), "a.csv").X, X)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read_dataset(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="is a folder"):
        read_dataset(tmp_path)


def test_declared_sizes_are_refused_before_allocation(save, read_text, tmp_path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    np.lib.format.write_array_header_1_0(header, shape)
    mat = save("5.mat", X, y).read_bytes()
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("X", (10**6, 10**6), chunks=(10, 10), dtype="f8")
    for content in (
        header.getvalue(),
        mat.replace(struct.pack("<2i", *X.shape), struct.pack("<2i", 10**6, 10**6)),
        (tmp_path / "a.h5").read_bytes(),
    ):
        with pytest.raises(TooLargeError, match=r"8,000\.0 GB.*limit is 16 GB"):
            read_text(content)


def test_a_workbook_that_inflates_is_refused(save):
    path = save("a.xlsx", X, y)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/padding.xml", b" " * 25 * 10**6)
    with pytest.raises(TooLargeError, match="unpacks to 25 MB"):
        read_dataset(path)


@pytest.mark.parametrize("version", ["7", "7.3"])
def test_deep_nesting_is_refused(read_mat, version):
    tree = {"X": X}
    for _ in range(40):
        tree = {"inner": tree}
    with pytest.raises(InputError, match="deeper than the limit"):
        read_mat(tree, version)


def test_a_file_that_is_open_elsewhere(save):
    with h5py.File(path := save("7.3.mat", X, y)):
        np.testing.assert_array_equal(read_dataset(path).X, X)


def test_links_to_other_files_are_not_followed(save, tmp_path):
    with h5py.File(tmp_path / "link.h5", "w") as file:
        file["X"] = h5py.ExternalLink(save("a.h5", X, y), "data")
    with pytest.raises(InputError, match="never followed"):
        read_dataset(tmp_path / "link.h5")
