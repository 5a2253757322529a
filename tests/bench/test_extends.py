"""A config that extends another, and the results that come with the package."""

import shutil
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from fkmwc.bench import digests, locations
from fkmwc.bench.store.results import load_results

NEW_COLUMN = "methods:\n  - {name: New, method: 'mine:Nearest', params: {power: 3}}\n"


@pytest.fixture
def wheel(project, first_results, tmp_path, monkeypatch):
    """An installed package that ships `study` as `paper`, and has other libraries than made it."""
    package = tmp_path / "site" / "fkmwc"
    project.write_cells()
    project.write(name="paper")
    shutil.copytree(first_results / "results" / "study", package / "results" / "paper")
    shutil.rmtree(package / "results" / "paper" / "records")
    (package / "configs").mkdir()
    shutil.move("study.yaml", package / "configs" / "paper.yaml")
    monkeypatch.setattr(locations, "__file__", package / "bench" / "locations.py")
    monkeypatch.setattr(digests, "library_versions", lambda: {"numpy": "0.1"})
    return package


@pytest.mark.parametrize("without", [None, "records", "manifest.json"])
def test_only_the_new_column_is_fitted(project, done, without):
    expected = project.runs()
    if without:
        (project.results / without).rename("elsewhere")
    result = project.extend(NEW_COLUMN)
    assert len(project.fits()) == 6
    assert "Taking 12 runs from the results of study" in result.stderr
    assert "not fitted here: Mine." in result.stdout
    runs = project.runs("results/more")
    assert list(runs["method"].unique()) == ["Mine", "New"]
    assert list(runs.query("method == 'Mine'")["nmi"]) == list(expected["nmi"])
    assert "0 to do" in project.extend(NEW_COLUMN).stderr
    assert not Path("results/more/superseded").exists()


def test_a_users_own_base_is_fitted_again_when_its_code_changes(project, done):
    Path("mine.py").write_text(Path("mine.py").read_text().replace("argmin", "argmax"))
    project.extend(NEW_COLUMN)
    assert len(project.fits()) == 18


def test_keys_replace_the_bases_and_paths_stay_relative_to_their_own_config(project):
    project.write_cells("base/cells.csv")
    Path("base/first.yaml").write_text(
        "repeats: 5\nscale: none\ndatasets: [cells.csv, iris]\nmethods:\n"
        "  - {method: 'mine:Nearest', per_dataset: {iris: {power: 1}}}\n"
        "  - {method: 'mine:Careless', datasets: iris}\n"
    )
    Path("second.yaml").write_text("extends: base/first.yaml\nrepeats: 1")
    project.extend(NEW_COLUMN, base="second")
    runs = project.runs("results/more")
    assert runs.groupby("dataset").size().to_dict() == {"cells": 2, "iris": 3}
    project.extend(NEW_COLUMN + "datasets: [wine]", base="second")
    assert list(project.runs("results/more")["method"]) == ["Nearest", "New"]


def test_an_inherited_method_is_left_out_where_it_cannot_take_the_data(project):
    points = np.r_[np.arange(10), np.arange(10) + 50.0]
    np.savez("pairs.npz", D=np.abs(points[:, None] - points), y=points > 20)
    text = "datasets: [{path: pairs.npz, kind: distances}]\nmethods:\n"
    result = project.extend(text + "  - mine:OnDistances")
    assert "Mine cannot take pairs" in result.stderr
    assert set(project.runs("results/more")["method"]) == {"OnDistances"}


def test_a_circle_is_refused(project):
    project.write(extends="more")
    assert "Break the circle" in project.extend(NEW_COLUMN, status=1).stderr


def test_shipped_runs_are_reused_whatever_the_libraries_and_say_so(project, wheel):
    run = partial(project.extend, NEW_COLUMN, base="paper")
    assert "12 runs from the shipped results of paper" in run().stderr
    assert len(project.fits()) == 6
    kept = run("--datasets", "wine")
    assert "other code" not in kept.stderr
    assert "shipped results of paper, not fitted here: Mine" in project.call("table").stdout
    assert "shipped" not in run("--force").stdout
    assert len(project.fits()) == 18
    assert "shipped" not in run().stdout


@pytest.mark.parametrize(
    ("change", "n_fitted"),
    [
        ("seed: 1", 18),
        ("scale: none", 18),
        ("repeats: 4", 8 + 4),
        ("datasets: [wine]", 3),
        ("datasets: [wine, {name: iris, path: cells.csv}]", 3 + 9),
        ("  - {name: Same, method: 'mine:Nearest', params: {power: 1}}", 12),
    ],
)
def test_shipped_runs_stand_in_only_for_the_very_same_runs(project, wheel, change, n_fitted):
    project.extend(NEW_COLUMN + change, base="paper")
    assert len(project.fits()) == n_fitted


def test_a_fresh_install_shows_the_shipped_table_until_the_user_runs_it(project, wheel):
    for options in ([], ["--results", "paper"], ["--results", "results/paper"]):
        result = project.call("table", "--metric", "nmi", *options)
        assert "shipped results" in result.stderr
        assert "wine" in result.stdout
    project.call("run", "paper", "--jobs", 1)
    assert len(project.fits()) == 12
    for options in ([], ["--results", "paper"], ["--results", "results/paper"]):
        assert "shipped" not in project.call("table", *options).stderr


@pytest.mark.slow
def test_the_papers_table_gains_a_column_without_refitting_it(project, real_data, monkeypatch):
    monkeypatch.setenv("FKMWC_DATA", str(real_data))
    result = project.extend(NEW_COLUMN, "--datasets", "Yale", base="paper")
    assert "120 runs, 110 stored, 10 to do" in result.stderr
    runs = project.runs("results/more")
    assert runs["method"].nunique() == 12
    assert runs[["ami", "fscore"]].notna().all(axis=None)
    assert all(load_results("results/more").labels(key) is not None for key in runs["key"])
