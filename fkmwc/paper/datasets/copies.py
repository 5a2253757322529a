"""Turn a user's copy of one of the paper's datasets into the file that the catalogue keeps."""

import io
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import savemat

from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.paper.datasets.catalogue import read_copy, warn_if_unlike
from fkmwc.paper.datasets.images import read_images
from fkmwc.paper.datasets.sources import Source, identify

# In place of the time of writing, so that the same data always gives the same bytes.
_HEADER = b"MATLAB 5.0 MAT-file, written by fkmwc".ljust(116)


def as_mat_file(source: Source, path: Path, options: ReadOptions) -> tuple[Dataset, bytes]:
    """What `path` holds, and the content of a .mat file that reads as that with no options."""
    if path.is_dir():
        if options.given():
            raise InputError(f"--{options.given()[0]} has no meaning for a folder of images.")
        dataset = read_images(source, path)
        warn_if_unlike(source, dataset, path)
    else:
        known = identify(path)
        if known not in (None, source):
            raise InputError(f"{path} is {known.name} by its checksum, not {source.name}.")
        dataset = read_copy(source, path, options)
        if known and not options.given():
            return dataset, path.read_bytes()
    if dataset.y is None:
        raise InputError(f"{path} has no labels, which runs need. Name them with --labels.")
    if dataset.kind != "features":
        raise InputError(f"{path} holds no features. If it does, say --kind features.")
    X = dataset.X.astype(np.float64) if sparse.issparse(dataset.X) else dataset.X
    classes = np.unique(dataset.y, return_inverse=True)[1] + 1
    file = io.BytesIO()
    savemat(file, {"X": X, "Y": classes}, do_compression=True, oned_as="column")
    return dataset, _HEADER + file.getvalue()[len(_HEADER) :]
