import json
import unicodedata
from pathlib import Path

import pytest

from fkmwc.bench.config.loading import load_config
from fkmwc.bench.config.yamlfile import read_yaml, to_yaml
from fkmwc.bench.run.plan import make_plan
from fkmwc.paper.harness import CATALOGUE

PLAIN = """\
name: étude
repeats: 2
scale: minmax
datasets:
  - iris
  - {name: cells, path: data/cells.csv}
methods:
  - {name: K-Means++, method: kmeans++}
  - name: Ours_kd
    method: fkmwc
    params: {distance: knn, lam: 5, tol: 1e-3}
    grid: {n_neighbors: [5, 10]}
    per_dataset: {iris: {lam: 3}}
"""
OTHER_CASE = """\
Name: étude
REPEATS: 2
Scale: MinMax
Datasets:
  - IRIS
  - {Name: cells, Path: Data\\Cells.CSV}
Methods:
  - {name: K-Means++, Method: KMeans++}
  - name: Ours_kd
    method: FKMWC
    Params: {Distance: KNN, Lam: 5, TOL: 1E-3}
    Grid: {N_Neighbors: [5, 10]}
    Per_Dataset: {Iris: {LAM: 3}}
"""
HEAD = "datasets: [iris]\nmethods:\n"


def planned(data):
    Path("study.yaml").write_bytes(data if isinstance(data, bytes) else data.encode())
    plan = make_plan(load_config(Path("study.yaml"), CATALOGUE), CATALOGUE)
    runs = [run for cell in plan.cells for run in plan.reported_runs(cell, cell.settings)]
    return plan.config.name, [(r.dataset, r.column, r.params, r.seed) for r in runs]


def settings(text, dataset="iris"):
    texts = dict.fromkeys(run[2] for run in planned(text)[1] if run[0] == dataset)
    return [json.loads(text) for text in texts]


def test_params_grid_and_per_dataset_combine(project):
    project.write_cells("data/cells.csv")
    for dataset, lam in (("iris", 3), ("cells", 5)):
        ours = [{"distance": "knn", "lam": lam, "tol": 0.001, "n_neighbors": k} for k in (5, 10)]
        assert settings(PLAIN, dataset) == [{}, *ours]


def test_a_list_of_grids_is_their_union_and_a_dataset_can_have_its_own(project):
    text = """
    datasets: [iris, wine, digits]
    methods:
      - method: rkm
        datasets: [iris, wine]
        grid: [{balance: [hard]}, {balance: [soft], lam_ratio: [1, 2]}]
        per_dataset: {wine: {grid: {max_iter: [7]}}}
    """
    union = [{"balance": "hard"}, *({"balance": "soft", "lam_ratio": r} for r in (1, 2))]
    assert settings(text) == union
    assert settings(text, "wine") == [{**params, "max_iter": 7} for params in union]
    assert settings(text, "digits") == []


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        unicodedata.normalize("NFD", PLAIN).encode(),
        PLAIN.replace(" ", "\xa0").encode(),
        OTHER_CASE.encode(),
    ],
    ids=[
        "bom",
        "utf-16 crlf",
        "utf-16 unmarked",
        "split accents",
        "no-break spaces",
        "letter case",
    ],
)
def test_a_config_saved_another_way_gives_the_same_runs(project, data):
    project.write_cells("data/cells.csv")
    assert planned(data) == planned(PLAIN)
    assert planned(data)[0] == "étude"


def test_a_guessed_code_page_is_named(project):
    project.write_cells("data/cells.csv")
    with pytest.warns(UserWarning, match="read as cp1252"):
        assert planned(PLAIN.encode("cp1252")) == planned(PLAIN)


def test_a_file_is_found_however_its_accents_are_stored(project):
    project.write_cells(unicodedata.normalize("NFD", "café.csv"))
    assert planned("datasets: [café.csv]\nmethods: [cdkm]")[1][0][0] == "café"


def test_names_stay_as_typed_and_numbers_are_decimal(project):
    text = f"name: 007\n{HEAD}  - {{name: no, method: ksum, params: {{n_neighbors: 010}}}}"
    name, runs = planned(text)
    assert (name, *runs[0][1:3]) == ("007", "no", '{"n_neighbors":10}')
    assert settings(text.replace("010", "None")) == [{"n_neighbors": None}]


