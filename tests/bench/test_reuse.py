"""What is fitted again, and what happens to the results that a folder already holds."""

import json
import shutil
from pathlib import Path

import pytest

from fkmwc.bench import digests
from fkmwc.bench.store.results import load_results

FIRST, SECOND = (
    {"name": f"Power {power}", "method": "mine:Nearest", "params": {"power": power}}
    for power in (1, 2)
)


def n_fitted(project, *options):
    project.fits()
    project.run(*options)
    return len(project.fits())


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


@pytest.fixture(params=["with records", "fresh clone"])
def finished(project, done, request):
    if request.param == "fresh clone":
        shutil.rmtree(project.results / "records")
    return project


def test_the_same_command_fits_nothing_and_changes_no_byte(project, done, table_files):
    before = {path: path.read_bytes() for path in project.results.glob("*.*")}
    assert n_fitted(project) == 0
    assert {path: path.read_bytes() for path in before} == before
    assert n_fitted(project, "--force") == 12


def test_reordering_and_renaming_fit_nothing(project, done):
    project.write(methods=[SECOND, FIRST | {"name": "New"}], datasets=["wine", "iris"])
    assert n_fitted(project) == 0
    assert not (project.results / "superseded").exists()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"repeats": 4}, 4),
        ({"seed": 1}, 12),
        ({"scale": "standard"}, 12),
        ({"datasets": ["iris", {"name": "wine", "scale": "l2"}]}, 6),
        ({"methods": [FIRST, SECOND | {"params": {"power": 3}}]}, 6),
    ],
)
def test_only_what_changed_is_fitted(project, done, change, expected):
    project.write(**change)
    assert n_fitted(project) == expected


def test_one_changed_value_refits_all_of_that_dataset(project):
    project.write_cells()
    project.write(datasets=["iris", "cells.csv"], repeats=1)
    project.run()
    project.write_cells(first=0.001)
    assert n_fitted(project) == 2


def test_code_counts_through_its_imports_and_comments_do_not(project):
    Path("mine_helper.py").write_text("LIMIT = 1\n")
    project.write(datasets=["iris"], repeats=1)
    edit("mine.py", "import time\n", "import time\nimport mine_helper\n")
    project.run()
    edit("mine.py", "Gives each sample", "Hands each sample")
    edit("mine_helper.py", "1", "1  # enough")
    Path("unrelated.py").write_text("LIMIT = 5\n")
    assert n_fitted(project) == 0
    edit("mine_helper.py", "1", "2")
    assert n_fitted(project) == 2
    edit("mine.py", "argmin", "argmax")
    assert n_fitted(project) == 2


@pytest.mark.parametrize(
    ("digest", "other"), [("library_versions", {"numpy": "0.1"}), ("package_digest", "other code")]
)
def test_a_change_in_a_library_or_in_fkmwc_refits(project, done, monkeypatch, digest, other):
    monkeypatch.setattr(digests, digest, lambda: other)
    assert n_fitted(project) == 12


def test_damaged_records_are_fitted_again(project, done):
    expected = project.scores()
    empty, cut, altered, misnamed, other, *_ = (project.results / "records").glob("*.json")
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:200])
    edit(altered, '"acc":0.', '"acc":0.0')
    shutil.copy(other, misnamed)
    assert n_fitted(project) == 4
    assert project.scores() == expected


def test_skipping_a_dataset_whose_file_is_gone_keeps_its_runs(project):
    project.write_cells()
    project.write(datasets=["iris", "cells.csv"], repeats=1)
    project.run()
    expected = project.scores()
    Path("cells.csv").unlink()
    shutil.rmtree(project.results / "records")
    assert "Kept 2 earlier runs on cells" in project.run("--skip-missing").stderr
    assert project.scores() == expected


def test_running_some_datasets_keeps_the_others_and_every_table_says_so(finished, table_files):
    expected, note = finished.scores(), "shown from an earlier one: iris."
    assert note in finished.run("--datasets", "WINE", "--force").stdout
    assert len(finished.fits()) == 6
    assert finished.scores() == expected
    assert not (finished.results / "superseded").exists()
    assert note in finished.call("table", "--format", "latex").stdout
    assert note in (finished.results / "tables.md").read_text("utf-8")
    assert "earlier one" not in finished.run().stdout


@pytest.mark.parametrize("given", ["results", "results/study/runs.csv"])
def test_a_near_miss_of_the_results_folder_names_the_right_one(done, given):
    message = done.call("table", "--results", given, status=1).stderr
    assert f"such as {Path('results', 'study')}." in message


def test_kept_runs_of_older_code_are_marked(finished):
    edit("mine.py", "argmin", "argmax")
    assert "on iris come from other code" in finished.run("--datasets", "wine").stderr
    assert load_results(finished.results).manifest["outdated"] == ["iris"]


@pytest.mark.parametrize(
    ("change", "options", "datasets"),
    [
        ({"methods": [FIRST]}, ["--datasets", "wine"], {"iris", "wine"}),
        ({"datasets": ["wine"]}, [], {"wine"}),
        ({"scale": "l2"}, ["--datasets", "wine"], {"wine"}),  # iris was scaled otherwise
    ],
)
def test_another_config_of_the_same_name_sets_the_results_aside(
    finished, change, options, datasets
):
    before = finished.runs()
    finished.write(**change)
    superseded = Path("results", "study", "superseded", "1")
    assert str(superseded) in finished.run(*options).stderr
    assert finished.runs(superseded).equals(before)
    after = finished.runs()
    assert not after["key"].equals(before["key"])
    assert set(after["dataset"]) == datasets


@pytest.mark.parametrize("name", ["runs.csv", "manifest.json"])
def test_a_damaged_results_file_is_set_aside_and_rebuilt(project, done, name):
    expected = project.scores()
    (project.results / name).write_text("<<<<<<< HEAD")
    assert n_fitted(project) == 0
    assert project.scores() == expected
    assert (project.results / "superseded" / "1" / name).read_text() == "<<<<<<< HEAD"


def test_notes_that_a_user_added_to_runs_csv_are_set_aside(project, done):
    project.runs().assign(note="checked").to_csv(project.results / "runs.csv", index=False)
    assert "'note'" in project.run("--datasets", "wine").stderr
    assert set(project.runs(project.results / "superseded" / "1")["note"]) == {"checked"}
    assert len(project.runs()) == 12


@pytest.mark.parametrize("manifest", [{"format_version": 2}, {"name": "a web app"}])
def test_a_folder_of_a_later_release_or_another_program_is_left_alone(project, manifest):
    project.results.mkdir(parents=True)
    (project.results / "manifest.json").write_text(json.dumps(manifest))
    assert "another folder" in project.run(status=1).stderr
    assert [path.name for path in project.results.iterdir()] == ["manifest.json"]
