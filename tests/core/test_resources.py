"""Memory, threads, start-up and the cache of compiled code."""

import os
import shutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from scipy import sparse
from sklearn.datasets import make_blobs
from threadpoolctl import threadpool_info, threadpool_limits

import fkmwc
from fkmwc import FKMWC
from fkmwc._utils.cache import Workspace, reused
from fkmwc._utils.parallel import map_blocks
from fkmwc.exceptions import TooLargeError
from fkmwc.metrics import accuracy


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_no_n_by_n_array_is_made(feature_distance):
    X, y = make_blobs(12_000, 4, centers=4, center_box=(-30, 30), random_state=0)
    model = FKMWC(4, distance=feature_distance, random_state=0)
    if feature_distance == "knn":
        model.set_params(n_neighbors=15, mutual=False)
    model.fit(X[:1500])  # so that compiling is not counted
    assert peak_bytes(lambda: model.fit(X)) < len(X) ** 2
    assert accuracy(y, model.labels_) > 0.99


def test_sparse_samples_are_never_made_dense(feature_distance):
    rng = np.random.default_rng(0)
    X = sparse.random_array((1200, 100_000), density=3e-4, format="csr", random_state=rng)
    model = FKMWC(3, distance=feature_distance, random_state=0).fit(X[:50])
    assert peak_bytes(lambda: model.fit(X).predict(X[:200])) < 8 * 1200 * 100_000 / 4


@pytest.mark.parametrize(
    ("params", "size", "cure"),
    [
        ({"distance": "kernel", "approximate": False}, "320.0 GB", "approximate=True"),
        ({"distance": "knn", "n_neighbors": 50_000}, "480.0 GB", "Lower n_neighbors"),
        ({"n_clusters": 100_000}, "800.0 GB", "fewer clusters"),
    ],
)
def test_a_job_that_cannot_fit_is_refused_with_its_size(monkeypatch, params, size, cure):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=16e9))
    X = np.random.default_rng(0).random((200_000, 2))
    with pytest.raises(TooLargeError, match=f"{size}.*{cure}"):
        FKMWC(**params).fit(X)


@pytest.mark.parametrize("name", ["sqeuclidean", "knn"])
def test_one_thread_and_two_give_the_same_memberships(name):
    X, _ = make_blobs(9000, 10, centers=4, cluster_std=4, random_state=0)
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            model = FKMWC(4, distance=name, n_neighbors=15, mutual=False, random_state=0)
            found.append(model.fit(X).membership_)
    np.testing.assert_allclose(*found, atol=1e-6)


def test_builds_are_shared_only_inside_a_workspace():
    source, workspace = object(), Workspace()
    assert reused(source, "key", list) is not reused(source, "key", list)
    with workspace.active():
        first = reused(source, "key", list)
    with workspace.active():
        assert reused(source, "key", list) is first
        assert reused(object(), "key", list) is not first


@pytest.mark.parametrize("arguments", [[], ["run"], ["table"], ["cluster"], ["datasets", "show"]])
def test_help_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fkmwc", *arguments, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "sklearn", "numba", "pandas", "matplotlib"}


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache with XDG_CACHE_HOME")
def test_compiled_code_is_cached_when_the_install_folder_cannot_be_written(tmp_path):
    package = tmp_path / "site" / "fkmwc"
    shutil.copytree(Path(fkmwc.__file__).parent, package, ignore=lambda *_: ["__pycache__"])
    # A file in the cache folder's place stops even root, whom permissions would not.
    (package / "solvers" / "__pycache__").touch()
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    program = (
        "import numpy; from fkmwc.solvers import simplex; simplex.project_rows(numpy.eye(2)); "
        "print(sum(simplex.project_costs.stats.cache_hits.values()))"
    )
    hits = [
        subprocess.check_output(
            [sys.executable, "-c", program], cwd=package.parent, env=environment, text=True
        ).strip()
        for _ in range(2)
    ]
    assert hits == ["0", "1"]


def test_blocks_come_back_in_order_and_leave_blas_as_it_was():
    def fail_late(rows):
        if rows.start == 60:
            raise KeyError(rows.start)

    with threadpool_limits(2):
        before = threadpool_info()
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda _: map_blocks(lambda rows: rows.stop, 95, 10), range(20)))
        assert found == [[10, 20, 30, 40, 50, 60, 70, 80, 90, 95]] * 20
        with pytest.raises(KeyError):
            map_blocks(fail_late, 95, 10)
        assert threadpool_info() == before
