"""Memory, threads, start-up and the cache of compiled code."""

import os
import pkgutil
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from numba.extending import is_jitted
from scipy import sparse
from sklearn.datasets import make_blobs
from threadpoolctl import threadpool_info, threadpool_limits

import fkmwc
from fkmwc import FKMWC
from fkmwc._utils import memory, parallel
from fkmwc._utils.cache import Workspace, shared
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


def test_a_read_only_memory_map_is_clustered_without_a_copy(tmp_path):
    X, _ = make_blobs(100_000, 200, centers=3, random_state=0)
    np.save(tmp_path / "X.npy", X := X.astype(np.float32))
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    model = FKMWC(3, distance="sqeuclidean", random_state=0)
    expected = model.fit(X[::-1]).membership_[::-1]
    with threadpool_limits(1):
        assert peak_bytes(lambda: model.fit(mapped)) < X.nbytes / 2
    np.testing.assert_array_equal(model.membership_, expected)


def test_the_ordered_copy_of_x_is_freed_before_solving_if_d_has_no_use_for_it():
    X, held = np.random.default_rng(0).normal(size=(3000, 400)), []
    model = FKMWC(2, distance="kernel", approximate=True, n_landmarks=10, random_state=0).fit(X)
    peak_bytes(
        lambda: model.fit(X, monitor=lambda *_: held.append(tracemalloc.get_traced_memory()))
    )
    assert max(now for now, _ in held) < X.nbytes / 2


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
    source, workspace, build = object(), Workspace(), shared(lambda source, size: [0] * size)
    assert build(source, 1) is not build(source, 1)
    with workspace.active():
        first = build(source, 1)
    with workspace.active():
        assert build(source, 1) is first
        assert build(source, 2) == [0, 0]
        assert build(object(), 1) is not first


@pytest.mark.parametrize("arguments", [[], ["run"], ["table"], ["cluster"], ["datasets", "show"]])
def test_help_imports_no_numerical_library(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "fkmwc", *arguments, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "sklearn", "numba", "pandas", "matplotlib"}


def test_no_compiled_function_calls_one_from_another_file():
    """Numba's cache would not notice an edit to it."""
    modules = (one.name for one in pkgutil.walk_packages(fkmwc.__path__, "fkmwc."))
    names = [
        name for name in modules if "_utils.jit" in Path(find_spec(name).origin).read_text("utf-8")
    ]
    functions = {
        one for name in names for one in vars(import_module(name)).values() if is_jitted(one)
    }
    calls = [
        (one, callee)
        for one in functions
        for callee in map(one.py_func.__globals__.get, one.py_func.__code__.co_names)
        if is_jitted(callee)
    ]
    assert len(calls) > 5
    assert [pair for pair in calls if pair[0].__module__ != pair[1].__module__] == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache with XDG_CACHE_HOME")
def test_compiled_code_is_cached_where_it_can_be(tmp_path):
    source = "from fkmwc._utils.jit import compiled\n@compiled\ndef one(): return 1"
    (tmp_path / "loop.py").write_text(source)
    environment = {**os.environ, "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    program = "from loop import one; print(one(), one.stats.cache_hits.total())"

    def run():
        command = [sys.executable, "-B", "-c", program]
        return subprocess.check_output(command, cwd=tmp_path, env=environment).split()

    # A file in a folder's place stops even root, whom permissions would not.
    (tmp_path / "__pycache__").touch()
    (tmp_path / "cache").touch()
    assert run() == [b"1", b"0"]
    (tmp_path / "cache").unlink()
    assert [run(), run()] == [[b"1", b"0"], [b"1", b"1"]]


@pytest.mark.parametrize(
    ("listing", "limited", "names"),
    [
        ("0::/pod/job", "pod", ("memory.max", "memory.current", "inactive_file")),
        (
            "2:cpu:/\n4:memory:/not/mounted",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
    ids=["v2", "v1"],
)
def test_the_memory_guard_reads_the_container_s_limit(
    monkeypatch, tmp_path, listing, limited, names
):
    (tmp_path / "cgroup").write_text(listing)
    (tmp_path / limited / "job").mkdir(parents=True)
    (tmp_path / limited / "job" / names[0]).write_text("max")
    (tmp_path / limited / names[0]).write_text("500000000")
    (tmp_path / limited / names[1]).write_text("400000000")
    (tmp_path / limited / "memory.stat").write_text(f"anon 5\n{names[2]} 100000000\n")
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "cgroup")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    with pytest.raises(TooLargeError, match=r"0\.3 GB of memory, and 0\.2 GB is free"):
        memory.check_memory(300_000_000, "A job", "")


@pytest.mark.parametrize(("asked", "expected"), [("", 6), ("3", 3)])
def test_a_blas_that_reports_nothing_leaves_all_cores_in_use(monkeypatch, asked, expected):
    monkeypatch.setattr(parallel, "thread_libraries", lambda _: SimpleNamespace(lib_controllers=[]))
    monkeypatch.setattr(parallel, "cpu_count", lambda: 6)
    monkeypatch.setenv("OMP_NUM_THREADS", asked)
    monkeypatch.delenv("VECLIB_MAXIMUM_THREADS", raising=False)
    assert parallel.allowed_threads() == expected


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.slow
def test_threaded_fits_work_in_a_forked_child_and_after_the_main_thread_has_ended():
    program = """
import os, threading, numpy, threadpoolctl
from fkmwc import FKMWC
X = numpy.random.default_rng(0).random((5000, 10))
model = FKMWC(2, distance="knn", n_neighbors=9, mutual=False, approximate=True, random_state=0)
def fit():
    print(model.fit(X).objective_, flush=True)
threadpoolctl.threadpool_limits(2)
fit()
if os.fork() == 0:
    fit()
    os._exit(0)
os.wait()
threading.Thread(target=lambda: (threading.main_thread().join(), fit())).start()
"""
    printed = subprocess.check_output([sys.executable, "-c", program], timeout=600).split()
    assert printed == [printed[0]] * 3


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
