"""The one path from a table to a dataset, which says what became of every column."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing, note_on_spellings
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.infer import links, square
from fkmwc.io.infer.extract import levels_of, note_on_odd_cells, refuse_missing_pairs, take_columns
from fkmwc.io.infer.roles import Roles, assign_roles
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table, column_title


def to_dataset(name: str, table: Table, options: ReadOptions) -> Dataset:
    """Read a table as a list of links, a matrix that compares its samples, or features."""
    if ends := links.find_ends(table, options):
        return links.read_links(name, table, ends, options)
    if options.kind is None and table.annotations is not None and table.kind_hint == "graph":
        options = options.model_copy(update={"kind": "graph"})  # its format says so
    table = square.with_all_names(table)
    roles, places, is_pairwise = _roles(table, options)
    notes = table.notes + _describe(table, roles, places)
    levels = {column.place: levels_of(column) for column in roles.categories}
    for column in roles.categories:
        notes += note_on_spellings(levels[column.place], f"levels of {column.title}")
    dataset = take_columns(name, table, roles, places, levels, notes)
    X, origin = dataset.X, dataset.origin
    if options.kind == "distances" and (full := square.from_condensed(X, notes)) is not None:
        table = Table(full, notes=notes, only_features=True)
        return replace(to_dataset(name, table, ReadOptions(kind="distances")), origin=None)
    if (is_pairwise or options.kind == "distances") and square.is_square(X):
        X = square.completed(X, notes)
    if options.kind is None and (distances := square.from_correlations(X, notes)) is not None:
        X, options = distances, ReadOptions(kind="distances")
        origin = origin and origin._replace(are_correlations=True)
    dataset = replace(dataset, X=X, origin=origin)
    kind = square.decide_kind(X, options, table.kind_hint, is_pairwise, notes)
    if kind == "features":
        notes += _note_on_sentinel(X)
    else:
        refuse_missing_pairs(dataset)
        if dataset.ids is None and any(table.names):
            dataset = replace(dataset, ids=dataset.feature_names, id_name="id")
    return replace(dataset, kind=kind, notes=tuple(notes))


def _roles(table: Table, options: ReadOptions) -> tuple[Roles, Array, bool]:
    """The roles, the places of the features, and whether those are the samples again."""
    samples, side = ([], None) if table.only_features else square.sample_columns(table, options)
    if side is not None and options.id is None:
        roles = assign_roles(
            table, options.model_copy(update={"id": "none"}), {*samples, side.place}
        )
        roles.ids = side
    else:
        roles = assign_roles(table, options, samples)
    places = roles.features(table)
    if samples:
        others = sorted(set(places.tolist()) - set(samples))
        roles.left_out |= dict.fromkeys(map(table.column, others), "not a sample")
        return replace(roles, categories=[]), np.array(samples), True
    if len(places) == 0:
        found = listing(f"{column.title} ({why})" for column, why in roles.left_out.items())
        raise InputError(
            f"Found no column of numbers to cluster on{f'; left out: {found}' if found else ''}. "
            "Name the features with `keep`, or the `separator`, or say `kind: edges` for a list of "
            "links."
        )
    return roles, places, False


def _describe(table: Table, roles: Roles, places: Array) -> list[str]:
    """Notes that say what became of every column."""
    notes = []
    coded = {column.place for column in roles.categories}
    numeric = [at for at in places.tolist() if at not in coded] if table.names else []
    if numeric and any(table.names):
        titles = (column_title(table.names[at], at) for at in numeric)
        notes.append(f"Numbers from {listing(titles, 8)}.")
    elif numeric and numeric[-1] - numeric[0] == len(numeric) - 1 > 0:
        notes.append(f"Numbers from columns {numeric[0] + 1} to {numeric[-1] + 1}.")
    elif numeric:
        notes.append(f"Numbers from column {listing((str(at + 1) for at in numeric), 8)}.")
    if roles.categories:
        cure = "" if roles.labels else " If one holds the classes, name it with `labels`."
        notes.append(f"Categories from {listing((c.title for c in roles.categories), 8)}.{cure}")
    for what, column, option in (("Ids", roles.ids, "id"), ("Labels", roles.labels, "labels")):
        if column is not None and (column.place >= 0 or column not in (table.ids, table.labels)):
            notes.append(f"{what} from {column.title} (`{option}`).")
    # A column with neither a name nor a value is only a separator too many.
    left_out = {c: why for c, why in roles.left_out.items() if c.name or why != "empty"}
    if left_out:
        in_order = sorted(left_out.items(), key=lambda item: item[0].place)
        notes.append(f"Left out: {listing((f'{c.title} ({why})' for c, why in in_order), 30)}.")
        if set(left_out.values()) - {"`drop`", "empty"}:
            notes[-1] += " `keep` makes a column a feature."
    if roles.uncertain:
        notes.append(
            "Kept as features, though they could be labels, ids or dates: "
            f"{listing(column.title for column in roles.uncertain)}. "
            "If so, name them with `labels`, `id` or `drop`."
        )
    return notes + note_on_odd_cells(table, numeric)


def _note_on_sentinel(X: Matrix) -> list[str]:
    """Point out a code for missing values, as -999: a repeated lowest value, far below the next."""
    if sparse.issparse(X):
        return []
    sample = X[:: 1 + X.size // 10**6]
    lowest = np.fmin.reduce(sample, axis=None)
    is_lowest = sample == lowest
    if not (lowest <= -9 and lowest % 1 == 0 and 2 < is_lowest.sum() < sample.size / 2):
        return []
    if np.fmin.reduce(sample[~is_lowest]) < lowest / 5:
        return []
    return [
        f"{lowest:g} occurs often, far below all other values, and was read as a number. "
        "If it marks gaps, replace it with NA."
    ]
