"""The labels of the authors' own programs, from the same starts on unscaled data."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from fkmwc import baselines

FILES = sorted((Path(__file__).parent / "golden").glob("*.json"))


def test_the_records_are_present():
    assert len(FILES) == 12


@pytest.mark.parametrize("path", FILES, ids=lambda path: path.stem)
def test_labels_equal_the_authors(path, real_data):
    golden = json.loads(path.read_text(encoding="utf-8"))
    source = real_data / f"{golden['dataset']}.mat"
    if not source.is_file():
        pytest.skip(f"{source.name} is absent")
    X = np.ascontiguousarray(loadmat(source).get("X", ()), dtype=np.float64)
    if hashlib.sha256(X).hexdigest() != golden["X_sha256_float64_C_order"]:
        pytest.skip(f"{source.name} is another copy than the one the labels were made on")

    given = golden["parameters"]
    params = {"balance": given["balance"]} if "balance" in given else {}
    model = getattr(baselines, golden["method"])(golden["c"], init=golden["start_labels"], **params)
    model.fit(X)

    # The authors' k and λ are the defaults, so these are checked too.
    assert getattr(model, "n_neighbors_", None) == given.get("k")
    assert model.labels_.tolist() == golden["final_labels"]
    assert model.objective_ == pytest.approx(golden["final_objective"], rel=1e-9)
