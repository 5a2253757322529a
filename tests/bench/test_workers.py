"""Local workers and a real Dask cluster give the scores of a serial run."""

import contextlib
import importlib
import os
import pickle
import shutil
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from joblib import cpu_count

from fkmwc.bench.methods import find_method
from fkmwc.bench.run import remote

METHODS = [
    {"method": "mine:Nearest", "grid": {"power": [1, 2, 3]}},
    {"method": "fkmwc", "params": {"distance": "sqeuclidean", "init": "random", "lam": 0.1}},
    "kmeans++",
]


@pytest.fixture
def two_cores():
    if cpu_count() < 2:
        pytest.skip("workers are limited to one a core")


@pytest.mark.slow
def test_two_workers_give_the_same_scores_on_one_thread_each(project, two_cores, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    project.write(methods=METHODS)
    expected = project.undisturbed()
    project.run("--jobs", 2)
    assert project.scores() == expected
    processes, threads = map(set, zip(*project.fits(), strict=True))
    assert os.getpid() not in processes
    assert threads == {1}


@pytest.mark.slow
def test_a_run_that_crashes_its_worker_fails_alone(project, two_cores):
    grid = {"fault": [None, "crash"]}
    project.write(datasets=["iris"], repeats=1, methods=[{"method": "mine:Nearest", "grid": grid}])
    assert "worker process died" in project.run("--jobs", 2, status=1).stderr
    assert list(project.runs()["status"]) == ["ok", "failed"]


def dask_scheduler():
    return pytest.importorskip("distributed").LocalCluster(
        n_workers=0, host="127.0.0.1", protocol="tcp://", dashboard_address="127.0.0.1:0"
    )


@contextlib.contextmanager
def dask_worker(address, folder):
    """A worker in a folder of its own, from which the project's files cannot be found."""
    folder.mkdir()
    options = "--no-nanny --nthreads 1 --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options.split()]
    with subprocess.Popen([*command, "--local-directory", "scratch"], cwd=folder) as worker:
        try:
            yield worker
        finally:
            worker.kill()


@pytest.mark.slow
def test_a_dask_cluster_with_no_shared_disk_survives_the_death_of_a_worker(project, tmp_path):
    project.write_cells()
    project.write(datasets=["wine", "cells.csv"], methods=METHODS, repeats=8)
    expected = project.undisturbed()
    with (
        dask_scheduler() as cluster,
        ThreadPoolExecutor() as pool,
        contextlib.ExitStack() as workers,
    ):

        def start(name):
            return workers.enter_context(dask_worker(cluster.scheduler_address, tmp_path / name))

        doomed = start("doomed")
        (tmp_path / "doomed" / "die").touch()  # in its fourth fit
        # The second joins only then, or it might do all the work.
        sound = pool.submit(lambda: doomed.wait() == 1 and start("sound"))
        project.run("--scheduler", cluster.scheduler_address)
        assert (doomed.poll(), sound.result().poll()) == (1, None)
    assert project.scores() == expected
    assert not project.fits()
    assert {path.name for path in (tmp_path / "sound").iterdir()} == {"fits.log", "scratch"}
    assert "0 to do" in project.run().stderr


@pytest.mark.slow
def test_losing_the_scheduler_ends_the_command(project):
    def close_once_busy():
        while not cluster.scheduler.tasks and not ended.wait(0.05):
            pass
        ended.wait(0.5)
        cluster.close()

    ended = threading.Event()
    with dask_scheduler() as cluster, ThreadPoolExecutor() as pool:
        pool.submit(close_once_busy)
        try:
            message = project.run("--scheduler", cluster.scheduler_address, status=1).stderr
        finally:
            ended.set()
    assert "Waiting for a worker" in message
    assert "The scheduler was lost" in message


def test_a_worker_is_sent_a_users_package_and_replaces_its_last_version(project, monkeypatch):
    monkeypatch.setattr(remote, "_installed", {})
    files = {
        "__init__.py": "from . import unrelated",
        "unrelated.py": "",
        "size.py": "SIZE = 1",
        "method.py": "class Method:\n def fit_predict(X):\n  from .size import SIZE\n  return SIZE",
    }
    Path("loose").mkdir()
    for name, text in files.items():
        Path("loose", name).write_text(text)
    first, _ = remote._code(find_method("loose.method:Method", [Path()]))
    shutil.rmtree("loose")
    second = first | {"loose/size.py": b"SIZE = 2"}
    for sent, size in ((first, 1), (second, 2), (first, 1)):
        remote._install(sent)
        assert importlib.import_module("loose.method").Method.fit_predict(None) == size


def test_a_dask_worker_with_other_code_refuses_the_work():
    with pytest.raises(ValueError, match="Install the same on all"):
        remote._task(None, pickle.dumps(("fkmwc code 0", {}, None, b"")))


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(project, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(remote, "CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        message = project.run("--scheduler", address, status=1).stderr
    assert f"No Dask scheduler answers at {address}" in message


def test_without_dask_the_extra_is_named(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "fkmwc[dask]" in project.run("--scheduler", "unused", status=1).stderr
