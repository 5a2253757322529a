"""The one path from a table to a dataset, which says what became of every column."""

import unicodedata
from dataclasses import replace
from itertools import compress

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import rows_per_block
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted, listing, note_on_spellings, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits, numbers
from fkmwc.io.dataset import Dataset, Origin
from fkmwc.io.infer import links, names, pairwise
from fkmwc.io.infer.roles import Roles, assign_roles, unlabelled
from fkmwc.io.options import ReadOptions
from fkmwc.io.table import Column, Table, column_title


def to_dataset(name: str, table: Table, options: ReadOptions) -> Dataset:
    """Read a table as a list of links, a matrix that compares its samples, or features."""
    if ends := links.find_ends(table, options):
        return links.read_links(name, table, ends, options)
    if options.kind is None and table.annotations is not None and table.hint == "graph":
        options = options.model_copy(update={"kind": "graph"})  # its format says so
    table = pairwise.with_all_names(table)
    roles, places, compares = _roles(table, options)
    notes = table.notes + _describe(table, roles, places)
    levels = {column.place: _levels(column) for column in roles.categories}
    for column in roles.categories:
        notes += note_on_spellings(levels[column.place], f"levels of {column.title}")
    dataset = take_columns(name, table, roles, places, levels, notes)
    X, origin = dataset.X, dataset.origin
    if options.kind == "distances" and (square := pairwise.from_condensed(X, notes)) is not None:
        table = Table(square, notes=notes, only_features=True)
        return replace(to_dataset(name, table, ReadOptions(kind="distances")), origin=None)
    if (compares or options.kind == "distances") and pairwise.is_square(X):
        X = pairwise.completed(X, notes)
    if options.kind is None and (distances := pairwise.from_correlations(X, notes)) is not None:
        X, options = distances, ReadOptions(kind="distances")
        origin = origin and origin._replace(are_correlations=True)
    dataset = replace(dataset, X=X, origin=origin)
    kind = pairwise.decide_kind(X, options, table.hint, compares, notes)
    if kind == "features":
        notes += _note_on_sentinel(X)
    else:
        refuse_missing_pairs(dataset)
        if dataset.ids is None and any(table.names):
            dataset = replace(dataset, ids=dataset.feature_names, id_name="id")
    return replace(dataset, kind=kind, notes=tuple(notes))


def take_columns(
    name: str,
    table: Table,
    roles: Roles,
    places: Array,
    levels: dict[int, tuple[str, ...]],
    notes: list[str],
) -> Dataset:
    """The dataset whose features are the columns at `places`. It adds to `notes`.

    `levels` has those of each category, by its place. Any other text there becomes a gap.
    """
    values = table.values
    if levels and sparse.issparse(values):
        limits.check_free_memory(8 * table.n_rows * len(places))
        X = values[:, places].toarray()
    else:
        X = _columns_at(values, places, copy=bool(levels))
    categories = {}
    for place in levels:
        at = int(np.flatnonzero(places == place)[0])
        codes = {level: code for code, level in enumerate(levels[place])}
        X[:, at] = [codes.get(text, np.nan) for text in _normalized(table.column(place))]
        categories[at] = levels[place]
    ids = roles.ids
    titles = tuple(table.names[at] if table.names else "" for at in places.tolist())
    y, problem = _labels(roles.labels, table, notes)
    dataset = Dataset(
        name,
        X,
        y,
        ids=None if ids is None else tuple(ids.texts.tolist()),
        id_name=None if ids is None else "id" if names.is_unnamed(ids.name) else ids.name,
        notes=tuple(notes),
        views=table.views,
        feature_names=_titles(table, places),
        categories=categories,
        label_problem=problem,
        lines=table.lines,
        line_word=table.line_word,
        origin=Origin(table.width, places, titles, ids.place if ids and ids.place >= 0 else None),
    )
    _refuse_cells(dataset, np.isinf, "is infinite. Correct it, or leave the column out with `drop`")
    return dataset


