"""Find the table among the variables of a MATLAB, NumPy or HDF5 file.

`tree` flattens the file's structs and cells into named variables. `find_samples` and `find_labels`
choose among them, or among `groups` of them such as Xtrain and Xtest. `orient` joins the chosen
arrays into one matrix with a sample in each row.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Kind
from fkmwc.io.infer import content, names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.infer.square import is_square, is_symmetric
from fkmwc.io.infer.tabulate import from_frames, from_rows, transposed
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.raw_table import Column, Table, is_column_number
from fkmwc.io.variables.find_labels import choose_labels, label_candidates
from fkmwc.io.variables.find_samples import choose_samples, is_pairwise
from fkmwc.io.variables.groups import Labels, Samples
from fkmwc.io.variables.orient import join
from fkmwc.io.variables.tree import Variable, flatten, named_variables


def from_variables(tree: dict[str, Any], options: ReadOptions) -> Table:
    """Choose the samples, the labels and the ids among a file's variables.

    Parameters
    ----------
    tree : dict
        The file's variables by name, as the module `tree` describes them.
    options : ReadOptions
        `variable`, `view`, `samples`, `labels`, `id` and `kind` apply here.

    Returns
    -------
    Table
        Of shape (n_samples, n_features), with the labels and the ids beside it, and with notes on
        the variables that were read and left out.
    """
    variables = flatten(tree)
    # Without a matrix, `labels` may name a column of the table that is yet to be built.
    has_matrix = any(variable.is_matrix for variable in variables)
    possible_labels = label_candidates(variables, options) if has_matrix else []
    samples = choose_samples(variables, possible_labels, options)
    if samples is None or samples.members[0].is_text:
        return _from_columns(list(samples.members) if samples else variables, variables, options)
    possible_labels = possible_labels or label_candidates(variables, options)
    labels, label_problem = choose_labels(samples, possible_labels, options)
    _refuse_several_graphs(samples, options)
    return _from_matrix(samples, labels, label_problem, variables, options)


def _refuse_several_graphs(samples: Samples, options: ReadOptions) -> None:
    is_open = options.kind is None and options.view is None and len(samples.splits[0]) > 1
    if is_open and is_pairwise(samples) and is_symmetric(samples.first):
        raise InputError(f"{samples} holds several graphs or kernels. Choose one with `view`.")


def _from_matrix(
    samples: Samples,
    labels: Labels | None,
    label_problem: str | None,
    variables: list[Variable],
    options: ReadOptions,
) -> Table:
    """The table of the chosen samples and labels. The ids are sought among the other variables."""
    notes = [f"Numbers from {samples} (`variable`)."]
    X, views, y = join(samples, labels, options, notes)
    n = X.shape[0]
    if labels is not None and len(labels.y) != n:
        label_problem = f"{labels} has {len(labels.y)} labels for {n} samples; see `samples`."
    elif labels is not None:
        y = labels.y
        notes.append(f"Labels from {labels} (`labels`).")
    used = {*samples.members, *(labels.members if labels else ())}
    unused = [variable for variable in variables if variable not in used]
    if ids := _id_variable(unused, n, options):
        unused.remove(ids)
        notes.append(f"Ids from {ids} (`id`).")
    hint = _kind_hint(samples.name)
    compares_samples = is_square(X) and options.kind != "features" and (hint or is_symmetric(X))
    return Table(
        X,
        notes=notes + _note_on_unused(unused),
        labels=None if y is None else Column.beside(labels.members[0].name if labels else "", y),
        label_problem=label_problem,
        ids=None if ids is None else Column.beside(ids.short_name, ids.arrays[0]),
        views=views,
        only_features=bool(views or compares_samples or samples.first.ndim != 2),
        kind_hint=hint,
    )


def _kind_hint(name: str) -> Kind | None:
    if names.suggests_distances(name):
        return "distances"
    return "graph" if names.suggests_graph(name) else None


def _from_columns(usable: list[Variable], variables: list[Variable], options: ReadOptions) -> Table:
    """Read a cell of text and numbers, or vectors of one length, as the table that they are."""
    grids = [v for v in usable if v.is_text and len(v.arrays) == 1 and v.arrays[0].ndim == 2]
    vectors = [v for v in usable if v.is_vector and len(v.arrays[0]) > 1]
    if len(grids) == 1:
        used, table = grids, _from_grid(grids[0], options)
    elif not grids and any(not vector.is_text for vector in vectors):
        used = _of_main_length(vectors)
        are_labels = all(names.label_evidence(v.short_name) >= Evidence.LIKELY for v in used)
        if are_labels and len(variables) > 1:
            raise _no_samples(variables)
        table = _from_vectors(used)
    else:
        raise _no_samples(variables)
    table.notes.insert(0, f"Read {listing(map(str, used))} as a table (`variable`).")
    table.notes.extend(_note_on_unused([v for v in variables if v not in used]))
    return table


def _from_grid(variable: Variable, options: ReadOptions) -> Table:
    grid = variable.arrays[0] if variable.cells is None else variable.cells
    table = from_rows(list(enumerate(grid.tolist(), 1)), options)
    return transposed(table, options) if options.samples == "columns" else table


def _of_main_length(vectors: list[Variable]) -> list[Variable]:
    """The vectors of the one length that gives the most cells."""
    counts = Counter(len(vector.arrays[0]) for vector in vectors)
    n = max(counts, key=lambda length: length * counts[length])
    return [vector for vector in vectors if len(vector.arrays[0]) == n]


def _from_vectors(vectors: list[Variable]) -> Table:
    import pandas as pd

    # Multiplying turns logical vectors into 0 and 1.
    columns = (v.arrays[0] if v.is_text else v.arrays[0] * 1 for v in vectors)
    frame = pd.DataFrame(dict(enumerate(columns)))
    table = from_frames([frame], len(frame), [vector.short_name for vector in vectors])
    # A lone vector is the feature, whatever it is called.
    return replace(table, only_features=len(vectors) == 1)


def _note_on_unused(unused: list[Variable]) -> list[str]:
    return [f"Left out: {listing(map(str, unused), 20)}."] if unused else []


def _no_samples(variables: list[Variable]) -> InputError:
    found = listing(map(str, variables), 30) or "no variables"
    return InputError(
        f"Found no matrix of samples. The file has {found}. Save the samples as an array of "
        "numbers, or name them with `variable`."
    )


def _id_variable(unused: list[Variable], n: int, options: ReadOptions) -> Variable | None:
    """The vector that `id` names; else one of n distinct words, or of numbers named as ids."""
    fitting = [v for v in unused if v.is_vector and len(v.arrays[0]) == n]
    if options.id is not None:
        if says_none(options.id) or is_column_number(options.id):
            return None
        variable = named_variables(unused, options.id, "id")[0]
        if variable not in fitting:
            raise InputError(f"`id` names {variable}, but there are {n} samples.")
        return variable
    ids = [
        variable
        for variable in fitting
        if (variable.is_text or names.id_evidence(variable.short_name) is Evidence.CLEAR)
        and not names.feature_evidence(variable.short_name.removesuffix("names"))
        and content.is_distinct(variable.arrays[0])
    ]
    return max(ids, key=lambda variable: names.id_evidence(variable.short_name), default=None)
