import contextlib
import os
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from click.testing import CliRunner

from fkmwc import metrics
from fkmwc.bench.store.results import load_results
from fkmwc.bench.tables import formats
from fkmwc.bench.tables.formats import write_tables
from fkmwc.cli import main

CONFIG = {
    "name": "study",
    "repeats": 3,
    "datasets": ["iris", "wine"],
    "methods": [{"name": "Mine", "method": "mine:Nearest", "grid": {"power": [1, 2]}}],
}


class Project:
    """A user's folder, with study.yaml (12 runs) and mine.py. It is the working folder."""

    def __init__(self, folder):
        self.folder, self.results = folder, folder / "results" / "study"
        shutil.copy(Path(__file__).with_name("plugin.py"), folder / "mine.py")
        self.write()

    def write(self, **changes):
        (self.folder / "study.yaml").write_text(yaml.safe_dump(CONFIG | changes), "utf-8")

    def call(self, *arguments, status=0):
        sys.modules.pop("mine", None)  # a real command is a new process
        result = CliRunner().invoke(main, [*map(str, arguments)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    def run(self, *options, status=0):
        jobs = [] if {"--jobs", "--scheduler"} & set(options) else ["--jobs", 1]
        return self.call("run", "study.yaml", *jobs, *options, status=status)

    def extend(self, text, *options, base="study", status=0):
        """Run more.yaml, which extends `base` by `text`. Earlier fits are forgotten."""
        (self.folder / "more.yaml").write_text(f"extends: {base}\n{text}", "utf-8")
        self.fits()
        return self.call("run", "more.yaml", "--jobs", 1, *options, status=status)

    def refusal(self, *options):
        """The message of a run that must stop before it fits or writes anything."""
        message = self.run(*options, status=1).stderr
        assert not self.fits()
        assert not self.results.exists()
        return message

    def fits(self):
        """(process id, BLAS threads) of each fit of `Nearest` since the last call."""
        log = self.folder / "fits.log"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(map(int, line.split())) for line in lines]

    def runs(self, folder=None):
        return load_results(folder or self.results).runs

    def scores(self, folder=None):
        """All of runs.csv that must not vary between equal runs."""
        return self.runs(folder).drop(columns="seconds").to_csv()

    def table(self, *options):
        """The output with its lines joined, so that a note can be looked for."""
        return " ".join(self.call("table", *options).stdout.split())

    def undisturbed(self):
        """The scores of a plain run of the config, made in another folder."""
        self.run("--out", "undisturbed")
        self.fits()
        return self.scores("undisturbed")

    def write_cells(self, name="cells.csv", first=0.0):
        rows = [f"{i // 10 * 5 + i % 10 / 10},{i % 7 / 7},{'abc'[i // 10]}" for i in range(1, 30)]
        (path := self.folder / name).parent.mkdir(exist_ok=True)
        path.write_text("\n".join(["x,z,label", f"{first},0.5,a", *rows]) + "\n")


_SCORED = {}


@pytest.fixture(autouse=True)
def remembered_scores(monkeypatch):
    """The tests fit the same few labellings again and again, and scoring them is the slow part."""

    def remembering(name, score):
        def look_up(y_true, y_pred):
            if (key := (name, y_true.tobytes(), y_pred.tobytes())) not in _SCORED:
                _SCORED[key] = score(y_true, y_pred)
            return _SCORED[key]

        return look_up

    for name, score in metrics.SCORES.items():
        monkeypatch.setitem(metrics.SCORES, name, remembering(name, score))


@pytest.fixture(scope="session")
def first_results(tmp_path_factory):
    with (
        contextlib.chdir(folder := tmp_path_factory.mktemp("first")),
        pytest.MonkeyPatch.context() as patch,
    ):
        patch.setattr(sys, "path", list(sys.path))
        Project(folder).run()
    return folder


@pytest.fixture
def done(project, first_results):
    """The project after its first `fkmwc run`."""
    for name in ("results", ".fkmwc"):
        shutil.copytree(first_results / name, project.folder / name)
    return project


@pytest.fixture
def table_files(project, monkeypatch):
    """Let `fkmwc run` write acc.csv, tables.md and the like."""
    monkeypatch.setattr(formats, "write_tables", write_tables)


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Its runs print their table, but write none without `table_files`, since that is slow."""
    monkeypatch.setattr(formats, "write_tables", lambda experiment: None)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # no test cuts the power
    (folder := tmp_path / "project").mkdir()
    monkeypatch.chdir(folder)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield Project(folder)
    for module in ("mine", "scores"):
        sys.modules.pop(module, None)
