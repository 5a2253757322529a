from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from fkmwc.io.options import ReadOptions
from fkmwc.io.readers import read_dataset


def _write_v73(group, name, value):
    """Store a value as MATLAB 7.3 does: transposed, with cells as references."""
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, inner in value.items():
            _write_v73(node, field, inner)
    elif sparse.issparse(value):
        node, kind, value = group.create_group(name), "double", value.tocsc()
        node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
        node.attrs["MATLAB_sparse"] = value.shape[0]
    elif (value := np.asarray(value)).dtype.kind == "U":
        rows = np.atleast_1d(value).tolist()
        codes = [[ord(letter) for letter in row.ljust(max(map(len, rows)))] for row in rows]
        node, kind = group.create_dataset(name, data=np.array(codes, "u2").T), "char"
    elif (value := np.atleast_2d(value)).dtype == object:
        store = group.file.require_group("#refs#")
        links = np.empty(value.shape, h5py.ref_dtype)
        for index, entry in np.ndenumerate(value):
            links[index] = _write_v73(store, f"r{len(store)}", entry).ref
        node, kind = group.create_dataset(name, data=links.T, dtype=h5py.ref_dtype), "cell"
    else:
        node, kind = group.create_dataset(name, data=value.T), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node


@pytest.fixture(scope="session")
def save_mat():
    def save(path, variables, version="7"):
        if version != "7.3":
            layout = "4" if version == "4" else "5"
            savemat(path, variables, format=layout, do_compression=version == "7")
            return path
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, value in variables.items():
                _write_v73(file, name, value)
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
        return path

    return save


@pytest.fixture
def read_mat(tmp_path, save_mat):
    def read(variables, version="7", **options):
        path = save_mat(tmp_path / "file.mat", variables, version)
        return read_dataset(path, ReadOptions(**options))

    return read


@pytest.fixture
def read_text(tmp_path):
    def read(content, name="file.csv", **options):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_dataset(path, ReadOptions(**options))

    return read


@pytest.fixture
def read_case():
    def read(name, **options):
        return read_dataset(Path(__file__).with_name("cases") / name, ReadOptions(**options))

    return read
