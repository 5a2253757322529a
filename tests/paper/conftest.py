import json

import pandas as pd
import pytest
from click.testing import CliRunner

from fkmwc.cli import main
from fkmwc.paper import published as paper
from fkmwc.paper import study
from fkmwc.paper.datasets.sources import PAPER_DATASETS

RUN = {
    "params": {},
    "seed": 1,
    "status": "ok",
    "seconds": 0.1,
    "objective": 10.0,
    "n_iter": 5,
    "stop_reason": None,
    "lam": None,
    "lam_uniform": None,
    "partition_coefficient": None,
    "outliers": 0.0,
    "warnings": None,
    "error": None,
}
SCORES = ("acc", "nmi", "nmi_max", "purity", "ari")


def _cell(dataset, method, scores, **columns):
    """A run for each score, which every metric shares. None is a failed run."""
    return [
        RUN
        | {"dataset": dataset, "method": method, "repeat": repeat}
        | dict.fromkeys(SCORES, score)
        | ({"status": "failed", "error": "ValueError: no"} if score is None else {})
        | columns
        for repeat, score in enumerate(scores)
    ]


def _facts(name):
    if name not in PAPER_DATASETS:
        return {"n_samples": 100, "n_features": 4, "n_classes": 4, "stand_in": False}
    source = PAPER_DATASETS[name]
    sizes = dict(zip(("n_samples", "n_features"), source.shape, strict=True))
    return sizes | {"n_classes": source.n_classes, "stand_in": source.stand_in}


def _table(rows):
    frame = pd.DataFrame(rows)
    return frame.assign(params=[json.dumps(params, sort_keys=True) for params in frame["params"]])


@pytest.fixture
def cell():
    return _cell


@pytest.fixture
def store(tmp_path, monkeypatch):
    """Write made-up runs as a results folder. `keys` names the algorithms that are not FKMWC."""
    monkeypatch.setattr(study, "shipped_results", lambda: tmp_path / "shipped")

    def write(runs, name="mine", *, missing=(), facts=None, keys=None, traces=None, **config):
        folder = tmp_path / "results" / name
        folder.mkdir(parents=True, exist_ok=True)
        table = _table(runs)
        table.to_csv(folder / "runs.csv", index=False)
        if traces:
            _table(traces).to_csv(folder / "traces.csv", index=False)
        datasets = list(table["dataset"].unique())
        methods = [
            {"name": method, "method": (keys or {}).get(method, "fkmwc")}
            for method in table["method"].unique()
        ]
        config = {
            "name": name,
            "scale": "minmax",
            "datasets": [{"name": dataset} for dataset in (*datasets, *missing)],
            "methods": methods,
        } | config
        manifest = {
            "format_version": 1,
            "config": config,
            "datasets": {dataset: _facts(dataset) for dataset in datasets} | (facts or {}),
            "missing": list(missing),
            "versions": {"fkmwc": "0.1.0"},
        }
        (folder / "manifest.json").write_text(json.dumps(manifest))
        return folder

    return write


@pytest.fixture(scope="session")
def paper_runs():
    """Runs whose means are the paper's own values, plus `shifts[dataset, method]` in ACC."""

    values = {metric: paper.table(metric).to_dict() for metric in paper.METRICS}

    def make(shifts=None, methods=paper.METHODS, wobble=0.001):
        runs = []
        for dataset in paper.DATASETS:
            for method in methods:
                for run, sign in zip(_cell(dataset, method, [0, 0]), (-1, 1), strict=True):
                    for metric in paper.METRICS:
                        run[metric] = values[metric][method][dataset] + sign * wobble
                    run["acc"] += (shifts or {}).get((dataset, method), 0)
                    runs.append(run)
        return runs

    return make


@pytest.fixture
def fkmwc():
    """Run a command, which must end with the given status and no traceback."""

    def run(*arguments, status=0, input=None):
        result = CliRunner().invoke(main, list(map(str, arguments)), input, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
