"""Real signals and a real limit on file size, each followed by the same command."""

import contextlib
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
import yaml

from fkmwc.bench.store.results import load_latest

resource = pytest.importorskip("resource", reason="needs POSIX signals and limits")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@contextlib.contextmanager
def stuck_run(jobs):
    """A command that has finished a few of its runs, and waits in the middle of the next."""
    Path("hold").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "fkmwc", "run", "study.yaml", "--jobs", str(jobs)],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        # A shell makes its background jobs ignore Ctrl-C, and their children inherit that.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as command:
        try:
            wait_until(lambda: command.poll() is not None or Path("held").exists())
            assert command.poll() is None, command.stderr.read()
            wait_until(lambda: len(list(Path().glob("results/study/records/*.json"))) >= 2)
            children = psutil.Process(command.pid).children(recursive=True)
            yield command
            wait_until(lambda: all(map(has_ended, children)))
        finally:
            Path("hold").unlink()
            command.kill()


def assert_is_shown_so_far(project):
    n_saved = len(list(project.results.glob("records/*.json")))
    assert len(load_latest(project.results).runs) == n_saved
    assert re.search(r"\*0\.\d{4}.*has not finished", project.table())
    assert (
        "has not finished" in project.call("choose", "--results", project.results, status=1).stderr
    )


def assert_carries_on(project, expected):
    n_saved = len(list(project.results.glob("records/*.json")))
    project.fits()
    project.run()
    assert 0 < len(project.fits()) == 12 - n_saved < 12
    assert project.scores() == expected


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c(project, jobs):
    expected = project.undisturbed()
    with stuck_run(jobs) as command:
        os.killpg(command.pid, signal.SIGINT)  # as a terminal does
        message = command.communicate(timeout=120)[1]
    assert command.returncode == 130
    assert "carries on" in message
    assert "Traceback" not in message
    assert "Mine on " in message
    assert_is_shown_so_far(project)
    assert_carries_on(project, expected)


@pytest.mark.slow
def test_a_second_run_is_turned_away_until_the_first_is_killed(project):
    expected = project.undisturbed()
    with stuck_run(jobs=2) as command:
        assert "Another `fkmwc run` is writing" in project.run(status=1).stderr
        command.kill()  # the command alone: its workers must end by themselves
    assert_is_shown_so_far(project)
    (draft := project.results / ".runs.csv.123.tmp").write_text("half a fi")
    assert_carries_on(project, expected)
    assert not draft.exists()


@pytest.mark.parametrize("limit", [100, 2500], ids=["in records", "in the results"])
def test_a_full_disk_leaves_the_earlier_results_whole(project, done, limit):
    before = {path: path.read_bytes() for path in project.results.glob("*.*")}
    project.write(repeats=4 if limit == 100 else 3, description="Changed")
    expected = project.undisturbed()
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, usual[1]))
    try:
        message = project.run(status=1).stderr
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    assert "Make room" in message
    assert ("records" in message) == (limit == 100)
    assert {path: path.read_bytes() for path in project.results.glob("*.*")} == before
    project.run()
    assert project.scores() == expected


@pytest.mark.slow
def test_a_timeout_ends_a_run_with_its_children_and_the_rest_go_on(project):
    script = "sleep 300 & echo $! > child; (sleep 300 & echo $! > orphan); wait"
    methods = [
        {"name": "Program", "command": ["sh", "-c", script, "{csv}", "{out}"], "timeout": 0.5},
        {"name": "Compiled", "method": "mine:spin", "timeout": 0.5},
        "mine:Nearest",
    ]
    project.write(datasets=["iris"], methods=methods, repeats=1, timeout=300)
    assert "Program failed in 1 of its runs" in project.run(status=1).stderr
    timed_out = "Timeout: ended after 0.5 s, the config's `timeout`."
    assert list(project.runs()["error"]) == [timed_out, timed_out, ""]
    for name in ("child", "orphan"):
        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(Path(name).read_text()))
            wait_until(lambda process=process: has_ended(process))


def test_finished_results_are_shown_until_an_unfinished_run_has_more(project, done):
    first_config = Path("study.yaml").read_text()
    project.write(seed=1, methods=["mine:Nearest", "mine:interrupt"])
    project.run(status=130)
    with pytest.warns(UserWarning, match="last finished results"):
        assert len(load_latest(project.results).runs) == 12
    shown = project.table("--results", project.results / "records")
    assert re.search(r"iris not run not run wine \*0\.\d{4} not run", shown)
    project.write(repeats=4, methods=[*yaml.safe_load(first_config)["methods"], "mine:interrupt"])
    project.run(status=130)
    assert len(load_latest(project.results).runs) == 12 + 2
