"""A small, reduced sample of each dataset, from which the report draws it without its file.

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
from sklearn.manifold import TSNE

from fkmwc._utils.files import write_atomically
from fkmwc._utils.types import Array, Matrix
from fkmwc.bench.data import Preparation, prepare
from fkmwc.bench.store.records import RECORDS
from fkmwc.io.dataset import Dataset

MOST_SAMPLES = 1000
_COMPONENTS = 50


class Samples(NamedTuple):
    rows: Array  # in the file
    classes: Array
    points: Array  # at most _COMPONENTS coordinates each

    def in_two_dimensions(self) -> tuple[Array, str]:
        """The points as they are if they have two coordinates, and else by t-SNE; and which."""
        points, count = self.points, len(self.points)
        if points.shape[1] <= 2 or count < 5 or not np.ptp(points, axis=0).any():
            return np.column_stack([points, np.zeros(count)])[:, :2], "their own features"
        layout = TSNE(perplexity=min(30, (count - 1) / 3), max_iter=500, random_state=0)
        return layout.fit_transform(points), "t-SNE"


def save_samples(folder: Path, dataset: Dataset, facts: Mapping[str, Any]) -> None:
    """Distances and graphs are reduced like features: a sample is its row of the matrix."""
    if load_samples(folder, facts) is not None:
        return
    rows = np.sort(np.random.default_rng(0).permutation(dataset.n_samples)[:MOST_SAMPLES])
    part = replace(dataset, X=dataset.X[rows], kind="features")
    data = prepare(part, Preparation("", facts["scale"], 0, 0, 0))
    points = _reduced(data.samples(takes_categories=False)[data.rows])
    samples = Samples(rows, np.asarray(dataset.y)[rows], points.astype(np.float32))
    np.savez(file := io.BytesIO(), *samples)
    write_atomically({_path(folder, facts): file.getvalue()}, durable=False)


def load_samples(folder: Path, facts: Mapping[str, Any]) -> Samples | None:
    try:
        with _path(folder, facts).open("rb") as file:
            return Samples(*np.load(file).values())
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile):
        return None


def _reduced(X: Matrix) -> Array:
    """The leading principal components, after filling gaps with their columns' means."""
    X = SimpleImputer(keep_empty_features=True).fit_transform(X)
    if X.shape[1] <= _COMPONENTS:
        return X.toarray() if sparse.issparse(X) else X
    if not (X.max(axis=0) != X.min(axis=0)).sum():  # equal rows have no components
        return np.zeros((X.shape[0], 2))
    solver = "arpack" if sparse.issparse(X) else "randomized"
    return PCA(min(_COMPONENTS, X.shape[0] - 1), svd_solver=solver, random_state=0).fit_transform(X)


def _path(folder: Path, facts: Mapping[str, Any]) -> Path:
    return folder / RECORDS / f"samples-{facts['checksum'][:16]}-{facts['scale']}.npz"
