"""A distance that is added as docs/architecture.md says appears everywhere."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from scipy.spatial.distance import cdist

from fkmwc import FKMWC
from fkmwc._utils.state import stored
from fkmwc.cli import main
from fkmwc.distances.catalogue import DISTANCES, DistanceKind
from fkmwc.distances.dense import Dense
from fkmwc.distances.geometry import Geometry
from fkmwc.metrics import accuracy

CONFIG = """
name: added
repeats: 1
datasets: [iris]
methods:
  - {name: Taxicab, method: fkmwc, params: {distance: taxicab}}
"""


@stored("taxicab products")
@dataclass(frozen=True)
class Taxicab:
    X: np.ndarray
    Y: np.ndarray | None = None

    def bind(self, Y, weights, products):
        return Taxicab(self.X, Y * weights[:, None])

    def __call__(self, X):
        return cdist(X, self.X, "cityblock") @ self.Y


@pytest.fixture(autouse=True)
def builds(monkeypatch, tmp_path):
    """Adds the distance, and lists the number of samples in each of its builds."""
    sizes = []

    def build(X, options):
        sizes.append(len(X))
        info = {"name": "taxicab", "approximate": False}
        return Geometry(Dense(cdist(X, X, "cityblock")), Taxicab(X), info)

    monkeypatch.setitem(DISTANCES, "taxicab", DistanceKind(build))
    monkeypatch.chdir(tmp_path)
    return sizes


def test_the_estimator_takes_it(blobs):
    X, y = blobs
    model = pickle.loads(pickle.dumps(FKMWC(3, distance="taxicab", random_state=0).fit(X[:100])))
    assert model.distance_["name"] == "taxicab"
    assert accuracy(y[100:], model.predict(X[100:])) > 0.9
    assert model.score(X[100:]) > 0


def test_a_config_takes_it(tmp_path, builds):
    (tmp_path / "added.yaml").write_text(CONFIG)
    result = CliRunner().invoke(main, ["run", "added.yaml", "--jobs", "1", "--out", "out"])
    assert result.exit_code == 0, result.output
    assert pd.read_csv("out/runs.csv")["status"].tolist() == ["ok"]
    assert 150 in builds


def test_the_cluster_command_offers_and_takes_it(builds):
    assert "taxicab" in CliRunner().invoke(main, ["cluster", "iris", "--distance", "none"]).output
    result = CliRunner().invoke(main, ["cluster", "iris", "-k", "3", "--distance", "taxicab"])
    assert result.exit_code == 0, result.output
    assert builds == [150]
