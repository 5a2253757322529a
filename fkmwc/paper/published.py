"""What the paper prints: its three tables, its λ ranges and its limit on iterations."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any

import pandas as pd

from fkmwc.paper.datasets.sources import ALIASES, PAPER_DATASETS

# The rows and columns of its tables. The "Ours" columns are its own method, with four distances.
DATASETS = tuple(PAPER_DATASETS)
BASELINES = ("K-Means++", "Ksum", "Ksumx", "RKM", "CDKM", "MSFCM", "ULGE")
OURS = ("Ours_bw", "Ours_d", "Ours_ker", "Ours_kd")
METHODS = BASELINES + OURS
METRICS = ("acc", "nmi", "purity")
MAX_ITERATIONS = 2000

# From its section "Parameter Setting", by distance. It gives no other range.
LAMBDA_RANGES = {
    "sqeuclidean": {
        "AR": (1, 10),
        "JAFFE": (1, 10),
        "MSRC_V2": (10, 20),
        "ORL": (1, 10),
        "UMIST": (1, 10),
        "USPS": (10, 20),
        "Yale": (1, 10),
    },
    "knn": {
        "JAFFE": (1, 10),
        "MSRC_V2": (10, 20),
        "ORL": (20, 30),
        "UMIST": (30, 40),
        "USPS": (1, 10),
        "Yale": (50, 70),
    },
}

_DATASET_NAMES = {name.lower(): name for name in DATASETS} | ALIASES
_METHOD_NAMES = {name.lower(): name for name in METHODS}


@cache
def table(metric: str) -> pd.DataFrame:
    """One of the paper's tables, datasets by methods."""
    with files(__package__).joinpath("paper-results.csv").open(encoding="utf-8") as file:
        values = pd.read_csv(file, index_col=["metric", "dataset"])
    return values.loc[metric]


def method_name(name: str) -> str | None:
    """The paper's spelling of a column's name, if it is one of the paper's."""
    return _METHOD_NAMES.get(name.lower())


def dataset_name(name: str, facts: Mapping[str, Any]) -> str | None:
    """The paper's name for a dataset, unless its `facts` in the manifest show another shape."""
    known = _DATASET_NAMES.get(name.lower())
    if known is None:
        return None
    source = PAPER_DATASETS[known]
    n_samples, n_features = source.shape
    expected = {"n_samples": n_samples, "n_features": n_features, "n_classes": source.n_classes}
    return known if all(facts.get(key, size) == size for key, size in expected.items()) else None
