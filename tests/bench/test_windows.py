"""What Windows does, imitated so that it is tested on every system."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

from fkmwc._utils.files import check_writable, write_atomically


def hold_open(monkeypatch, name):
    """As Excel does with a file that it shows."""
    replace = Path.replace

    def refuse(draft, path):
        if path.name == name:
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(draft, path)

    monkeypatch.setattr(Path, "replace", refuse)


def test_a_file_that_is_held_open_leaves_the_others_as_they_were(tmp_path, monkeypatch):
    (tmp_path / "old").write_text("before")
    hold_open(monkeypatch, "held")
    with pytest.raises(PermissionError, match="held"):
        write_atomically({tmp_path / name: b"after" for name in ("old", "new", "held", "last")})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old": "before"}


@pytest.mark.parametrize("held", ["runs.csv", "manifest.json"])
def test_results_that_are_held_open_stay_whole_and_the_command_carries_on(project, done, held):
    before = {path: path.read_bytes() for path in project.results.glob("*.*")}
    project.write(repeats=4)
    with pytest.MonkeyPatch.context() as patch:
        hold_open(patch, held)
        assert "Close the file" in project.run(status=1).stderr
    assert {path: path.read_bytes() for path in project.results.glob("*.*")} == before
    assert "16 stored, 0 to do" in project.run().stderr


def test_a_folder_is_tested_without_leaving_a_file(tmp_path):
    check_writable(tmp_path)
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(FileNotFoundError, match="absent'"):
        check_writable(tmp_path / "absent")


@pytest.mark.slow
def test_redirected_output_is_utf_8_under_a_legacy_code_page(project):
    project.write(methods=[{"name": "Łódź†", "method": "mine:Nearest"}])
    project.run()
    output = subprocess.check_output(
        [sys.executable, "-m", "fkmwc", "table"], env=os.environ | {"PYTHONIOENCODING": "cp437"}
    )
    assert "Łódź†" in output.decode("utf-8")
