"""The configs that ship with the package, and the script that compares results."""

import runpy
import shutil
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from fkmwc.bench import locations
from fkmwc.bench.config.loading import load_config
from fkmwc.paper import published as paper
from fkmwc.paper.datasets.builtin import BUILTIN
from fkmwc.paper.harness import CATALOGUE

ROOT = Path(__file__).parents[2]


def columns_of(name):
    return load_config(locations.find_config(name), CATALOGUE).columns


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("configs/*.yaml")))
def test_a_shipped_config_is_valid_and_found_by_name_from_any_folder(project, name):
    if name == "suite":
        sys.path.append(str(ROOT))  # its peers are not installed
    assert load_config(locations.find_config(name.upper()), CATALOGUE).config.name == name
    assert all(column.settings for column in columns_of(name))


def test_in_a_wheel_the_configs_are_inside_the_package(project, monkeypatch, tmp_path):
    packaged = shutil.copytree(ROOT / "configs", tmp_path / "fkmwc" / "configs")
    monkeypatch.setattr(locations, "__file__", tmp_path / "fkmwc" / "bench" / "locations.py")
    assert locations.find_config("demo") == packaged.resolve() / "demo.yaml"


def test_a_users_own_file_comes_before_a_shipped_config(project):
    Path("paper.yaml").touch()
    assert locations.find_config("paper") == Path("paper.yaml")
    assert "demo, " in project.call("run", "papre", status=1).stderr


def test_the_demo_needs_no_files(project):
    lines = project.call("run", "--dry-run").stdout.splitlines()
    assert {line.partition(":")[0] for line in lines[:-1]} <= set(BUILTIN)
    assert lines[-1].startswith("demo: ")


def test_paper_has_one_setting_for_each_cell_of_the_papers_tables():
    columns = columns_of("paper")
    assert [column.name for column in columns] == list(paper.METHODS)
    for column in columns:
        assert {d: len(s) for d, s in column.settings.items()} == dict.fromkeys(paper.DATASETS, 1)


def test_paper_is_what_the_committed_tuning_chooses(project):
    if not (ROOT / "results" / "tune").is_dir():
        pytest.skip("results/tune is absent")
    project.call("choose", "--results", ROOT / "results" / "tune", "-o", "paper.yaml")
    assert Path("paper.yaml").read_text("utf-8") == (ROOT / "configs/paper.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "file", "cause"),
    [
        ("", "", "mine.py", None),
        ("argmin", "argmax", "mine.py", "of its runs have the same scores"),
        ("repeats: 3", "repeats: 2", "study.yaml", "no match"),
        ("cells,", "cells,-", "results/study/nmi.csv", "Mine on cells: nmi"),
        ("0.0,0.5", "0.001,0.5", "cells.csv", "other data"),
    ],
    ids=["same", "other method", "fewer runs", "edited table", "other data"],
)
def test_a_rerun_is_compared_with_stored_results(project, old, new, file, cause):
    compare = runpy.run_path(ROOT / "benchmarks" / "compare_results.py")["main"]
    project.write_cells()
    project.write(datasets=["iris", "cells.csv"])
    project.run()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    project.run("--datasets", "cells", "--out", "rerun")
    result = CliRunner().invoke(compare, ["rerun", "results/study"], catch_exceptions=False)
    assert result.exit_code == (cause is not None)
    assert (cause or "6 of 6 runs") in result.output
