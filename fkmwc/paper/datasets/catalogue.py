"""Find and load datasets by name: the paper's, scikit-learn's, and three generated shapes."""

import os
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs

from fkmwc._utils.files import check_writable
from fkmwc._utils.wording import did_you_mean
from fkmwc.exceptions import InputError, MissingDatasetError
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.readers import read_dataset
from fkmwc.paper.datasets.sources import (
    ALIASES,
    PAPER_DATASETS,
    PaperDataset,
    identify,
    is_known_file,
)

# The header of the .mat files that `fkmwc datasets import` writes. It marks them as ours, and has
# no time of writing, so that the same data always gives the same bytes.
IMPORTED_HEADER = b"MATLAB 5.0 MAT-file, written by fkmwc".ljust(116)
_IMPORTED_LAYOUT = ReadOptions(kind="features", samples="rows", labels="Y", id="none")
# The function of sklearn.datasets behind each, and its arguments.
BUILTIN: dict[str, tuple[str, dict[str, Any]]] = {
    "iris": ("load_iris", {}),
    "wine": ("load_wine", {}),
    "breast_cancer": ("load_breast_cancer", {}),
    "digits": ("load_digits", {}),
    "moons": ("make_moons", {"n_samples": 600, "noise": 0.06, "random_state": 0}),
    "rings": ("make_circles", {"n_samples": 600, "noise": 0.05, "factor": 0.5, "random_state": 0}),
    "unequal_blobs": (
        "make_blobs",
        {
            "n_samples": [800, 150, 40],
            "centers": [(0, 0), (7, 0), (3, 6)],
            "cluster_std": [1.3, 0.8, 0.5],
            "random_state": 0,
        },
    ),
}


def canonical_name(name: str) -> str:
    """The catalogue's spelling of a name in any letter case; an unknown name is refused."""
    names = {_fold(known): known for known in (*PAPER_DATASETS, *BUILTIN)} | ALIASES
    if _fold(name) in names:
        return names[_fold(name)]
    raise InputError(
        f"There is no dataset named {name!r}.{did_you_mean(name, names.values())} The names are "
        f"{', '.join([*PAPER_DATASETS, *BUILTIN])}. Give your own file by its path."
    )


def _fold(name: str) -> str:
    return name.strip().lower().replace("-", "_")


def cache_folder() -> Path:
    return platformdirs.user_cache_path("fkmwc", appauthor=False) / "datasets"


def _named_folder() -> Path | None:
    named = os.environ.get("FKMWC_DATA")
    return Path(named).expanduser() if named else None


def search_folders() -> list[Path]:
    """Where datasets are looked for, in order: FKMWC_DATA, ./datasets, and the user's cache."""
    return [folder for folder in (_named_folder(), Path("datasets"), cache_folder()) if folder]


def describe_search_folders() -> str:
    return ", ".join(str(folder.absolute()) for folder in search_folders())


def saving_folder() -> Path:
    return _named_folder() or cache_folder()


def prepare_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except OSError as error:
        raise InputError(
            f"Cannot save in {folder} ({error.strerror}). Name another folder with --to."
        ) from None


def find(name: str, folders: list[Path] | None = None) -> Path | None:
    """The first `<name>.mat`, in any letter case, in the folders searched."""
    name = canonical_name(name)
    stems = {_fold(name), *(alias for alias, target in ALIASES.items() if target == name)}
    for folder in folders or search_folders():
        for path in (folder / f"{name}.mat", *sorted(folder.glob("*.[mM][aA][tT]"))):
            if _fold(path.stem) in stems and path.is_file():
                return path
    return None


def locate(name: str) -> Path:
    """The file of one of the paper's datasets, or an error that says how to get it."""
    name = canonical_name(name)
    if name in BUILTIN:
        raise InputError(f"{name} is built in and has no file.")
    path = find(name)
    if path is None:
        raise MissingDatasetError(
            f"{name}.mat is in none of {describe_search_folders()}. {how_to_get(name)} "
            "Or point FKMWC_DATA at a folder that has it."
        )
    return path


