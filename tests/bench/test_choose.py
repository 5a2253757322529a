from pathlib import Path

import pytest

from fkmwc.bench.store.results import load_results

CHOOSE = ("choose", "--results", "results/study")


def test_the_chosen_config_runs_the_best_settings_on_other_seeds(project):
    project.write_cells()
    tuned = {"name": "Mine", "method": "mine:Nearest", "grid": {"power": [1e-5, 1, 2]}}
    project.write(
        datasets=["iris", {"name": "wine", "scale": "standard"}, "cells.csv"],
        methods=[tuned, {"name": "1e3", "method": "mine:Careless", "datasets": ["wine"]}],
        repeats=2,
        related={"literal": "as-printed"},
    )
    project.run()
    project.call(*CHOOSE, "-o", "final.yaml", "--repeats", 2)
    assert "labels chose" in project.call("run", "final.yaml", "--jobs", 1).stdout

    tuning, final = load_results(project.results), load_results("results/final")
    means = tuning.runs.groupby(["dataset", "method", "params"])["acc"].mean()
    best = set(means.groupby(["dataset", "method"]).idxmax())
    assert final.runs.groupby(["dataset", "method", "params"]).size().to_dict() == dict.fromkeys(
        best, 2
    )
    assert set(final.runs["seed"]).isdisjoint(tuning.runs["seed"])
    assert final.manifest["datasets"] == tuning.manifest["datasets"]
    assert final.manifest["config"]["related"] == {"literal": "as-printed", "tune": "study"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--seed", "0"], "another --seed"),
        (["-o", "study.yaml"], "another name"),
        (["-o", "mine.py"], "not replaced"),
    ],
)
def test_choosing_reuses_no_seed_and_replaces_no_other_file(project, done, options, cause):
    before = {path: path.read_bytes() for path in map(Path, ["study.yaml", "mine.py"])}
    assert cause in project.call(*CHOOSE, *options, status=1).stderr
    assert {path: path.read_bytes() for path in before} == before
