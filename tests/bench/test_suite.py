"""configs/suite.yaml, on a made-up suite that is easy for every method."""

import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_each_kind_of_file_reaches_the_methods_that_suit_it(project, monkeypatch, table_files):
    rng = np.random.default_rng(0)
    y = rng.permutation(np.arange(60) % 2)
    links = np.triu(rng.random((60, 60)) < np.where(y[:, None] == y, 0.5, 0.01), 1)
    graph = sparse.csr_array((links | links.T).astype(float))
    parts = {name: getattr(graph, name) for name in ("data", "indices", "indptr", "shape")}
    np.savez("graphs-blocks.npz", y=y, **parts)
    np.savez("shapes-blobs.npz", y=np.r_[-1, y[1:]], X=rng.normal(size=(60, 2)) + 20 * y[:, None])
    monkeypatch.setenv("FKMWC_SUITE", str(project.folder))
    sys.path.append(str(ROOT))
    # Without the peers that need the `bench` extra.
    lines = (ROOT / "configs" / "suite.yaml").read_text("utf-8").splitlines()
    extra = ("name: Genie", "name: Lumbermark", "name: Leiden")
    kept = (line for line in lines if not any(name in line for name in extra))
    Path("study.yaml").write_text("\n".join(kept), "utf-8")

    assert "Mean rank, graphs (1)" in project.run("--datasets", "shapes,graphs").stdout
    runs = project.runs("results/suite")
    assert runs.groupby("dataset")["method"].agg(list).to_dict() == {
        "graphs-blocks": ["FKMWC", "Spectral", "Reg. spectral"],
        "shapes-blobs": ["FKMWC", "k-means", "Mixture", "Ward", "Spectral"],
    }
    assert set(runs["ari"]) == {1}
