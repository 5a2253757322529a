"""Read a folder or a zip archive of images as one of the paper's datasets."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import numpy as np
from PIL import Image, UnidentifiedImageError

from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, dimensions, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.paper.datasets.sources import PaperDataset

File: TypeAlias = Path | zipfile.Path

_FORMATS = ("BMP", "GIF", "JPEG", "PNG", "PPM", "TIFF")
_SUFFIXES = (".bmp", ".gif", ".jpg", ".jpeg", ".png", ".pgm", ".ppm", ".tif", ".tiff")


def holds_images(path: Path) -> bool:
    """Whether `path` is a folder or an archive of several files, and so no data file."""
    return path.is_dir() or (path.suffix.lower() == ".zip" and len(list(_files(path))) > 1)


def read_images(source: PaperDataset, path: Path) -> Dataset:
    """Read the images in grey at the paper's size, with classes from their subfolders or names.

    X has shape (n_images, height · width). Each image is flattened by columns, as MATLAB would.
    """
    if source.image_size is None:
        raise InputError(f"{source.name} holds computed features, not pixels. Import a data file.")
    images, others = {}, []
    for name, file in _files(path):
        pixels = _read_image(file, source.image_size)
        if pixels is None:
            others.append(quoted(str(name)))
        else:
            images[name] = pixels.ravel(order="F")
    if not images:
        raise InputError(
            f"{path} has no BMP, GIF, JPEG, PGM, PNG or TIFF image"
            + (f", only {listing(others, 6)}. " if others else ". ")
            + "Convert the images, or name the data file or the archive that holds them."
        )
    y, origin = _classes(list(images), source)
    notes = [
        f"Read {counted(len(images), 'image')} in grey at {dimensions(source.image_size)} pixels.",
        f"Labels from {origin}.",
        "The images are not cropped or aligned, so scores may differ from those of another copy.",
    ]
    if others:
        notes.append(f"Left out, as not images: {listing(others, 6)}.")
    return Dataset(source.name, np.array(list(images.values()), dtype=float), y, notes=tuple(notes))


def _files(path: Path) -> Iterator[tuple[PurePosixPath, File]]:
    """The files of a folder or an archive that are not hidden, by name and in natural order."""

    def listed(files: dict[str, File]) -> Iterator[tuple[PurePosixPath, File]]:
        for text in sorted(files, key=_natural_order):
            name = PurePosixPath(text)
            if files[text].is_file() and not any(part.startswith(".") for part in name.parts):
                yield name, files[text]

    if path.is_dir():
        yield from listed({file.relative_to(path).as_posix(): file for file in path.rglob("*")})
        return
    try:
        archive = zipfile.ZipFile(path)
    except (OSError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} cannot be opened as a zip archive ({error}).") from error
    with archive:
        yield from listed({name: zipfile.Path(archive, name) for name in archive.namelist()})


def _read_image(path: File, size: tuple[int, int]) -> Array | None:
    """Grey pixels of shape `size`; None if the file is not meant to be an image."""
    height, width = size
    try:
        with (
            warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning),
            path.open("rb") as file,
            Image.open(file, formats=_FORMATS) as image,
        ):
            if image.mode.startswith("I"):  # 16 bits, which converting would clip
                grey = Image.fromarray((np.asarray(image) // 257).astype(np.uint8))
            else:
                grey = image.convert("L")
    except Exception as error:  # Pillow raises many types for a damaged file
        if isinstance(error, UnidentifiedImageError) and path.suffix.lower() not in _SUFFIXES:
            return None
        raise InputError(f"{path} is damaged or too large ({error}). Replace it.") from error
    if grey.height % height == 0 and grey.width % width == 0:
        # The rounded mean of each block; resizing would round twice.
        return np.asarray(grey.reduce((grey.width // width, grey.height // height)))
    return np.asarray(grey.resize((width, height), Image.Resampling.BOX))


def _classes(names: list[PurePosixPath], source: PaperDataset) -> tuple[Array, str]:
    """Each image's class, numbered from 1, and where the classes were taken from, in words."""
    # AR's m-001-07.bmp is of m-001, and JAFFE's KA.AN1.39.tiff of KA.
    stems = [re.sub(r"[-_ ][^-_ ]*$", "", name.name.partition(".")[0]).lower() for name in names]
    readings = {"subfolders": [str(name.parent) for name in names], "file names": stems}
    usable = [how for how, texts in readings.items() if 1 < len(set(texts)) < len(names)]
    if not usable:
        raise InputError(
            "The images' classes cannot be told. Put each class in a subfolder, or name the files "
            "CLASS-NUMBER, as in m-001-01.bmp."
        )
    like_paper = [how for how in usable if len(set(readings[how])) == source.n_classes]
    how = (like_paper or usable)[0]
    numbers = {text: number for number, text in enumerate(dict.fromkeys(readings[how]), 1)}
    example = f"{quoted(str(names[0]))} is of class {quoted(readings[how][0])}"
    return np.array([numbers[text] for text in readings[how]]), f"the {how}: {example}"


def _natural_order(name: str) -> list[str | int]:
    """A key that sorts 2 before 10."""
    parts = re.split(r"(\d+)", name.lower())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]
