import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from sklearn.datasets import load_iris

from fkmwc import metrics
from fkmwc.bench.locations import last_results
from fkmwc.bench.run import clock
from fkmwc.bench.run.clock import TimedWorkspace
from fkmwc.bench.store.results import load_results

SOURCE = Path(__file__).with_name("plugin.py").read_text().splitlines()
OURS = {"name": "Ours_d", "method": "fkmwc", "params": {"distance": "sqeuclidean", "lam": 0.1}}


def faulty(fault):
    return {"name": "Faulty", "method": "mine:Nearest", "params": {"fault": fault}}


def test_a_run_stores_a_row_for_each_fit_and_prints_the_table(project):
    result = project.run()
    runs = project.runs()
    assert len(runs) == len(project.fits()) == 2 * 2 * 3
    assert set(runs["status"]) == {"ok"}
    assert runs.groupby(["dataset", "repeat"])["seed"].nunique().eq(1).all()
    assert runs["seed"].nunique() == 6
    best = runs[runs["dataset"] == "iris"].groupby("params")["acc"].mean().max()
    assert f"{best:.4f}" in result.stdout
    assert "12/12 runs" in result.stderr
    assert "Mine on wine" in result.stderr
    assert "12/12 runs" not in result.stdout
    assert last_results() == Path("results", "study")


def test_the_scores_are_those_of_the_saved_labels_in_the_files_order(project):
    project.write(datasets=["iris"], methods=["kmeans++"])
    project.run()
    for run in project.runs().itertuples():
        file = json.loads((project.results / "records" / f"{run.key}.json").read_text())
        for name, score in metrics.SCORES.items():
            expected = score(load_iris().target, np.array(file["record"]["labels"]))
            assert getattr(run, name) == pytest.approx(expected, abs=1e-7)
    assert project.runs()["acc"].max() > 0.85


def test_the_order_of_a_file_sorted_by_class_does_not_reach_the_fit(project):
    project.write(datasets=["iris"], methods=["mine:ByPosition"])
    project.run()
    assert project.runs()["acc"].max() < 0.5


def test_a_runs_score_does_not_depend_on_the_rest_of_the_config(project, done):
    alone = {"name": "Mine", "method": "mine:Nearest", "params": {"power": 2}}
    project.write(datasets=["wine"], methods=["cdkm", alone], repeats=2)
    project.run("--out", "other")
    both = project.runs("other").merge(project.runs(), on=["dataset", "method", "params", "repeat"])
    assert len(both) == 2
    assert both["nmi_x"].equals(both["nmi_y"])


def test_repeats_and_grid_points_share_their_builds(project, monkeypatch):
    knn = {"method": "fkmwc", "params": {"distance": "knn"}}
    project.write(datasets=["wine"], repeats=1, methods=[knn])
    project.run()  # the first in a process also warms up, on other data
    built, build = [], TimedWorkspace._timed
    monkeypatch.setattr(TimedWorkspace, "_timed", lambda *a: built.append(a) or build(*a))
    project.run("--force")
    for_one_fit = len(built)
    project.write(datasets=["wine"], methods=[knn | {"grid": {"lam": [0.1, 1]}}])
    project.run()
    assert len(built) == 2 * for_one_fit > 0


def test_a_run_is_charged_once_for_each_build_that_it_found_ready(monkeypatch):
    now = [0]
    monkeypatch.setattr(clock, "time", SimpleNamespace(perf_counter=lambda: now[0]))
    workspace = TimedWorkspace()

    def build(name, seconds, *parts):
        def work():
            for part in parts:
                build(*part)
            now[0] += seconds

        workspace.fetch(now, name, work)

    build("graph", 2, ("distances", 5))
    assert workspace.seconds_saved == 0
    workspace.restart_clock()
    build("graph", 2, ("distances", 5))
    build("kernel", 3, ("distances", 5))
    assert (workspace.seconds_saved, now[0]) == (7, 10)


def test_a_failed_run_is_recorded_left_out_and_tried_again(project, table_files):
    project.write(datasets=["iris"], methods=[faulty("raise"), "mine:Nearest"])
    result = project.run(status=1)
    assert "3 of 6 runs failed" in result.stderr
    failed = project.runs().query("method == 'Faulty'")
    assert set(failed["status"]) == {"failed"}
    line = 1 + next(at for at, text in enumerate(SOURCE) if "raise RuntimeError" in text)
    error = f"RuntimeError: cannot open weights.bin (mine.py, line {line})"
    assert set(failed["error"]) == {error}
    assert error in result.stderr
    assert "failures.txt" in result.stderr
    traceback = (project.results / "failures.txt").read_text()
    assert traceback.count(f'File "mine.py", line {line}, in fit_predict') == 1
    assert "and 2 other runs" in traceback
    assert failed["acc"].isna().all()
    project.fits()
    Path("mended").touch()
    project.run()
    assert len(project.fits()) == 3
    assert not (project.results / "failures.txt").exists()
    assert not (project.results / "superseded").exists()


