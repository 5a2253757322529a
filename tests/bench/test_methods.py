"""Functions and outside programs as methods, and a user's own scores."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from fkmwc.bench.store.results import load_results

OCTAVE = """\
args = argv();
load(args{1});
assert(isa(K, 'double') && seed > 0 && strcmp(kind, 'even'));
dlmwrite(args{2}, pieces(X(:, column + 1), K));
"""
R = """\
args <- commandArgs(trailingOnly = TRUE)
x <- read.csv(args[1], header = FALSE)[, as.integer(args[3]) + 1]
K <- as.integer(args[2])
source("lib/pieces.R")
writeLines(letters[pieces(x, K) + 1], args[4])
"""
PROGRAMS = {
    "octave-cli": (
        ["theirs.m", "{data}", "{out}"],
        {
            "theirs.m": OCTAVE,
            "pieces.m": "function y = pieces(x, K) y = min(floor(x * K), K - 1); end",
        },
    ),
    "Rscript": (
        ["theirs.R", "{csv}", "{K}", "{column}", "{out}"],
        {"theirs.R": R, "lib/pieces.R": "pieces <- function(x, K) pmin(floor(x * K), K - 1)"},
    ),
}
needs_sh = pytest.mark.skipif(sys.platform == "win32", reason="needs sh")


def run(project, *methods, status=0, **keys):
    project.write(**{"datasets": ["iris"], "repeats": 1, "methods": list(methods)} | keys)
    return project.run(status=status)


def shell(script, *arguments):
    Path("theirs.sh").write_text(script)
    return {"name": "Theirs", "command": ["sh", "theirs.sh", "{data}", "{out}", *arguments]}


def test_a_function_gets_k_and_a_seed_and_may_return_memberships(project):
    run(project, {"method": "mine:soft", "params": {"sharpness": 5}}, "mine:Nearest", repeats=3)
    runs = project.runs().groupby("method")
    soft, hard = runs.get_group("soft"), runs.get_group("Nearest")
    assert list(soft["nmi"]) == list(hard["nmi"])
    assert soft["nmi"].nunique() == 3
    assert soft["partition_coefficient"].between(1 / 3, 1, inclusive="neither").all()


def test_another_number_of_clusters_is_marked_and_k_can_go_to_any_parameter(project):
    told = {"name": "Told", "method": "mine:OtherName", "params": {"k": "{K}"}}
    result = run(project, "mine:singletons", "mine:OtherName", told)
    assert "Warning: OtherName has no `n_clusters`, so it is not told K." in result.stderr
    assert "Told has no" not in result.stderr
    table = project.table("--metric", "purity")
    assert "iris ‡*1.0000 ‡0." in table
    assert "singletons on iris: 1 of 1 runs gave 150 clusters, not 3;" in table
    assert "OtherName on iris: 1 of 1 runs gave 2 clusters, not 3." in table


def test_a_trace_needs_only_a_monitor(project):
    run(project, "mine:Watched", "mine:soft", record=["trace"])
    results = load_results(project.results)
    traces = results.traces.groupby("method")
    assert traces["objective"].agg(list).to_dict() == {"Watched": [9, 7, 6], "soft": [3]}
    assert list(traces["acc"].last()) == list(results.runs["acc"])
    assert "records nothing" in run(project, "mine:cut", record=["trace"]).stderr


def test_a_fault_at_import_shows_its_file_and_line(project):
    Path("faulty.py").write_text("import json\n\njson.loads('{')\n")
    project.write(methods=["faulty:cluster"])
    assert "(faulty.py, line 3)" in project.refusal()


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_real_program_gives_the_labels_of_the_same_function_and_an_edit_refits(project, program):
    if not shutil.which(program):
        pytest.skip(f"{program} is absent")
    arguments, files = PROGRAMS[program]
    for name, text in files.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    theirs = {"name": "Theirs", "command": [program, *arguments]}
    methods = (
        theirs | {"params": {"column": 3, "kind": "even"}},
        {"method": "mine:cut", "params": {"column": 3}},
    )
    run(project, *methods)
    assert project.runs()["nmi"].nunique() == 1
    assert project.runs()["acc"].min() > 0.9
    assert "0 to do" in run(project, *methods).stderr
    helper = Path(list(files)[1])
    helper.write_text(helper.read_text().replace("floor", "no_such_function"))
    assert "no_such_function" in run(project, *methods, status=1).stderr
    assert list(project.runs()["status"]) == ["failed", "ok"]


@needs_sh
def test_a_program_runs_in_its_configs_folder_without_a_shell_or_the_labels(project, monkeypatch):
    script = 'cp "$1" seen.mat; echo "$3" > argument; yes 1 | head -150 > "$2"'
    theirs = shell(script, "$HOME; {k} {other}") | {"params": {"k": 5, "flag": True}}
    project.write(datasets=["iris"], repeats=1, methods=[theirs])
    Path("elsewhere").mkdir()
    monkeypatch.chdir("elsewhere")
    project.call("run", "../study.yaml", "--jobs", 1)
    seen = {k: v for k, v in loadmat("../seen.mat").items() if not k.startswith("__")}
    assert seen.pop("X").shape == (150, 4)
    seed = project.runs("results/study")["seed"][0]
    assert {k: v.item() for k, v in seen.items()} == {"K": 3, "k": 5, "flag": 1, "seed": seed}
    assert Path("../argument").read_text() == "$HOME; 5 {other}\n"
    Path("../unrelated.sh").touch()
    assert "0 to do" in project.call("run", "../study.yaml", "--dry-run").stdout
    Path("../theirs.sh").write_text(f"{script}\n:")
    assert "1 to do" in project.call("run", "../study.yaml", "--dry-run").stdout


def test_tables_are_written_though_every_run_failed(project, table_files):
    run(project, {"method": "mine:Nearest", "params": {"fault": "raise"}}, status=1)
    assert "no run succeeded" in (project.results / "tables.txt").read_text("utf-8")


@needs_sh
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("seq 101 120; exit 3", "sh ended with status 3. It said: 117 | 118 | 119 | 120"),
        ("seq 101 120", "wrote no labels"),
        ('seq 149 > "$2"', "each of the 150 samples"),
        ('seq -f "%g,1" 150 > "$2"', "one label a line"),
    ],
)
def test_a_programs_failure_is_named_and_its_output_kept(project, script, cause):
    assert cause in run(project, shell(script), status=1).stderr
    assert ("101" in script) == ("101\n102\n" in (project.results / "failures.txt").read_text())


def test_a_new_or_edited_score_needs_no_refit(project, done, table_files):
    project.write(metrics=["scores:biggest"])
    for divisor in (1, 2):
        sys.modules.pop("scores", None)
        body = f"return max(map(list(y_pred).count, y_pred)) / {divisor}"
        Path("scores.py").write_text(f"def biggest(y_true, y_pred):\n    {body}")
        project.run()
        results = load_results(project.results)
        sizes = [np.bincount(results.labels(key)).max() for key in results.runs["key"]]
        assert list(results.runs["biggest"] * divisor) == sizes
    assert "biggest (experiment: study)" in project.table("--metric", "Biggest")
    assert (project.results / "biggest.csv").is_file()
    sys.modules.pop("scores")
    Path("scores.py").write_text("def biggest(y_true, y_pred):\n    return 1 / 0\n")
    assert "(scores.py, line 2)" in project.run(status=1).stderr
    assert not project.fits()


def test_a_table_scores_the_labels_of_results_that_are_older_than_the_score(project, done):
    expected = project.table("--metric", "ami,fscore")
    project.runs().drop(columns=["ami", "fscore"]).to_csv(project.results / "runs.csv", index=False)
    (project.results / "labels.npz").unlink()
    assert project.table("--metric", "ami,fscore") == expected
    shutil.rmtree(project.results / "records")
    assert "n/a: stored without AMI" in project.table("--metric", "ami")
