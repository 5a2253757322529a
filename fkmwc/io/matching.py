"""Read a later file into the columns of a fitted one, as its `Schema` records them.

Nothing is guessed about the later file's features. They are found by name, or by place if the
columns have no names.
"""

import math
import unicodedata
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted, did_you_mean, listing, quoted
from fkmwc.exceptions import InputError, TooLargeError
from fkmwc.io import limits, numbers
from fkmwc.io.dataset import Dataset
from fkmwc.io.infer import extract, interpret
from fkmwc.io.infer.roles import assign_roles
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table, folded, is_column_number
from fkmwc.io.readers import read_table
from fkmwc.io.readers.file_formats import detect_format
from fkmwc.io.readers.source import Source
from fkmwc.io.schema import Matched, Schema
from fkmwc.io.text import detect_encoding

_LINK_COLUMNS = 3  # two nodes and a weight
_MOST_ODD_CELLS = 2  # a column with more words than these, and no numbers, is text


class _Attempt(NamedTuple):
    options: ReadOptions
    inherited: list[str]  # those of the options that come from the fit, as a note spells them


class _MissingColumnsError(InputError):
    n_missing: int


def read_like(source: Source, schema: Schema, options: ReadOptions) -> Matched:
    """Read a file into the columns of a fitted one.

    The file may be saved as the fitted one was, or in any other way. So the options of the fit are
    tried first, and then the file is read without them.

    Parameters
    ----------
    source : Source
        The open file.
    schema : Schema
        The columns of the fitted file.
    options : ReadOptions
        Those given for this file. They overrule those of the fit.

    Returns
    -------
    Matched
        Its X has shape (n_rows, len(schema.names)), and the dtype of the fitted one.
    """
    tables, errors = [], []
    for attempt in _attempts(source, schema, options):
        try:
            table = _read_attempt(source, schema, attempt)
            tables.append((table, attempt.options))
            return match(source.name.stem, table, schema, attempt.options, by_place=False)
        except TooLargeError:
            raise
        except InputError as error:
            errors.append(error)
    # Matching by place comes last, since it would take a header that went unnoticed for a row.
    for table, table_options in tables:
        if not any(table.names):
            try:
                return match(source.name.stem, table, schema, table_options)
            except InputError as error:
                errors.insert(0, error)
    raise min(errors, key=_n_missing_columns)  # that of the attempt which came closest


def match(
    name: str, table: Table, schema: Schema, options: ReadOptions, by_place: bool = True
) -> Matched:
    """Take the schema's columns from a table.

    Without `by_place`, a table with no names does not match a schema that has them.
    """
    if schema.kind == "features":
        if options.kind not in (None, "features"):
            raise InputError("The model was fitted on features. Remove `kind`.")
        matched = Matched(_take_fitted_columns(name, table, schema, options, by_place), table)
    else:
        matched = _match_square(name, table, schema, options) or Matched(
            _match_rectangle(name, table, schema, options, by_place), table
        )
    X = _stored_as_fitted(matched.dataset.X, schema)
    return matched._replace(dataset=replace(matched.dataset, X=X))


def _attempts(source: Source, schema: Schema, options: ReadOptions) -> list[_Attempt]:
    """The options to try in turn, inheriting fewer and fewer of the fit's."""
    accepted = {*detect_format(source).options, "view", "samples"}
    # The fit's code page would garble a file in Unicode without any error, so do not inherit it.
    if "encoding" in schema.options.keys() & accepted and detect_encoding(
        source.text_bytes()
    ).startswith("utf"):
        accepted.discard("encoding")
    earlier = {key: value for key, value in schema.options.items() if key not in options.given()}
    layout = {key: value for key, value in earlier.items() if key in accepted}
    roles = {
        key: value
        for key, value in earlier.items()
        if (key in ("id", "labels") and not is_column_number(value))
        or (key == "drop" and schema.kind != "features")
    }
    attempts = []
    for inherited in (layout | roles, layout, {}):
        words = [f"`{key}: {_spelled(key, value)}`" for key, value in inherited.items()]
        if (attempt := _Attempt(options.model_copy(update=inherited), words)) not in attempts:
            attempts.append(attempt)
    # Above a few rows, names such as 2019 and 2020 cannot be told from numbers.
    if "header" in accepted and options.header is None and any(schema.names):
        attempts.append(_Attempt(options.model_copy(update={"header": 1}), []))
    return attempts


