"""format-1/ was written by the first release. Never regenerate it: every release must open it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from fkmwc.bench.store.results import chosen_runs, load_results
from fkmwc.exceptions import InputError


@pytest.fixture
def first(tmp_path):
    return shutil.copytree(Path(__file__).with_name("format-1"), tmp_path / "first")


def test_format_1_opens(first):
    results = load_results(first)
    assert results.manifest["missing"] == ["absent"]
    assert results.runs["status"].value_counts().to_dict() == {"ok": 6, "failed": 2}
    assert results.runs.loc[0, ["seed", "acc", "nmi"]].tolist() == [
        163303291,
        0.88666667,
        0.7419323,
    ]
    assert list(results.traces["iteration"]) == [0, 1, 2, 3, 4] * 4


def test_format_1_gives_its_table_and_its_choice(project, first):
    table = project.call("table", "--results", first, "--format", "csv").stdout
    assert table.splitlines()[:2] == ["dataset,K-Means++,Ours_d,Broken", "iris,0.8833,0.8933,"]
    result = project.call("choose", "--results", first)
    assert "lam: 0.2" in result.stdout
    assert "leaves out absent" in result.stderr
    assert "leaves out Broken on iris" in result.stderr


def test_format_1_keeps_its_runs_and_traces_when_a_dataset_is_added(project, first, table_files):
    before = load_results(first)
    config = before.manifest["config"]
    methods = [entry for entry in config["methods"] if entry["name"] != "Broken"]
    project.write(**config | {"datasets": ["iris", "wine"], "methods": methods})
    assert "Kept 6 earlier runs" in project.run("--datasets", "wine", "--out", first).stderr
    after = load_results(first)
    for old, new in (
        (before.runs.query("status == 'ok'"), after.runs),
        (before.traces, after.traces),
    ):
        kept = new.query("dataset == 'iris'")[old.columns]
        pd.testing.assert_frame_equal(kept, old, check_dtype=False, check_exact=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_results_saved_again_on_windows_open(first, encoding):
    expected = load_results(first)
    for path in first.iterdir():
        path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    results = load_results(first)
    assert results.runs.equals(expected.runs)
    assert results.manifest == expected.manifest


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("runs.csv", lambda text: "", "damaged"),
        ("runs.csv", lambda text: text[: text.index("0.7419323")], "line 2"),
        ("runs.csv", lambda text: text.replace("0.88,", "#DIV/0!,"), "#DIV/0!"),
        ("runs.csv", lambda text: text.replace(",", ";"), "damaged"),
        ("manifest.json", lambda text: text[:100], "not JSON"),
        ("manifest.json", lambda text: text.replace('version": 1', 'version": 2'), "Upgrade"),
    ],
)
def test_damage_is_named(first, name, damage, cause):
    (first / name).write_text(damage((first / name).read_text("utf-8")), "utf-8")
    with pytest.raises(InputError, match=cause):
        load_results(first)


def test_lost_rows_are_noticed(first):
    lines = (first / "runs.csv").read_text().splitlines(keepends=True)
    (first / "runs.csv").write_text("".join(lines[:4]))
    with pytest.warns(UserWarning, match="has 3 runs, but 8 were stored"):
        load_results(first)


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"best run": [0.9, 0.1], "best mean": [0.6, 0.6]}, "best mean"),
        ({"first": [0.1, 0.2, 0.3], "tied": [0.3, 0.2, 0.1]}, "first"),
        ({"lucky": [0.9, None], "whole": [0.5, 0.5]}, "whole"),
        ({"broken": [None, None], "partly": [0.4, None]}, "partly"),
    ],
)
def test_a_cell_takes_the_setting_with_the_best_mean_acc(settings, expected):
    runs = pd.DataFrame(
        {"params": params, "acc": acc, "status": "failed" if acc is None else "ok"}
        for params, scores in settings.items()
        for acc in scores
    )
    chosen = chosen_runs(runs.assign(dataset="iris", method="Mine"))
    assert set(chosen["params"]) == {expected}
    assert set(chosen["status"]) == {"ok"}
