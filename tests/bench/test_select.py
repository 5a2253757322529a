"""`select`, and what `extends` hands down: the search, the columns, the datasets and the notes."""

import json
from pathlib import Path

import pytest

from fkmwc.bench.config.loading import load_config
from fkmwc.bench.run.plan import make_plan
from fkmwc.bench.store.results import load_results
from fkmwc.paper.harness import CATALOGUE

SELECT = {"by": "acc", "repeats": 2}
CUT = {"name": "Cut", "method": "mine:cut", "grid": {"column": [0, 1]}}


def test_the_winner_of_the_search_is_reported_on_other_seeds(project):
    project.write(select=SELECT)
    assert "by mean ACC in 2 runs on other seeds" in " ".join(project.run().stdout.split())
    results = load_results(project.results)
    means = results.search.groupby(["dataset", "params"])["acc"].mean()
    winners = set(means.groupby("dataset").idxmax())
    assert results.runs.groupby(["dataset", "params"]).size().to_dict() == dict.fromkeys(winners, 3)
    assert set(results.runs["seed"]).isdisjoint(results.search["seed"])
    assert len(project.fits()) == 2 * (2 * 2 + 3)
    project.run("--datasets", "wine")
    assert not project.fits()
    assert load_results(project.results).search.equals(results.search)
    assert set(project.runs()["tried"]) == {2}


def test_a_config_chosen_from_a_selection_still_says_that_labels_chose(project):
    project.write(select=SELECT, datasets=["iris"], repeats=1, seed=1)
    project.run()
    choose = ("choose", "--results", project.results, "--repeats", 1, "-o", "final.yaml")
    assert "another --seed" in project.call(*choose, "--seed", 0, status=1).stderr
    project.call(*choose)
    project.call("run", "final.yaml", "--jobs", 1)
    assert "earlier search: Mine. Settings tried on each dataset: Mine 2." in project.table()


def test_another_score_chooses_from_the_same_search(project):
    methods = [CUT | {"grid": {"pieces": [3, 30]}}]
    Path("scores.py").write_text("def count(y_true, y_pred):\n    return len(set(y_pred))\n")
    for by, pieces, n_fits in (("acc", 3, 3), ("Purity", 30, 1), ("count", 30, 0)):
        select = {"by": by, "repeats": 1}
        project.write(
            datasets=["iris"], methods=methods, repeats=1, select=select, metrics=["scores:count"]
        )
        project.run()
        assert json.loads(project.runs()["params"][0])["pieces"] == pieces
        assert len(project.fits()) == n_fits


def test_a_setting_that_fails_in_the_search_loses_and_is_named(project):
    project.write(datasets=["iris"], methods=[CUT | {"grid": {"column": [9, 0]}}], select=SELECT)
    assert "Cut failed in 2 of its search runs" in project.run(status=1).stderr
    assert set(project.runs()["params"]) == {'{"column":0}'}
    assert "had a failed run: 1 of Cut on iris." in project.table()


def test_the_papers_rivals_get_the_same_grids_and_protocol_on_a_new_dataset(project):
    project.write_cells()
    Path("more.yaml").write_text("extends: paper\ndatasets: [cells.csv]")
    plan = make_plan(load_config(Path("more.yaml"), CATALOGUE), CATALOGUE)
    searched = {
        (run.column, run.params, run.repeat) for c in plan.cells for run in plan.search_runs(c)
    }
    tune = load_results(Path(__file__).parents[2] / "results" / "tune").runs
    tune = tune.query("dataset == 'JAFFE' and params != '{}'")
    assert searched == set(tune[["method", "params", "repeat"]].itertuples(index=False))
    assert not any("Warning" in note for note in plan.notes)
    assert plan.config.related == {"tune": "tune"}


def test_notes_name_the_cells_that_they_are_true_of(project):
    project.write_cells()
    project.write(datasets=["iris"], select=SELECT | {"repeats": 1}, repeats=1)
    project.run()
    result = project.extend("more_datasets: [cells.csv]\nmethods: ['mine:cut', kmeans++]")
    assert "Warning: Untuned methods that meet tuned rivals: cut." in result.stderr
    notes = project.table()
    assert "Settings tried on each dataset: Mine 2, cut 1, kmeans++ 1." in notes
    assert "Untuned methods that meet tuned rivals: cut." in notes
    assert "not fitted here: Mine on iris." in notes
    project.extend("repeats: 2")
    assert "Partly taken from the results of study" in project.table()


def test_settings_from_an_earlier_search_are_not_claimed_for_a_new_dataset(project, done):
    project.write_cells()
    project.call("choose", "--results", project.results, "-o", "final.yaml", "--repeats", 1)
    project.extend(f"more_datasets: [cells.csv]\nmethods: [{json.dumps(CUT)}]", base="final")
    notes = project.table()
    assert "in an earlier search: Mine on iris, wine." in notes
    assert "Mine 2 (1 on cells), Cut 2." in notes
    assert "meet tuned rivals: Mine on cells." in notes
    assert "in these very runs" in notes


def test_renamed_columns_and_datasets_keep_their_stored_runs(project, done):
    project.extend("rename: {mine: Ours, IRIS: Iris flowers}")
    assert not project.fits()
    runs = project.runs("results/more")
    assert (set(runs["method"]), set(runs["dataset"])) == ({"Ours"}, {"Iris flowers", "wine"})
    assert runs["nmi"].equals(project.runs()["nmi"])
    Path("last.yaml").write_text("extends: more\nrename: {Iris flowers: Flowers}\nwithout: wine")
    project.call("run", "last.yaml", "--jobs", 1)
    assert not project.fits()
    assert set(project.runs("results/last")["dataset"]) == {"Flowers"}


@pytest.mark.parametrize(
    ("text", "datasets", "methods"),
    [
        ("without: [Ksum, 'U*', yaleface]", "AR JAFFE MSRC_V2 ORL", "K-Means++ Ksumx"),
        ("datasets: [iris, ORL]\nwithout: ORL\nmore_datasets: wine", "iris wine", "K-Means++ Ksum"),
        ("methods: [{name: KSUM, method: fcm}]\ndatasets: iris", "iris", "K-Means++ KSUM"),
        ("more_datasets: [{name: AR, scale: l2}]\nwithout: ['[J-Z]*']", "AR", "K-Means++ Ksum"),
    ],
)
def test_what_is_inherited_can_be_dropped_replaced_and_added_to(project, text, datasets, methods):
    Path("more.yaml").write_text(f"extends: paper\n{text}")
    file = load_config(Path("more.yaml"), CATALOGUE)
    assert [entry.name for entry in file.config.datasets] == datasets.split()
    assert [column.name for column in file.columns[:2]] == methods.split()
    assert file.columns[1].origin.inherited == ("fcm" not in text)
    assert (file.config.datasets[0].scale == "l2") == ("l2" in text)