def test_parameters_may_differ_in_letter_case_alone(project):
    for place in (
        "params: {K: 3, k: 5}",
        "grid: {K: 3, k: 5}",
        "per_dataset: {iris: {K: 3, k: 5}}",
    ):
        assert settings(method(f"method: 'mine:TwoKs', {place}")) == [{"K": 3, "k": 5}]


def test_anchors_and_merges_work(project):
    text = f"""{HEAD}
    - {{name: A, method: fkmwc, params: &shared {{distance: knn, lam: 1}}}}
    - {{name: B, method: fkmwc, params: {{<<: *shared, lam: 2}}}}"""
    assert settings(text) == [{"distance": "knn", "lam": lam} for lam in (1, 2)]


def test_a_path_is_relative_to_the_config(project):
    project.write_cells("elsewhere/cells.csv")
    Path("elsewhere/a.yaml").write_text("datasets: [cells.csv]\nmethods: [cdkm]")
    plan = make_plan(load_config(Path("elsewhere/a.yaml"), CATALOGUE), CATALOGUE)
    assert (plan.config.name, plan.facts["cells"]["n_samples"]) == ("a", 30)


def test_written_yaml_reads_back(tmp_path):
    data = {"texts": ["1e-3", "None", "no", "", "a: b", "λ"], "others": [1e-5, 10, None, True]}
    (path := tmp_path / "a.yaml").write_text(to_yaml(data), "utf-8")
    assert read_yaml(path, lambda place: False, lambda place: True).data == data


def method(text):
    return f"{HEAD}  - {{{text}}}"


def alias_bomb(form):
    lines = [f"a{n}: &a{n} " + form.format(", ".join([f"*a{n - 1}"] * 9)) for n in range(1, 10)]
    return "\n".join(["a0: &a0 {x: 1}", *lines])


