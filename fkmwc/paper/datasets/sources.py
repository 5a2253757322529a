"""The paper's seven datasets: where each comes from, its terms, and how its file is read."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fkmwc._utils.types import Array

Recipe: TypeAlias = Callable[[Mapping[str, Any]], tuple[Array, Array]]

USPS_PER_CLASS = 300
_NO_LICENCE = "The repository that holds this copy has no licence."
_SCIKIT_FEATURE = (
    "This copy is part of scikit-feature (GPL-2.0), which asks you to cite "
    '"Feature selection: A data perspective".'
)
_TERMS_AS_QUOTED = "We know these terms only as others quote them."
_TERMS_UNREAD = "We have not read the original terms."


@dataclass(frozen=True)
class PaperDataset:
    """One of the paper's datasets: which file it is, where that comes from, and how it is read."""

    name: str
    shape: tuple[int, int]  # samples and features in the paper
    n_classes: int
    sha256: str
    n_bytes: int
    pinned: str | None  # owner/repository/commit/path on GitHub; None if it may not be passed on
    terms: str
    recipe: Recipe  # from the file's variables to (X, y)
    reading: str  # the recipe in words
    stand_in: bool = False  # the paper does not say which file it used
    image_size: tuple[int, int] | None = None  # height and width, if the features are pixels


def _first_of_each_class(y: Array, count: int) -> Array:
    return np.concatenate([np.flatnonzero(y == label)[:count] for label in np.unique(y)])


def _usps(variables: Mapping[str, Any]) -> tuple[Array, Array]:
    X = np.hstack([variables["traindata"], variables["testdata"]]).T
    y = np.hstack([variables["trainlabel"], variables["testlabel"]]).ravel()
    # The file is sorted by class, so its first 3,000 samples would miss most digits.
    rows = _first_of_each_class(y, USPS_PER_CLASS)
    return X[rows], y[rows]


def _x_and_y(variables: Mapping[str, Any]) -> tuple[Array, Array]:
    return variables["X"], variables["Y"]


_SOURCES = (
    PaperDataset(
        name="AR",
        image_size=(50, 40),
        shape=(3120, 2000),
        n_classes=120,
        sha256="4b76bcde0c02fbf5f67ed788632d3ad74b4907aaf1947e8265589a05b998d165",
        n_bytes=5_330_061,
        pinned=None,
        terms="Given out on application, for research only. No part may be passed on or sold.",
        recipe=_x_and_y,
        reading="features from X, labels from Y",
        stand_in=True,
    ),
    PaperDataset(
        name="JAFFE",
        image_size=(26, 26),
        shape=(213, 676),
        n_classes=10,
        sha256="abc1a812f7f61c74f94fbbecff5503dbedfc083f528200e1a6a186446e9178ac",
        n_bytes=130_498,
        pinned="csliangdu/RMKKM/5f0cd9a3ae1993eeaade7701b7085917595cde6d/"
        "data/jaffe_213n_676d_10c.mat",
        terms="For non-commercial scientific research only. The terms forbid passing the images "
        "on, also through GitHub, and this copy is a third party's. We recommend that you get the "
        "official archive at https://doi.org/10.5281/zenodo.14974867 instead, and run `fkmwc "
        "datasets import JAFFE jaffe.zip`. Cite both Lyons, Kamachi and Gyoba (arXiv:2009.05938) "
        f"and Lyons (arXiv:2107.13998). {_TERMS_AS_QUOTED}",
        recipe=lambda variables: (variables["X"], variables["y"]),
        reading="features from X, labels from y",
    ),
    PaperDataset(
        name="MSRC_V2",
        shape=(210, 576),
        n_classes=7,
        sha256="58a7282cb98c2c356569a86c1ace712483cc0b273607610e71e0c18b7f7a7def",
        n_bytes=1_114_701,
        pinned="sakulalu/RMVC-IFSL/005614832aad4f8acc953721e7f69c6f58fa6d59/data/MSRC.mat",
        terms=f"{_NO_LICENCE} {_TERMS_UNREAD}",
        recipe=lambda variables: (variables["X"][0, 1], variables["Y"]),
        reading="features from view 2 (HOG) of the 5 in X, labels from Y; `view` picks another",
    ),
    PaperDataset(
        name="ORL",
        image_size=(32, 32),
        shape=(400, 1024),
        n_classes=40,
        sha256="e257ec36002e48688ed7f3b9fda13f479f2fd98864fa0672d1353eda1912b189",
        n_bytes=376_584,
        pinned="jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/"
        "skfeature/data/ORL.mat",
        terms=f"Credit the Olivetti Research Laboratory for the images. {_SCIKIT_FEATURE}",
        recipe=_x_and_y,
        reading="features from X, labels from Y",
    ),
    PaperDataset(
        name="UMIST",
        image_size=(32, 32),
        shape=(575, 1024),
        n_classes=20,
        sha256="247ce22f5aa04ea95e584756e9255f29b340ed43352b67a92daac724a2144b09",
        n_bytes=589_616,
        pinned="hyzhang98/AdaGAE/6d04946060bacd41ee31eba5c124887bca44f369/data/UMIST.mat",
        terms=f"{_NO_LICENCE} {_TERMS_UNREAD}",
        recipe=_x_and_y,
        reading="features from X, labels from Y",
    ),
    PaperDataset(
        name="USPS",
        image_size=(16, 16),
        shape=(3000, 256),
        n_classes=10,
        sha256="02020f292be12eb457a9964571ed2787c424b0c55e505ffd3f3dce1f0fb87fae",
        n_bytes=3_763_610,
        pinned="cselm/ELM/21070dc6903257ae04953e36cf1600b91d35c02e/data/usps.mat",
        terms=f"{_NO_LICENCE} It names Cao et al. 2016 as the work to cite. {_TERMS_UNREAD}",
        recipe=_usps,
        reading=f"the first {USPS_PER_CLASS} of each class in traindata and then testdata; "
        "`variable: traindata,testdata` reads all 9,298",
        stand_in=True,
    ),
    PaperDataset(
        name="Yale",
        image_size=(32, 32),
        shape=(165, 1024),
        n_classes=15,
        sha256="cccd29abd2c520dd5cc8ff7645b422c2bdadd59406a6b6a0239143d9d44afcf3",
        n_bytes=161_021,
        pinned="jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/"
        "skfeature/data/Yale.mat",
        terms="Free for research, if you acknowledge the Yale Face Database. The images may not "
        f"be put into a database that is made public. {_TERMS_AS_QUOTED} {_SCIKIT_FEATURE}",
        recipe=_x_and_y,
        reading="features from X, labels from Y",
    ),
)
PAPER_DATASETS = {source.name: source for source in _SOURCES}
ALIASES = {"yaleface": "Yale"}  # other names that are in use, in lower case


def is_known_file(source: PaperDataset, path: Path) -> bool:
    """Whether `path` has the size and the checksum of the dataset's known file."""
    try:
        return (
            path.stat().st_size == source.n_bytes
            and hashlib.sha256(path.read_bytes()).hexdigest() == source.sha256
        )
    except OSError:  # reading the file will report the cause
        return False


def identify(path: Path) -> PaperDataset | None:
    """The dataset whose known file this is, byte for byte."""
    return next((source for source in PAPER_DATASETS.values() if is_known_file(source, path)), None)
