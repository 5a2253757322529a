"""A config's dataset: as it is read, as the manifest describes it, and as it is fitted."""

import contextlib
import hashlib
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.scaling import scale
from fkmwc._utils.types import Array, Matrix
from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.schema import DatasetEntry
from fkmwc.bench.locations import find_dataset_file
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

Facts: TypeAlias = dict[str, Any]  # what the manifest says of a dataset

NOISE = -1  # the class of a sample that is fitted but not scored


class Preparation(NamedTuple):
    """All that decides the array that a run fits."""

    checksum: str  # of the dataset
    scale: str
    order_seed: int = 0
    outliers: float = 0.0  # as a share of the samples
    outlier_seed: int = 0


@dataclass(frozen=True, eq=False)
class Prepared:
    """A dataset as a run fits it."""

    dataset: Dataset  # scaled and shuffled, without its labels
    rows: Array  # (N,) the row of X that holds each of the file's samples

    def samples(self, takes_categories: bool) -> Any:
        """What to fit. For a method that takes no categories, each level becomes a 0/1 column."""
        X, categories = self.dataset.X, self.dataset.categories
        if takes_categories or not categories:
            return self.dataset.samples()
        indicators = (X[:, [at]] == np.arange(len(levels)) for at, levels in categories.items())
        return np.hstack([np.delete(X, list(categories), axis=1), *indicators])


def load_entry(entry: DatasetEntry, known_as: str, folder: Path, catalogue: Catalogue) -> Dataset:
    """Read a dataset, with its classes numbered from 0. A path is relative to `folder`."""
    path = None if entry.path is None else find_dataset_file(folder, entry.path)
    dataset = catalogue.load(known_as, path, entry.read_options)
    if dataset.y is None:
        raise InputError(
            "It has no labels to score against. "
            + (f"{dataset.label_problem} " if dataset.label_problem else "")
            + "Name their column or variable with `labels:`, or cluster it with `fkmwc cluster`."
        )
    if dataset.kind != "features" and entry.scale not in (None, "none"):
        raise InputError(
            f"Only features are scaled, and its kind is {dataset.kind}. Remove `scale`."
        )
    labels = np.asarray(dataset.y)
    scored = ~_is_noise(labels, entry.noise)
    if not scored.any():
        raise InputError("All its labels are noise, so nothing can be scored. Correct `noise`.")
    classes = np.full(len(labels), NOISE, dtype=np.int64)
    classes[scored] = np.unique(labels[scored], return_inverse=True)[1]
    notes = list(dataset.notes)
    if not scored.all():
        notes.append(f"Noise, which is fitted but not scored: {np.sum(~scored):,} of the samples.")
    return replace(dataset, name=entry.name, y=classes, notes=tuple(notes))


def describe(dataset: Dataset, scale: str, stand_in: bool) -> Facts:
    """The dataset's entry in the manifest."""
    classes = np.asarray(dataset.y)
    facts = {
        "checksum": checksum(dataset),
        "n_samples": dataset.n_samples,
        "n_features": dataset.n_features,
        "n_classes": int(classes.max()) + 1,
        "kind": dataset.kind,
        "scale": scale if dataset.kind == "features" else "none",
        "stand_in": stand_in,
    }
    if n_noise := int(np.sum(classes == NOISE)):
        facts["n_noise"] = n_noise
    return facts


def has_missing_values(dataset: Dataset) -> bool:
    return bool(np.isnan(dataset.X.data if sparse.issparse(dataset.X) else dataset.X).any())


def _is_noise(labels: Array, noise: list[str]) -> Array:
    if labels.dtype.kind not in "iuf":
        return np.isin(labels.astype(str), noise)
    numbers = []
    for text in noise:
        with contextlib.suppress(ValueError):
            numbers.append(float(text))
    return np.isin(labels, numbers)


def checksum(dataset: Dataset) -> str:
    """Of the values and classes that were read, so the file's format and place do not matter."""
    X = dataset.X
    digest = hashlib.sha256(f"{X.shape} {X.dtype}".encode())
    parts = [X]
    if sparse.issparse(X):
        parts = [X.data, X.indices.astype(np.int64), X.indptr.astype(np.int64)]
    for part in (*parts, dataset.y, np.array(sorted(dataset.categories), dtype=np.int64)):
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()


def derive_seed(*identity: str | int) -> int:
    """A 31-bit seed that depends on `identity` alone."""
    return int.from_bytes(hashlib.sha256(json.dumps(identity).encode()).digest()[:4]) >> 1


def prepare(dataset: Dataset, how: Preparation) -> Prepared:
    """Scale, add outliers, and shuffle, since files sorted by class would leak their labels.

    X of shape (N, D) becomes (N + M, D), with M = round(outliers · N) points drawn uniformly from
    its bounding box. Distances and graphs, of shape (N, N), are shuffled on both axes.
    """
    X, n_samples = _scaled(dataset, how.scale), dataset.n_samples
    order = np.random.default_rng(how.order_seed).permutation(n_samples)
    if n_added := round(how.outliers * n_samples):
        rng = np.random.default_rng(how.outlier_seed)
        X = _with_uniform_points(X, n_added, rng)
        places = rng.integers(n_samples + 1, size=n_added)
        order = np.insert(order, places, np.arange(n_samples, n_samples + n_added))
    X = X[order] if dataset.kind == "features" else X[order][:, order]
    X = X.sorted_indices() if sparse.issparse(X) else np.ascontiguousarray(X)
    shuffled = Dataset(dataset.name, X, kind=dataset.kind, categories=dataset.categories)
    return Prepared(shuffled, np.argsort(order)[:n_samples])


def _scaled(dataset: Dataset, how: str) -> Matrix:
    if not dataset.categories:
        return scale(dataset.X, how)
    X = dataset.X.copy()
    if numeric := [at for at in range(dataset.n_features) if at not in dataset.categories]:
        X[:, numeric] = scale(X[:, numeric], how)
    return X


def _with_uniform_points(X: Matrix, count: int, rng: np.random.Generator) -> Matrix:
    low, high = X.min(axis=0), X.max(axis=0)
    if sparse.issparse(X):
        low, high = low.toarray().ravel(), high.toarray().ravel()
    points = rng.uniform(low, high, size=(count, X.shape[1])).astype(X.dtype)
    if sparse.issparse(X):
        return sparse.vstack([X, sparse.csr_array(points)], format="csr")
    return np.vstack([X, points])
