"""A table's columns, parsed."""

import difflib
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import clues
from fkmwc.io.tables import numbers
from fkmwc.io.tables.layout import Table

_SAMPLED_CELLS = 5000
_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}([ T].*)?|\d\d?:\d\d(:\d\d)?")


@dataclass(eq=False)
class Column:
    number: int  # counting from 1
    name: str  # "" if it has none
    texts: Array
    values: Array  # NaN where a cell is no number
    ambiguous_row: int | None = None  # of a number like 1,234 that nothing else explains

    @property
    def title(self) -> str:
        return quoted(self.name) if self.name else f"column {self.number}"

    @cached_property
    def missing(self) -> Array:
        missing = np.isnan(self.values)
        missing[missing] = [numbers.is_missing(text) for text in self.texts[missing].tolist()]
        return missing

    @cached_property
    def unlabelled(self) -> Array:
        """The cells that name no class. Among words, NA and None may be classes."""
        if self.is_numeric and not np.isnan(self.values[~self.missing]).any():
            return self.missing
        return np.asarray((self.texts == "") | (self.texts == "?"))

    @cached_property
    def is_numeric(self) -> bool:
        """Whether most of what it holds is numbers. The rest is then an error, not text."""
        return bool(0 < np.count_nonzero(~np.isnan(self.values)) >= np.sum(~self.missing) / 2)

    @cached_property
    def is_discrete(self) -> bool:
        return not self.is_numeric or clues.is_whole(self.values[~np.isnan(self.values)])

    @cached_property
    def is_padded(self) -> bool:
        """Whether it has codes like 007, which no measurement is written as."""
        if not self.is_numeric or not self.is_discrete:
            return False
        zeros = self.texts[np.strings.startswith(self.texts, "0") & (self.values != 0)]
        return bool(np.strings.isdigit(zeros).any())

    @cached_property
    def is_dates(self) -> bool:
        return not self.is_numeric and all(map(_DATE.fullmatch, self.texts[:5].tolist()))

    @cached_property
    def n_distinct(self) -> int:
        return len(set(self.texts.tolist()))

    def as_labels(self) -> Array:
        if not np.isnan(self.values).any() and not self.is_padded:
            return self.values.astype(np.int64) if self.is_discrete else self.values
        return np.array([unicodedata.normalize("NFKC", text) for text in self.texts.tolist()])


def parse_columns(table: Table, decimal: str | None, notes: list[str]) -> list[Column]:
    cells = table.cells
    step = 1 + cells.size // _SAMPLED_CELLS
    rows, places = np.divmod(np.arange(0, cells.size, step | 1), cells.shape[1])
    usual = decimal or numbers.decimal_mark(cells[rows, places].tolist())
    if usual == "," and decimal is None:
        notes.append("Numbers have a decimal comma (--decimal).")
    columns = []
    for at, name in enumerate(table.header or [""] * cells.shape[1]):
        texts = cells[:, at]
        values = None if usual == "," else numbers.parse_plain(texts)
        if values is None:
            columns.append(_parse_slowly(at + 1, name, texts, decimal, usual, notes))
        else:
            columns.append(Column(at + 1, name, texts, values))
    return columns


def _parse_slowly(
    number: int, name: str, texts: Array, given: str | None, usual: str | None, notes: list[str]
) -> Column:
    cells = texts.tolist()
    distinct = list(dict.fromkeys(cells))
    ambiguous = list(filter(numbers.is_ambiguous, distinct))
    own = given or (numbers.decimal_mark(distinct) if ambiguous else None)
    mark = own or usual
    parsed = {text: numbers.parse(text, mark or ".") for text in distinct}
    column = Column(number, name, texts, np.array([parsed[text] for text in cells]))
    if mark is None:
        column.ambiguous_row = next((cells.index(text) for text in ambiguous if "," in text), None)
    elif own is None and ambiguous and mark not in ambiguous[0]:
        notes.append(
            f"In {column.title}, {ambiguous[0]} was read as {parsed[ambiguous[0]]:g} (--decimal)."
        )
    return column


def find_columns(columns: list[Column], wanted: tuple[str, ...], option: str) -> list[Column]:
    """Each entry is one column, or several parted by commas."""
    known = {column.name.casefold() for column in columns}
    return [
        find_column(columns, part.strip(), option)
        for text in wanted
        for part in ([text] if text.casefold() in known else text.split(","))
    ]


def find_column(columns: list[Column], wanted: str, option: str) -> Column:
    """The column with this name in any letter case, or else this number; -1 is the last."""
    for fold in (str, lambda text: unicodedata.normalize("NFKC", text).strip().casefold()):
        found = [column for column in columns if column.name and fold(column.name) == fold(wanted)]
        if len(found) > 1:
            numbers_found = listing(str(column.number) for column in found)
            raise InputError(
                f"Columns {numbers_found} are all named {quoted(wanted)}. Give --{option} a number."
            )
        if found:
            return found[0]
    if re.fullmatch(r"-?\d{1,9}", wanted) and 1 <= abs(int(wanted)) <= len(columns):
        return columns[int(wanted) - (int(wanted) > 0)]
    known = [column.name for column in columns if column.name]
    close = difflib.get_close_matches(wanted, known, n=1)
    raise InputError(
        f"--{option} names {quoted(wanted)}, but there is no such column. "
        + (f"Did you mean {quoted(close[0])}? " if close else "")
        + f"Give a number from 1 to {len(columns)}"
        + (f", or one of {listing(map(quoted, known))}." if known else ".")
    )
