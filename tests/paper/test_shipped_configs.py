"""The configs behind the claims, cut down to iris and run for real."""

import pytest
import yaml

from fkmwc.bench.config.loading import load_config
from fkmwc.bench.locations import find_config, shipped_results
from fkmwc.paper import claims
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Verdict
from fkmwc.paper.harness import CATALOGUE
from fkmwc.paper.report import figures
from fkmwc.paper.study import Study


def columns(name):
    return load_config(find_config(name), CATALOGUE).columns


def test_each_sweep_has_both_ends_of_the_papers_range():
    for column in columns("lambda"):
        assert set(column.settings) == set(paper.DATASETS) - {"AR"}
        for dataset, settings in column.settings.items():
            (distance,) = {params["distance"] for params in settings.values()}
            swept = {params["lam"] for params in settings.values()}
            assert swept > set(paper.LAMBDA_RANGES[distance][dataset])


@pytest.mark.parametrize("name", ["starts", "outliers", "convergence"])
def test_fkmwc_starts_at_random_with_a_lambda_of_the_papers(name):
    ours = [
        column for column in columns(name) if column.name in paper.OURS or name == "convergence"
    ]
    assert ours
    for column in ours:
        for dataset, settings in column.settings.items():
            (params,) = settings.values()
            assert params["init"] == "random"
            if bounds := paper.LAMBDA_RANGES[params["distance"]].get(dataset):
                assert bounds[0] <= params["lam"] <= bounds[1]


def test_the_literal_search_covers_the_papers_lambdas_and_what_it_leaves_unstated():
    unstated = {"butterworth": "omega", "kernel": "sigma_scale", "knn": "n_neighbors"}
    ranges = {}
    for column in columns("literal-tune"):
        assert set(column.settings) == set(paper.DATASETS)
        for dataset, settings in column.settings.items():
            first, *_ = grid = list(settings.values())
            assert {(p["solver"], p["init"]) for p in grid} == {("multiplicative", "random")}
            assert len({params[unstated.get(first["distance"], "lam")] for params in grid}) > 2
            if values := [params["lam"] for params in grid if "lam" in params]:
                ranges.setdefault(first["distance"], {})[dataset] = min(values), max(values)
    assert ranges == paper.LAMBDA_RANGES


@pytest.fixture
def run_on_iris(fkmwc, tmp_path, monkeypatch):
    def run(name):
        config = yaml.safe_load(find_config(name).read_text("utf-8"))
        for method in config["methods"]:
            method.pop("per_dataset", None)
            if "lam" in method.get("params", {}):
                method["params"]["lam"] /= 50  # iris has four features, not a thousand
        path = tmp_path / "config.yaml"
        path.write_text(yaml.safe_dump(config | {"datasets": ["iris"], "repeats": 2}))
        monkeypatch.chdir(tmp_path)
        fkmwc("run", path, "--jobs", 1)
        return Study.load(tmp_path / "results" / name)

    return run


def test_real_fits_equal_the_centroid_form(run_on_iris):
    findings = claims.judge(run_on_iris("equivalence"))[3].findings
    assert [finding.verdict for finding in findings] == [Verdict.HOLDS] * 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "number", "basis"),
    [
        ("convergence", 5, "The working rule's scores"),
        ("starts", 7, "Start, Ours_d"),
        ("outliers", 7, "Outliers, Ours_kd"),
    ],
)
def test_a_config_gives_its_finding_and_its_figure(run_on_iris, name, number, basis):
    study = run_on_iris(name)
    assert basis in [finding.basis for finding in claims.judge(study)[number - 1].findings]
    assert any(axes.lines for axes in figures.FIGURES[name](study).figure.axes)


def test_literal_is_what_its_committed_search_chooses(fkmwc, tmp_path):
    search, written = shipped_results() / "literal-tune", tmp_path / "literal.yaml"
    fkmwc("choose", "--results", search, "--repeats", 10, "--repeats", "AR=5", "-o", written)
    assert written.read_text("utf-8") == find_config("literal").read_text("utf-8")
