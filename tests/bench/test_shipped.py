"""The configs that ship with the package, and the script that compares results."""

import runpy
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from click.testing import CliRunner

from fkmwc.bench import locations
from fkmwc.bench.config.loading import load_config
from fkmwc.bench.store.results import SETTING, chosen_runs, load_results
from fkmwc.metrics import SCORES
from fkmwc.paper import published as paper
from fkmwc.paper.datasets.catalogue import BUILTIN
from fkmwc.paper.harness import CATALOGUE

ROOT = Path(__file__).parents[2]


def columns_of(name):
    return load_config(locations.find_config(name), CATALOGUE).columns


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("configs/*.yaml")))
def test_a_shipped_config_is_valid_and_found_by_name_from_any_folder(project, name):
    if name == "suite":
        sys.path.append(str(ROOT))  # its peers are not installed
    file = load_config(locations.find_config(name.upper()), CATALOGUE)
    assert file.config.name == name
    assert all(column.settings for column in file.columns)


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


def test_the_committed_tables_have_the_settings_that_the_committed_search_chooses():
    search, reported = (load_results(ROOT / "results" / name).runs for name in ("tune", "paper"))
    settings = set(reported[SETTING].itertuples(index=False))
    assert settings == set(chosen_runs(search)[SETTING].itertuples(index=False))
    assert sorted(cell[:2] for cell in settings) == sorted(product(paper.DATASETS, paper.METHODS))
    assert set(search["seed"]).isdisjoint(reported["seed"])
    grids = {(d, c.name, p) for c in columns_of("paper") for d in c.settings for p in c.settings[d]}
    assert grids == set(search[SETTING].itertuples(index=False))


@pytest.mark.parametrize("name", ["paper", "literal"])
def test_the_papers_tables_are_shipped_with_every_score(name):
    assert load_results(ROOT / "results" / name).runs[list(SCORES)].notna().all(axis=None)


@pytest.mark.parametrize("folder", [ROOT, None], ids=["in a clone", "elsewhere"])
def test_shipped_results_are_found_by_name(project, monkeypatch, folder):
    monkeypatch.chdir(folder or project.folder)
    assert "(experiment: literal)" in project.table("--results", "literal")


def test_a_folder_without_results_does_not_hide_those_of_its_name(project):
    Path("paper").mkdir()
    assert "(experiment: paper)" in project.table("--results", "paper")


TABLES = """
import sys
from fkmwc.cli import main
for name in ("text", "markdown", "latex", "csv"):
    main(["table", "--results", "paper", "--format", name], standalone_mode=False)
print(*sys.modules)
"""


def test_a_table_loads_no_library_but_pandas():
    loaded = subprocess.check_output([sys.executable, "-c", TABLES], encoding="utf-8").split()
    assert {"sklearn", "scipy", "numba", "pydantic", "matplotlib"}.isdisjoint(loaded)
    assert "pandas" in loaded


@pytest.mark.parametrize(
    ("old", "new", "file", "cause"),
    [
        ("", "", "mine.py", None),
        ("argmin", "argmax", "mine.py", "of its runs have the same scores"),
        ("repeats: 3", "repeats: 2", "study.yaml", "no match"),
        ("wine,", "wine,-", "results/study/nmi.csv", "Mine on wine: nmi"),
        ("- wine", "- {name: wine, path: cells.csv}", "study.yaml", "other data"),
    ],
    ids=["same", "other method", "fewer runs", "edited table", "other data"],
)
def test_a_rerun_is_compared_with_stored_results(project, done, table_files, old, new, file, cause):
    compare = runpy.run_path(ROOT / "benchmarks" / "compare_results.py")["main"]
    project.write_cells()
    Path(file).write_text(Path(file).read_text().replace(old, new))
    project.run("--datasets", "wine", "--out", "rerun")
    result = CliRunner().invoke(compare, ["rerun", "results/study"], catch_exceptions=False)
    assert result.exit_code == (cause is not None)
    assert (cause or "6 of 6 runs") in result.output
