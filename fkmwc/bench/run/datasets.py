"""Load the datasets that a config names."""

import contextlib
import hashlib
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.patterns import find_file
from fkmwc.bench.config.schema import DatasetEntry
from fkmwc.bench.run.prepare import NOISE
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset

Facts: TypeAlias = dict[str, Any]  # what the manifest says of a dataset


def load_entry(entry: DatasetEntry, folder: Path, catalogue: Catalogue) -> Dataset:
    """Read a dataset, with its classes numbered from 0. A path is relative to `folder`."""
    path = None if entry.path is None else find_file(folder, entry.path)
    dataset = catalogue.load(entry.name, path, entry.read_options)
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
    classes = np.asarray(dataset.y)
    facts = {
        "checksum": _checksum(dataset),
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


def has_gaps(dataset: Dataset) -> bool:
    return bool(np.isnan(dataset.X.data if sparse.issparse(dataset.X) else dataset.X).any())


def _is_noise(labels: Array, noise: list[str]) -> Array:
    if labels.dtype.kind not in "iuf":
        return np.isin(labels.astype(str), noise)
    numbers = []
    for text in noise:
        with contextlib.suppress(ValueError):
            numbers.append(float(text))
    return np.isin(labels, numbers)


def _checksum(dataset: Dataset) -> str:
    """Of the values and classes that were read, so the file's format and place do not matter."""
    X = dataset.X
    digest = hashlib.sha256(f"{X.shape} {X.dtype}".encode())
    parts = [X]
    if sparse.issparse(X):
        parts = [X.data, X.indices.astype(np.int64), X.indptr.astype(np.int64)]
    for part in (*parts, dataset.y, np.array(sorted(dataset.categories), dtype=np.int64)):
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()
