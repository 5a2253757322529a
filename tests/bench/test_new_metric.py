"""A score that is added as the manual says appears everywhere."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fkmwc

COMMANDS = """
from fkmwc.cli import main
for command in ("table --metric half --format csv", "run study.yaml --jobs 1",
                "table --metric HALF --format csv"):
    main(command.split(), standalone_mode=False)
"""


@pytest.mark.slow
def test_a_new_score_reaches_runs_and_tables_with_no_refit(project, done, tmp_path):
    copy = tmp_path / "edited" / "fkmwc"
    shutil.copytree(Path(fkmwc.__file__).parent, copy)
    with (copy / "metrics" / "__init__.py").open("a") as file:
        file.write('SCORES["half"] = lambda y_true, y_pred: 0.5\n')
    output = subprocess.check_output(
        [sys.executable, "-c", COMMANDS],
        env=os.environ | {"PYTHONPATH": str(copy.parent)},
        encoding="utf-8",
    )
    assert output.startswith(table := "dataset,Mine\niris,0.5000\nwine,0.5000\n")
    assert output.endswith(table)
    assert not project.fits()
    assert set(project.runs()["half"]) == {0.5}
    assert (project.results / "half.csv").read_text() == table
    for name in ("tables.txt", "tables.md", "tables.tex"):
        assert "HALF" in (project.results / name).read_text("utf-8")