def how_to_get(*names: str) -> str:
    """One command for all that can be fetched, and one for each that must be imported."""
    fetchable = [name for name in names if PAPER_DATASETS[name].pinned]
    advice = [
        f"{name} may not be passed on, so bring your own .mat file or images: "
        f"`fkmwc datasets import {name} PATH`."
        for name in names
        if name not in fetchable
    ]
    if fetchable:
        what = "it" if len(names) == 1 else ", ".join(fetchable)
        advice.insert(0, f"Get {what} with `fkmwc datasets fetch {' '.join(fetchable)}`.")
    return " ".join(advice)


def inventory() -> Iterator[tuple[str, int, int, int | None, str]]:
    """Each dataset's name, samples, features and classes, and where it is or how to get it."""
    for name, source in PAPER_DATASETS.items():
        if path := find(name):
            place = f"{path}{'' if is_known_file(source, path) else ' (your own copy)'}"
        else:
            command = f"fetch {name}" if source.pinned else f"import {name} PATH"
            place = f"missing: fkmwc datasets {command}"
        yield name, *source.shape, source.n_classes, place
    for dataset in map(load_dataset, BUILTIN):
        yield dataset.name, dataset.n_samples, dataset.n_features, dataset.n_classes, "built in"


def load_dataset(name: str, options: ReadOptions | None = None) -> Dataset:
    """Load a built-in dataset, or one of the paper's from the first folder that has it."""
    name = canonical_name(name)
    if name not in BUILTIN:
        return read_copy(PAPER_DATASETS[name], locate(name), options)
    if options is not None and options.given():
        raise InputError(f"{name} is built in, so `{options.given()[0]}` has no effect. Remove it.")
    return _load_builtin(name)


def _load_builtin(name: str) -> Dataset:
    from sklearn import datasets

    function, arguments = BUILTIN[name]
    made = getattr(datasets, function)(**arguments)
    X, y = made if isinstance(made, tuple) else (made.data, made.target)
    names = tuple(map(str, getattr(made, "feature_names", ())))
    notes = ("Built in, with labels.",)
    return Dataset(name, X.astype(float), y, notes=notes, feature_names=names)


def read_file(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """Read a data file.

    With no option set, a file that is known by its checksum, or that was imported, is read by its
    known layout. In any other file the layout is inferred.
    """
    path = Path(path)
    if options is None or not options.given():
        if source := identify(path):
            return _read_known_file(source, path)
        if _was_imported(path):
            options = _IMPORTED_LAYOUT
    return read_dataset(path, options)


def _was_imported(path: Path) -> bool:
    with suppress(OSError):  # reading the file will report the cause
        if path.is_file():
            with path.open("rb") as file:
                return file.read(len(IMPORTED_HEADER)) == IMPORTED_HEADER
    return False


def _read_known_file(source: PaperDataset, path: Path) -> Dataset:
    from scipy.io import loadmat

    X, y = source.recipe(loadmat(path, appendmat=False))
    notes = [f"Known by its checksum as {source.name}: {source.reading}."]
    if source.stand_in:
        notes.append("It stands in for a file that the paper does not identify.")
    X = np.ascontiguousarray(X, dtype=np.float64)
    return Dataset(path.stem, X, y.ravel().astype(np.int64), notes=tuple(notes))


def read_copy(source: PaperDataset, path: Path, options: ReadOptions | None = None) -> Dataset:
    """Read a file as one of the paper's datasets, with a warning if its shape is another."""
    options = options or ReadOptions()
    dataset = read_file(path, options)
    # In a file with several views, take the one that has the paper's number of features.
    n_features = source.shape[1]
    if options.view is None and dataset.n_features != n_features and n_features in dataset.views:
        view = dataset.views.index(n_features) + 1
        dataset = read_dataset(path, options.model_copy(update={"view": view}))
    warn_if_unlike(source, dataset, path)
    return replace(dataset, name=source.name)


def warn_if_unlike(source: PaperDataset, dataset: Dataset, path: Path) -> None:
    if (dataset.X.shape, dataset.n_classes) != (source.shape, source.n_classes):
        warnings.warn(
            f"{path} has {dataset.n_samples} samples, {dataset.n_features} features and "
            f"{dataset.n_classes or 'no'} classes, but the paper's {source.name} has "
            f"{source.shape[0]}, {source.shape[1]} and {source.n_classes}. "
            "Its scores cannot be compared with the paper's.",
            stacklevel=3,
        )
