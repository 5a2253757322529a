"""Decide which columns are the ids, the labels and the features: by option, name, then content."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.infer import content, names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.raw_table import Column, Table, is_column_number

_EDGE_COLUMNS = 10  # at either end of a wide table, where ids and labels are sought
_SAMPLED_ROWS = 5000
_DATE = re.compile(r"\d{1,4}([-/. ])\w{1,9}\1\d{1,4}([ T].*)?|\d\d?[:.]\d\d([:.]\d\d)?")


class Reason(StrEnum):
    """Why a column is no feature, in the words of the note that says so."""

    DROPPED = "`drop`"
    EMPTY = "empty"
    TEXT = "text"
    DATES = "dates"
    LIKE_LABELS = "named like labels"
    ONE_HOT = "one-hot labels"
    REPEATS_LABELS = "repeats the labels"
    LIKE_ID = "looks like an id"
    COUNTS_ROWS = "counts the rows"
    CLUSTER_SETTING = "a setting of Eisen's Cluster"
    NOT_A_SAMPLE = "not a sample"


class _Sought(NamedTuple):
    """The roles that neither an option nor the format has filled."""

    ids: bool
    labels: bool


class _IdRank(IntEnum):
    """Why a column may be the ids, from the weakest reason to the strongest."""

    NONE = 0
    UNNAMED_INDEX = 1  # as pandas and R write it
    VALUES = 2  # leading zeros, or a weak name over values that count or never repeat
    LIKELY_NAME = 3
    CLEAR_NAME = 4


@dataclass
class Roles:
    """Whatever is not named here is a feature."""

    ids: Column | None
    labels: Column | None
    left_out: dict[Column, Reason] = field(default_factory=dict)
    categories: list[Column] = field(default_factory=list)  # features that are text
    uncertain: list[Column] = field(default_factory=list)  # features that may be something else

    def has(self, column: Column) -> bool:
        return column in self.left_out or column in (self.ids, self.labels)

    def leave_out(self, columns: Iterable[Column], reason: Reason) -> None:
        self.left_out |= dict.fromkeys(columns, reason)

    def features(self, table: Table) -> Array:
        """The places of the features."""
        taken = [c.place for c in (self.ids, self.labels, *self.left_out) if c and not c.is_beside]
        return np.delete(np.arange(table.width), taken)


def assign_roles(table: Table, options: ReadOptions, settled: Collection[int] = ()) -> Roles:
    """Give every column of a table its role.

    Each kind of evidence decides only the columns that the stronger kinds have left: first the
    options and the format, then the column's name, then whether it is text, and last its numbers.

    Parameters
    ----------
    table : Table
    options : ReadOptions
        `id`, `labels`, `drop` and `keep` apply here.
    settled : collection of int
        The places of columns that are features whatever they look like.

    Returns
    -------
    Roles
        The ids, the labels, and each column that is left out. The rest are features.
    """
    kept = table.find_all(options.keep, "keep")
    roles = _by_option(table, options, kept)

    def undecided(places: Iterable[int]) -> list[Column]:
        return [c for c in map(table.column, places) if not roles.has(c) and c not in kept]

    if table.only_features:
        _by_type(undecided(table.declared), table, roles, _Sought(ids=False, labels=False))
        return roles
    sought = _Sought(
        ids=options.id is None and roles.ids is None,
        labels=options.labels is None and roles.labels is None,
    )
    places = sorted(_examined_places(table).difference(settled))
    roles.leave_out([c for c in undecided(places) if c.missing_mask.all()], Reason.EMPTY)
    _by_name(undecided(places), table, roles, sought)
    free = undecided(places)
    _by_type([column for column in free if not column.is_numeric], table, roles, sought)
    if options.kind in (None, "features") and not settled:
        _by_content([column for column in free if column.is_numeric], table, roles, options)
    _reconsider_dates(table, roles, sought)
    for column in filter(None, (roles.ids, roles.labels)):
        roles.left_out.pop(column, None)
    return roles


def annotated_table(
    X: Matrix, annotations: dict[str, Array], id_names: Iterable[str], options: ReadOptions
) -> Table:
    """The table of X, with the ids and the labels chosen among the annotations of its rows.

    Networks and single-cell files keep such annotations apart from their matrix. Unless an option
    says otherwise, the ids are the first of `id_names` that the file has.
    """
    columns = {name: Column.beside(name, cells) for name, cells in annotations.items()}
    like_ids = [name for name in id_names if name in columns]
    like_labels = [n for n in columns if names.label_evidence(n) and not columns[n].is_distinct]
    like_labels.sort(key=names.label_evidence, reverse=True)
    ids = _choose_annotation(columns, like_ids, options.id, "id")
    labels = _choose_annotation(columns, like_labels, options.labels, "labels")
    notes = [] if labels is None else [f"Labels from {labels.title} (`labels`)."]
    if unused := [column.title for column in columns.values() if column not in (ids, labels)]:
        notes.append(f"Left out: {listing(unused)}.")
    if ids is not None and ids.name.lstrip("_") == "index":
        ids.name = "id"
    ordered = sorted(columns.values(), key=lambda column: column is not ids)
    return Table(X, notes=notes, labels=labels, ids=ids, only_features=True, annotations=ordered)


def unlabelled_mask(column: Column) -> Array:
    """The cells that name no class. Among words, NA and None may be classes."""
    if not column.word_mask.any():
        return column.missing_mask
    return np.asarray((column.texts == "") | (column.texts == "?"))


def _by_option(table: Table, options: ReadOptions, kept: list[Column]) -> Roles:
    """The roles that the options give, or else the format."""
    dropped = table.find_all(options.drop, "drop")
    ids, labels = (None if c in (*kept, *dropped) else c for c in (table.ids, table.labels))
    roles = Roles(
        ids=_given(table, ids, options.id, "id"),
        labels=_given(table, labels, options.labels, "labels"),
        categories=[column for column in kept if column.is_text],
    )
    roles.leave_out(dropped, Reason.DROPPED)
    if clash := next(filter(roles.has, kept), None):
        raise InputError(f"`keep` and another option both name {clash.title}. Remove one.")
    return roles


def _given(table: Table, stated: Column | None, wanted: str | None, option: str) -> Column | None:
    """The column that the option names, or else the one that the file itself has `stated`."""
    if says_none(wanted):
        return None
    # A reader that keeps labels or ids beside the table has followed the option itself.
    if wanted is None or (stated and stated.is_beside and not is_column_number(wanted)):
        return stated
    return table.find(wanted, option)


def _examined_places(table: Table) -> set[int]:
    """Every column; but the middle of a wide table is features, even a gene named ID2."""
    if table.width <= content.MOST_COMPARED_COLUMNS and not sparse.issparse(table.values):
        return set(range(table.width))
    places = {*range(min(_EDGE_COLUMNS, table.width)), *table.written}
    places.update(range(max(0, table.width - _EDGE_COLUMNS), table.width))
    places.update(
        at for at, name in enumerate(table.names) if names.label_evidence(name) is Evidence.CLEAR
    )
    if not sparse.issparse(table.values):
        places.update(np.flatnonzero(np.isnan(table.values).all(axis=0)).tolist())
    return places


def _by_name(free: list[Column], table: Table, roles: Roles, sought: _Sought) -> None:
    """Take out the columns that are named like labels, ids or dates, and choose among them."""
    has_x = "x" in (name.lower() for name in table.names)
    label_ranks = {column: _label_evidence(column, has_x) for column in free}
    id_ranks = {column: _id_rank(column, table) for column in free if not label_ranks[column]}
    has_date = any(names.is_date(column.name) for column in free)
    for column in free:
        if label_ranks[column]:
            roles.left_out[column] = Reason.LIKE_LABELS
        elif id_ranks[column]:
            roles.left_out[column] = Reason.LIKE_ID
        elif column.is_numeric and _is_date(column, has_date):
            roles.left_out[column] = Reason.DATES
        elif column.name in names.CLUSTER_COLUMNS:
            roles.left_out[column] = Reason.CLUSTER_SETTING

    classes = [column for column in free if label_ranks[column] and _could_be_classes(column)]
    if sought.labels and classes:
        # A label for every sample outranks a clearer name.
        best = max(classes, key=lambda c: (not unlabelled_mask(c).any(), label_ranks[c]))
        roles.labels = _join_one_hot(classes) or best
        if roles.labels is not best:
            roles.leave_out(classes, Reason.ONE_HOT)
    if sought.ids:
        ids = [
            column
            for column, rank in id_ranks.items()
            if rank is _IdRank.CLEAR_NAME or (rank and column.is_distinct)
        ]
        # Values that never repeat outrank a clearer name.
        roles.ids = max(ids, key=lambda c: (c.is_distinct, id_ranks[c]), default=None)


def _label_evidence(column: Column, has_x: bool) -> Evidence:
    """What its name says. Over numbers, an unclear name counts only if they could be classes."""
    evidence = names.label_evidence(column.name)
    if evidence in (Evidence.NONE, Evidence.CLEAR) or not column.is_numeric:
        return evidence
    n = len(column.values)
    if names.words(column.name)[:1] == ["y"]:  # as often a coordinate
        fits = column.name.lower() == "y" and not has_x and column.n_distinct <= n / 2
    else:  # a mere word, as in NO2(GT), counts only if there are few classes
        fits = evidence is Evidence.LIKELY or column.n_distinct <= max(10, n**0.5)
    return evidence if fits and column.is_discrete else Evidence.NONE


def _id_rank(column: Column, table: Table) -> _IdRank:
    """A likely name is enough for text or whole numbers. A weak one needs values like ids."""
    evidence = names.id_evidence(column.name)
    if not column.is_discrete:
        return _IdRank.CLEAR_NAME if names.words(column.name) == ["id"] else _IdRank.NONE
    if evidence >= Evidence.LIKELY:
        return _IdRank.CLEAR_NAME if evidence is Evidence.CLEAR else _IdRank.LIKELY_NAME
    if column.is_padded:
        return _IdRank.VALUES
    if any(table.names) and names.is_unnamed(column.name) and (column.name or column.place == 0):
        is_index = column.is_numeric or 2 * column.n_distinct > table.n_rows
        return _IdRank.UNNAMED_INDEX if is_index else _IdRank.NONE
    fits = evidence and (_is_counter(column) if column.is_numeric else column.is_distinct)
    return _IdRank.VALUES if fits else _IdRank.NONE


def _is_counter(column: Column) -> bool:
    """Whether its numbers mostly count up by one, are long serial numbers, or lead and rise."""
    values = column.values
    counts = np.sum(np.diff(values) == 1) >= 0.8 * len(values) or content.counts_rows(values)
    return (
        counts
        or content.looks_like_serial_numbers(values)
        or (column.place <= 1 and content.rises(values))
    )


def _is_date(column: Column, has_date: bool) -> bool:
    """A month is a date beside a year; but a `year` of 1 to 4 is a year of study."""
    if names.is_date_part(column.name):
        return has_date
    return names.is_date(column.name) and column.numbers.max() > 31


def _could_be_classes(column: Column) -> bool:
    is_short = len(column.values) < content.FEWEST_SAMPLES
    return column.is_discrete and (is_short or not column.is_distinct)


def _join_one_hot(columns: list[Column]) -> Column | None:
    """One column of classes, if the columns have a single 1 in each row and 0 elsewhere."""
    if len(columns) == 1:
        return None
    ones, zeros = (
        np.column_stack([(c.values == number) | np.isin(c.texts, words) for c in columns])
        for number, words in ((1, ["True", "TRUE", "true"]), (0, ["False", "FALSE", "false"]))
    )
    if not (ones | zeros).all() or (ones.sum(axis=1) != 1).any():
        return None
    classes = np.array([column.name for column in columns])[ones.argmax(axis=1)]
    return Column.beside(f"{columns[0].name} … {columns[-1].name}", classes)


def _by_type(texts: list[Column], table: Table, roles: Roles, sought: _Sought) -> None:
    """Text that never repeats is an id. Text that often does is labels, if no other text does."""
    dates = [column for column in texts if _holds_dates(column)]
    roles.leave_out(texts, Reason.TEXT)
    roles.leave_out(dates, Reason.DATES)
    distinct = [column for column in texts if column.is_distinct and not column.missing_mask.any()]
    row_names = [column for column in distinct if column not in dates]
    if sought.ids and roles.ids is None and distinct:
        roles.ids = (row_names or distinct)[0]
    elif sought.ids and row_names and roles.ids and _is_added_index(roles.ids):
        roles.ids = row_names[0]
    most_levels = max(2, table.n_rows * 2 / 3)
    groups = [c for c in texts if 2 <= c.n_distinct <= most_levels and c not in (*dates, roles.ids)]
    if len(groups) > max(1, 4 * len(roles.features(table))):  # over 4 in 5 columns are categories
        roles.categories += groups
        for column in groups:
            del roles.left_out[column]
        return
    classes = [column for column in groups if not unlabelled_mask(column).any()]
    if sought.labels and roles.labels is None and len(classes) == 1:
        roles.labels = classes[0]


def _holds_dates(column: Column) -> bool:
    if column.declared:
        return column.declared == "date"
    return all(map(_DATE.fullmatch, column.texts[:5]))


def _is_added_index(column: Column) -> bool:
    """Whether it is the numbers that pandas or R adds, which say less than a name."""
    is_added = names.is_unnamed(column.name) or column.name == "rownames"
    return is_added and column.is_numeric and not column.is_padded


def _by_content(free: list[Column], table: Table, roles: Roles, options: ReadOptions) -> None:
    """Row numbers are ids. Other numbers are taken out only if they have no name."""
    features = roles.features(table)
    if len(features) < 2 or not free:
        return
    compared = _spread_sample(table, features)
    is_nameless = all(names.is_numbered(name) for name in table.names)
    if options.id is None:
        counters = [c for c in free if _is_row_counter(c, table, compared, roles, is_nameless)]
        for column in counters[: len(features) - 1]:
            roles.left_out[column] = Reason.COUNTS_ROWS
            roles.ids = roles.ids or column
    compared = [column for column in compared if not roles.has(column)]
    if table.labels is not None:
        for column in {compared[0], compared[-1]}.intersection(free):
            if table.n_rows >= 10 and np.array_equal(column.values, table.labels.values):
                roles.left_out[column] = Reason.REPEATS_LABELS
    elif is_nameless and options.labels is None and roles.labels is None:
        roles.labels = _nameless_labels(free, table, compared)
    if not sparse.issparse(table.values) and table.labels is None:
        roles.uncertain = _uncertain([c for c in free if not roles.has(c)], roles, options)


def _spread_sample(table: Table, places: Array) -> list[Column]:
    """Some of those columns, from the first to the last, which show what is usual in the table."""
    most = 2 * _EDGE_COLUMNS if sparse.issparse(table.values) else content.MOST_COMPARED_COLUMNS
    chosen = np.unique(np.linspace(0, len(places) - 1, most, dtype=int))
    return [table.column(at) for at in places[chosen].tolist()]


def _nameless_labels(free: list[Column], table: Table, compared: list[Column]) -> Column | None:
    """The first or the last column, if it clearly holds classes."""
    at = content.label_column([column.values for column in compared])
    if at is None or compared[at] not in free:
        return None
    # Among columns that are mostly zero, classes must be mostly not.
    is_mostly_zero = sparse.issparse(table.values) and np.mean(compared[at].values == 0) > 0.5
    return None if is_mostly_zero else compared[at]


def _is_row_counter(
    column: Column, table: Table, compared: list[Column], roles: Roles, is_nameless: bool
) -> bool:
    """Whether a column numbers the rows. The first feature needs less evidence than the others."""
    values, is_first = column.values, column is compared[0] and roles.ids is None
    if table.labels is not None and not table.names:
        # With the labels in another variable, the matrix is likely all features, so be strict.
        return is_first and len(values) >= 20 and values.min() <= 1 and content.counts_rows(values)
    if not is_first:
        return values[0] in (0, 1) and content.rises(values) and content.counts_rows(values)
    others = [other.values for other in compared[1:]]
    return content.counts_rows(values) or (is_nameless and content.looks_like_ids(values, others))


def _uncertain(free: list[Column], roles: Roles, options: ReadOptions) -> list[Column]:
    """The features that could be classes, ids or dates."""
    whole = [column for column in free if column.is_discrete]
    found = [c for c in whole if names.is_date_part(c.name) or content.looks_like_dates(c.numbers)]
    if options.labels is None and not (roles.labels and names.label_evidence(roles.labels.name)):
        codes = list(filter(_has_class_numbers, whole))
        # Where most columns look so, as answers on a scale do, only the first and last are named.
        found += codes if len(codes) <= len(free) / 2 else {free[0], free[-1]}.intersection(codes)
    if len(free) > 1 and len(free[0].values) >= content.FEWEST_SAMPLES:
        found += [c for c in whole if content.rises(c.values) or content.counts_rows(c.values)]
        if options.id is None and roles.ids is None:
            found += filter(_has_serial_numbers, whole)
    return [column for column in free if column in found]


def _has_class_numbers(column: Column) -> bool:
    values = column.values
    return content.looks_like_classes(values[:_SAMPLED_ROWS]) or content.is_grouped(values)


def _has_serial_numbers(column: Column) -> bool:
    return content.looks_like_serial_numbers(column.values[:_SAMPLED_ROWS]) and column.is_distinct


def _reconsider_dates(table: Table, roles: Roles, sought: _Sought) -> None:
    """Dates that were left out are the features if no others are left, and ids if they rise."""
    if not roles.features(table).size:
        dates = [c for c, why in roles.left_out.items() if why is Reason.DATES and c.is_numeric]
        for column in dates:
            del roles.left_out[column]
        roles.uncertain += dates
    first = table.column(0)
    if sought.ids and roles.left_out.get(first) is Reason.DATES and content.rises(first.values):
        roles.ids = roles.ids or first


def _choose_annotation(
    columns: dict[str, Column], found: list[str], wanted: str | None, option: str
) -> Column | None:
    if says_none(wanted):
        return None
    name = next(iter(found), None) if wanted is None else wanted.removeprefix("obs.")
    if name is not None and name not in columns:
        raise InputError(
            f"`{option}` names {quoted(name)}, but the samples have no such annotation."
            f"{did_you_mean(name, columns)} They have {listing(map(quoted, columns))}."
        )
    return None if name is None else columns[name]
