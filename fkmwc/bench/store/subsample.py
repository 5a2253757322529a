"""A subsample of each dataset in few dimensions, from which the report draws it without its file.

It is derived from the data, which may not be passed on, so it stays in records/.
"""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from sklearn.decomposition import PCA
from sklearn.impute import SimpleImputer

from fkmwc._utils.files import write_atomically
from fkmwc._utils.types import Array, Matrix
from fkmwc.bench.data import Preparation, prepare
from fkmwc.bench.store.records import RECORDS
from fkmwc.io.dataset import Dataset

_MAX_SAMPLES = 1000
_MAX_COMPONENTS = 50


class Subsample(NamedTuple):
    rows: Array  # (n,) the place of each sample in the dataset's file
    classes: Array  # (n,)
    points: Array  # (n, d), with d at most _MAX_COMPONENTS


def save_subsample(folder: Path, dataset: Dataset, facts: Mapping[str, Any]) -> None:
    """Distances and graphs are reduced like features: a sample is its row of the matrix."""
    if load_subsample(folder, facts) is not None:
        return
    rows = np.sort(np.random.default_rng(0).permutation(dataset.n_samples)[:_MAX_SAMPLES])
    part = replace(dataset, X=dataset.X[rows], kind="features")
    data = prepare(part, Preparation(facts["checksum"], facts["scale"]))
    points = _reduced(data.samples(takes_categories=False)[data.rows])
    subsample = Subsample(rows, np.asarray(dataset.y)[rows], points.astype(np.float32))
    file = io.BytesIO()
    np.savez(file, *subsample)
    write_atomically({_path(folder, facts): file.getvalue()}, durable=False)


def load_subsample(folder: Path, facts: Mapping[str, Any]) -> Subsample | None:
    try:
        with _path(folder, facts).open("rb") as file:
            return Subsample(*np.load(file).values())
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _reduced(X: Matrix) -> Array:
    """The leading principal components. A missing value counts as its column's mean."""
    X = SimpleImputer(keep_empty_features=True).fit_transform(X)
    if X.shape[1] <= _MAX_COMPONENTS:
        return X.toarray() if sparse.issparse(X) else X
    if not (X.max(axis=0) != X.min(axis=0)).sum():  # equal rows have no components
        return np.zeros((X.shape[0], 2))
    solver = "arpack" if sparse.issparse(X) else "randomized"
    return PCA(
        min(_MAX_COMPONENTS, X.shape[0] - 1), svd_solver=solver, random_state=0
    ).fit_transform(X)


def _path(folder: Path, facts: Mapping[str, Any]) -> Path:
    return folder / RECORDS / f"samples-{facts['checksum'][:16]}-{facts['scale']}.npz"
