"""Large or public sets on which a default can fail. No public set is in the repository."""

import importlib
from pathlib import Path

import pandas as pd
import pytest

from fkmwc import FKMWC
from fkmwc.metrics import ari

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.fixture
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2])
    return lambda name: importlib.import_module(f"benchmarks.{name}")


@pytest.mark.parametrize(
    "name",
    [
        "cells-baron",
        pytest.param(
            "large-htru2",
            marks=pytest.mark.xfail(reason="0.17 below: the mixtures win", strict=True),
        ),
        "mixed-splice",
        "shapes-2dnormals",
        "shapes-chameleon_t5_8k",
        "shapes-spiral",
        "tables-thy",
        "tables-UN",
    ],
)
def test_the_default_is_not_far_below_k_means(real_data, benchmarks, name):
    folder = real_data.parent / "suite"
    if not folder.is_dir():
        pytest.skip("there is no suite folder beside FKMWC_DATA")
    data = benchmarks("suite").load(next(folder.glob(f"{name}.*")))
    least = pd.read_csv(folder / "peers.csv", index_col="set").loc[name, "kmeans"] - 0.1
    least = {"shapes-spiral": 0.99, "tables-thy": 0.58}.get(name, least)
    assert data.score(FKMWC(data.n_clusters).fit_predict(data.X)) > least


def test_choosing_k_on_fashion_mnist_does_not_stop_at_the_coarsest_split(benchmarks):
    try:
        data = benchmarks("timing").fashion()
    except FileNotFoundError:
        pytest.skip("Fashion-MNIST is not installed")
    chosen, given = (ari(data.y, FKMWC(k).fit_predict(data.X)) for k in ("auto", 10))
    assert chosen > given - 0.1


def test_hundreds_of_unequal_clusters_are_left_whole(benchmarks):
    data = benchmarks("timing").unequal()
    assert ari(data.y, FKMWC(300).fit_predict(data.X)) > 0.85
