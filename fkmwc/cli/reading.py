"""What the commands that read a data file share: the flags, and the account of what was read.

Functions import what they need, so that `fkmwc --help` loads no numerical library.
"""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fkmwc.exceptions import InputError

if TYPE_CHECKING:
    from fkmwc.io.dataset import Dataset
    from fkmwc.io.options import ReadOptions
    from fkmwc.io.raw_table import Table
    from fkmwc.io.schema import Matched, Schema


def _choice(*values: str) -> click.Choice:
    return click.Choice(values, case_sensitive=False)


# One for each field of ReadOptions.
_FLAGS: dict[str, dict[str, Any]] = {
    "kind": {
        "type": _choice("features", "distances", "graph", "edges"),
        "help": "What the numbers are. `edges` is a list of links, two nodes a row.",
    },
    "labels": {"metavar": "NAME", "help": "The column or variable of true classes, or `none`."},
    "id": {"metavar": "NAME", "help": "The column or variable of ids, or `none`."},
    "drop": {"metavar": "A,B", "multiple": True, "help": "Columns to leave out."},
    "keep": {
        "metavar": "A,B",
        "multiple": True,
        "help": "Columns that are features after all. Text counts as a category.",
    },
    "variable": {"metavar": "A,B", "help": "The variables that hold the samples."},
    "view": {"type": int, "metavar": "V", "help": "Read only this view, counting from 1."},
    "samples": {
        "type": _choice("rows", "columns", "slices"),
        "help": "Where the samples lie. `slices`: a stack of pixels × samples × classes.",
    },
    "header": {"metavar": "LINE", "help": "The line of the column names, or `none`."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook."},
    "separator": {"metavar": "CHAR", "help": "The character between cells, or `tab` or `space`."},
    "decimal": {"type": _choice(".", ","), "help": "The decimal mark."},
    "encoding": {"metavar": "NAME", "help": "The encoding of a text file, such as cp1251."},
}


def reading_flags(function: Callable[..., None]) -> Callable[..., None]:
    for name, settings in reversed(_FLAGS.items()):
        function = click.option(f"--{name}", **settings)(function)
    return function


def as_flags(message: str) -> str:
    """Spell the options that a reader names, such as `kind: edges`, as this command's flags."""
    option = rf"`({'|'.join(_FLAGS)})(?::( [^`]+))?`"
    return re.sub(option, lambda match: f"--{match[1]}{match[2] or ''}", message)


@contextmanager
def errors_with_flags() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise type(error)(as_flags(str(error))) from error


def to_options(flags: dict[str, Any]) -> "ReadOptions":
    from pydantic import ValidationError

    from fkmwc.io.options import ReadOptions

    try:
        return ReadOptions(**flags)
    except ValidationError as error:
        problem = error.errors()[0]
        cause = problem["msg"].removeprefix("Value error, ")
        raise click.BadParameter(f"{cause}.", param_hint=f"--{problem['loc'][0]}") from None


def source_file(file: str) -> Path | None:
    """The file that FILE stands for, which may be a dataset's name; None for a built-in one."""
    from fkmwc.paper.datasets import catalogue

    if not _is_dataset_name(file):
        return Path(file)
    name = catalogue.canonical_name(file)
    return None if name in catalogue.BUILTIN else catalogue.locate(name)


def read(file: str, flags: dict[str, Any]) -> "Dataset":
    """The dataset that FILE stands for."""
    from fkmwc.paper.datasets.catalogue import load_dataset, read_file

    with errors_with_flags():
        load = load_dataset if _is_dataset_name(file) else read_file
        return load(file, to_options(flags))


def read_table(file: str, flags: dict[str, Any], dataset: "Dataset") -> "Table":
    """The table that gave `dataset`, read again with every cell as it is written."""
    from fkmwc.io import readers
    from fkmwc.io.raw_table import Table
    from fkmwc.io.readers.source import open_source

    if dataset.origin is None or _is_dataset_name(file):
        return Table.of(dataset)
    with errors_with_flags(), open_source(Path(file), verbatim=True) as source:
        return readers.read_table(source, to_options(flags))


def read_like(file: str, flags: dict[str, Any], schema: "Schema", verbatim: bool) -> "Matched":
    """New rows in the columns of a fitted file."""
    from fkmwc.io import matching
    from fkmwc.io.options import ReadOptions
    from fkmwc.io.raw_table import Table
    from fkmwc.io.readers.source import open_source
    from fkmwc.paper.datasets.sources import identify

    with errors_with_flags():
        # The catalogue has its own recipe for each of the paper's datasets.
        if _is_dataset_name(file) or identify(Path(file)):
            dataset = read(file, flags)
            return matching.match(dataset.name, Table.of(dataset), schema, ReadOptions())
        with open_source(Path(file), verbatim) as source:
            return matching.read_like(source, schema, to_options(flags))


def account(dataset: "Dataset") -> str:
    """The dataset's size, then the reader's notes."""
    from fkmwc._utils.wording import counted

    size = {
        "features": f"{counted(dataset.n_samples, 'sample')}, "
        + counted(dataset.n_features, "feature"),
        "distances": f"distances between {counted(dataset.n_samples, 'sample')}",
        "graph": f"a graph of {counted(dataset.n_samples, 'node')}",
    }[dataset.kind]
    classes = {None: "no labels", 1: "1 class"}.get(dataset.n_classes)
    head = f"{dataset.name}: {size}, {classes or f'{dataset.n_classes:,} classes'}"
    return "\n  ".join([head, *map(as_flags, dataset.notes)])


def say(message: str) -> None:
    click.echo(message, err=True)


def _is_dataset_name(file: str) -> bool:
    """Whether FILE names a known dataset. A file of that name comes first."""
    from fkmwc.paper.datasets.catalogue import canonical_name

    if os.path.isfile(file):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return False
    try:
        canonical_name(file)
    except InputError as error:
        if file.replace("_", "").isalnum() and not os.path.lexists(file):
            raise InputError(f"There is no file {file!r}. {error}") from None
        return False
    return True