def _read_attempt(source: Source, schema: Schema, attempt: _Attempt) -> Table:
    options = attempt.options
    table = read_table(source, options)
    is_header_guessed = options.header is None and "header" in detect_format(source).options
    if is_header_guessed and _is_headed_by_data(table, schema):
        table = read_table(source, options.model_copy(update={"header": 0}))
    if attempt.inherited:
        table.notes.append(f"As in the fit: {', '.join(attempt.inherited)}.")
    return table


def _n_missing_columns(error: InputError) -> int:
    return error.n_missing if isinstance(error, _MissingColumnsError) else 0


def _is_headed_by_data(table: Table, schema: Schema) -> bool:
    """Whether a row of text was taken for names, though it has a fitted node or level."""
    if schema.kind == "graph" and table.width <= _LINK_COLUMNS < len(schema.names):
        known = set(schema.names)
    elif not any(schema.names):
        known = set().union(*schema.categories.values())
    else:
        return False
    return any(map(numbers.is_word, known.intersection(table.names)))


def _spelled(option: str, value: Any) -> str:
    if option == "drop":
        return ",".join(value)
    return {"\t": "tab", " ": "space", 0: "none"}.get(value, str(value))


def _take_fitted_columns(
    name: str, table: Table, schema: Schema, options: ReadOptions, by_place: bool
) -> Dataset:
    """The dataset of the schema's columns. The ids and the labels are found among the others."""
    notes = list(table.notes)
    n_columns = len(schema.names)
    if not table.written and table.width == 1 < table.n_rows == n_columns and not any(schema.names):
        table = Table(table.values.T, only_features=True)  # arrays lose their axes of length 1
    if any(schema.names) and (any(table.names) or not by_place):
        places = _places_by_name(table, schema)
        notes.append(f"Found the model's {counted(n_columns, 'column')} by name.")
    else:
        places = _places_in_order(table, schema, options)
        notes.append(f"Took the model's {counted(n_columns, 'column')} by place, not by name.")
    taken = set(places.tolist())
    _refuse_other_roles(table, taken, options)

    if options.id is None and (id_place := _id_place(table, schema, taken)) is not None:
        table = table.with_role("ids", id_place)
    roles = assign_roles(table, options.model_copy(update={"keep": ()}), taken)
    for what, column, option in (("Ids", roles.ids, "id"), ("Labels", roles.labels, "labels")):
        if column is not None and not column.is_beside:
            notes.append(f"{what} from {column.title} (`{option}`).")
    used = taken | {column.place for column in (roles.ids, roles.labels) if column}
    if unused := [quoted(text) for at, text in enumerate(table.names) if text and at not in used]:
        notes.append(f"Not used by the model: {listing(unused)}.")

    levels = {int(places[at]): known for at, known in schema.categories.items()}
    numeric = sorted(taken - levels.keys())
    _refuse_text(table, numeric)
    notes += extract.note_on_odd_cells(table, numeric)
    spelled = {at: _as_levels(table, at, known, notes) for at, known in levels.items()}
    table = replace(table, written=table.written | spelled)
    return extract.take_columns(name, table, roles, places, levels, notes)


