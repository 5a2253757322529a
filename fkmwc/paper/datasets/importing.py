"""Keep a user's copy of one of the paper's datasets, read from a data file or from images."""

import io
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.io import savemat

from fkmwc._utils.files import write_atomically
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.paper.datasets import catalogue
from fkmwc.paper.datasets.images import holds_images, read_images
from fkmwc.paper.datasets.sources import PAPER_DATASETS, PaperDataset, identify


def import_copy(
    name: str, path: Path, options: ReadOptions, folder: Path, force: bool = False
) -> tuple[Dataset, Path]:
    """Save what `path` holds in `folder`, as a .mat file that needs no reading options.

    The known file is copied byte for byte. Another copy that is already in `folder` is replaced
    only with `force`. Returns the dataset as it was read, and the saved file's path.
    """
    name = catalogue.canonical_name(name)
    if name not in PAPER_DATASETS:
        raise InputError(f"{name} is built in. To use your own file, give its path instead.")
    dataset = _read(PAPER_DATASETS[name], path, options)
    content = path.read_bytes() if identify(path) and not options.given() else _as_mat(dataset)
    target = catalogue.find(name, [folder]) or folder / f"{name}.mat"
    if not target.exists() or target.read_bytes() != content:
        if target.exists() and target.samefile(path):
            raise InputError(f"{path} is already in place, and importing would overwrite it.")
        if target.exists() and not force:
            raise InputError(f"{target} is another copy of {name}. Use --force to replace it.")
        catalogue.prepare_folder(folder)
        write_atomically({target: content})
    return dataset, target


def _read(source: PaperDataset, path: Path, options: ReadOptions) -> Dataset:
    if holds_images(path):
        if options.given():
            raise InputError(f"`{options.given()[0]}` has no meaning for images.")
        dataset = read_images(source, path)
        catalogue.warn_if_unlike(source, dataset, path)
        return dataset
    if (known := identify(path)) not in (None, source):
        raise InputError(f"{path} is {known.name} by its checksum, not {source.name}.")
    dataset = catalogue.read_copy(source, path, options)
    if dataset.y is None:
        advice = dataset.label_problem or "Name them with `labels`."
        raise InputError(f"{path} has no labels, which runs need. {advice}")
    if dataset.kind != "features":
        raise InputError(f"{path} holds no features. If it does, say `kind: features`.")
    return dataset


def _as_mat(dataset: Dataset) -> bytes:
    X = dataset.X.astype(np.float64) if sparse.issparse(dataset.X) else dataset.X
    classes = np.unique(np.asarray(dataset.y), return_inverse=True)[1] + 1
    file = io.BytesIO()
    savemat(file, {"X": X, "Y": classes}, do_compression=True, oned_as="column")
    return catalogue.IMPORTED_HEADER + file.getvalue()[len(catalogue.IMPORTED_HEADER) :]
