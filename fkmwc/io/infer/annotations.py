"""Choose the ids and the labels among what a file keeps beside its matrix, on cells or nodes."""

from collections.abc import Iterable

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import did_you_mean, listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.table import Column, Table


def annotated_table(
    X: Matrix, annotations: dict[str, Array], id_names: Iterable[str], options: ReadOptions
) -> Table:
    """The table of X, whose rows the annotations describe. The first of `id_names` is the ids."""
    columns = {name: Column.beside(name, cells) for name, cells in annotations.items()}
    ids = _choose(columns, [name for name in id_names if name in columns], options.id, "id")
    classes = [n for n, column in columns.items() if names.label_sign(n) and not column.is_distinct]
    classes.sort(key=names.label_sign, reverse=True)
    labels = _choose(columns, classes, options.labels, "labels")
    notes = [] if labels is None else [f"Labels from {labels.title} (`labels`)."]
    if unused := [column.title for column in columns.values() if column not in (ids, labels)]:
        notes.append(f"Left out: {listing(unused)}.")
    if ids is not None and ids.name.lstrip("_") == "index":
        ids.name = "id"
    ordered = sorted(columns.values(), key=lambda column: column is not ids)
    return Table(X, notes=notes, labels=labels, ids=ids, only_features=True, annotations=ordered)


def _choose(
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
