"""A file's rows and columns, before it is known what they mean. Every format becomes one."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import numbers
from fkmwc.io.dataset import Dataset, Kind

# The types that a format may declare for a column, and that its cells alone might hide.
Declared: TypeAlias = Literal["category", "date"]
# What a square matrix holds. "neighbors" is a sparse graph of the distances to the nearest.
KindHint: TypeAlias = Kind | Literal["neighbors"]

_DECLARED_MISSING = frozenset(["", "?", "<null>"])  # among declared levels, NA and None are levels
_BESIDE = -1  # the place of a column that is not among the table's
_MOST_MARKERS = 2  # distinct words, such as ND, that may stand for missing values among numbers
_MOST_LEVELS = 6  # of a category whose levels are partly numbers


@dataclass(eq=False)
class Column:
    """A column's cells, as numbers and as they were written."""

    values: Array  # floats; NaN where a cell is no number
    written: Array | None = None  # the cells as str objects, unless they came as plain numbers
    name: str = ""
    place: int = _BESIDE  # in the table, counting from 0
    declared: Declared | None = None

    @classmethod
    def beside(cls, name: str, cells: Array) -> "Column":
        """A column that the file keeps apart from its matrix, such as a vector of labels."""
        if cells.dtype.kind in "UO":
            return cls(np.full(len(cells), np.nan), cells.astype(object), name)
        exact = cells.astype(str).astype(object) if cells.dtype.kind in "iu" else None
        return cls(cells.astype(float), exact, name)

    @property
    def is_beside(self) -> bool:
        return self.place == _BESIDE

    @property
    def title(self) -> str:
        return column_title(self.name, self.place)

    @cached_property
    def texts(self) -> Array:
        """The cells as they were written, or else as their numbers would be."""
        if self.written is not None:
            return self.written
        distinct, at = np.unique(self.values, return_inverse=True)
        is_integral = numbers.is_whole(distinct)
        texts = (
            map(str, distinct.astype(np.int64).tolist())
            if is_integral
            else map(numbers.as_text, distinct.tolist())
        )
        return np.array(list(texts), dtype=object)[at]

    @property
    def numbers(self) -> Array:
        is_number = ~np.isnan(self.values)
        return self.values if is_number.all() else self.values[is_number]

    @cached_property
    def missing_mask(self) -> Array:
        """The cells that are empty, or say NA or the like."""
        mask = np.isnan(self.values)
        if self.written is not None and mask.any():
            texts = self.written[mask].tolist()
            markers = _DECLARED_MISSING if self.declared else numbers.MISSING
            mask[mask] = np.fromiter(map(markers.__contains__, texts), bool, len(texts))
        return np.asarray(mask)

    @cached_property
    def word_mask(self) -> Array:
        """The cells that are neither numbers nor missing values."""
        return np.asarray(np.isnan(self.values) & ~self.missing_mask)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether it is numbers, but for a few odd cells or markers such as ND and <0.1."""
        n_words = np.count_nonzero(self.word_mask)
        n_numbers = len(self.values) - n_words - np.count_nonzero(self.missing_mask)
        if self.declared or n_numbers == 0 or n_numbers < n_words:
            return False
        if 20 * n_words <= n_numbers:
            return True
        if n_words > self.n_distinct and self.n_distinct <= _MOST_LEVELS:  # as 2, 3, 4, 5more
            return False
        return len(set(filter(numbers.is_word, self.texts[self.word_mask]))) <= _MOST_MARKERS

    @property
    def is_text(self) -> bool:
        return not self.is_numeric and bool(self.declared or self.word_mask.any())

    @cached_property
    def is_discrete(self) -> bool:
        """Whether it is text or whole numbers, as ids and labels are."""
        has_fractions = np.any(self.values[:64] % 1 > 0)
        return not self.is_numeric or (not has_fractions and numbers.is_whole(self.numbers))

    @cached_property
    def is_padded(self) -> bool:
        """Whether it has leading zeros, as in 007. Codes do, and measurements do not."""
        if self.written is None or not self.is_numeric or not self.is_discrete:
            return False
        return re.search(r"\n0+[1-9]\d*\n", "\n".join(["", *self.written.tolist(), ""])) is not None

    @cached_property
    def n_distinct(self) -> int:
        return len(np.unique(self.values) if self.written is None else set(self.written.tolist()))

    @property
    def is_distinct(self) -> bool:
        return self.n_distinct == len(self.values)


@dataclass(frozen=True, eq=False)
class Table:
    """The cells of a file, with its notes so far.

    All numbers are in one matrix. Only the columns that have text keep their cells as well, so a
    large table of plain numbers is stored once. `column` joins the two for one column.
    """

    values: Matrix  # (n_rows, width), dense or CSR floats; NaN where a cell is no number
    names: Sequence[str] = ()  # none for an array; "" for a column that has none
    written: dict[int, Array] = field(default_factory=dict)  # see `Column.written`
    lines: Array | None = None  # each row's number in the file, if not 1, 2, …
    line_word: str = "row"
    notes: list[str] = field(default_factory=list)

    # What the file itself says, where its format can.
    declared: dict[int, Declared] = field(default_factory=dict)
    labels: Column | None = None
    label_problem: str | None = None
    ids: Column | None = None
    views: tuple[int, ...] = ()
    only_features: bool = False  # no column holds ids or labels
    kind_hint: KindHint | None = None

    # Only for writing the file's own columns out again.
    annotations: Sequence[Column] | None = None  # of cells or nodes, where the format has them
    verbatim: dict[int, Array] = field(default_factory=dict)  # see `Source.verbatim`
    typed_text: frozenset[int] = frozenset()  # the columns that the format stores as text

    _columns: dict[int, Column] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, dataset: Dataset) -> "Table":
        """The table of a dataset that has no file of rows and columns."""
        ids = dataset.ids and Column.beside(dataset.id_name or "id", np.array(dataset.ids, object))
        labels = None if dataset.y is None else Column.beside("label", dataset.y)
        return cls(
            dataset.X,
            dataset.feature_names,
            labels=labels,
            ids=ids or None,
            only_features=True,
            kind_hint=dataset.kind,
        )

    @property
    def n_rows(self) -> int:
        return int(self.values.shape[0])

    @property
    def width(self) -> int:
        return int(self.values.shape[1])

    def column(self, place: int) -> Column:
        if place not in self._columns:
            is_sparse = sparse.issparse(self.values)
            values: Any = self.values[:, [place]].toarray() if is_sparse else self.values[:, place]
            name = self.names[place] if self.names else ""
            self._columns[place] = Column(
                values.reshape(-1), self.written.get(place), name, place, self.declared.get(place)
            )
        return self._columns[place]

    def with_role(self, role: Literal["ids", "labels"], place: int) -> "Table":
        """A copy in which the file itself names that column as its ids or its labels."""
        changes: dict[str, Any] = {role: self.column(place)}
        table = replace(self, **changes)
        table._columns.update(self._columns)  # columns are compared by identity
        return table

    def line_number(self, row: int) -> int:
        return row + 1 if self.lines is None else int(self.lines[row])

    def line(self, row: int) -> str:
        """What notes and errors call a row, such as "line 7"."""
        return f"{self.line_word} {self.line_number(row)}"

    def find(self, wanted: str, option: str) -> Column:
        """The column with this name in any letter case, or else this number; -1 is the last."""
        for fold in (str, folded):
            found = [at for at, name in enumerate(self.names) if fold(name) == fold(wanted) != ""]
            if len(found) > 1:
                raise InputError(
                    f"Columns {listing(str(at + 1) for at in found)} are all named "
                    f"{quoted(wanted)}. Give `{option}` a number."
                )
            if found:
                return self.column(found[0])
        if is_column_number(wanted) and 1 <= abs(int(wanted)) <= self.width:
            return self.column((int(wanted) - (int(wanted) > 0)) % self.width)
        known = [name for name in self.names if name]
        raise InputError(
            f"`{option}` names {quoted(wanted)}, but there is no such column."
            f"{did_you_mean(wanted, known)} Give a number from 1 to {self.width}"
            + (f", or one of {listing(map(quoted, known))}." if known else ".")
        )

    def find_all(self, wanted: tuple[str, ...], option: str) -> list[Column]:
        """Each entry is one column, or several separated by commas."""
        return [
            self.find(part.strip(), option)
            for text in wanted
            for part in ([text] if folded(text) in map(folded, self.names) else text.split(","))
        ]


def is_category(levels: Sequence[str]) -> bool:
    """Whether declared levels must not be read as numbers. Two numbers are their own indicator."""
    return len(levels) > 2 or not all(map(numbers.is_number, levels))


def column_title(name: str, place: int) -> str:
    """What notes and errors call a column."""
    return quoted(name) if name else f"column {place + 1}"


def is_column_number(text: str) -> bool:
    return re.fullmatch(r"-?\d{1,9}", text) is not None


def folded(text: str) -> str:
    """A name, whatever its letter case, its Unicode form and the spaces in and around it."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())