def _places_by_name(table: Table, schema: Schema) -> Array:
    """Exact names first, then any letter case. Columns of one name pair off in their order."""
    places = np.full(len(schema.names), -1)
    for fold in (str, folded):
        free, taken = defaultdict(list), set(places.tolist())
        for at, name in reversed(list(enumerate(table.names))):
            if name and at not in taken:
                free[fold(name)].append(at)
        for column in np.flatnonzero(places < 0):
            if found := free[fold(schema.names[column])]:
                places[column] = found.pop()
    for column in np.flatnonzero(places < 0):  # among named columns, one with no name stays put
        place = schema.places[column]
        if not schema.names[column] and table.names[place : place + 1] == [""]:
            places[column] = place
    missing = np.flatnonzero(places < 0).tolist()
    if missing:
        titles = (quoted(schema.names[c] or f"Column {schema.places[c] + 1}") for c in missing)
        others = set(table.names) - {"", *schema.names}
        error = _MissingColumnsError(
            f"The file lacks {len(missing):,} of the model's {counted(len(places), 'column')}: "
            f"{listing(titles)}.{did_you_mean(schema.names[missing[0]], sorted(others))} "
            + (
                "Add or rename them; a column of empty cells counts as missing values."
                if schema.kind == "features"
                else "New rows need a column for each sample of the fit."
            )
        )
        error.n_missing = len(missing)
        raise error
    repeated = {table.names[at] for at in places} & {*np.delete(table.names, places).tolist()}
    if repeated - {""}:
        raise InputError(f"Several columns are named {quoted(max(repeated))}. Rename the others.")
    return places


def _places_in_order(table: Table, schema: Schema, options: ReadOptions) -> Array:
    """As in the fitted file if this one is as wide; else whatever is not ids, labels or dropped."""
    n_columns = len(schema.names)
    if table.width == schema.width and not options.drop:
        return schema.places
    if table.width == n_columns:
        return np.arange(n_columns)
    roles = assign_roles(table, options)
    places = roles.features(table)
    if len(places) != n_columns:
        raise InputError(
            f"The model has {counted(n_columns, 'column')} and the file {len(places):,}, with no "
            "names to match them by. Give the file the model's columns in their order, or say "
            "what the others are with `id`, `labels` or `drop`."
        )
    return places


def _refuse_other_roles(table: Table, taken: set[int], options: ReadOptions) -> None:
    named = [("drop", column) for column in table.find_all(options.drop, "drop")]
    for option, wanted in (("id", options.id), ("labels", options.labels)):
        with suppress(InputError):  # it may be a variable, or none
            named += [(option, table.find(wanted, option))] if wanted else []
    for option, column in named:
        if column.place in taken:
            raise InputError(f"`{option}` names {column.title}, which the model needs. Remove it.")
    for column in table.find_all(options.keep, "keep"):
        if column.place not in taken:
            raise InputError(f"`keep` names {column.title}, but the model was fitted without it.")


def _refuse_text(table: Table, numeric: list[int]) -> None:
    for column in map(table.column, table.written.keys() & numeric):
        if not column.numbers.size and np.count_nonzero(column.word_mask) > _MOST_ODD_CELLS:
            row = int(column.word_mask.argmax())
            raise InputError(
                f"The model takes numbers from {column.title}, but it holds text, such as "
                f"{quoted(column.texts[row])} in {table.line(row)}."
            )


def _id_place(table: Table, schema: Schema, taken: set[int]) -> int | None:
    """The column that held the ids in the fitted file, if this one has it."""
    if schema.id_place is None or table.ids is not None:
        return None
    wanted = folded(str(schema.id_name))
    found = [at for at, name in enumerate(table.names) if folded(name) == wanted]
    if table.width == schema.width and not "".join(table.names[schema.id_place :][:1]):
        found.append(schema.id_place)
    return next((at for at in found if at not in taken), None)


def _as_levels(table: Table, place: int, levels: tuple[str, ...], notes: list[str]) -> Array:
    """A column's cells spelled as the fitted levels were. One not seen before becomes empty."""
    column = table.column(place)
    known = {_level_key(level): level for level in levels} | {level: level for level in levels}
    distinct, at = np.unique(column.texts, return_inverse=True)
    found = [known.get(text, known.get(_level_key(text))) for text in distinct.tolist()]
    is_new = np.array([level is None for level in found])[at] & ~column.missing_mask
    if is_new.any():
        notes.append(
            f"Read as missing, as they are new levels of {column.title}: "
            f"{listing(map(quoted, np.unique(column.texts[is_new])), 6)} "
            f"({counted(int(is_new.sum()), 'row')})."
        )
    return np.asarray(np.array([level or "" for level in found], dtype=object)[at])


