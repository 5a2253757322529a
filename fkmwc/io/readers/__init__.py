"""Read a file into a `Dataset`. A new format is a module here and an entry in `file_formats`."""

from pathlib import Path

from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.infer.interpret import to_dataset
from fkmwc.io.infer.tabulate import transposed
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.file_formats import detect_format
from fkmwc.io.readers.source import Source, open_source


def read_dataset(path: str | Path, options: ReadOptions | None = None) -> Dataset:
    """Read a data file.

    Parameters
    ----------
    path : str or Path
        A file in one of `file_formats.FORMATS`, which may be compressed.
    options : ReadOptions, optional
        What the user says about the file. Whatever they leave open is inferred.

    Returns
    -------
    Dataset
        `X` has shape (n_samples, n_features), or (n_samples, n_samples) for distances and graphs.
        `notes` says what was read and what was left out.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous or too large. The message starts with the path.
    """
    options = options or ReadOptions()
    with open_source(Path(path)) as source:
        table = read_table(source, options)
        return to_dataset(source.name.stem, table, options)


def read_table(source: Source, options: ReadOptions) -> Table:
    """The file's cells, with a sample in each row."""
    file_format = detect_format(source)
    file_format.check_options(options)
    table = file_format.read(source, options)
    # In a file of variables, the view and the samples' axis were chosen with the variable.
    return table if file_format.has_variables else _with_samples_in_rows(table, options)


def _with_samples_in_rows(table: Table, options: ReadOptions) -> Table:
    if options.view not in (None, 1):
        raise InputError(f"`view` is {options.view}, but a table has only one view.")
    if options.samples == "slices":
        raise InputError("`samples: slices` is for stacks. A table has rows or columns.")
    return transposed(table, options) if options.samples == "columns" else table
