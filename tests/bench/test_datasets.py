"""Patterns, groups, noise, and data other than a full table of numbers."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.distance import cdist
from sklearn.datasets import load_iris

from fkmwc.bench.config.loading import load_config
from fkmwc.bench.data import Preparation, prepare
from fkmwc.bench.run.plan import make_plan
from fkmwc.bench.store.results import load_results
from fkmwc.io.dataset import Dataset
from fkmwc.paper.harness import CATALOGUE

SIMPLE = ["mine:Nearest"]


def datasets_run(project, *options):
    project.run(*options)
    return list(project.runs()["dataset"].unique())


def test_a_pattern_stands_for_every_file_that_matches(project):
    for name in ("b.csv", "a.CSV", "c.txt", "._a.csv"):
        project.write_cells(f"data/{name}")
    project.write(datasets=["data\\*.csv", "iris"], methods=SIMPLE, repeats=1)
    assert datasets_run(project) == ["a", "b", "iris"]


def test_files_of_one_name_are_told_apart_and_one_may_have_its_own_entry(project):
    for name in ("one/x.csv", "two/x.csv", "two/y.csv"):
        project.write_cells(name)
    project.write(
        datasets=["*/*.csv", {"path": "two/y.csv", "scale": "l2"}], methods=SIMPLE, repeats=1
    )
    assert datasets_run(project) == ["one/x.csv", "two/x.csv", "y"]
    assert load_results(project.results).manifest["datasets"]["y"]["scale"] == "l2"


def test_a_file_with_brackets_in_its_name_is_no_pattern(project):
    project.write_cells("a[1].csv")
    project.write_cells("a1.csv")
    project.write(datasets=["a[1].csv"], methods=SIMPLE, repeats=1)
    assert datasets_run(project) == ["a[1]"]


def test_a_variable_gives_the_folder_and_stays_out_of_the_results(project, monkeypatch):
    project.write_cells("secret/a.csv")
    project.write(datasets=["${MY_DATA}/*.csv"], methods=SIMPLE, repeats=1)
    monkeypatch.delenv("MY_DATA", raising=False)
    assert "Set the environment variable MY_DATA" in project.refusal()
    monkeypatch.setenv("MY_DATA", str(project.folder / "secret"))
    assert datasets_run(project) == ["a"]
    assert "secret" not in (project.results / "manifest.json").read_text()


@pytest.mark.parametrize(
    ("entry", "cause"),
    [("*.mat", "No file matches"), ({"name": "x", "path": "*.csv"}, "Write `group`")],
)
def test_a_bad_pattern_is_named(project, entry, cause):
    project.write_cells()
    project.write(datasets=["iris", entry])
    assert cause in project.refusal()


def test_several_missing_datasets_get_one_command(project, monkeypatch, tmp_path):
    monkeypatch.setattr("fkmwc.paper.datasets.catalogue.search_folders", lambda: [tmp_path])
    project.write(datasets=["Yale", "USPS", "ORL"])
    message = project.refusal()
    assert message.count("datasets fetch") == 1
    assert "`fkmwc datasets fetch Yale USPS ORL`" in message
    assert "--skip-missing" in message


@pytest.mark.parametrize(("labels", "noise"), [([0, 1, -1], -1), (["a", "b", "none"], "none")])
def test_noise_is_fitted_but_neither_scored_nor_counted(project, labels, noise):
    x = np.r_[np.zeros(10), np.ones(10), np.linspace(0.01, 0.99, 6)] + np.arange(26) % 3 / 100
    table = pd.DataFrame({"x": x, "z": x, "label": np.repeat(labels, [10, 10, 6])})
    table.to_csv("noisy.csv", index=False)
    project.write(datasets=[{"path": "noisy.csv", "noise": noise}], methods=["kmeans++"], repeats=1)
    assert "not scored: noisy" in project.run().stdout
    runs = project.runs()
    assert (set(runs["ari"]), set(runs["n_clusters"])) == ({1}, {2})
    record = json.loads((project.results / "records" / f"{runs['key'][0]}.json").read_text())
    assert len(record["record"]["labels"]) == 26
    project.write(datasets=["noisy.csv"], methods=["kmeans++"], repeats=1)
    project.run()
    assert set(project.runs()["n_clusters"]) == {3}


@pytest.fixture
def grouped(project):
    project.write_cells("a.csv")
    project.write_cells("b.csv", first=3)
    methods = [
        {"name": "All", "method": "mine:Nearest", "per_dataset": {"files": {"power": 1}}},
        {"name": "Noise", "method": "mine:Careless"},
        {"name": "Some", "method": "mine:ByPosition", "datasets": "files"},
    ]
    datasets = [{"path": "*.csv", "group": "files"}, {"name": "iris", "group": "plants"}]
    project.write(datasets=datasets, methods=methods, repeats=1)
    return project


def test_a_group_or_a_pattern_selects_datasets(grouped):
    assert datasets_run(grouped, "--datasets", "ir*") == ["iris"]
    assert "Mean, files" not in grouped.call("table", "--mean").stdout
    assert datasets_run(grouped, "--datasets", "FILES") == ["a", "b", "iris"]
    runs = grouped.runs()
    assert set(runs.query("method == 'Some'")["dataset"]) == {"a", "b"}
    assert set(runs[runs["params"].str.contains("power")]["dataset"]) == {"a", "b"}


def test_means_and_ranks_compare_methods_on_the_same_datasets(grouped, table_files):
    assert "Mean rank, files (2)" in grouped.run().stdout
    Path("table.csv").write_text(
        grouped.call("table", "--mean", "--rank", "--format", "csv").stdout
    )
    table = pd.read_csv("table.csv", index_col="dataset")
    files = table.loc[["a", "b"]]
    for name in ("Mean, files", "Mean"):
        assert list(table.loc[name]) == pytest.approx(list(files.mean()), abs=2e-4)
    assert list(table.loc["Mean rank, files"]) == list(files.rank(axis=1, ascending=False).mean())
    assert table.loc["Mean rank, plants"].dropna().to_dict() == {"All": 1, "Noise": 2}
    assert list(pd.read_csv(grouped.results / "acc.csv")["dataset"]) == ["a", "b", "iris"]
    assert "Mean" not in grouped.call("table").stdout


def test_a_dataset_may_have_its_own_repeats(project):
    project.write(datasets=["iris", {"name": "wine", "repeats": 1}], methods=SIMPLE)
    table = project.run().stdout
    assert project.runs().groupby("dataset").size().to_dict() == {"iris": 3, "wine": 1}
    assert "repeats: wine 1." in table
    assert "‡" not in table
    choose = ("choose", "--results", project.results, "--repeats", 7, "--repeats")
    chosen = yaml.safe_load(project.call(*choose, "IRIS=2").stdout)
    assert (chosen["repeats"], chosen["datasets"]) == (7, [{"name": "iris", "repeats": 2}, "wine"])
    assert "Did you mean 'iris'" in project.call(*choose, "irs=2", status=1).stderr
    assert "--repeats" in project.call(*choose, "iris=0", status=2).stderr


@pytest.mark.parametrize(
    ("kind", "params", "expected"),
    [
        ("distances", {}, {"metric": "precomputed"}),
        ("graph", {}, {"metric": "adjacency"}),
        ("distances", {"distance": "precomputed"}, {}),
        ("graph", {"distance": "adjacency"}, {}),
    ],
)
def test_pairwise_data_are_announced_and_shuffled_on_both_axes(project, kind, params, expected):
    X, y = (part[::2] for part in load_iris(return_X_y=True))
    D = cdist(X, X) if kind == "distances" else (y[:, None] == y) * (cdist(X, X) < 2) * 1.0
    np.fill_diagonal(D, 0)
    np.savez("pairs.npz", D=D, y=y)
    methods = [{"method": "fkmwc", "params": params}]
    project.write(datasets=[{"path": "pairs.npz", "kind": kind}], methods=methods, repeats=1)
    plan = make_plan(load_config(Path("study.yaml"), CATALOGUE), CATALOGUE)
    [run] = plan.reported_runs(plan.cells[0], plan.cells[0].settings)
    assert run.arguments == {"n_clusters": 3, "random_state": run.seed, **params, **expected}
    project.run()
    assert project.runs()["acc"].min() > 0.8


@pytest.mark.parametrize(
    "method", ["kmeans++", {"method": "fkmwc", "params": {"distance": "adjacency"}}]
)
def test_distances_are_never_read_as_something_else(project, method):
    X, y = load_iris(return_X_y=True)
    np.savez("pairs.npz", D=cdist(X, X), y=y)
    project.write(datasets=[{"path": "pairs.npz", "kind": "distances"}], methods=[method])
    assert "the dataset's kind is distances" in project.refusal()


def test_categories_are_not_scaled_and_become_indicators_for_methods_that_take_none():
    X = np.array([[10, 2], [np.nan, 0], [30, np.nan], [20, 1]])
    dataset = Dataset("mixed", X, categories={1: ("a", "b", "c")})
    data = prepare(dataset, Preparation("", "minmax", 0, 0, 0))
    frame = data.samples(takes_categories=True).iloc[data.rows]
    assert list(frame[1].cat.codes) == [2, 0, -1, 1]
    expected = [[0, 0, 0, 1], [np.nan, 1, 0, 0], [1, 0, 0, 0], [0.5, 0, 1, 0]]
    np.testing.assert_array_equal(data.samples(takes_categories=False)[data.rows], expected)


def test_missing_values_and_categories_reach_a_method_that_takes_them(project):
    rows = [f"{'' if i == 3 else i * 7 % 10 / 9},{'uv'[i % 2]},{'ab'[i % 2]}" for i in range(40)]
    Path("mixed.csv").write_text("\n".join(["x,shop,label", *rows]))
    entry = {"path": "mixed.csv", "keep": "shop", "labels": "label"}
    project.write(datasets=[entry], methods=["kmeans++"], repeats=1)
    assert "cannot take missing values" in project.refusal()
    project.write(datasets=[entry], methods=["mine:ByCategory"], repeats=1)
    project.run()
    assert set(project.runs()["acc"]) == {1}