THOUSAND = list(range(1, 1001))
REFUSED = {
    "empty": ("", "is empty"),
    "a list": ("- iris", "not a config"),
    "binary": ("\x00\x01\x02PK", "binary"),
    "no methods": ("datasets: [iris]", "`methods` is missing"),
    "tab": (f"{HEAD}\t- cdkm", "line 3", "tabs"),
    "repeated key": (f"seed: 1\n{HEAD}  - cdkm\nSeed: 2", "line 5", "first on line 1"),
    "unknown key": (f"repeat: 3\n{HEAD}  - cdkm", "line 1", "Did you mean 'repeats'"),
    "no repeats": (f"repeats: 0\n{HEAD}  - cdkm", "line 1", "`repeats`"),
    "unknown scale": (f"scale: zscore\n{HEAD}  - cdkm", "'standard'"),
    "unknown dataset": ("datasets: [JAFE]\nmethods: [cdkm]", "Did you mean 'JAFFE'"),
    "unknown method": (method("method: kmeans"), "Did you mean 'kmeans++'"),
    "unknown parameter": (method("method: fkmwc, params: {lamda: 3}"), "line 3", "mean 'lam'"),
    "repeated parameter": (method("method: fkmwc, params: {lam: 1, LAM: 2}"), "'lam' is repeated"),
    "bad value for one dataset": (
        f"{HEAD}  - method: fkmwc\n    per_dataset:\n      iris: {{lam: -1}}",
        "line 5",
    ),
    "start by rows": (method("method: fkmwc, params: {init: [0, 1, 0]}"), "shuffled"),
    "unknown record": (f"record: traces\n{HEAD}  - cdkm", "line 1", "Did you mean 'trace'"),
    "unknown base": (f"extends: papre\n{HEAD}  - cdkm", "line 1", "no config file papre"),
    "two bases": (f"extends: [demo, paper]\n{HEAD}  - cdkm", "line 1", "`extends`"),
    "replaced twice": ("extends: demo\nmethods:\n  - cdkm\n  - CDKM", "line 4", "Two methods"),
    "without a base": (f"without: cdkm\n{HEAD}  - cdkm", "line 1", "needs `extends`"),
    "unknown to drop": ("extends: demo\nwithout: [Ksun]", "line 2", "Did you mean 'Ksum'"),
    "unknown to rename": ("extends: demo\nrename: {Ksun: K}", "line 2", "Did you mean 'Ksum'"),
    "renamed onto another": ("extends: demo\nrename: {Ksum: CDKM}", "Two methods"),
    "unknown to add": ("extends: demo\nmore_datasets: [JAFE]", "line 2", "mean 'JAFFE'"),
    "unknown to select by": (f"select: {{by: nmj}}\n{HEAD}  - cdkm", "line 1", "mean 'nmi'"),
    "unknown in select": (f"select: {{repeat: 2}}\n{HEAD}  - cdkm", "mean 'repeats'"),
    "no time": (f"timeout: 0\n{HEAD}  - cdkm", "line 1", "`timeout`"),
    "absent score": (f"metrics: ['mine:absent']\n{HEAD}  - cdkm", "line 1", "no 'absent'"),
    "taken score": (f"metrics: ['fkmwc.metrics:nmi']\n{HEAD}  - cdkm", "Rename the score"),
    "no source": (method("name: A"), "`method` or the key `command`"),
    "command as text": (method("name: A, command: octave a.m"), "should be a list"),
    "absent program": (method("name: A, command: [no-such, {data}, {out}]"), "'no-such' was not"),
    "no labels file": (method("name: A, command: [sh, {data}]"), '"{out}"'),
    "absent script": (method("name: A, command: [sh, a.sh, {csv}, {out}]"), "no file a.sh"),
    "unknown placeholder": (method("name: A, command: [sh, {csv}, {k}, {out}]"), "{k} has no"),
    "function's parameter": (method("method: 'mine:soft', params: {sharpnes: 1}"), "'sharpness'"),
    "function's seed": (method("method: 'mine:soft', params: {seed: 1}"), "config's `seed`"),
    "stray parameter": (method("method: fkmwc, lam: 3"), "under `params`"),
    "bad grid value": (method("method: fkmwc, grid: {lam: [1, -1]}"), "lam must be", "-1"),
    "bad baseline value": (method("method: fcm, params: {m: 1}"), "line 3", "above 1"),
    "empty grid": (method("method: fkmwc, grid: {lam: []}"), "no values"),
    "own seed": (method("method: cdkm, params: {random_state: 1}"), "`seed`"),
    "too many clusters": (method("method: cdkm, params: {n_clusters: 151}"), "150 samples"),
    "features as D": (method("method: fkmwc, params: {distance: precomputed}"), "`kind`"),
    "stray dataset": (method("method: fcm, per_dataset: {wine: {m: 2}}"), "dataset 'wine'"),
    "same name": (f"{HEAD}  - cdkm\n  - CDKM", "line 4", "Two methods"),
    "related path": (f"related: {{tune: ../x}}\n{HEAD}  - cdkm", "not a path"),
    "all problems": (f"{HEAD}  - kmeans\n  - fmc", "line 3", "line 4"),
    "python tag": ("name: !!python/name:os.getcwd", "not allowed"),
    "alias bomb": (alias_bomb("[{}]"), "100,000"),
    "merge bomb": (alias_bomb("{{<<: [{}]}}"), "100,000"),
    "alias loop": ("a: &a [*a]", "20 deep"),
    "deep": ("a: " + "[" * 30 + "]" * 30, "20 deep"),
    "very deep": ("a: " + "[" * 1_000, "nest"),
    "huge file": ("#" * 1_000_001, "1,000,000 bytes"),
    "huge grid": (
        method(f"method: fkmwc, grid: {{lam: {THOUSAND}, tol: {THOUSAND}, omega: {THOUSAND}}}"),
        "10,000,000,000 runs",
    ),
    "huge repeats": (f"repeats: 1000000000\n{HEAD}  - cdkm", "limit is 1,000,000"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_a_bad_config_is_refused_with_its_cause(project, case):
    text, *expected = REFUSED[case]
    Path("study.yaml").write_text(text)
    message = project.refusal()
    assert [part for part in ("study.yaml", *expected) if part not in message] == [], message
