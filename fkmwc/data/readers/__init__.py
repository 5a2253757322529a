"""Read a file into a `Dataset`."""

from pathlib import Path

import numpy as np
from scipy.io import loadmat

from fkmwc.data.dataset import Dataset
from fkmwc.data.options import ReadOptions
from fkmwc.data.sources import identify
from fkmwc.exceptions import InputError


def read_dataset(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    path = Path(path)
    source = identify(path)
    if source is None:
        raise InputError(f"{path} is not one of the paper's known files.")
    X, y = source.recipe(loadmat(path))
    return Dataset(path.stem, np.ascontiguousarray(X, dtype=float), y.ravel().astype(np.int64))
