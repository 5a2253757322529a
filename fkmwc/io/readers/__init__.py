"""Read a file into a `Dataset`. A new format is one module here and one entry in `FORMATS`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.infer.interpret import to_dataset
from fkmwc.io.infer.tabulate import transposed
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.file_formats import COMMON_OPTIONS, detect_format
from fkmwc.io.readers.source import Source, opened


def read_dataset(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """Read a file, inferring whatever the options leave open."""
    options = options or ReadOptions()
    with reading(Path(path)) as source:
        return to_dataset(source.name.stem, read_table(source, options), options)


@contextmanager
def reading(path: Path, verbatim: bool = False) -> Iterator[Source]:
    """Open a file, and put its path before any error about its content."""
    try:
        # Inference meets NaN and infinity before they are reported by row and column.
        with opened(path) as source, np.errstate(invalid="ignore", over="ignore"):
            yield replace(source, verbatim=verbatim)
    except InputError as error:
        raise type(error)(f"{path}: {error}") from error
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}. Check the path.") from error


def read_table(source: Source, options: ReadOptions) -> Table:
    """The file's cells, with a sample in each row."""
    file_format = detect_format(source)
    for option in options.given():
        if option not in (*COMMON_OPTIONS, *file_format.options):
            raise InputError(f"`{option}` has no meaning for {file_format.name} files.")
    table: Table = resolve_name(f"{__name__}.{file_format.reader}")(source, options)
    if "variable" in file_format.options:  # their readers choose the view and the axis
        return table
    if options.view not in (None, 1):
        raise InputError(f"`view` is {options.view}, but a table has only one view.")
    if options.samples == "slices":
        raise InputError("`samples: slices` is for stacks. A table has rows or columns.")
    if options.samples == "columns":
        return transposed(table, options)
    return table