@pytest.mark.parametrize(("fault", "cause"), [("short", "each of the 150"), ("nan", "NaN")])
def test_unusable_labels_fail_the_run(project, fault, cause):
    project.write(datasets=["iris"], methods=[faulty(fault)], repeats=1)
    assert cause in project.run(status=1).stderr


def test_a_method_that_writes_to_x_spoils_no_other_run(project):
    project.write(datasets=["iris"], methods=[faulty("overwrite"), "mine:Nearest"])
    project.run()
    scores = project.runs().groupby("method")["nmi"].apply(list)
    assert scores["Faulty"] == scores["Nearest"]


def test_a_method_on_the_global_generator_repeats_and_leaves_it_alone(project):
    project.write(methods=["mine:Careless"])
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert "chatter" not in project.run().stdout
    assert project.scores() == project.undisturbed()
    assert project.runs()["nmi"].nunique() == 6
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_scikit_learn_classes_run_by_import_path(project):
    methods = ["sklearn.cluster:KMeans", "sklearn.mixture.GaussianMixture"]
    project.write(datasets=["iris"], methods=methods, repeats=1)
    project.run()
    runs = project.runs()
    assert list(runs["method"]) == ["KMeans", "GaussianMixture"]
    assert list(runs["n_clusters"]) == [3, 3]


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("os:getcwd", "not a class with a fit_predict"),
        ("pathlib:Path", "not a class with a fit_predict"),
        ("mine:Absent", "has no 'Absent'"),
        ("absent:Mine", "put it beside the config"),
        ("code/mine.py:Mine", "write mine:Mine"),
    ],
)
def test_only_a_clusterer_is_accepted(project, path, cause):
    project.write(methods=["mine:Nearest", path])
    assert cause in project.refusal()


def test_a_missing_dataset_stops_the_run_unless_it_may_be_skipped(project, table_files):
    project.write(datasets=["iris", "cells.csv"], repeats=1)
    message = project.refusal()
    assert "cells.csv" in message
    assert "--skip-missing" in message
    assert "missing" in project.run("--skip-missing").stdout
    assert load_results(project.results).manifest["missing"] == ["cells"]


def test_a_dataset_needs_labels(project):
    np.save("points.npy", load_iris().data)
    project.write(datasets=["points.npy"])
    assert "no labels" in project.refusal()


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["--datasets", "irs"], 1, "Did you mean 'iris'"),
        (["--jobs", "0"], 2, "positive"),
        (["--scheduler", ""], 2, "address"),
        (["--out", "mine.py"], 1, "is a file"),
    ],
)
def test_bad_options_are_refused(project, options, status, cause):
    assert cause in project.run(*options, status=status).stderr
    assert not project.fits()


def test_a_dry_run_counts_and_writes_nothing(project):
    assert "12 runs, 0 stored, 12 to do" in project.run("--dry-run").stdout
    assert not project.fits()
    assert not project.results.exists()


def test_results_hold_no_folder_of_this_machine(project, table_files):
    project.write_cells()
    project.write(
        datasets=[str(project.folder / "cells.csv")], methods=[faulty("raise"), "cdkm"], repeats=1
    )
    project.run("--out", project.results, status=1)
    for path in project.results.glob("*.*"):
        assert project.folder.parent.name.encode() not in path.read_bytes(), path


def test_a_name_is_text_in_the_folder_name_and_in_runs_csv(project, table_files):
    names = ["=1+1", "'quoted", "NA", "007", 'a,"b"']
    methods = [{"name": name, "method": "mine:Nearest"} for name in names]
    project.write(name="../up", datasets=["iris"], methods=methods, repeats=1)
    project.run()
    [folder] = Path("results").iterdir()
    assert list(project.runs(folder)["method"].unique()) == names
    assert ",=1+1" not in (folder / "runs.csv").read_text()


def test_outliers_are_fitted_but_not_scored(project, table_files):
    project.write(datasets=["iris"], methods=[OURS], outliers=[0, 0.2], repeats=1)
    project.run()
    objective = project.runs().groupby("outliers")["objective"].mean()
    assert objective[0.2] > 1.5 * objective[0]
    for path in (project.results / "records").glob("*.json"):
        assert len(json.loads(path.read_text())["record"]["labels"]) == 150


def test_a_trace_ends_at_the_result_and_the_centroid_form_equals_j(project):
    ours = OURS | {"params": OURS["params"] | {"init": "random"}}
    project.write(repeats=1, methods=[ours, "cdkm"], record=["trace", "centroid_form"])
    project.run()
    results = load_results(project.results)
    runs, ends = results.runs.query("method == 'Ours_d'"), results.traces.groupby("dataset").last()
    assert list(ends["iteration"]) == list(runs["n_iter"])
    assert list(ends["acc"]) == list(runs["acc"])
    assert list(runs["centroid_objective"]) == pytest.approx(list(runs["objective"]))
    project.run("--datasets", "wine")
    assert load_results(project.results).traces.equals(results.traces)