def refuse_missing_pairs(dataset: Dataset) -> None:
    _refuse_cells(dataset, np.isnan, "is no number, but every pair needs one. Fill it in")


def _roles(table: Table, options: ReadOptions) -> tuple[Roles, Array, bool]:
    """The roles, the places of the features, and whether those are the samples again."""
    samples, side = ([], None) if table.only_features else pairwise.sample_columns(table, options)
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


def _levels(column: Column) -> tuple[str, ...]:
    # Among words, None is a level and NA a gap.
    is_level = ~column.gaps | np.isin(column.texts, ["None", "none"])
    return tuple(sorted(set(compress(_normalized(column), is_level))))


def _normalized(column: Column) -> list[str]:
    """Its cells in one Unicode form, so that é is one level however it was typed."""
    texts = column.texts.tolist()
    forms = {text: unicodedata.normalize("NFKC", text) for text in set(texts)}
    return list(map(forms.__getitem__, texts))


def _columns_at(values: Matrix, places: Array, copy: bool) -> Matrix:
    """Those columns, in C order or CSR."""
    is_all = not copy and np.array_equal(places, np.arange(values.shape[1]))
    if sparse.issparse(values):
        return values if is_all else values[:, places]
    if is_all and values.flags.c_contiguous:
        return values
    X = np.empty((len(values), len(places)), values.dtype)
    step = rows_per_block(len(places))
    for start in range(0, len(X), step):
        X[start : start + step] = values[start : start + step, places]
    return X


def _titles(table: Table, places: Array) -> tuple[str, ...]:
    if not table.names and len(places) == table.width:
        return ()
    return tuple((table.names and table.names[at]) or f"Column {at + 1}" for at in places.tolist())


def _refuse_cells(dataset: Dataset, is_bad: np.ufunc, problem: str) -> None:
    X = dataset.X
    bad = is_bad(X.data if sparse.issparse(X) else X)
    if bad.any():
        first = int(bad.argmax())
        if sparse.issparse(X):
            place = dataset.place(
                int(np.searchsorted(X.indptr, first, "right")) - 1, X.indices[first]
            )
        else:
            place = dataset.place(*divmod(first, X.shape[1]))
        raise InputError(f"{place[0].upper()}{place[1:]} {problem}.")


def _labels(
    column: Column | None, table: Table, notes: list[str]
) -> tuple[Array | None, str | None]:
    """The classes, or else why there are none. Labels only score, so that is no error."""
    problem = table.label_problem if column is None else None
    if column is not None and (blank := np.flatnonzero(unlabelled(column))).size:
        problem = (
            f"{column.title} has no label for {counted(blank.size, 'sample')}, the first in "
            f"{table.line(blank[0])}."
        )
    if problem:
        notes.append(f"No labels were read. {problem}")
    if problem or column is None:
        return None, problem
    if not np.isnan(column.values).any() and not column.is_padded:
        return column.values.astype(np.int64 if numbers.is_whole(column.values) else float), None
    classes = _normalized(column)
    notes += note_on_spellings(sorted(set(classes)), "classes")
    return np.array(classes), None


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


def note_on_odd_cells(table: Table, numeric: list[int]) -> list[str]:
    """Point out the words in those columns of numbers."""
    features = map(table.column, sorted(table.written.keys() & set(numeric)))
    if odd := [(column, int(column.words.argmax())) for column in features if column.words.any()]:
        shown = (f"{quoted(c.texts[row])} in {table.line(row)} of {c.title}" for c, row in odd)
        n_cells = counted(sum(int(column.words.sum()) for column, _ in odd), "cell")
        return [f"Read as gaps, being no numbers: {n_cells}, such as {listing(shown, 3)}."]
    return []


def _note_on_sentinel(X: Matrix) -> list[str]:
    """Point out a code for gaps such as -999: a lowest value that repeats, far below the next."""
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