def _level_key(text: str) -> str | float:
    """What stays of a level when another program saves it: 01 becomes 1, and TRUE becomes True."""
    if numbers.is_number(text):
        return numbers.parse(text, ".")
    text = " ".join(unicodedata.normalize("NFKC", text).split()).removesuffix(" 00:00:00")
    return text.lower() if text.lower() in ("true", "false") else text


def _match_square(name: str, table: Table, schema: Schema, options: ReadOptions) -> Matched | None:
    """A file that compares all its samples, the fitted ones among them. None if it is not one."""
    is_links = schema.kind == "graph" and table.width <= _LINK_COLUMNS and not table.only_features
    kinds = [schema.options.get("kind"), schema.kind]
    if is_links:
        kinds.append("edges")
    error = None
    for kind in [options.kind] if options.kind else dict.fromkeys(kinds):
        attempt = options.model_copy(update={"kind": kind})
        try:
            dataset = interpret.to_dataset(name, replace(table, notes=list(table.notes)), attempt)
        except InputError as caught:
            error = error or caught
            continue
        if dataset.kind != schema.kind:
            continue
        is_graph = schema.kind == "graph"
        if dataset.ids == schema.names:
            return Matched(dataset, table, is_graph)
        if dataset.ids is None or not any(schema.names):
            return Matched(dataset, table) if dataset.n_samples == len(schema.names) else None
        if (X := _among_fitted(dataset, schema)) is not None:
            return Matched(replace(dataset, X=X, feature_names=schema.names), table, is_graph)
        if dataset.origin is None and is_graph:
            raise InputError("None of its nodes is in the fitted network. Check their names.")
    # Any other table may still be new rows against the fitted samples.
    if error is not None and (table.width <= _LINK_COLUMNS < len(schema.names)):
        raise error
    return None


def _among_fitted(dataset: Dataset, schema: Schema) -> Matrix | None:
    """The columns of the fitted samples. A network may leave out those that no new node links."""
    place = {name: at for at, name in enumerate(dataset.ids or ())}
    places = np.array([place.get(name, -1) for name in schema.names])
    found = np.flatnonzero(places >= 0)
    if len(found) == len(places):
        return dataset.X[:, places]
    if not found.size or schema.kind != "graph":
        return None
    shape = dataset.n_samples, len(places)
    return dataset.X @ sparse.csr_array((np.ones(len(found)), (places[found], found)), shape)


def _match_rectangle(
    name: str, table: Table, schema: Schema, options: ReadOptions, by_place: bool
) -> Dataset:
    """New rows against the fitted samples, which are the columns."""
    dataset = _take_fitted_columns(name, table, schema, options, by_place)
    extract.refuse_missing_pairs(dataset)
    if schema.are_correlations:
        notes = (*dataset.notes, "Correlations r were turned into distances 1 − r, as in the fit.")
        dataset = replace(dataset, X=np.maximum(1 - as_dense(dataset.X), 0), notes=notes)
    return replace(dataset, kind=schema.kind)


def _stored_as_fitted(X: Matrix, schema: Schema) -> Matrix:
    """X with the dtype of the fitted matrix, and sparse if that was."""
    if schema.kind == "distances" and sparse.issparse(X) != schema.is_sparse:
        if schema.is_sparse:
            return X.astype(schema.dtype)  # every pair is known, also those that are 0
        raise InputError("The model needs the distance to every fitted sample. Save a full matrix.")
    if schema.is_sparse:
        return sparse.csr_matrix(X, dtype=schema.dtype).sorted_indices()
    if sparse.issparse(X):
        limits.check_free_memory(8 * math.prod(X.shape))
    return as_dense(X).astype(schema.dtype, copy=False)
