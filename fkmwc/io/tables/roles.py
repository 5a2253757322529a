"""Decide which columns are the ids, the labels and the features."""

from dataclasses import dataclass, field

import numpy as np

from fkmwc.exceptions import InputError
from fkmwc.io import clues, names
from fkmwc.io.options import ReadOptions
from fkmwc.io.tables.columns import Column, find_column, find_columns


@dataclass
class Roles:
    features: list[Column]
    ids: Column | None = None
    labels: Column | None = None
    left_out: dict[Column, str] = field(default_factory=dict)  # with the reason
    doubtful: list[Column] = field(default_factory=list)  # features that may be ids or labels


def assign_roles(columns: list[Column], options: ReadOptions) -> Roles:
    roles = Roles(features=[])
    kept = set(find_columns(columns, options.keep, "keep"))
    roles.left_out = dict.fromkeys(find_columns(columns, options.drop, "drop"), "--drop")
    roles.ids = _named_by_option(columns, options.id, "id")
    roles.labels = _named_by_option(columns, options.labels, "labels")
    for column in kept & {roles.ids, roles.labels, *roles.left_out}:
        raise InputError(f"--keep and another option both name {column.title}. Remove one.")

    free = []
    for column in columns:
        if column in kept or column in roles.left_out or column in (roles.ids, roles.labels):
            continue
        if not column.missing.all():
            free.append(column)
        elif column.name:
            roles.left_out[column] = "empty"
    _set_aside_by_name(free, columns, options, roles)
    _set_aside_text([column for column in free if not _is_placed(column, roles)], options, roles)
    free = [column for column in free if not _is_placed(column, roles)]
    if options.kind in (None, "features") and all(np.isfinite(c.values).all() for c in free):
        _set_aside_by_content(free, columns, options, roles)
    features = kept | {column for column in free if not _is_placed(column, roles)}
    roles.features = [column for column in columns if column in features]
    for placed in filter(None, (roles.ids, roles.labels)):
        roles.left_out.pop(placed, None)
    return roles


def _named_by_option(columns: list[Column], wanted: str | None, option: str) -> Column | None:
    if wanted is None or wanted.lower() == "none":
        return None
    return find_column(columns, wanted, option)


def _is_placed(column: Column, roles: Roles) -> bool:
    return column in roles.left_out or column in (roles.ids, roles.labels)


def _set_aside_by_name(
    free: list[Column], columns: list[Column], options: ReadOptions, roles: Roles
) -> None:
    has_header = any(column.name for column in columns)
    has_x = any(column.name.lower() == "x" for column in columns)
    label_ranks = {column: _label_rank(column, has_x) for column in free}
    id_ranks = {column: _id_rank(column, has_header) for column in free if not label_ranks[column]}
    for column in free:
        if label_ranks[column]:
            gaps = ", but some are missing" if column.unlabelled.any() else ""
            roles.left_out[column] = f"named like labels{gaps}"
        elif id_ranks[column]:
            roles.left_out[column] = "looks like an id"
        elif column.is_numeric and names.is_date(column.name):
            roles.left_out[column] = "dates"

    classes = [column for column in free if label_ranks[column] and _could_be_classes(column)]
    if options.labels is None and classes:
        roles.labels = _join_one_hot(classes) or max(classes, key=label_ranks.__getitem__)
        if roles.labels not in classes:
            roles.left_out |= dict.fromkeys(classes, "one-hot labels")
    if options.id is None:
        n = len(columns[0].texts)
        ids = [
            column
            for column, rank in id_ranks.items()
            if rank >= 3 or (rank and column.n_distinct == n)
        ]
        roles.ids = max(ids, key=lambda c: (c.n_distinct == n, id_ranks[c]), default=None)


