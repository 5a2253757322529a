"""Read a folder of images as one of the paper's datasets."""

import re
import warnings
from pathlib import Path

import numpy as np
from PIL import Image, UnidentifiedImageError

from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, dimensions, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.paper.datasets.sources import Source

_FORMATS = ("BMP", "GIF", "JPEG", "PNG", "PPM", "TIFF")
_SUFFIXES = (".bmp", ".gif", ".jpg", ".jpeg", ".png", ".pgm", ".ppm", ".tif", ".tiff")


def read_images(source: Source, folder: Path) -> Dataset:
    """Grey images at the paper's size, each flattened by columns, as MATLAB would."""
    if source.image_size is None:
        raise InputError(f"{source.name} holds computed features, not pixels. Import a data file.")
    images, others = {}, []
    for path in sorted(folder.rglob("*"), key=_natural_order):
        name = path.relative_to(folder)
        if path.is_file() and not any(part.startswith(".") for part in name.parts):
            pixels = _read_image(path, source.image_size)
            if pixels is None:
                others.append(quoted(name.as_posix()))
            else:
                images[name] = pixels.ravel(order="F")
    if not images:
        raise InputError(
            f"{folder} has no BMP, GIF, JPEG, PGM, PNG or TIFF image. Convert the images, or name "
            "a data file."
        )
    y, origin = _classes(list(images), source)
    notes = [
        f"Read {counted(len(images), 'image')} in grey at {dimensions(source.image_size)} pixels.",
        f"Labels from {origin}.",
    ]
    if others:
        notes.append(f"Left out, as not images: {listing(others, 6)}.")
    return Dataset(source.name, np.array(list(images.values()), dtype=float), y, notes=tuple(notes))


def _read_image(path: Path, size: tuple[int, int]) -> Array | None:
    height, width = size
    try:
        with (
            warnings.catch_warnings(action="error", category=Image.DecompressionBombWarning),
            Image.open(path, formats=_FORMATS) as image,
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


def _classes(names: list[Path], source: Source) -> tuple[Array, str]:
    stems = [re.sub(r"[-_ ][^-_ ]*$", "", name.name.partition(".")[0]).lower() for name in names]
    readings = {"subfolders": [str(name.parent) for name in names], "file names": stems}
    usable = [how for how, texts in readings.items() if 1 < len(set(texts)) < len(names)]
    if not usable:
        raise InputError(
            "The images' classes cannot be told. Put each class in a subfolder, or name the files "
            "CLASS-NUMBER, as in m-001-01.bmp."
        )
    how = min(usable, key=lambda how: len(set(readings[how])) != source.n_classes)
    numbers = {text: number for number, text in enumerate(dict.fromkeys(readings[how]), 1)}
    example = f"{quoted(names[0].as_posix())} is of class {quoted(readings[how][0])}"
    return np.array([numbers[text] for text in readings[how]]), f"the {how}: {example}"


def _natural_order(path: Path) -> list[str | int]:
    parts = re.split(r"(\d+)", path.as_posix().lower())
    return [int(part) if at % 2 else part for at, part in enumerate(parts)]
