"""Load the datasets that a config names."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.files import find_in_any_case
from fkmwc.bench.config import DatasetEntry
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.paper.datasets.catalogue import (
    PAPER_DATASETS,
    MissingDatasetError,
    load_dataset,
    read_copy,
    read_file,
)


def load_entry(entry: DatasetEntry, folder: Path) -> Dataset:
    """Read a labelled dataset. A path is relative to `folder`."""
    if entry.path is None:
        dataset = load_dataset(entry.name, entry.read_options)
    elif (path := find_in_any_case(folder, entry.path)) is None:
        raise MissingDatasetError(
            f"There is no file {folder / entry.path}. A path is relative to the config's folder."
        )
    elif entry.name in PAPER_DATASETS:
        dataset = read_copy(PAPER_DATASETS[entry.name], path, entry.read_options)
    else:
        dataset = read_file(path, entry.read_options)
    if dataset.y is None:
        raise InputError(
            "It has no labels to score against. Name their column or variable with `labels:`, "
            "or cluster the file with `fkmwc cluster`."
        )
    if dataset.kind != "features" and entry.scale not in (None, "none"):
        raise InputError(
            f"Only features are scaled, and its kind is {dataset.kind}. Remove `scale`."
        )
    return dataset


def class_numbers(dataset: Dataset) -> np.ndarray:
    return np.unique(np.asarray(dataset.y), return_inverse=True)[1].astype(np.int64)


def describe(dataset: Dataset, name: str, scale: str) -> dict[str, Any]:
    """What the manifest says of a dataset."""
    return {
        "checksum": _checksum(dataset),
        "n_samples": dataset.n_samples,
        "n_features": dataset.n_features,
        "n_classes": dataset.n_classes,
        "kind": dataset.kind,
        "scale": scale if dataset.kind == "features" else "none",
        "stand_in": name in PAPER_DATASETS and PAPER_DATASETS[name].stand_in,
    }


def _checksum(dataset: Dataset) -> str:
    """Of the values and classes that were read, so the file's format and place do not matter."""
    X = dataset.X
    digest = hashlib.sha256(f"{X.shape} {X.dtype}".encode())
    parts = [X]
    if sparse.issparse(X):
        parts = [X.data, X.indices.astype(np.int64), X.indptr.astype(np.int64)]
    for part in (*parts, class_numbers(dataset)):
        digest.update(np.ascontiguousarray(part).data)
    return digest.hexdigest()