def _join_one_hot(columns: list[Column]) -> Column | None:
    """One column of classes, if the columns have a single 1 in each row and 0 elsewhere."""
    texts = np.strings.lower(np.column_stack([column.texts for column in columns]))
    values = np.column_stack([column.values for column in columns])
    ones, zeros = (values == 1) | (texts == "true"), (values == 0) | (texts == "false")
    if not (ones | zeros).all() or (ones.sum(axis=1) != 1).any() or len(columns) == 1:
        return None
    classes = np.array([column.name for column in columns])[ones.argmax(axis=1)]
    name = f"{columns[0].name} … {columns[-1].name}"
    return Column(columns[0].number, name, classes, np.full(len(classes), np.nan))


def _label_rank(column: Column, has_x: bool) -> int:
    rank = names.label_rank(column.name)
    if names.words(column.name)[:1] == ["y"]:  # as often a coordinate
        is_codes = column.is_discrete and column.n_distinct <= len(column.texts) / 2
        is_alone = column.name.lower() == "y" and not has_x
        return rank if rank == 3 or not column.is_numeric or (is_codes and is_alone) else 0
    return rank if column.is_discrete or rank == 3 else 0


def _id_rank(column: Column, has_header: bool) -> float:
    rank = names.id_rank(column.name)
    if not column.is_discrete:
        return 3 if names.words(column.name) == ["id"] else 0
    if rank >= 2:
        return rank
    if column.is_padded:
        return 1
    is_index = has_header and names.is_unnamed(column.name) and (column.name or column.number == 1)
    if (rank or is_index) and (is_index or column.n_distinct == len(column.texts)):
        return 0.5 if is_index else 1
    return 0


def _could_be_classes(column: Column) -> bool:
    n = len(column.texts)
    repeats = column.n_distinct < n or n < clues.FEWEST_SAMPLES
    # A gap in the last row alone is the sign of a cut-off file, which is refused later.
    return column.is_discrete and repeats and not column.unlabelled[:-1].any()


def _set_aside_text(free: list[Column], options: ReadOptions, roles: Roles) -> None:
    """Text is never a feature. Text that never repeats is an id; text that often does, labels."""
    texts = [column for column in free if not column.is_numeric]
    for column in texts:
        roles.left_out[column] = "dates" if column.is_dates else "text"
    n = len(free[0].texts) if free else 0
    distinct = [column for column in texts if column.n_distinct == n and not column.missing.any()]
    names_only = [column for column in distinct if not column.is_dates]
    if options.id is None and roles.ids is None and distinct:
        roles.ids = (names_only or distinct)[0]
    elif (
        options.id is None
        and names_only
        and roles.ids is not None
        and roles.ids.is_numeric
        and names.is_unnamed(roles.ids.name)
        and not roles.ids.is_padded
    ):
        roles.ids = names_only[0]  # says more than the row numbers that pandas adds
    classes = [
        column
        for column in texts
        if 2 <= column.n_distinct <= max(2, n * 2 / 3)
        and _could_be_classes(column)
        and not column.is_dates
        and column is not roles.ids
    ]
    if options.labels is None and roles.labels is None and len(classes) == 1:
        roles.labels = classes[0]


def _set_aside_by_content(
    free: list[Column], columns: list[Column], options: ReadOptions, roles: Roles
) -> None:
    """Find numeric ids and labels that no name gives away."""
    free = list(free)
    named = any(column.name and not column.name.isdigit() for column in columns)
    if options.id is None and len(free) > 1:
        first = free[0]
        at_the_edge = roles.ids is None and all(
            column.missing.all() or column is roles.labels for column in columns[: first.number - 1]
        )
        if at_the_edge and clues.looks_like_ids(first.values, [c.values for c in free[1:]], named):
            roles.ids = free.pop(0)
    if options.labels is None and roles.labels is None:
        place = clues.label_column([column.values for column in free], named)
        if place is not None:
            roles.labels = free.pop(place)
    for place in clues.doubtful_columns([column.values for column in free]):
        is_serial = clues.is_distinct(free[place].values)
        found, given = (roles.ids, options.id) if is_serial else (roles.labels, options.labels)
        guessed = found is None or not (is_serial or names.label_rank(found.name))
        if (given is None and guessed) or (is_serial and clues.counts_rows(free[place].values)):
            roles.doubtful.append(free[place])
